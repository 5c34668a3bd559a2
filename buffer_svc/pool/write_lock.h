#ifndef MINISQL_BUFFER_SVC_POOL_WRITE_LOCK_H_
#define MINISQL_BUFFER_SVC_POOL_WRITE_LOCK_H_

#include <chrono>
#include <list>

#include "absl/functional/function_ref.h"
#include "base/bell.h"
#include "base/error.h"
#include "base/mutex.h"

namespace minisql::buffer {

// The lock of the one writer: first come, first served. Any thread may release it.
class WriteLock {
 public:
  // Fails with kBusy after `patience`. Now and then while it waits it calls `poll`, with no lock
  // held, and gives up with the error that this returns.
  absl::Status Acquire(std::chrono::milliseconds patience, absl::FunctionRef<absl::Status()> poll)
      ABSL_LOCKS_EXCLUDED(mutex_);
  void Release() ABSL_LOCKS_EXCLUDED(mutex_);

  // By anyone.
  bool IsHeld() const ABSL_LOCKS_EXCLUDED(mutex_);
  bool HasWaiters() const ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  struct Waiter {
    Bell bell;
    // Under the mutex. The ring follows, and the waiter must stay until it has heard that.
    bool is_granted = false;
  };

  mutable Mutex mutex_;
  bool held_ ABSL_GUARDED_BY(mutex_) = false;
  std::list<Waiter*> queue_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_WRITE_LOCK_H_
