#include "wiring/remote_connection.h"

#include <algorithm>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "base/text/utf8.h"
#include "rpc/encoding.h"

namespace minisql::wiring {
namespace {

using rpc::Delivery;
using rpc::DeliveryOf;

constexpr auto kNoTransaction = sql::TRANSACTION_STATE_UNSPECIFIED;
constexpr auto kDeferred = sql::TRANSACTION_STATE_DEFERRED;
// A statement that makes servers crash should not get to do so for ever.
constexpr int kMaxTries = 3;
constexpr int64_t kPauseMicros = 50'000;

// What a statement's first word says about its commit. kOther is always a safe guess.
enum class Kind {
  kRead,
  kSetting,  // It may commit the open transaction. Running it twice does no harm.
  kChange,   // It commits only when no transaction is open.
  kCommit,
  kRollback,
  kOther,
};

// Removes the first word, and the spaces and comments before it, and gives it in lower case.
std::string TakeWord(std::string_view& sql) {
  const auto take_while = [&](bool (*is_taken)(unsigned char)) {
    const std::string_view taken(sql.begin(), std::find_if_not(sql.begin(), sql.end(), is_taken));
    sql.remove_prefix(taken.size());
    return std::string(taken);
  };
  const auto skip_past = [&](std::string_view end, size_t from) {
    const size_t at = sql.find(end, from);
    sql.remove_prefix(at == std::string_view::npos ? sql.size() : at + end.size());
  };
  for (;;) {
    take_while(absl::ascii_isspace);
    if (sql.starts_with("/*!")) {
      // Its content is run.
      skip_past("!", 2);
      take_while(absl::ascii_isdigit);
    } else if (sql.starts_with("/*")) {
      skip_past("*/", 2);
    } else if (sql.starts_with("--") || sql.starts_with("//") || sql.starts_with('#')) {
      skip_past("\n", 1);
    } else {
      return absl::AsciiStrToLower(take_while(absl::ascii_isalpha));
    }
  }
}

// Whether it is a ROLLBACK of the whole transaction, and for certain.
bool RollsAllBack(std::string_view sql) {
  if (TakeWord(sql) != "rollback") return false;
  std::string word = TakeWord(sql);
  if (word == "transaction" || word == "work") word = TakeWord(sql);
  return word.empty() && (sql.empty() || sql[0] == ';');
}

Kind KindOf(std::string_view sql) {
  const std::string word = TakeWord(sql);
  const auto among = [&](std::initializer_list<std::string_view> words) {
    return std::find(words.begin(), words.end(), word) != words.end();
  };
  if (among({"select", "values", "show", "describe", "desc"})) return Kind::kRead;
  if (among({"begin", "start", "savepoint", "use", "set", "pragma", "vacuum"}))
    return Kind::kSetting;
  if (among({"insert", "replace", "update", "delete", "with", "create", "drop", "alter"})) {
    return Kind::kChange;
  }
  if (word == "rollback") return Kind::kRollback;
  return among({"commit", "end"}) ? Kind::kCommit : Kind::kOther;
}

// Deferred statements are committed by any that cannot join them.
bool MayCommit(Kind kind, sql::TransactionState state, bool defer_commit) {
  switch (kind) {
    case Kind::kRead:
      return false;
    case Kind::kSetting:
      return state != kNoTransaction;
    case Kind::kChange:
      return state == kNoTransaction && !defer_commit;
    case Kind::kRollback:
      return state == kDeferred;
    case Kind::kCommit:
    case Kind::kOther:
      break;
  }
  return true;
}

// Protobuf refuses to parse a string that is not UTF-8, so the server could not say what is wrong.
absl::Status CheckText(std::string_view text, std::string_view what) {
  const size_t valid = ValidUtf8Prefix(text);
  if (valid == text.size()) return absl::OkStatus();
  return Error(ErrorCode::kEncoding, "{} is not in the UTF-8 encoding, at byte {}", what, valid);
}

absl::Status CursorLost() {
  return Error(ErrorCode::kTransactionLost,
               "the rest of the result was lost with the connection to the server");
}

}  // namespace

RemoteConnection::RemoteConnection(Env& env, sql::SqlService& server, sql::LoginRequest login,
                                   int64_t find_commit_micros)
    : env_(env),
      server_(server),
      find_commit_micros_(find_commit_micros),
      login_(std::move(login)),
      state_(login_.lost_transaction()) {}

absl::Status RemoteConnection::Login(const rpc::Call& call) {
  RETURN_IF_ERROR(CheckText(login_.user(), "the user's name"));
  return Send(call, Tries::kSeveral, [](uint64_t) { return absl::OkStatus(); });
}

absl::Status RemoteConnection::Reconnect(const rpc::Call& call) {
  if (closed_) return Error(ErrorCode::kLogin, "the connection is closed");
  if (remote_ != 0) return absl::OkStatus();
  if (abandoned_ != 0) {
    sql::LogoutRequest request;
    sql::LogoutResponse response;
    request.set_connection(abandoned_);
    const absl::Status status = server_.Logout(call, request, &response);
    if (DeliveryOf(status) != Delivery::kAnswered) return status;
    abandoned_ = 0;
  }
  login_.set_lost_transaction(state_);
  sql::LoginResponse response;
  RETURN_IF_ERROR(server_.Login(call, login_, &response));
  if (login_.read_only() && !response.read_only()) {
    abandoned_ = response.connection();
    return Error(ErrorCode::kUnsupported, "this server is too old for read-only connections");
  }
  pinged_micros_ = env_.MonotonicMicros();
  ping_every_micros_ = int64_t{response.idle_timeout_ms()} * 1000 / 5;
  remote_ = response.connection();
  return absl::OkStatus();
}

bool RemoteConnection::DropIfBroken(const absl::Status& status) {
  const bool unanswered = DeliveryOf(status) != Delivery::kAnswered;
  if (!unanswered && CodeOf(status) != ErrorCode::kLogin) return false;
  if (remote_ == 0) return unanswered;  // It is the login itself that failed.
  Drop(/*log_out=*/unanswered);
  return true;
}

void RemoteConnection::Drop(bool log_out) {
  const uint64_t remote = remote_.exchange(0);
  if (remote != 0 && log_out) abandoned_ = remote;
  unclosed_ = 0;
  for (auto& [id, statement] : statements_) statement.remote = 0;
  for (auto& [id, cursor] : cursors_) cursor = 0;
}

bool RemoteConnection::MayRetry(const rpc::Call& call, const absl::Status& status,
                                int tries) const {
  // A call that was not sent has done its waiting for the server already.
  return tries < kMaxTries && DeliveryOf(status) != Delivery::kNotSent && !call.cancelled() &&
         (call.deadline_micros == 0 || env_.MonotonicMicros() < call.deadline_micros);
}

absl::Status RemoteConnection::Send(const rpc::Call& call, Tries tries,
                                    absl::FunctionRef<absl::Status(uint64_t)> send) {
  for (int count = 1;; ++count) {
    absl::Status status = Reconnect(call);
    const bool connected = status.ok();
    if (connected) status = send(remote_);
    if (!DropIfBroken(status) || !MayRetry(call, status, count)) return status;
    if (connected && tries == Tries::kOnce && DeliveryOf(status) == Delivery::kUnknown)
      return status;
  }
}

void RemoteConnection::NewCommitId(common::CommitId* id) {
  id->set_time(env_.WallMicros());
  id->set_nonce(env_.Random() | 1);
}

absl::StatusOr<bool> RemoteConnection::FindCommit(const common::CommitId& id,
                                                  const absl::Status& cause) {
  // The caller's own deadline and cancellation do not count: it needs this answer more than ever.
  const rpc::Call call{.deadline_micros = env_.MonotonicMicros() + find_commit_micros_};
  sql::FindCommitRequest request;
  common::FindCommitResponse response;
  *request.mutable_id() = id;
  absl::Status status;
  while (true) {
    status = Send(call, Tries::kSeveral, [&](uint64_t connection) {
      request.set_connection(connection);
      return server_.FindCommit(call, request, &response);
    });
    if (status.ok() || CodeOf(status) == ErrorCode::kLogin) break;
    if (env_.MonotonicMicros() >= call.deadline_micros) break;
    env_.SleepMicros(kPauseMicros);
  }
  if (status.ok() && response.outcome() == common::COMMIT_OUTCOME_COMMITTED) return true;
  if (status.ok() && response.outcome() == common::COMMIT_OUTCOME_NOT_COMMITTED) return false;
  return Error(ErrorCode::kOutcomeUnknown,
               "outcome unknown: the commit may or may not have happened. Its reply was lost ({}), "
               "and it could not be looked up ({})",
               MessageOf(cause), status.ok() ? "the store has forgotten it" : MessageOf(status));
}

absl::Status RemoteConnection::Execute(const rpc::Call& call, const sql::ExecuteRequest& request,
                                       sql::ExecuteResponse* response) {
  RETURN_IF_ERROR(CheckText(request.sql(), "the statement"));
  for (const sql::Value& value : request.parameters()) {
    RETURN_IF_ERROR(CheckText(value.text(), "a parameter"));
  }
  Statement* statement = nullptr;
  if (request.statement() != 0) {
    const auto found = statements_.find(request.statement());
    if (found == statements_.end()) {
      return Error(ErrorCode::kNotFound, "there is no prepared statement {}", request.statement());
    }
    statement = &found->second;
  }
  // The server would flush by itself, but then one call would make two commits under one id.
  if (state_ == kDeferred && !request.defer_commit()) RETURN_IF_ERROR(Flush(call));
  sql::ExecuteRequest outgoing = request;
  RETURN_IF_ERROR(Run(call, outgoing, statement, response));
  if (statement != nullptr) {
    auto columns = std::exchange(statement->unsent_columns, {});
    if (response->columns().empty() && !response->reply_lost()) {
      *response->mutable_columns() = std::move(columns);
    }
  }
  Absorb(response, /*cursor=*/0);
  return absl::OkStatus();
}

absl::Status RemoteConnection::Run(const rpc::Call& call, sql::ExecuteRequest& request,
                                   Statement* statement, sql::ExecuteResponse* response) {
  for (int tries = 1;; ++tries) {
    bool sent = false;
    absl::Status status = Reconnect(call);
    if (status.ok() && statement != nullptr) status = PrepareAgain(call, *statement);
    if (status.ok()) {
      request.set_connection(remote_);
      request.set_statement(statement == nullptr ? 0 : statement->remote);
      NewCommitId(request.mutable_commit_id());
      status = server_.Execute(call, request, response);
      if (status.ok()) return status;
      sent = DeliveryOf(status) == Delivery::kUnknown;
    }
    const std::string& sql = statement == nullptr ? request.sql() : statement->request.sql();
    const Kind kind = KindOf(sql);
    const bool broken = DropIfBroken(status);
    if (!broken && remote_ != 0) {
      if (kind == Kind::kCommit && CodeOf(status) == ErrorCode::kTransactionLost) {
        state_ = kNoTransaction;
      }
      AskForState();
      return status;
    }

    if (sent && MayCommit(kind, state_, request.defer_commit())) {
      const absl::StatusOr<bool> committed = FindCommit(request.commit_id(), status);
      if (!committed.ok()) {
        if (state_ == kDeferred) flush_failure_ = committed.status();
        if (state_ != kDeferred && kind == Kind::kCommit) EndLostTransaction();
        return committed.status();
      }
      if (*committed) EndLostTransaction();
      // A setting may not have been made yet. It was the transaction before it that committed.
      if (*committed && kind != Kind::kSetting) {
        const bool has_result = kind != Kind::kCommit && kind != Kind::kRollback;
        response->Clear();
        response->set_reply_lost(has_result);
        response->set_last_insert_id(has_result ? 0 : login_.last_insert_id());
        return absl::OkStatus();
      }
    }
    if (broken && MayRetry(call, status, tries)) continue;
    if (state_ == kNoTransaction) return status;
    if (state_ != kDeferred && RollsAllBack(sql)) {
      EndLostTransaction();
      response->Clear();
      response->set_last_insert_id(login_.last_insert_id());
      return absl::OkStatus();
    }
    if (state_ != kDeferred && kind == Kind::kCommit) EndLostTransaction();
    return Error(ErrorCode::kTransactionLost, "the transaction is rolled back: {}",
                 MessageOf(status));
  }
}

void RemoteConnection::EndLostTransaction() {
  // A connection that a look-up has made was told of the transaction, and would insist on it.
  if (state_ != kNoTransaction) Drop(/*log_out=*/true);
  state_ = kNoTransaction;
}

absl::Status RemoteConnection::Flush(const rpc::Call& call) {
  sql::FlushRequest request;
  sql::FlushResponse response;
  if (state_ != kDeferred) return absl::OkStatus();
  if (!flush_failure_.ok()) {
    EndLostTransaction();
    return std::exchange(flush_failure_, absl::OkStatus());
  }
  absl::Status status = Error(ErrorCode::kUnavailable, "the connection to the server was lost");
  if (remote_ != 0) {
    request.set_connection(remote_);
    NewCommitId(request.mutable_commit_id());
    status = server_.Flush(call, request, &response);
  }
  state_ = kNoTransaction;
  if (remote_ != 0 && !DropIfBroken(status)) return status;
  if (DeliveryOf(status) == Delivery::kUnknown) {
    ASSIGN_OR_RETURN(const bool committed, FindCommit(request.commit_id(), status));
    if (committed) return absl::OkStatus();
  }
  return Error(ErrorCode::kTransactionLost,
               "the statements since the last commit are rolled back: {}", MessageOf(status));
}

absl::Status RemoteConnection::Fetch(const rpc::Call& call, uint32_t cursor,
                                     sql::ExecuteResponse* response) {
  const auto entry = cursors_.extract(cursor);
  if (entry.empty()) return Error(ErrorCode::kNotFound, "there is no open cursor {}", cursor);
  if (entry.mapped() == 0) return CursorLost();
  sql::FetchRequest request;
  request.set_connection(remote_);
  request.set_cursor(entry.mapped());
  absl::Status status = server_.Fetch(call, request, response);
  if (DropIfBroken(status)) return CursorLost();
  if (status.ok()) Absorb(response, cursor);
  return status;
}

absl::Status RemoteConnection::Prepare(const rpc::Call& call, const sql::PrepareRequest& request,
                                       sql::PrepareResponse* response) {
  RETURN_IF_ERROR(CheckText(request.sql(), "the statement"));
  if (request.close_statement() != 0) {
    sql::CloseRequest close;
    close.set_statement(request.close_statement());
    RETURN_IF_ERROR(Close(call, close));
  }
  Statement statement{.request = request};
  RETURN_IF_ERROR(Send(call, Tries::kSeveral, [&](uint64_t connection) {
    statement.request.set_connection(connection);
    statement.request.set_close_statement(unclosed_);
    return server_.Prepare(call, statement.request, response);
  }));
  unclosed_ = 0;
  statement.request.clear_close_statement();
  // The connection's dialect may be another by the time it is prepared again.
  if (request.dialect() == sql::DIALECT_UNSPECIFIED)
    statement.request.set_dialect(response->dialect());
  statement.remote = response->statement();
  response->set_statement(++last_id_);
  statements_[last_id_] = std::move(statement);
  return absl::OkStatus();
}

absl::Status RemoteConnection::PrepareAgain(const rpc::Call& call, Statement& statement) {
  if (statement.remote != 0) return absl::OkStatus();
  sql::PrepareResponse response;
  statement.request.set_connection(remote_);
  RETURN_IF_ERROR(server_.Prepare(call, statement.request, &response));
  statement.remote = response.statement();
  statement.unsent_columns = std::move(*response.mutable_columns());
  return absl::OkStatus();
}

absl::Status RemoteConnection::Close(const rpc::Call& call, const sql::CloseRequest& request) {
  sql::CloseRequest outgoing;
  sql::CloseResponse response;
  if (const auto entry = cursors_.extract(request.cursor())) outgoing.set_cursor(entry.mapped());
  if (const auto entry = statements_.extract(request.statement())) {
    // A statement with an open cursor holds a snapshot, and must go at once.
    const uint32_t remote = entry.mapped().remote;
    outgoing.set_statement(cursors_.empty() ? std::exchange(unclosed_, remote) : remote);
  }
  if (outgoing.cursor() == 0 && outgoing.statement() == 0) return absl::OkStatus();
  outgoing.set_connection(remote_);
  const absl::Status status = server_.Close(call, outgoing, &response);
  return DropIfBroken(status) ? absl::OkStatus() : status;
}

void RemoteConnection::Absorb(sql::ExecuteResponse* response, uint32_t cursor) {
  state_ = response->transaction_state();
  login_.set_last_insert_id(response->last_insert_id());
  if (!response->settings().empty()) login_.set_settings(response->settings());
  if (response->cursor() == 0) return;
  if (cursor == 0) cursor = ++last_id_;
  cursors_[cursor] = response->cursor();
  response->set_cursor(cursor);
}

// An error does not say whether it ended the transaction, as a failed COMMIT may.
void RemoteConnection::AskForState() {
  if (state_ == kNoTransaction || remote_ == 0) return;
  sql::PingRequest request;
  sql::PingResponse response;
  request.set_connection(remote_);
  const absl::Status status = server_.Ping({}, request, &response);
  if (status.ok()) state_ = response.transaction_state();
  DropIfBroken(status);
}

absl::Status RemoteConnection::Cancel(const rpc::Call& call) {
  sql::CancelRequest request;
  sql::CancelResponse response;
  request.set_connection(remote_);
  if (request.connection() == 0) return absl::OkStatus();
  const absl::Status status = server_.Cancel(call, request, &response);
  return CodeOf(status) == ErrorCode::kLogin ? absl::OkStatus() : status;
}

absl::Status RemoteConnection::Logout(const rpc::Call& call) {
  closed_ = true;
  sql::LogoutRequest request;
  sql::LogoutResponse response;
  request.set_connection(remote_ != 0 ? remote_ : abandoned_);
  // A server that does not hear of it closes the connection all the same, when it has been idle.
  if (request.connection() != 0) server_.Logout(call, request, &response).IgnoreError();
  return absl::OkStatus();
}

void RemoteConnection::KeepAlive(const rpc::Call& call) {
  sql::PingRequest request;
  sql::PingResponse response;
  request.set_connection(remote_);
  const int64_t now = env_.MonotonicMicros();
  const int64_t every = ping_every_micros_;
  if (request.connection() == 0 || every == 0 || now - pinged_micros_ < every) return;
  // If the connection is gone, the next call finds that out.
  if (DeliveryOf(server_.Ping(call, request, &response)) == Delivery::kAnswered)
    pinged_micros_ = now;
}

}  // namespace minisql::wiring
