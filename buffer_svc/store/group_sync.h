#ifndef MINISQL_BUFFER_SVC_STORE_GROUP_SYNC_H_
#define MINISQL_BUFFER_SVC_STORE_GROUP_SYNC_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "base/bell.h"
#include "base/env.h"
#include "base/mutex.h"
#include "buffer_svc/page.h"

namespace minisql::buffer {

// Knows which versions are durable, and lets all who wait share one sync. Thread-safe.
//
// After a failed sync the system may have dropped the data and still report the next sync as good.
// So a failure is final: no later version ever counts as durable.
class GroupSync {
 public:
  explicit GroupSync(Version durable) : written_(durable), durable_(durable) {}

  // Notes that the log holds all of `version`.
  void MarkWritten(Version version) ABSL_LOCKS_EXCLUDED(mutex_);
  // Notes that `version` is durable, whoever made it so.
  void MarkDurable(Version version) ABSL_LOCKS_EXCLUDED(mutex_);
  // Returns once `version` is durable. Requires: it was written to `log`. The one who makes the
  // sync first calls `before_sync`, with the newest version that it will cover.
  absl::Status Await(
      Version version, File& log, absl::FunctionRef<void(Version)> before_sync = [](Version) {})
      ABSL_LOCKS_EXCLUDED(mutex_);
  // Makes `status` the final failure, unless it is OK or there is one. Returns `status`.
  absl::Status FailForGood(absl::Status status) ABSL_LOCKS_EXCLUDED(mutex_);

  Version durable() const ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status failure() const ABSL_LOCKS_EXCLUDED(mutex_);
  uint64_t syncs() const ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  struct Waiter {
    Version version;
    Bell bell;
    Waiter* next = nullptr;
  };

  // Takes out those who need no further sync, and in front of them one who is to make the next.
  Waiter* TakeWaitersToWake() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  mutable Mutex mutex_;
  // The latest first.
  Waiter* waiters_ ABSL_GUARDED_BY(mutex_) = nullptr;
  Version written_ ABSL_GUARDED_BY(mutex_);
  Version durable_ ABSL_GUARDED_BY(mutex_);
  bool syncing_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Status failure_ ABSL_GUARDED_BY(mutex_);
  uint64_t syncs_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_GROUP_SYNC_H_
