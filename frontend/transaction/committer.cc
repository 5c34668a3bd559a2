#include "frontend/transaction/committer.h"

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"

namespace minisql {
namespace {

constexpr int64_t kFirstPauseMicros = 10'000;
constexpr int64_t kLongestPauseMicros = 500'000;

}  // namespace

bool InDoubt(const absl::Status& status) {
  const ErrorCode code = CodeOf(status);
  return code == ErrorCode::kUnavailable || code == ErrorCode::kTimeout ||
         code == ErrorCode::kFenced || code == ErrorCode::kOutcomeUnknown;
}

void Committer::Name(bool commits, common::Scope* scope) {
  if (commits && nonce_ != 0) {
    scope->mutable_commit_id()->set_time(time_);
    scope->mutable_commit_id()->set_nonce(nonce_);
  } else if (commits && track_) {
    scope->mutable_commit_id()->set_time(env_.WallMicros());
    scope->mutable_commit_id()->set_nonce(env_.Random() | 1);
  } else if (scope->has_commit_id()) {
    scope->clear_commit_id();
  }
}

absl::Status Committer::Resolve(const common::Scope& scope, absl::Status status) {
  if (!scope.has_commit_id() || !InDoubt(status)) return status;
  common::FindCommitRequest request;
  common::FindCommitResponse response;
  *request.mutable_id() = scope.commit_id();
  // Not the statement's own call, which may have been cancelled or run out of time.
  const rpc::Call call = {.deadline_micros = env_.MonotonicMicros() + patience_micros_};
  absl::Status found = catalog_.FindCommit(call, request, &response);
  for (int64_t pause = kFirstPauseMicros;
       InDoubt(found) && env_.MonotonicMicros() + pause < call.deadline_micros;
       pause = std::min(2 * pause, kLongestPauseMicros)) {
    env_.SleepMicros(pause);
    found = catalog_.FindCommit(call, request, &response);
  }
  if (!found.ok() || response.outcome() == common::COMMIT_OUTCOME_UNKNOWN) {
    return Error(ErrorCode::kOutcomeUnknown,
                 "the commit may or may not have happened; look at the data before trying again "
                 "({})",
                 MessageOf(status));
  }
  if (response.outcome() == common::COMMIT_OUTCOME_COMMITTED) return absl::OkStatus();
  const ErrorCode code = CodeOf(status);
  if (code == ErrorCode::kOutcomeUnknown) {
    return Error(ErrorCode::kUnavailable, "nothing was committed: a service failed meanwhile");
  }
  return Error(code == ErrorCode::kTimeout ? code : ErrorCode::kUnavailable,
               "nothing was committed: {}", MessageOf(status));
}

absl::Status Committer::Commit(const rpc::Call& call, uint64_t transaction, uint64_t* snapshot) {
  // After any failure, also of an allocation, the request may never have arrived, and the
  // transaction still hold the write lock.
  absl::Cleanup roll_back = [&] { Rollback(transaction); };
  common::TransactRequest request;
  common::TransactResponse response;
  request.mutable_scope()->set_transaction(transaction);
  request.mutable_scope()->set_finish(true);
  request.set_read_on(snapshot != nullptr);
  Name(true, request.mutable_scope());
  Spend();
  absl::Status status = catalog_.Transact(call, request, &response);
  // The snapshot has the transaction's id, so it is known even if the reply was lost.
  if (snapshot != nullptr) *snapshot = status.ok() ? response.transaction() : transaction;
  if (!status.ok()) status = Resolve(request.scope(), std::move(status));
  if (status.ok()) std::move(roll_back).Cancel();
  return status;
}

void Committer::Rollback(uint64_t transaction) {
  if (transaction == 0) return;
  common::RollbackRequest request;
  common::RollbackResponse response;
  request.set_transaction(transaction);
  catalog_.Rollback({}, request, &response).IgnoreError();
}

}  // namespace minisql
