#ifndef MINISQL_BUFFER_SVC_POOL_WRITE_LOCK_H_
#define MINISQL_BUFFER_SVC_POOL_WRITE_LOCK_H_

#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>

#include "absl/functional/function_ref.h"
#include "base/error.h"

namespace minisql::buffer {

// The lock of the one writer: first come, first served. Any thread may release it.
class WriteLock {
 public:
  // Fails with kBusy after `patience`. Now and then while it waits it calls `poll`, with no lock
  // held, and gives up with the error that this returns.
  absl::Status Acquire(std::chrono::milliseconds patience, absl::FunctionRef<absl::Status()> poll);
  void Release();

  bool HasWaiters() const;

 private:
  struct Waiter {
    std::condition_variable turn;
    bool granted = false;
  };

  mutable std::mutex mutex_;
  bool held_ = false;
  std::list<Waiter*> queue_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_WRITE_LOCK_H_
