#include "index_svc/transactions.h"

#include <algorithm>
#include <vector>

#include "index_svc/forest.h"

namespace minisql::index {
namespace {

using buffer::Transaction;
using buffer::View;

// Runs `work` if the view has the stamp that the scope expects.
template <typename ViewType, typename Work>
absl::StatusOr<Outcome> RunStamped(const common::Scope& scope, ViewType& view, Work work) {
  if (scope.stamp() != 0) {
    ASSIGN_OR_RETURN(const uint64_t stamp, ReadStamp(view));
    if (stamp != scope.stamp()) return Error(ErrorCode::kSchemaChanged, "the schema has changed");
  }
  return work(view);
}

bool Succeeded(const absl::StatusOr<Outcome>& outcome) {
  return outcome.ok() && *outcome != Outcome::kRefused;
}

// Damage and I/O errors keep their codes, since those tell the user what to do.
absl::Status RolledBack(const absl::Status& cause) {
  const ErrorCode code = CodeOf(cause);
  if (code == ErrorCode::kTransactionLost) return cause;
  const bool keeps_code = code == ErrorCode::kCorrupt || code == ErrorCode::kIo;
  return Error(keeps_code ? code : ErrorCode::kTransactionLost,
               "{}; the transaction was rolled back", MessageOf(cause));
}

}  // namespace

Transactions::Transactions(Env& env, buffer::Pool& pool, const IndexOptions& options)
    : env_(env), pool_(pool), options_(options), next_id_(env.Random() / 2 + 1) {}

absl::StatusOr<uint64_t> Transactions::Read(const rpc::Call& call, const common::Scope& scope,
                                            ReadWork work) {
  if (scope.write()) return Write(call, scope, Guard::kNone, work);
  if (scope.transaction() != 0) {
    return Continue(scope, [&](Open& open) -> absl::StatusOr<Outcome> {
      RETURN_IF_ERROR(CheckWanted(call));
      if (open.writer != nullptr) return RunStamped<View>(scope, *open.writer, work);
      RETURN_IF_ERROR(pool_.EnsureAttached());
      View view(*open.snapshot, call);
      return RunStamped(scope, view, work);
    });
  }
  RETURN_IF_ERROR(CheckWanted(call));
  RETURN_IF_ERROR(pool_.EnsureAttached());
  View view(pool_, call);
  ASSIGN_OR_RETURN(const Outcome outcome, RunStamped(scope, view, work));
  if (outcome == Outcome::kDone && !scope.keep()) return 0;
  auto open = std::make_shared<Open>();
  open->snapshot.emplace(view);
  return Register(std::move(open));
}

absl::StatusOr<uint64_t> Transactions::Write(const rpc::Call& call, const common::Scope& scope,
                                             Guard guard, WriteWork work) {
  if (scope.transaction() == 0) return StartWriting(call, scope, work);
  return Continue(scope, [&](Open& open) -> absl::StatusOr<Outcome> {
    RETURN_IF_ERROR(CheckWanted(call));
    if (open.writer == nullptr) RETURN_IF_ERROR(Upgrade(call, scope, open));
    Transaction& writer = *open.writer;
    // A call that finishes the transaction rolls all of it back if it fails.
    const bool has_savepoint = guard == Guard::kSavepoint && !scope.finish();
    if (has_savepoint) writer.SetSavepoint();
    const uint64_t edits = writer.edits();
    absl::StatusOr<Outcome> outcome = RunStamped(scope, writer, work);
    if (has_savepoint) {
      if (!Succeeded(outcome)) writer.UndoToSavepoint(writer.savepoints()).IgnoreError();
      writer.ReleaseSavepoint(writer.savepoints());
    } else if (!outcome.ok() && writer.edits() != edits && !scope.finish()) {
      writer.Break(outcome.status());
    }
    return outcome;
  });
}

absl::StatusOr<uint64_t> Transactions::StartWriting(const rpc::Call& call,
                                                    const common::Scope& scope, WriteWork work) {
  ASSIGN_OR_RETURN(std::unique_ptr<Transaction> writer, BeginWriter(call, scope.lock_wait_ms()));
  const absl::StatusOr<Outcome> outcome = RunStamped(scope, *writer, work);
  if (!Succeeded(outcome)) {
    RETURN_IF_ERROR(writer->Rollback());
    RETURN_IF_ERROR(outcome.status());
    return 0;
  }
  RETURN_IF_ERROR(writer->health());
  if (*outcome == Outcome::kDone && !scope.keep()) {
    RETURN_IF_ERROR(writer->Commit(scope.commit_id()));
    return 0;
  }
  auto open = std::make_shared<Open>();
  open->writer = std::move(writer);
  return Register(std::move(open));
}

absl::StatusOr<uint64_t> Transactions::Continue(
    const common::Scope& scope, absl::FunctionRef<absl::StatusOr<Outcome>(Open&)> work) {
  const uint64_t id = scope.transaction();
  const std::shared_ptr<Open> open = Find(id);
  std::unique_lock<std::mutex> lock;
  if (open != nullptr) lock = std::unique_lock(open->mutex);
  if (open == nullptr || (!open->snapshot && open->writer == nullptr)) {
    return Error(ErrorCode::kTransactionLost,
                 "the transaction was rolled back, after a failure, after being idle for too long, "
                 "or by a restart");
  }
  const absl::StatusOr<Outcome> outcome = work(*open);
  absl::Status status = outcome.status();
  const bool is_broken = open->writer != nullptr && !open->writer->health().ok();
  if (is_broken) status = RolledBack(open->writer->health());
  const bool finishes = scope.finish() && !(outcome.ok() && *outcome == Outcome::kMore);
  if (!finishes && !is_broken && CodeOf(status) != ErrorCode::kTransactionLost) {
    Touch(*open);
    RETURN_IF_ERROR(status);
    return id;
  }
  if (status.ok() && Succeeded(outcome) && open->writer != nullptr) {
    status = open->writer->Commit(scope.commit_id());
  }
  End(id, *open);
  RETURN_IF_ERROR(status);
  return 0;
}

absl::Status Transactions::Upgrade(const rpc::Call& call, const common::Scope& scope, Open& open) {
  open.is_waiting = true;
  absl::StatusOr<std::unique_ptr<Transaction>> begun = BeginWriter(call, scope.lock_wait_ms());
  open.is_waiting = false;
  ASSIGN_OR_RETURN(std::unique_ptr<Transaction> writer, std::move(begun));
  if (writer->version() != open.snapshot->version()) {
    RETURN_IF_ERROR(writer->Rollback());
    return Error(
        ErrorCode::kConflict,
        "another connection has committed since this transaction first read; roll back and "
        "try again, or start with BEGIN IMMEDIATE");
  }
  open.writer = std::move(writer);
  open.snapshot.reset();
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Transaction>> Transactions::BeginWriter(const rpc::Call& call,
                                                                       uint32_t lock_wait_ms) {
  RETURN_IF_ERROR(CheckWanted(call));
  ExpireIdle();
  return Transaction::Begin(pool_, std::chrono::milliseconds(lock_wait_ms), [&] {
    ExpireIdle();
    return CheckWanted(call);
  });
}

absl::Status Transactions::CheckWanted(const rpc::Call& call) {
  if (call.cancelled()) return Error(ErrorCode::kCancelled, "the call was cancelled");
  if (call.deadline_micros != 0 && env_.MonotonicMicros() >= call.deadline_micros) {
    return Error(ErrorCode::kTimeout, "the call's deadline has passed");
  }
  return absl::OkStatus();
}

void Transactions::Rollback(uint64_t id) {
  if (const std::shared_ptr<Open> open = Find(id)) {
    const std::lock_guard lock(open->mutex);
    End(id, *open);
  }
}

void Transactions::KeepAlive(uint64_t id) {
  if (const std::shared_ptr<Open> open = Find(id)) Touch(*open);
}

std::shared_ptr<Transactions::Open> Transactions::Find(uint64_t id) {
  Shard& shard = ShardOf(id);
  const std::lock_guard lock(shard.mutex);
  const auto found = shard.open.find(id);
  return found == shard.open.end() ? nullptr : found->second;
}

absl::StatusOr<uint64_t> Transactions::Register(std::shared_ptr<Open> open) {
  ExpireIdle();
  if (++open_count_ > options_.max_transactions) {
    --open_count_;
    return Error(ErrorCode::kLimit, "{} transactions are open, which is the most allowed",
                 options_.max_transactions);
  }
  Touch(*open);
  const uint64_t id = next_id_++;
  Shard& shard = ShardOf(id);
  const std::lock_guard lock(shard.mutex);
  shard.open[id] = std::move(open);
  return id;
}

void Transactions::End(uint64_t id, Open& open) {
  open.snapshot.reset();
  if (open.writer != nullptr) open.writer->Rollback().IgnoreError();
  open.writer.reset();
  Shard& shard = ShardOf(id);
  const std::lock_guard lock(shard.mutex);
  open_count_ -= shard.open.erase(id);
}

void Transactions::Touch(Open& open) {
  if (options_.idle_timeout_micros != 0) open.last_used = env_.MonotonicMicros();
}

void Transactions::ExpireIdle() {
  if (options_.idle_timeout_micros == 0) return;
  const int64_t now = env_.MonotonicMicros();
  if (now < next_expiry_) return;
  next_expiry_ = now + options_.idle_timeout_micros / 32;
  const auto is_idle = [&](const Open& open) {
    return now - open.last_used >= options_.idle_timeout_micros;
  };
  std::vector<std::pair<uint64_t, std::shared_ptr<Open>>> idle;
  for (Shard& shard : shards_) {
    const std::lock_guard lock(shard.mutex);
    for (const auto& [id, open] : shard.open) {
      if (is_idle(*open)) idle.emplace_back(id, open);
    }
  }
  std::sort(idle.begin(), idle.end());
  for (const auto& [id, open] : idle) {
    // One that is in a call is not idle. This very thread may be in that call, and hold the mutex.
    if (open->is_waiting) continue;
    const std::unique_lock lock(open->mutex, std::try_to_lock);
    if (!lock.owns_lock() || !is_idle(*open)) continue;
    End(id, *open);
    ++expired_count_;
  }
}

}  // namespace minisql::index
