#include "rpc/poller_pool.h"

#include <algorithm>
#include <system_error>
#include <thread>
#include <utility>

#include "base/error.h"
#include "base/mutex.h"

namespace minisql::rpc {
namespace {

// With a spare poller, a thread that begins a call seldom has to wake one.
constexpr int kEagerPollers = 2;
constexpr int kMaxResting = 64;
// Solo mode outlasts a pause of so many ticks.
constexpr int kMaxIdleTicks = 25;
constexpr unsigned kTicksPerProbe = 8;

}  // namespace

PollerPool::PollerPool(int max_threads, std::function<void(PollerPool&)> poll)
    : max_threads_(max_threads), poll_(std::move(poll)) {
  const MutexLock lock(mutex_);
  AddPoller();
}

PollerPool::~PollerPool() {
  const MutexLock lock(mutex_);
  closing_ = true;
  needed_.NotifyAll();
  while (threads_ != 0) thread_ended_.Wait(mutex_);
}

void PollerPool::AddPoller() {
  if (resting_ > 0) {
    --resting_;
    ++summoned_;
    ++pollers_;
    needed_.NotifyOne();
    return;
  }
  try {
    std::thread([this] {
      poll_(*this);
      const MutexLock lock(mutex_);
      --threads_;
      thread_ended_.NotifyAll();
    }).detach();
  } catch (const std::system_error&) {
    return;  // The system has no thread to spare. The next Tick() tries again.
  }
  ++threads_;
  ++pollers_;
}

bool PollerPool::Leave() {
  const MutexLock lock(mutex_);
  MINISQL_ASSERT(pollers_ > 0);
  if (pollers_ == 1 && resting_ == 0 && threads_ >= max_threads_) return false;
  --pollers_;
  saw_call_ = true;
  if (++calls_ > 1) {
    saw_overlap_ = true;
    solo_ = false;
  }
  if (pollers_ == 0 && !solo_) AddPoller();
  return true;
}

void PollerPool::EndCall() {
  const MutexLock lock(mutex_);
  MINISQL_ASSERT(calls_ > 0);
  --calls_;
}

bool PollerPool::Rejoin() {
  const MutexLock lock(mutex_);
  if (pollers_ < (solo_ ? 1 : kEagerPollers)) {
    ++pollers_;
    return true;
  }
  if (resting_ >= kMaxResting) return false;
  ++resting_;
  while (summoned_ == 0 && !closing_) needed_.Wait(mutex_);
  if (summoned_ == 0) return false;
  --summoned_;
  return true;
}

bool PollerPool::Tick() {
  const MutexLock lock(mutex_);
  idle_ticks_ = saw_call_ ? 0 : std::min(idle_ticks_ + 1, kMaxIdleTicks);
  solo_ = !saw_overlap_ && (saw_call_ || (solo_ && idle_ticks_ < kMaxIdleTicks));
  const bool is_probe = ++ticks_ % kTicksPerProbe == 0;
  if (pollers_ == 0 && (!solo_ || !saw_call_ || is_probe)) AddPoller();
  saw_call_ = saw_overlap_ = false;
  return solo_;
}

}  // namespace minisql::rpc
