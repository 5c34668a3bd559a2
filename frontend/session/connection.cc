#include "frontend/session/connection.h"

#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "base/limits.h"
#include "frontend/statements/callback.h"

namespace minisql::sql {
namespace {

using State = ConnectionTransaction::State;

// The texts of all of a connection's prepared statements.
constexpr size_t kMaxPreparedBytes = 2 * kMaxStatementBytes;

absl::Status StillRunning() {
  return Error(ErrorCode::kInvalid, "a callback cannot use the statement that is calling it");
}

}  // namespace

Connection::Connection(Env& env, catalog::CatalogService& catalog, const FrontendOptions& options)
    : options_(options),
      watched_(options.track_commits || options.idle_timeout_micros != 0),
      open_transactions_(catalog),
      state_(env, watched_ ? open_transactions_.watched_catalog() : catalog,
             {.work_memory_bytes = options.work_memory_bytes,
              .require_login = options.require_login,
              .track_commits = options.track_commits,
              .find_commit_micros = options.find_commit_micros,
              .batch_bytes = options.batch_bytes,
              .optimize = options.optimize,
              .max_read_ahead_bytes = options.max_read_ahead_bytes,
              .other_stores = options.other_stores}) {
  state_.settings.lock_wait_ms = options.lock_wait_ms;
}

Connection::~Connection() { EndBackup(); }

absl::Status Connection::Login(std::string user, const LoginRequest& request) {
  if (!TransactionState_IsValid(request.lost_transaction())) {
    return Error(ErrorCode::kInvalid, "`lost_transaction` is no state of a transaction");
  }
  if (request.has_lock_wait_ms()) state_.settings.lock_wait_ms = request.lock_wait_ms();
  if (!request.settings().empty()) {
    ASSIGN_OR_RETURN(state_.settings, Settings::Decode(request.settings()));
  }
  state_.user = std::move(user);
  if (request.read_only()) state_.transaction.RefuseWrites();
  state_.last_insert_id = request.last_insert_id();
  state_.transaction.StartLost(static_cast<State>(request.lost_transaction()));
  return absl::OkStatus();
}

absl::Status Connection::Execute(const rpc::Call& call, const ExecuteRequest& request,
                                 ExecuteResponse* response) {
  state_.committer.Expect(request.commit_id());
  if (request.statement() != 0) {
    const auto found = statements_.find(request.statement());
    if (found == statements_.end() || !request.sql().empty()) [[unlikely]] {
      if (!request.sql().empty())
        return Error(ErrorCode::kInvalid, "give either `sql` or `statement`");
      return Error(ErrorCode::kNotFound, "there is no prepared statement {}", request.statement());
    }
    StatementRunner& runner = *found->second;
    if (runner.is_running) [[unlikely]]
      return StillRunning();
    if (runner.cursor != 0) CloseCursor(runner);
    return Run(call, request, runner, response);
  }
  // It stays where Abandon() finds it, unless a callback runs a statement of its own.
  const std::shared_ptr<StatementRunner> runner = TakeRunner();
  spare_ = runner;
  absl::Status status = runner->Parse(request);
  if (status.ok()) status = Run(call, request, *runner, response);
  if (runner->cursor == 0) runner->statement().Clear();
  spare_ = runner->cursor == 0 ? runner : nullptr;
  return status;
}

std::shared_ptr<StatementRunner> Connection::TakeRunner() {
  if (spare_ == nullptr || spare_->is_running) return std::make_shared<StatementRunner>(state_);
  return std::move(spare_);
}

template <typename Work>
absl::Status Connection::Within(StatementRunner& runner, Work work) {
  StatementRunner* const outer = std::exchange(running_, &runner);
  runner.is_running = true;
  const absl::Cleanup leave = [&] {
    runner.is_running = false;
    running_ = outer;
  };
  return work();
}

absl::Status Connection::CallBack(absl::FunctionRef<absl::Status()> work) {
  if (running_ == nullptr)
    return Error(ErrorCode::kInvalid,
                 "the connection cannot be used while it plans or ends a statement");
  Callback callback(state_, running_->statement());
  RETURN_IF_ERROR(callback.Enter());
  absl::Status status = work();
  status.Update(callback.Leave());
  return status;
}

absl::Status Connection::Run(const rpc::Call& call, const ExecuteRequest& request,
                             StatementRunner& runner, ExecuteResponse* response) {
  if (request.has_last_insert_id()) state_.last_insert_id = request.last_insert_id();
  RETURN_IF_ERROR(Within(runner, [&]() -> absl::Status {
    // Afterwards would be too late to refuse a change, which may have committed.
    if (!cursors_.empty() && runner.statement().is_change()) {
      RETURN_IF_ERROR(runner.statement().Prepare(call));
      if (!runner.statement().columns().empty()) RETURN_IF_ERROR(RequireRoomForCursor());
    }
    return runner.Execute(call, request, response);
  }));
  if (runner.has_more()) {
    if (absl::Status status = RequireRoomForCursor(); !status.ok()) {
      runner.Close();
      return status;
    }
    runner.cursor = NewId();
    cursors_[runner.cursor] = runner.shared_from_this();
  }
  response->set_cursor(runner.cursor);
  DescribeState(response);
  return absl::OkStatus();
}

absl::Status Connection::RequireRoomForCursor() const {
  if (cursors_.size() < options_.max_cursors) return absl::OkStatus();
  return Error(ErrorCode::kLimit,
               "a connection has at most {} open cursors; read one to its end, or close it",
               options_.max_cursors);
}

absl::Status Connection::Fetch(const rpc::Call& call, uint32_t cursor, ExecuteResponse* response) {
  const auto found = cursors_.find(cursor);
  if (found == cursors_.end()) {
    return Error(ErrorCode::kNotFound, "there is no open cursor {}", cursor);
  }
  StatementRunner& runner = *found->second;
  if (runner.is_running) return StillRunning();
  absl::Status status = Within(runner, [&] { return runner.Fetch(call, response); });
  response->set_cursor(runner.has_more() ? cursor : 0);
  DescribeState(response);
  if (!runner.has_more()) CloseCursor(runner);
  return status;
}

void Connection::CloseCursor(StatementRunner& runner) {
  // Closing may run the host's code, which then finds no statement to call back from.
  StatementRunner* const outer = std::exchange(running_, nullptr);
  runner.Close();
  running_ = outer;
  if (runner.cursor != 0) cursors_.erase(std::exchange(runner.cursor, 0));
}

void Connection::DescribeState(ExecuteResponse* response) {
  response->set_last_insert_id(state_.last_insert_id);
  response->set_total_changes(state_.total_changes);
  response->set_transaction_state(transaction_state());
  if (std::exchange(state_.settings_changed, false)) {
    response->set_settings(state_.settings.Encode());
  } else {
    response->clear_settings();
  }
  response->set_new_dialect(std::exchange(state_.settings.dialect_was_set, false)
                                ? static_cast<Dialect>(MessageNumberOf(state_.settings.dialect))
                                : DIALECT_UNSPECIFIED);
}

uint32_t Connection::NewId() {
  do {
    ++last_id_;
  } while (last_id_ == 0 || statements_.contains(last_id_) || cursors_.contains(last_id_));
  return last_id_;
}

absl::Status Connection::Prepare(const rpc::Call& call, const PrepareRequest& request,
                                 PrepareResponse* response) {
  RETURN_IF_ERROR(CloseStatement(request.close_statement()));
  if (statements_.size() >= options_.max_statements ||
      statement_bytes_ + request.sql().size() > kMaxPreparedBytes) {
    return Error(ErrorCode::kLimit,
                 "a connection has at most {} prepared statements, of {} MiB in all; close some",
                 options_.max_statements, kMaxPreparedBytes / kMiB);
  }
  std::shared_ptr<StatementRunner> runner = TakeRunner();
  RETURN_IF_ERROR(Within(*runner, [&] { return runner->Prepare(call, request, response); }));
  statement_bytes_ += runner->text_bytes();
  response->set_statement(NewId());
  statements_[response->statement()] = std::move(runner);
  return absl::OkStatus();
}

// Closing what is closed already succeeds: a cursor may close by itself at any fetch.
absl::Status Connection::Close(const CloseRequest& request) {
  if (const auto found = cursors_.find(request.cursor()); found != cursors_.end()) {
    if (found->second->is_running) return StillRunning();
    CloseCursor(*found->second);
  }
  return CloseStatement(request.statement());
}

absl::Status Connection::CloseStatement(uint32_t id) {
  const auto found = statements_.find(id);
  if (found == statements_.end()) return absl::OkStatus();
  if (found->second->is_running) return StillRunning();
  std::shared_ptr<StatementRunner> runner = std::move(found->second);
  statements_.erase(found);
  statement_bytes_ -= runner->text_bytes();
  CloseCursor(*runner);
  if (spare_ == nullptr) {
    runner->Clear();
    spare_ = std::move(runner);
  }
  return absl::OkStatus();
}

absl::Status Connection::Flush(const rpc::Call& call, const FlushRequest& request) {
  if (state_.transaction.state() != State::kDeferred) return absl::OkStatus();
  state_.committer.Expect(request.commit_id());
  return state_.transaction.Commit(call);
}

void Connection::Abandon() {
  for (const auto& [id, runner] : cursors_) runner->Abandon();
  cursors_.clear();
  for (const auto& [id, runner] : statements_) runner->Abandon();
  if (spare_ != nullptr) std::exchange(spare_, nullptr)->Abandon();
  state_.transaction.Abandon();
  state_.SetSchema(nullptr);
}

void Connection::Publish() {
  std::vector<uint64_t> ids = {state_.transaction.id(), backup_transaction_};
  for (const auto& entry : cursors_) ids.push_back(entry.second->statement().snapshot());
  open_transactions_.Set(std::move(ids));
}

}  // namespace minisql::sql
