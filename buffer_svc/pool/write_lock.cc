#include "buffer_svc/pool/write_lock.h"

#include <semaphore.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <ctime>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"

namespace minisql::buffer {

// Nobody writes while the next writer wakes. So that one sleeps on a semaphore: a condition
// variable would have it wait for the mutex too, and make one more system call.
class WriteLock::Waiter {
 public:
  Waiter() { sem_init(&bell_, 0, 0); }
  ~Waiter() { sem_destroy(&bell_); }
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;

  // Ring() must follow, and the waiter must live until it has heard that.
  void Grant() { is_granted_ = true; }
  bool is_granted() const { return is_granted_; }
  void Ring() { sem_post(&bell_); }

  // Says whether it has heard the ring.
  bool Listen(std::chrono::nanoseconds patience) {
    timespec until = {};
    clock_gettime(CLOCK_MONOTONIC, &until);
    constexpr int64_t kSecond = 1'000'000'000;
    const int64_t nanos = until.tv_nsec + patience.count();
    until = {until.tv_sec + nanos / kSecond, nanos % kSecond};
    while (sem_clockwait(&bell_, CLOCK_MONOTONIC, &until) != 0) {
      if (errno != EINTR) return false;
    }
    return is_granted_;
  }

 private:
  sem_t bell_;
  std::atomic<bool> is_granted_ = false;
};

absl::Status WriteLock::Acquire(std::chrono::milliseconds patience,
                                absl::FunctionRef<absl::Status()> poll) {
  constexpr std::chrono::milliseconds kPollInterval(20);
  Waiter waiter;
  std::list<Waiter*>::iterator place;
  {
    const MutexLock lock(mutex_);
    MINISQL_ASSERT(held_ || queue_.empty());
    if (!std::exchange(held_, true)) return absl::OkStatus();
    place = queue_.insert(queue_.end(), &waiter);
  }
  // Leaves the queue, and says whether the lock came meanwhile.
  const auto leave = [&] {
    if (const MutexLock lock(mutex_); !waiter.is_granted()) {
      queue_.erase(place);
      return false;
    }
    while (!waiter.Listen(kPollInterval)) {
    }
    return true;
  };
  // If `poll` runs out of memory.
  absl::Cleanup give_up = [&] {
    if (leave()) Release();
  };
  absl::Status status;
  bool is_mine = false;
  for (std::chrono::milliseconds left = patience; status.ok() && !is_mine; left -= kPollInterval) {
    status = poll();
    if (status.ok() && left.count() > 0) {
      is_mine = waiter.Listen(std::min(left, kPollInterval));
    } else if (status.ok()) {
      status = Error(ErrorCode::kBusy,
                     "another connection is writing, and did not finish within {} ms; try again",
                     patience.count());
    }
  }
  std::move(give_up).Cancel();
  return is_mine || leave() ? absl::OkStatus() : status;
}

void WriteLock::Release() {
  Waiter* next = nullptr;
  {
    const MutexLock lock(mutex_);
    MINISQL_ASSERT(held_);
    held_ = !queue_.empty();
    if (!held_) return;
    // Handed over, so that nobody can slip in before the waiter wakes.
    next = queue_.front();
    queue_.pop_front();
    next->Grant();
  }
  next->Ring();
}

bool WriteLock::IsHeld() const {
  const MutexLock lock(mutex_);
  return held_;
}

bool WriteLock::HasWaiters() const {
  const MutexLock lock(mutex_);
  return !queue_.empty();
}

}  // namespace minisql::buffer
