#include "buffer_svc/store/group_sync.h"

#include <algorithm>
#include <new>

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
  absl::Status status;
  {
    const MutexLock lock(mutex_);
    while (durable_ < version && syncing_) finished_.Wait(mutex_);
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
  finished_.NotifyAll();
  return status;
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
