#ifndef MINISQL_BUFFER_SVC_STORE_FAIR_SHARED_MUTEX_H_
#define MINISQL_BUFFER_SVC_STORE_FAIR_SHARED_MUTEX_H_

#include <shared_mutex>

#include "base/mutex.h"

namespace minisql::buffer {

// A shared mutex whose readers queue behind a waiting writer. With glibc's alone, readers that keep
// overlapping would shut the writer out for good.
class ABSL_LOCKABLE FairSharedMutex {
 public:
  void Lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    const MutexLock queue(turnstile_);
    mutex_.lock();
  }
  void LockShared() ABSL_SHARED_LOCK_FUNCTION() {
    const MutexLock queue(turnstile_);
    mutex_.lock_shared();
  }
  void Unlock() ABSL_UNLOCK_FUNCTION() { mutex_.unlock(); }
  void UnlockShared() ABSL_UNLOCK_FUNCTION() { mutex_.unlock_shared(); }

 private:
  Mutex turnstile_;
  std::shared_mutex mutex_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_FAIR_SHARED_MUTEX_H_
