#include "index_svc/transactions.h"

#include <mutex>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"

namespace minisql::index {
namespace {

using buffer::Transaction;
using buffer::View;

// Each fails only if a checkpoint starts within its first instructions.
constexpr int kMostSnapshotTries = 100;

// Runs `work` if the forest has the stamp that the scope expects.
template <typename ForestType, typename Work, typename... More>
[[gnu::always_inline]] inline absl::StatusOr<Outcome> RunStamped(const common::Scope& scope,
                                                                 ForestType& forest, Work work,
                                                                 More&... more) {
  if (scope.stamp() != 0) {
    ASSIGN_OR_RETURN(const uint64_t stamp, forest.Stamp());
    if (stamp != scope.stamp()) return Error(ErrorCode::kSchemaChanged, "the schema has changed");
  }
  return work(forest, more...);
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

absl::Status NotOpen() {
  return Error(ErrorCode::kTransactionLost,
               "the transaction was rolled back, after a failure, after being idle for too long, "
               "or by a restart");
}

}  // namespace

void Guard::Raise() {
  MINISQL_ASSERT(!raised_ && forest_.transaction().edits() == edits_);
  raised_ = needed_;
  if (raised_) forest_.transaction().SetSavepoint();
}

void Guard::Lower(const absl::StatusOr<Outcome>& outcome) {
  Transaction& transaction = forest_.transaction();
  if (raised_) {
    if (!Succeeded(outcome)) forest_.UndoToSavepoint(transaction.savepoints()).IgnoreError();
    transaction.ReleaseSavepoint(transaction.savepoints());
  } else if (needed_ && !Succeeded(outcome) && transaction.edits() != edits_) {
    // Only a damaged tree refuses a change that it was known to take.
    transaction.Break(outcome.ok() ? Error(ErrorCode::kCorrupt, "a tree is damaged")
                                   : outcome.status());
  }
}

Transactions::Transactions(Env& env, buffer::Pool& pool, const IndexOptions& options)
    : env_(env), pool_(pool), options_(options), open_(options.max_transactions, env.Random()) {}

template <typename Work>
absl::StatusOr<uint64_t> Transactions::Continue(const rpc::Call& call, const common::Scope& scope,
                                                Work work, bool read_on) {
  Slot* const open = open_.Peek(scope.transaction());
  if (open == nullptr) return NotOpen();
  const MutexLock lock(open->mutex);
  if (open->id != scope.transaction()) return NotOpen();
  if (open->writer != nullptr && open->writer->transaction().has_ended()) [[unlikely]] {
    End(*open);  // An earlier call ran out of memory while it was ending the transaction.
    return NotOpen();
  }
  if (absl::Status wanted = CheckWanted(call); !wanted.ok()) return Conclude(scope, *open, wanted);
  const absl::StatusOr<Outcome> outcome = work(*open);
  if (!outcome.ok() || scope.finish() ||
      (open->writer != nullptr && !open->writer->transaction().health().ok())) {
    return Conclude(scope, *open, outcome, read_on);
  }
  Touch(*open);
  return scope.transaction();
}

absl::StatusOr<uint64_t> Transactions::Conclude(const common::Scope& scope, Slot& open,
                                                const absl::StatusOr<Outcome>& outcome,
                                                bool read_on) {
  MINISQL_ASSERT(open.id == scope.transaction() && (open.snapshot || open.writer != nullptr));
  Transaction* const writer = open.writer == nullptr ? nullptr : &open.writer->transaction();
  const bool is_broken = writer != nullptr && !writer->health().ok();
  absl::Status status = is_broken ? RolledBack(writer->health()) : outcome.status();
  const bool finishes = scope.finish() && !(outcome.ok() && *outcome == Outcome::kMore);
  if (!finishes && !is_broken && CodeOf(status) != ErrorCode::kTransactionLost) {
    Touch(open);
    RETURN_IF_ERROR(status);
    return scope.transaction();
  }
  if (status.ok() && Succeeded(outcome) && writer != nullptr) {
    status =
        writer->Commit(scope.commit_id(), /*checkpoint=*/false, read_on ? &open.snapshot : nullptr);
  }
  MINISQL_ASSERT(!read_on || !status.ok() || open.snapshot);
  if (read_on && status.ok() && open.snapshot->status().ok()) {
    open.writer.reset();
    Touch(open);
    return scope.transaction();
  }
  End(open);
  RETURN_IF_ERROR(status);
  return 0;
}

[[gnu::always_inline]] inline absl::StatusOr<Outcome> Transactions::ReadIn(
    Slot& open, const rpc::Call& call, const common::Scope& scope, ReadWork work) {
  if (open.writer != nullptr) return RunStamped(scope, *open.writer, work);
  RETURN_IF_ERROR(pool_.EnsureAttached());
  View view(*open.snapshot, call);
  ForestReader forest(view);
  return RunStamped(scope, forest, work);
}

absl::StatusOr<uint64_t> Transactions::CommitAndReadOn(const rpc::Call& call,
                                                       const common::Scope& scope, ReadWork work) {
  return Continue(
      call, scope,
      [&](Slot& open) {
        open.mutex.AssumeHeld();
        return ReadIn(open, call, scope, work);
      },
      /*read_on=*/true);
}

absl::StatusOr<uint64_t> Transactions::Read(const rpc::Call& call, const common::Scope& scope,
                                            ReadWork work) {
  if (scope.write()) {
    return Write(call, scope, [&](ForestEditor& forest, Guard&) { return work(forest); });
  }
  if (scope.transaction() != 0) {
    return Continue(call, scope, [&](Slot& open) {
      open.mutex.AssumeHeld();
      return ReadIn(open, call, scope, work);
    });
  }
  RETURN_IF_ERROR(CheckWanted(call));
  // Most calls are too short to meet another process's checkpoint, and save the cost of a Snapshot.
  absl::StatusOr<uint64_t> result = StartReading(call, scope, work, /*guarded=*/false);
  for (int tries = 0; tries < kMostSnapshotTries && pool_.is_shared() &&
                      CodeOf(result.status()) == ErrorCode::kTransactionLost;
       ++tries) {
    result = StartReading(call, scope, work, /*guarded=*/true);
  }
  return result;
}

[[gnu::always_inline]] inline absl::StatusOr<uint64_t> Transactions::StartReading(
    const rpc::Call& call, const common::Scope& scope, ReadWork work, bool guarded) {
  RETURN_IF_ERROR(pool_.Refresh());
  View view(pool_, call);
  std::optional<buffer::Snapshot> guard;
  if (guarded) RETURN_IF_ERROR(guard.emplace(view).status());
  ForestReader forest(view);
  ASSIGN_OR_RETURN(const Outcome outcome, RunStamped(scope, forest, work));
  if (outcome == Outcome::kDone && !scope.keep()) return 0;
  return Register([&](Slot& open) {
    open.mutex.AssumeHeld();
    return open.snapshot.emplace(view).status();
  });
}

absl::StatusOr<uint64_t> Transactions::Write(const rpc::Call& call, const common::Scope& scope,
                                             WriteWork work) {
  if (scope.transaction() == 0) return StartWriting(call, scope, work);
  return Continue(call, scope, [&](Slot& open) -> absl::StatusOr<Outcome> {
    open.mutex.AssumeHeld();
    if (open.writer == nullptr) RETURN_IF_ERROR(Upgrade(call, scope, open));
    Guard guard(*open.writer, /*needed=*/!scope.finish());
    absl::StatusOr<Outcome> outcome = RunStamped(scope, *open.writer, work, guard);
    guard.Lower(outcome);
    return outcome;
  });
}

absl::StatusOr<uint64_t> Transactions::StartWriting(const rpc::Call& call,
                                                    const common::Scope& scope, WriteWork work) {
  ASSIGN_OR_RETURN(std::unique_ptr<Transaction> begun, BeginWriter(call, scope.lock_wait_ms()));
  Transaction& writer = *begun;
  auto forest = std::make_unique<ForestEditor>(std::move(begun));
  Guard guard(*forest, /*needed=*/false);
  const absl::StatusOr<Outcome> outcome = RunStamped(scope, *forest, work, guard);
  if (!Succeeded(outcome)) {
    RETURN_IF_ERROR(writer.Rollback());
    RETURN_IF_ERROR(outcome.status());
    return 0;
  }
  RETURN_IF_ERROR(writer.health());
  if (*outcome == Outcome::kDone && !scope.keep()) {
    RETURN_IF_ERROR(writer.Commit(scope.commit_id()));
    return 0;
  }
  return Register([&](Slot& open) {
    open.mutex.AssumeHeld();
    open.writer = std::move(forest);
    return absl::OkStatus();
  });
}

absl::Status Transactions::Upgrade(const rpc::Call& call, const common::Scope& scope, Slot& open) {
  MINISQL_ASSERT(open.snapshot && open.writer == nullptr);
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
  open.writer = std::make_unique<ForestEditor>(std::move(writer));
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
  Slot* const open = open_.Peek(id);
  if (open == nullptr) return;
  const MutexLock lock(open->mutex);
  if (open->id == id) End(*open);
}

void Transactions::KeepAlive(uint64_t id) {
  if (Slot* const open = open_.Peek(id)) Touch(*open);
}

absl::StatusOr<uint64_t> Transactions::Register(absl::FunctionRef<absl::Status(Slot&)> fill) {
  ExpireIdle();
  ASSIGN_OR_RETURN(const uint64_t id, open_.Reserve());
  Slot& open = open_.SlotOf(id);
  const MutexLock lock(open.mutex);
  open.id = id;
  Touch(open);
  absl::Cleanup end = [&] {
    open.mutex.AssumeHeld();
    End(open);
  };
  RETURN_IF_ERROR(fill(open));
  std::move(end).Cancel();
  MINISQL_ASSERT(open.snapshot.has_value() != (open.writer != nullptr));
  return id;
}

void Transactions::End(Slot& open) {
  open.snapshot.reset();
  if (open.writer != nullptr) open.writer->transaction().Rollback().IgnoreError();
  open.writer.reset();
  open_.Remove(open);
}

void Transactions::Touch(Slot& open) {
  if (options_.idle_timeout_micros != 0) open.last_used = env_.MonotonicMicros();
}

void Transactions::ExpireIdle() {
  if (options_.idle_timeout_micros == 0) return;
  const int64_t now = env_.MonotonicMicros();
  if (now < next_expiry_) return;
  next_expiry_ = now + options_.idle_timeout_micros / 32;
  const auto is_idle = [&](const Slot& open) {
    return open.id != 0 && now - open.last_used >= options_.idle_timeout_micros;
  };
  for (Slot* const open : open_.Slots()) {
    // One that is in a call is not idle. This very thread may be in that call, and hold the mutex.
    if (!is_idle(*open) || open->is_waiting) continue;
    if (!open->mutex.TryLock()) continue;
    const MutexLock lock(open->mutex, std::adopt_lock);
    if (!is_idle(*open)) continue;
    End(*open);
    ++expired_count_;
  }
}

}  // namespace minisql::index
