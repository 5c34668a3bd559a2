#include "catalog_svc/trees/first_use.h"

namespace minisql::catalog {
namespace {

// Ten seconds in all. The waits are short because whoever has the lock may have done the work, and
// gone on to a long transaction.
constexpr uint32_t kLockWaitMillis = 250;
constexpr int kMaxWaits = 40;

}  // namespace

absl::StatusOr<bool> IsBlank(IndexTransaction& transaction) {
  ASSIGN_OR_RETURN(const uint64_t stamp, transaction.Stamp());
  return stamp == kBlankStamp;
}

absl::Status WriteOnce(Env& env, index::IndexService& index, const rpc::Call& call,
                       absl::FunctionRef<absl::StatusOr<bool>(IndexTransaction&)> is_due,
                       absl::FunctionRef<absl::Status(IndexTransaction&)> write) {
  common::Scope scope;
  scope.set_lock_wait_ms(kLockWaitMillis);
  for (int waits = 1;; ++waits) {
    IndexTransaction reading(env, index, call, scope, Access::kRead);
    absl::StatusOr<bool> due = is_due(reading);
    RETURN_IF_ERROR(reading.End(due.status()));
    if (!*due) return absl::OkStatus();

    IndexTransaction writing(env, index, call, scope, Access::kWrite);
    due = is_due(writing);
    absl::Status status = writing.End(due.ok() && *due ? write(writing) : due.status());
    if (CodeOf(status) != ErrorCode::kBusy || waits == kMaxWaits) return status;
  }
}

}  // namespace minisql::catalog
