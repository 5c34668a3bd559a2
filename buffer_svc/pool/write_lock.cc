#include "buffer_svc/pool/write_lock.h"

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"

namespace minisql::buffer {

absl::Status WriteLock::Acquire(std::chrono::milliseconds patience,
                                absl::FunctionRef<absl::Status()> poll) {
  constexpr std::chrono::milliseconds kPollInterval(20);
  const MutexLock lock(mutex_);
  MINISQL_ASSERT(held_ || queue_.empty());
  if (!std::exchange(held_, true)) return absl::OkStatus();

  Waiter waiter;
  const auto place = queue_.insert(queue_.end(), &waiter);
  // Also if `poll` runs out of memory.
  absl::Cleanup leave = [&] {
    mutex_.AssumeHeld();
    if (waiter.granted) {
      HandOver();
    } else {
      queue_.erase(place);
    }
  };
  for (std::chrono::milliseconds left = patience;; left -= kPollInterval) {
    absl::Status status;
    {
      const MutexUnlock unlock(mutex_);
      status = poll();
    }
    if (status.ok() && left.count() > 0) {
      const auto deadline = ConditionVariable::Clock::now() + std::min(left, kPollInterval);
      while (!waiter.granted && waiter.turn.WaitUntil(mutex_, deadline)) {
      }
    } else if (status.ok()) {
      status = Error(ErrorCode::kBusy,
                     "another connection is writing, and did not finish within {} ms; try again",
                     patience.count());
    }
    if (waiter.granted) break;
    RETURN_IF_ERROR(status);
  }
  MINISQL_ASSERT(held_);
  std::move(leave).Cancel();
  return absl::OkStatus();
}

void WriteLock::Release() {
  const MutexLock lock(mutex_);
  HandOver();
}

void WriteLock::HandOver() {
  MINISQL_ASSERT(held_);
  held_ = !queue_.empty();
  if (!held_) return;
  // Handed over, so that nobody can slip in before the waiter wakes.
  queue_.front()->granted = true;
  queue_.front()->turn.NotifyOne();
  queue_.pop_front();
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
