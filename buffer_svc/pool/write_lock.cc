#include "buffer_svc/pool/write_lock.h"

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"

namespace minisql::buffer {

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
    if (const MutexLock lock(mutex_); !waiter.is_granted) {
      queue_.erase(place);
      return false;
    }
    waiter.bell.Listen();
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
      is_mine = waiter.bell.Listen(std::min(left, kPollInterval));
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
    next->is_granted = true;
  }
  next->bell.Ring();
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
