// Locks that the compiler checks. With clang's -Wthread-safety, it is an error to touch a member
// without the mutex that guards it, or to call a method without the one that it requires.
//
//   void Add(int amount) ABSL_LOCKS_EXCLUDED(mutex_) {
//     const MutexLock lock(mutex_);
//     total_ += amount;
//   }
//   Mutex mutex_;
//   int total_ ABSL_GUARDED_BY(mutex_) = 0;
//
// They are the standard library's, whose own types lack the annotations. absl::Mutex has them, but
// it allocates and keeps state for the whole process, and the library must survive std::bad_alloc
// and its host's fork().
//
// The compiler does not look into constructors and destructors, and takes a lambda to start with no
// lock held.

#ifndef MINISQL_BASE_MUTEX_H_
#define MINISQL_BASE_MUTEX_H_

#include <chrono>
#include <condition_variable>
#include <mutex>

#include "absl/base/thread_annotations.h"

// ABSL_UNLOCK_FUNCTION does not say which kind of lock, so the compiler could not take it again.
#ifdef __clang__
#define MINISQL_RELEASES_EXCLUSIVE(mutex) __attribute__((release_capability(mutex)))
#else
#define MINISQL_RELEASES_EXCLUSIVE(mutex)
#endif

namespace minisql {

class ABSL_LOCKABLE Mutex {
 public:
  void Lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() { mutex_.lock(); }
  bool TryLock() ABSL_EXCLUSIVE_TRYLOCK_FUNCTION(true) { return mutex_.try_lock(); }
  void Unlock() ABSL_UNLOCK_FUNCTION() { mutex_.unlock(); }

  // Tells the compiler what it cannot see, as in a lambda. Nothing is tested at run time.
  void AssumeHeld() const ABSL_ASSERT_EXCLUSIVE_LOCK() {}

 private:
  friend class ConditionVariable;

  std::mutex mutex_;
};

// Holds a Mutex, or anything else with Lock() and Unlock(), for as long as it lives.
template <typename Lockable>
class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(Lockable& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : mutex_(mutex) {
    mutex_.Lock();
  }
  // Takes over a mutex that TryLock() has locked.
  MutexLock(Lockable& mutex, std::adopt_lock_t) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex)
      : mutex_(mutex) {}
  ~MutexLock() ABSL_UNLOCK_FUNCTION() { mutex_.Unlock(); }
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;

 private:
  Lockable& mutex_;
};

// Lets go of a held Mutex for as long as it lives. An exception, too, finds it locked again.
class ABSL_SCOPED_LOCKABLE MutexUnlock {
 public:
  explicit MutexUnlock(Mutex& mutex) MINISQL_RELEASES_EXCLUSIVE(mutex) : mutex_(mutex) {
    mutex_.Unlock();
  }
  ~MutexUnlock() ABSL_UNLOCK_FUNCTION() { mutex_.Lock(); }
  MutexUnlock(const MutexUnlock&) = delete;
  MutexUnlock& operator=(const MutexUnlock&) = delete;

 private:
  Mutex& mutex_;
};

// A wait can end for no reason, so it belongs in a loop. There is no form with a predicate, since
// the compiler would not know that the lambda runs under the lock.
class ConditionVariable {
 public:
  using Clock = std::chrono::steady_clock;

  void Wait(Mutex& mutex) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    Borrowed borrowed(mutex);
    variable_.wait(borrowed.lock);
  }
  // Returns false once `deadline` has passed.
  bool WaitUntil(Mutex& mutex, Clock::time_point deadline) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    Borrowed borrowed(mutex);
    return variable_.wait_until(borrowed.lock, deadline) == std::cv_status::no_timeout;
  }

  void NotifyOne() { variable_.notify_one(); }
  void NotifyAll() { variable_.notify_all(); }

 private:
  // The caller's lock, in the form that the standard library wants.
  struct Borrowed {
    explicit Borrowed(Mutex& mutex) : lock(mutex.mutex_, std::adopt_lock) {}
    ~Borrowed() { lock.release(); }

    std::unique_lock<std::mutex> lock;
  };

  std::condition_variable variable_;
};

}  // namespace minisql

#endif  // MINISQL_BASE_MUTEX_H_
