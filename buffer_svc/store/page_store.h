// The versioned page store behind buffer.proto: the store file, its log, and recovery.
//
// 1. A commit writes only to the log, and is durable once the log is synced.
// 2. Only a checkpoint writes pages to the store file, and only ones that are durable in the log.
// 3. The log is reused only after the header that covers its commits is durable.
// 4. Recovery is a replay of the log into the version map, and then an ordinary checkpoint. It can
//    crash at any point and start over.
// 5. After a failed sync, nothing is written until the store is opened again.
// 6. Every page that is read is verified, whichever file it comes from.

#ifndef MINISQL_BUFFER_SVC_STORE_PAGE_STORE_H_
#define MINISQL_BUFFER_SVC_STORE_PAGE_STORE_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <span>
#include <string>
#include <vector>

#include "base/env.h"
#include "buffer_svc/store/commit_history.h"
#include "buffer_svc/store/group_sync.h"
#include "buffer_svc/store/log.h"
#include "buffer_svc/store/store_file.h"
#include "buffer_svc/store/version_map.h"

namespace minisql::buffer {

struct StoreCounters {
  uint64_t pages_read;
  uint64_t pages_logged;
  uint64_t commits;
  uint64_t syncs;
  uint64_t checkpoints;
  uint64_t failed_checkpoints;
};

// A shared mutex whose readers queue behind a waiting writer. With glibc's alone, readers that keep
// overlapping would shut the writer out for good.
class FairSharedMutex {
 public:
  void lock() {
    const std::lock_guard queue(turnstile_);
    mutex_.lock();
  }
  void lock_shared() {
    const std::lock_guard queue(turnstile_);
    mutex_.lock_shared();
  }
  void unlock() { mutex_.unlock(); }
  void unlock_shared() { mutex_.unlock_shared(); }

 private:
  std::mutex turnstile_;
  std::shared_mutex mutex_;
};

class PageStore {
 public:
  static absl::StatusOr<std::unique_ptr<PageStore>> Open(Env& env, const std::string& path,
                                                         Env::IfMissing if_missing,
                                                         uint32_t log_pages);
  // Checkpoints and removes the log. If that fails the log stays, for the next opening.
  ~PageStore();

  // These are thread-safe.

  // Holds off changes to the version map for as long as it lives.
  class Reader {
   public:
    explicit Reader(PageStore& store) : store_(store), lock_(store.map_mutex_) {}

    const VersionMap& map() const { return store_.map_; }
    // Reads a page into `image`. Requires: it exists in that version.
    absl::StatusOr<Lifetime> Read(PageId id, Version version, char* image) const;

   private:
    PageStore& store_;
    const std::shared_lock<FairSharedMutex> lock_;
  };

  // Returns once `version` is durable. Requires: it is committed.
  absl::Status Sync(Version version);
  Version durable() const { return sync_.durable(); }
  StoreCounters counters() const;

  // The rest is for one thread at a time, the writer.

  const StoreState& newest() const { return map_.newest(); }
  const CommitHistory& history() const { return history_; }
  bool IsDenied(CommitId id) const { return denied_.Contains(id); }
  // Notes durably that `id` is never to be committed.
  absl::Status Deny(CommitId id);
  // Fails if the store takes no more writes.
  absl::Status CheckWritable() const;
  bool log_is_full() const { return log_ != nullptr && log_->size() >= checkpoint_due_; }

  // After a failure of Stage() or Commit(), the caller must DropStaged().
  absl::Status Stage(PageBatch batch);
  // Returns false if the page is not staged.
  absl::StatusOr<bool> ReadStaged(PageId id, char* image);
  void DropStaged();
  // After kOutcomeUnknown the next opening may find the commit; after other failures it cannot.
  absl::Status Commit(PageBatch batch, const StoreState& state, CommitId id);

  // Empties the log. `snapshots` and the newest version stay readable, also after a failure.
  absl::Status Checkpoint(std::vector<Version> snapshots);

 private:
  PageStore(Env& env, std::string path, std::unique_ptr<StoreFile> store_file, uint32_t log_pages);

  absl::Status Recover();
  absl::Status OpenLog(Env::IfMissing if_missing);
  absl::Status PrepareToWrite();
  absl::Status WriteHeader(StoreHeader header);
  void Apply(const LoggedCommit& commit);
  // Reads images that lie in adjacent blocks of one file.
  absl::Status ReadImages(std::span<const PageImage> images, char* to);
  absl::Status RunCheckpoint(std::vector<Version> snapshots);
  absl::Status MoveToAttic(const PageImage& image);
  absl::Status CopyLogToStoreFile();

  Env& env_;
  const std::string path_;
  const uint32_t log_pages_;
  uint64_t checkpoint_due_;  // At this size of the log.
  const std::unique_ptr<StoreFile> store_file_;
  // Made by the first write, so that a process that only reads leaves the disk alone.
  std::unique_ptr<Log> log_;
  bool log_is_in_directory_ = false;
  bool recovered_ = false;
  GroupSync sync_;
  CommitHistory history_;
  CommitHistory denied_;

  std::unique_ptr<File> attic_;
  uint32_t attic_blocks_ = 0;
  std::vector<uint32_t> free_attic_blocks_;

  // The writer changes the map under the exclusive lock, and reads it under none.
  FairSharedMutex map_mutex_;
  VersionMap map_;
  // Keeps a reader that verifies the header from seeing it half written.
  std::mutex header_mutex_;

  std::atomic<uint64_t> pages_read_ = 0;
  std::atomic<uint64_t> pages_logged_ = 0;
  std::atomic<uint64_t> commits_ = 0;
  std::atomic<uint64_t> checkpoints_ = 0;
  std::atomic<uint64_t> failed_checkpoints_ = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_PAGE_STORE_H_
