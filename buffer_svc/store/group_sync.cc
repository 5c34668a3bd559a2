#include "buffer_svc/store/group_sync.h"

#include <algorithm>
#include <new>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/error.h"
#include "base/mutex.h"

namespace minisql::buffer {

void GroupSync::MarkWritten(Version version) {
  const MutexLock lock(mutex_);
  written_ = std::max(written_, version);
}

void GroupSync::MarkDurable(Version version) {
  const MutexLock lock(mutex_);
  durable_ = std::max(durable_, version);
}

absl::Status GroupSync::Await(Version version, File& log,
                              absl::FunctionRef<void(Version)> before_sync) {
  Waiter* woken = nullptr;
  const absl::Cleanup wake = [&] {
    while (woken != nullptr) std::exchange(woken, woken->next)->bell.Ring();
  };
  absl::Status status;
  {
    const MutexLock lock(mutex_);
    while (durable_ < version && syncing_) {
      Waiter waiter = {.version = version, .next = waiters_};
      waiters_ = &waiter;
      const MutexUnlock unlock(mutex_);
      waiter.bell.Listen();
    }
    // Also on the ways out without a sync, since this may be the one who was woken to make it.
    const absl::Cleanup pass_on = [&] {
      mutex_.AssumeHeld();
      if (!syncing_) woken = TakeWaitersToWake();
    };
    if (durable_ >= version) return absl::OkStatus();
    RETURN_IF_ERROR(failure_);

    // Read before the sync starts: what is written during it may not be covered.
    const Version covered = written_;
    MINISQL_ASSERT(version <= covered);
    syncing_ = true;
    try {
      const MutexUnlock unlock(mutex_);
      before_sync(covered);
      status = log.Sync();
    } catch (const std::bad_alloc&) {
      // Only the message of a failure takes memory. The others who wait must still hear of it.
      status = absl::ResourceExhaustedError("");
    }
    syncing_ = false;
    ++syncs_;
    failure_.Update(status);
    status = failure_;
    if (status.ok()) durable_ = std::max(durable_, covered);
  }
  return status;
}

GroupSync::Waiter* GroupSync::TakeWaitersToWake() {
  Waiter* taken = nullptr;
  const auto take = [&](Waiter*& link) {
    Waiter* const waiter = link;
    link = waiter->next;
    waiter->next = taken;
    taken = waiter;
  };
  for (Waiter** link = &waiters_; *link != nullptr;) {
    if ((*link)->version <= durable_ || !failure_.ok()) {
      take(*link);
    } else {
      link = &(*link)->next;
    }
  }
  if (waiters_ != nullptr) take(waiters_);
  return taken;
}

absl::Status GroupSync::FailForGood(absl::Status status) {
  const MutexLock lock(mutex_);
  failure_.Update(status);
  return status;
}

Version GroupSync::durable() const {
  const MutexLock lock(mutex_);
  return durable_;
}

absl::Status GroupSync::failure() const {
  const MutexLock lock(mutex_);
  return failure_;
}

uint64_t GroupSync::syncs() const {
  const MutexLock lock(mutex_);
  return syncs_;
}

}  // namespace minisql::buffer
