#include "wiring/connect.h"

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <new>
#include <utility>

#include "base/fork.h"
#include "rpc/address.h"
#include "wiring/grpc_owner.h"
#include "wiring/remote_sql.h"
#include "wiring/server_channel.h"
#include "wiring/server_notice.h"
#include "wiring/stack.h"
#include "wiring/ticker.h"

namespace minisql::wiring {
namespace {

class LocalEndpoint final : public Endpoint {
 public:
  explicit LocalEndpoint(std::unique_ptr<Stack> stack) : stack_(std::move(stack)) {}

  sql::SqlService& service() override { return stack_->sql(); }
  std::string_view server_address() const override { return {}; }
  absl::Status SetHost(uint64_t connection, Host& host) override {
    return stack_->SetHost(connection, host);
  }

 private:
  const std::unique_ptr<Stack> stack_;
};

class RemoteEndpoint final : public Endpoint {
 public:
  RemoteEndpoint(std::string address, std::unique_ptr<rpc::Channel> channel)
      : address_(std::move(address)), channel_(std::move(channel)) {}
  ~RemoteEndpoint() override { closing_ = true; }

  sql::SqlService& service() override { return *client_; }
  std::string_view server_address() const override { return address_; }

 private:
  void KeepAlive() {
    try {
      client_->KeepAlive({.cancel = &closing_});
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the next tick tries again.
    }
  }

  const std::string address_;
  const std::unique_ptr<rpc::Channel> channel_;
  sql::SqlServiceStub stub_{*channel_};
  const std::unique_ptr<RemoteSql> client_ = RemoteSql::Create(Env::Posix(), stub_);
  std::atomic<bool> closing_ = false;
  const Ticker pinger_{std::chrono::milliseconds(100), [this] { KeepAlive(); }};
};

absl::StatusOr<std::unique_ptr<Endpoint>> ConnectToServer(const std::string& target,
                                                          const ConnectOptions& options) {
  ASSIGN_OR_RETURN(const rpc::Address address, rpc::Address::Parse(target));
  const char* const inherited = std::getenv("MINISQL_TLS_CA");
  const std::string authorities =
      options.tls_ca.empty() && inherited != nullptr ? inherited : options.tls_ca;
  RETURN_IF_ERROR(ClaimGrpc(target));
  ASSIGN_OR_RETURN(auto channel, OpenServerChannel(address, authorities, sql::SqlService::Info()));
  return std::make_unique<RemoteEndpoint>(target, std::move(channel));
}

// Whether a server may have this very file open. One that is starting or restarting soon will.
bool IsHeldByServer(Env& env, const std::string& store) {
  constexpr int kTries = 100;
  constexpr int64_t kPauseMicros = 30'000;
  for (int tries = 0; tries < kTries; ++tries, env.SleepMicros(kPauseMicros)) {
    const auto file = env.OpenAsAllowed(store, {.read_only = true});
    if (CodeOf(file.status()) == ErrorCode::kNotFound) continue;
    // A client need not be allowed to read the store.
    if (!file.ok() || !(*file)->LockShared().ok()) return true;
  }
  return false;
}

}  // namespace

bool IsServerAddress(std::string_view target) {
  return target.starts_with(rpc::Address::kTcpPrefix) ||
         target.starts_with(rpc::Address::kUnixPrefix);
}

absl::StatusOr<std::unique_ptr<Endpoint>> Connect(const std::string& target,
                                                  const ConnectOptions& options) {
  // Its first use makes it, and no fork() may come in the midst of that.
  Env& env = *MadeOnce([] { return &Env::Posix(); });
  if (IsServerAddress(target)) return ConnectToServer(target, options);
  if (rpc::Address::Parse(target).ok() && !env.RealPath(target).ok()) {
    return Error(
        ErrorCode::kInvalid,
        "{0} looks like an address; write grpc://{0} for a server, or ./{0} for a new store",
        target);
  }
  if (target != ":memory:") {
    if (const auto address = ServerNotice::Find(target)) {
      if (!IsHeldByServer(env, target)) {
        return Error(ErrorCode::kBusy,
                     "the server at {} does not have {} open; if that was replaced or removed, "
                     "restart the server",
                     *address, target);
      }
      if (options.find_server) return ConnectToServer(*address, options);
      return Error(ErrorCode::kBusy, "{} is in use: it is being served at {}", target, *address);
    }
  }
  StackOptions how = {.path = target,
                      .if_missing = options.if_missing,
                      .cache_bytes = options.cache_bytes,
                      .frontend = {.work_memory_bytes = options.cache_bytes}};
  if (options.max_statements != 0) how.frontend.max_statements = options.max_statements;
  if (options.max_cursors != 0) how.frontend.max_cursors = options.max_cursors;
  // A store in memory is always new, and has to be set up before it can be read.
  if ((options.read_only || options.salvage) && target != ":memory:") {
    how.if_missing = Env::IfMissing::kFail;
    how.read_only = true;
    how.salvage = options.salvage;
  } else {
    how.frontend.initial_password = options.initial_password;
  }
  ASSIGN_OR_RETURN(auto stack, Stack::Open(env, how));
  return std::make_unique<LocalEndpoint>(std::move(stack));
}

absl::StatusOr<std::unique_ptr<Endpoint>> ConnectWithin(Env& env, const std::string& path) {
  ASSIGN_OR_RETURN(auto stack, Stack::Open(env, {.path = path}));
  return std::make_unique<LocalEndpoint>(std::move(stack));
}

}  // namespace minisql::wiring
