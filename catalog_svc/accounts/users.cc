#include "catalog_svc/accounts/users.h"

#include <map>
#include <optional>

#include "base/key.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "catalog_svc/layout/table_layout.h"
#include "catalog_svc/trees/first_use.h"
#include "catalog_svc/trees/scratch.h"

namespace minisql::catalog {
namespace {

constexpr std::string_view kRoot = "root";
constexpr size_t kMaxPasswordBytes = 4 * kKiB;

struct Account {
  std::string name;
  // Empty if there is no password.
  std::string hash;
};

std::string KeyOf(std::string_view name) {
  std::string key;
  AppendKey(&key, Value::Text(name), {.nocase = true});
  return key;
}

absl::StatusOr<Account> Decode(Entry entry) {
  ByteReader in(entry.value);
  std::string_view name;
  if (in.ReadString(&name) && CheckName("user", name).ok() && KeyOf(name) == entry.key) {
    Account account = {std::string(name), std::string(in.rest())};
    if (account.hash.empty() || PasswordHasher::IsHash(account.hash)) return account;
  }
  return Error(ErrorCode::kCorrupt, "the stored users have a damaged entry");
}

absl::StatusOr<std::optional<Account>> Find(IndexTransaction& transaction, std::string_view name) {
  std::optional<Account> account;
  std::string keys;
  if (CheckName("user", name).ok()) AppendString(&keys, KeyOf(name));
  RETURN_IF_ERROR(transaction.ForEachFound(kUserTree, keys, [&](size_t, Entry entry) {
    ASSIGN_OR_RETURN(account, Decode(entry));
    return absl::OkStatus();
  }));
  return account;
}

void AppendAccount(ByteWriter& out, const Account& account) {
  std::string value;
  AppendString(&value, account.name);
  AppendChange(out, index::OPERATION_PUT, kUserTree, {KeyOf(account.name), value + account.hash});
}

void Describe(const Account& account, User* user) {
  user->set_name(account.name);
  user->set_has_password(!account.hash.empty());
}

absl::StatusOr<std::string> HashUnlessEmpty(PasswordHasher& hasher, std::string_view password) {
  if (password.size() > kMaxPasswordBytes) {
    return Error(ErrorCode::kLimit, "a password may have at most {} bytes", kMaxPasswordBytes);
  }
  return password.empty() ? std::string() : hasher.Hash(password);
}

absl::Status ChangeUser(IndexTransaction& transaction, const UserChange& change,
                        const std::string& hash) {
  Scratch changes;
  Account account;
  const bool keeps_key = SameName(change.name(), change.new_name());
  if (SameName(change.name(), kRoot)) {
    if (!keeps_key) return Error(ErrorCode::kPermission, "root cannot be removed or renamed");
    ASSIGN_OR_RETURN(const std::optional<Account> root, Find(transaction, kRoot));
    account = root.value_or(Account{std::string(kRoot)});
  } else {
    if (!change.name().empty()) {
      ASSIGN_OR_RETURN(const std::optional<Account> old, Find(transaction, change.name()));
      if (!old) {
        return Error(ErrorCode::kNotFound, "there is no user \"{}\"", Excerpt(change.name()));
      }
      account = *old;
      AppendChange(changes.writer(), index::OPERATION_DELETE, kUserTree, {KeyOf(account.name)});
      if (change.new_name().empty())
        return transaction.Apply(changes.view(), CallOrder::kMoreFollow);
    }
    RETURN_IF_ERROR(CheckName("user", change.new_name()));
    ASSIGN_OR_RETURN(const std::optional<Account> other, Find(transaction, change.new_name()));
    if (!keeps_key && (other || SameName(change.new_name(), kRoot))) {
      return Error(ErrorCode::kConstraint, "there is already a user \"{}\"", change.new_name());
    }
    account.name = change.new_name();
  }
  if (change.has_password()) account.hash = hash;
  AppendAccount(changes.writer(), account);
  return transaction.Apply(changes.view(), CallOrder::kMoreFollow);
}

}  // namespace

absl::Status Authenticate(Env& env, index::IndexService& index, const rpc::Call& call,
                          SchemaStore& schemas, PasswordHasher& hasher,
                          const AuthenticateRequest& request, AuthenticateResponse* response) {
  const std::string_view name = request.user().empty() ? kRoot : request.user();
  const bool is_root = SameName(name, kRoot);
  const common::Scope scope;
  std::optional<Account> root;
  std::optional<Account> account;
  const auto lacks_root = [&](IndexTransaction& transaction) -> absl::StatusOr<bool> {
    ASSIGN_OR_RETURN(const bool blank, IsBlank(transaction));
    if (blank) return true;
    ASSIGN_OR_RETURN(root, Find(transaction, kRoot));
    ASSIGN_OR_RETURN(account, is_root ? root : Find(transaction, name));
    return !root;
  };
  IndexTransaction reading(env, index, call, scope, Access::kRead);
  RETURN_IF_ERROR(reading.End(lacks_root(reading).status()));

  bool proven = false;
  if (is_root && !root && !request.read_only()) {
    ASSIGN_OR_RETURN(const std::string hash, HashUnlessEmpty(hasher, request.password()));
    const Account first = {std::string(kRoot), hash};
    const absl::Status status =
        WriteOnce(env, index, call, lacks_root, [&](IndexTransaction& writing) {
          RETURN_IF_ERROR(schemas.SetUp(writing));
          Scratch change;
          AppendAccount(change.writer(), first);
          return writing.Apply(change.view(), CallOrder::kLast);
        });
    // A store that takes no writes is still to be read. But whoever gives a password to one that
    // only lacks room, or is busy, must not go on to fill it in the belief that it is protected.
    const ErrorCode code = CodeOf(status);
    const bool is_passing = code == ErrorCode::kIo || code == ErrorCode::kBusy;
    if (code != ErrorCode::kPermission && !(is_passing && hash.empty())) RETURN_IF_ERROR(status);
    proven = status.ok() && !root;
    if (proven) account = root = first;
  }
  if (is_root && !root) account = {std::string(kRoot)};

  if (account && account->hash.empty()) proven = is_root || request.password().empty();
  if (!proven && (request.password().size() > kMaxPasswordBytes ||
                  !hasher.Matches(account ? account->hash : "", request.password()))) {
    return Error(ErrorCode::kLogin, "wrong user name or password");
  }
  Describe(*account, response->mutable_user());
  response->set_root_has_password(root && !root->hash.empty());
  return absl::OkStatus();
}

absl::Status ListUsers(IndexTransaction& transaction, ListUsersResponse* response) {
  std::map<std::string, Account> accounts = {{KeyOf(kRoot), {std::string(kRoot)}}};
  ASSIGN_OR_RETURN(const bool blank, IsBlank(transaction));
  if (!blank) {
    RETURN_IF_ERROR(transaction.ForEachEntry(kUserTree, "", [&](Entry entry) {
      ASSIGN_OR_RETURN(accounts[std::string(entry.key)], Decode(entry));
      return absl::OkStatus();
    }));
  }
  response->clear_users();
  for (const auto& [key, account] : accounts) Describe(account, response->add_users());
  return absl::OkStatus();
}

absl::Status ChangeUsers(IndexTransaction& transaction, PasswordHasher& hasher,
                         const ChangeUsersRequest& request) {
  for (const UserChange& change : request.changes()) {
    ASSIGN_OR_RETURN(const std::string hash, HashUnlessEmpty(hasher, change.password()));
    RETURN_IF_ERROR(ChangeUser(transaction, change, hash));
  }
  return absl::OkStatus();
}

absl::Status VerifyUser(Entry entry) { return Decode(entry).status(); }

}  // namespace minisql::catalog
