// The versioned page store behind buffer.proto: the store file, its log, and recovery.
//
// 1. A commit writes only to the log, and is durable once the log is synced.
// 2. Only a checkpoint writes pages to the store file, and only ones that are durable in the log.
// 3. The log is reused only after the header that covers its commits is durable.
// 4. Recovery is a replay of the log into the version map, a *repair* that makes what was found
//    durable, and then an ordinary checkpoint. It can crash at any point and start over. Reading
//    needs only the replay.
// 5. After a failed sync, nothing is written until the store is opened again.
// 6. Every page that is read is verified, whichever file it comes from.
//
// Each process that shares the store has a PageStore of its own.
//
// 7. The one with the write lock changes the files, and then says so on the Board. The others
//    *follow*: they read the new part of the log into their own maps.
// 8. A writer that dies leaves the files as a crash would, and the next one repairs them.
// 9. A group writes the header before anything else. So for one who is outside it, the files are as
//    they were for as long as the header is.
//
// People copy backups over files that are open.
//
// 10. Before it changes a file, the writer looks whether the board and the files are as it knows
//     them. What was put back is not written, cut, checkpointed from or removed.
// 11. A process that has lost its mark on the board (see SnapshotRegister) neither follows nor
//     writes, since the versions that it knows may have come to mean other states.
// 12. A commit is acknowledged only if the files were seen in place after it was written. As a rule
//     it looks itself, and is erased if they are not. One that joins others in waiting for a sync,
//     just after a look, leaves it to that sync: one look for them all, outside the write lock.
//     Each still checks that the record before its own is there, so a process's last one vouches
//     for all before it.
//
// page_store.cc has opening and closing. The rest is in following.cc, reading.cc, writing.cc,
// syncing.cc and checkpoint.cc.

#ifndef MINISQL_BUFFER_SVC_STORE_PAGE_STORE_H_
#define MINISQL_BUFFER_SVC_STORE_PAGE_STORE_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/env.h"
#include "base/mutex.h"
#include "buffer_svc/peers.h"
#include "buffer_svc/store/attic.h"
#include "buffer_svc/store/commit_history.h"
#include "buffer_svc/store/fair_shared_mutex.h"
#include "buffer_svc/store/group_sync.h"
#include "buffer_svc/store/log.h"
#include "buffer_svc/store/membership.h"
#include "buffer_svc/store/round.h"
#include "buffer_svc/store/side_files.h"
#include "buffer_svc/store/snapshot_register.h"
#include "buffer_svc/store/store_file.h"
#include "buffer_svc/store/version_map.h"
#include "buffer_svc/store/write_queue.h"
#include "buffer_svc/store_options.h"

namespace minisql::buffer {

struct StoreCounters {
  uint64_t pages_read;
  uint64_t pages_logged;
  uint64_t commits;
  uint64_t syncs;
  uint64_t checkpoints;
  uint64_t failed_checkpoints;
};

class PageStore final : public Peers {
 public:
  // With `shared` it admits other processes, if the Env's files can be shared.
  static absl::StatusOr<std::unique_ptr<PageStore>> Open(Env& env, const StoreOptions& options,
                                                         bool shared);
  // The last process that could write, or the last such that has the log open, checkpoints and
  // removes it. If that fails the log stays, for the next opening.
  ~PageStore();

  // If not, the methods of Peers are not to be called.
  bool is_shared() const { return is_shared_; }

  bool MayHaveNews(Version visible) const override;
  absl::StatusOr<News> CatchUp(Version known) override;
  absl::StatusOr<bool> LockForWriting(std::chrono::microseconds patience,
                                      absl::FunctionRef<absl::Status()> poll) override;
  void Unlock() override;
  absl::Status Keep(Version version) override;
  void Drop(Version version) override { snapshots_.Erase(version); }

  // These are thread-safe.

  // Holds off this process's changes to the version map for as long as it lives.
  class Reader {
   public:
    ~Reader() { store_.map_mutex_.UnlockShared(); }
    Reader(const Reader&) = delete;
    Reader& operator=(const Reader&) = delete;

    const StoreState& newest() const { return store_.map_.newest(); }
    // The newest version that is durable, and in the map.
    Version durable() const;
    // Fails with kTransactionLost if the version is not readable.
    absl::StatusOr<uint32_t> PageCount(Version version) const;
    // Reads a page into `image`. Requires: it exists in that version.
    absl::StatusOr<Lifetime> Read(PageId id, Version version, char* image) const;

   private:
    friend class PageStore;

    explicit Reader(PageStore& store) ABSL_LOCKS_EXCLUDED(store.map_mutex_) : store_(store) {
      store_.map_mutex_.LockShared();
    }
    Version floor() const { return store_.map_.floor(); }
    // Whether no other process can have overwritten what the map points to.
    absl::StatusOr<bool> IsCurrent() const;
    absl::Status ReadHeaderPage(PageId id, char* image) const;

    PageStore& store_;
  };

  // Runs `read`, and again if another process's checkpoint got in its way.
  absl::Status Read(absl::FunctionRef<absl::Status(const Reader&)> read);
  StoreState newest();
  // Returns once `version` is durable. Requires: it is committed.
  absl::Status Sync(Version version) ABSL_LOCKS_EXCLUDED(map_mutex_) {
    return Sync(version, Look::kIfUnseen);
  }
  StoreCounters counters() const;

  // The rest is for one thread at a time, the writer.

  const CommitHistory& history() const { return history_; }
  bool IsDenied(CommitId id) const { return denied_.Contains(id); }
  // Notes durably that `id` is never to be committed.
  absl::Status Deny(CommitId id);
  // Fails if the store takes no writes.
  absl::Status CheckWritable() const;
  bool log_is_full() const;

  // After a failure of Stage() or Commit(), the caller must DropStaged().
  absl::Status Stage(PageBatch batch);
  // Returns false if the page is not staged.
  absl::StatusOr<bool> ReadStaged(PageId id, char* image);
  void DropStaged();
  // After kOutcomeUnknown the next opening may find the commit; after other failures it cannot.
  absl::Status Commit(PageBatch batch, const StoreState& state, CommitId id);

  // Empties the log. `snapshots`, those of other processes and the newest version stay readable,
  // also after a failure.
  absl::Status Checkpoint(std::vector<Version> snapshots);

 private:
  enum class Epoch { kSame, kNext };
  enum class Afterwards { kReuseLog, kRemoveLog };
  // Whether a sync is for commits that are yet to be acknowledged: see invariant 12.
  enum class Look { kIfUnseen, kNever };

  PageStore(Env& env, const StoreOptions& options, bool shared, std::unique_ptr<File> file,
            std::string path);

  Board& board() const { return *membership_.board(); }

  // Opening.
  absl::Status Start();
  // Loads the files for one who has them to itself, and makes what it finds durable.
  absl::Status LoadAlone();
  // Gives the failure of LoadAlone(), if any, in `loaded` too.
  absl::StatusOr<bool> TryToFound(absl::Status* loaded);
  void FillBoard(Board& board) const;

  // Following. The last three are also for the writer.
  absl::Status Follow() ABSL_LOCKS_EXCLUDED(follow_mutex_, map_mutex_);
  absl::Status FollowFromOutside() ABSL_EXCLUSIVE_LOCKS_REQUIRED(follow_mutex_);
  absl::Status FollowGroup() ABSL_EXCLUSIVE_LOCKS_REQUIRED(follow_mutex_);
  absl::Status FollowTo(Progress progress) ABSL_EXCLUSIVE_LOCKS_REQUIRED(follow_mutex_);
  absl::StatusOr<StoreHeader> ReadAnnouncedHeader(uint32_t epoch);
  absl::Status Install(Round round) ABSL_LOCKS_EXCLUDED(map_mutex_);
  void Apply(const LogEntry& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(map_mutex_);

  // The look of invariant 11. It is thread-safe, and takes no system call.
  absl::Status CheckMark();

  // Reading. These require map_mutex_, or that this is the writer.
  absl::StatusOr<std::shared_ptr<const Attic>> OpenAttic() ABSL_LOCKS_EXCLUDED(attic_mutex_);
  void SetAttic(std::shared_ptr<const Attic> attic) ABSL_EXCLUSIVE_LOCKS_REQUIRED(map_mutex_)
      ABSL_LOCKS_EXCLUDED(attic_mutex_);
  // Reads images that lie in adjacent blocks of one file.
  absl::Status ReadImages(std::span<const PageImage> images, char* to);

  // Writing. In a store that is not shared, this process always has the write lock.
  bool HasWriteLock() ABSL_LOCKS_EXCLUDED(follow_mutex_);
  absl::StatusOr<bool> BecomeMember(int64_t deadline, absl::FunctionRef<absl::Status()> poll)
      ABSL_LOCKS_EXCLUDED(follow_mutex_);
  absl::Status WhileLocked(absl::FunctionRef<absl::Status()> work);
  absl::Status Repair() ABSL_LOCKS_EXCLUDED(follow_mutex_, map_mutex_);
  // CheckWritable() for a checkpoint or a repair, which need not find the files by their names.
  absl::Status CheckMayChange() const;
  // Every change of the files starts here.
  absl::Status PrepareToChange();
  // That, for a change that needs a log.
  absl::Status PrepareToWrite();
  // The two looks of invariant 10. The first takes no system call, and the second requires a log.
  absl::Status CheckBoardIsOwn();
  absl::Status CheckLogIsOwn();
  // Fails if the next opening would not find a commit that is made now. It is thread-safe.
  absl::Status CheckInPlace(uint64_t salt, const SideFile* log);
  absl::Status CreateLog();
  // After a failure the log may have the commit, but the map and the board do not.
  absl::Status Append(PageBatch batch, const StoreState& state, CommitId id, int64_t trusted_until)
      ABSL_LOCKS_EXCLUDED(map_mutex_);
  // A write can fail and have landed. To call the commit failed, its record must be gone for sure.
  absl::Status EraseFailedCommit();
  bool IsLeftoverLog(const SideFile& log);
  absl::Status FailForGood(absl::Status status);
  // For a step that the next repair does again, once there is room.
  absl::Status FailUnlessOutOfRoom(absl::Status status);
  // Writes a header with a new salt, and starts its epoch. `change_log` runs under map_mutex_.
  absl::Status StartRound(StoreHeader header,
                          absl::FunctionRef<void(const StoreHeader&)> change_log)
      ABSL_LOCKS_EXCLUDED(map_mutex_);
  // Tells the board of the header's salt and the log's end.
  void Publish(Epoch epoch) ABSL_EXCLUSIVE_LOCKS_REQUIRED(map_mutex_);

  absl::Status Sync(Version version, Look look) ABSL_LOCKS_EXCLUDED(map_mutex_);

  absl::Status Checkpoint(std::vector<Version> snapshots, Afterwards afterwards);
  absl::Status RunCheckpoint(std::vector<Version> snapshots, Afterwards afterwards);
  // Returns whether any snapshot needs the attic.
  absl::StatusOr<bool> BeginCheckpoint(std::vector<Version> snapshots)
      ABSL_LOCKS_EXCLUDED(map_mutex_);
  absl::Status CopyLogToStoreFile();

  Env& env_;
  const StoreOptions options_;
  const bool is_shared_;
  StoreFile store_file_;
  const SideFiles side_files_;
  const RoundLoader loader_;
  Membership membership_;
  WriteQueue write_queue_;
  SnapshotRegister snapshots_;
  GroupSync sync_{Version{0}};
  // The newest version for which a sync has looked at the files.
  std::atomic<Version> seen_by_sync_ = Version{0};
  // Such a look has failed, and left commits that were neither acknowledged nor erased.
  std::atomic<bool> was_out_of_place_ = false;
  bool is_open_ = false;
  // Null until the group is first followed, and once the mark is lost. Every read then catches up.
  std::atomic<const Board*> trusted_board_ = nullptr;

  // Held while following.
  Mutex follow_mutex_ ABSL_ACQUIRED_BEFORE(map_mutex_);
  // While this process has the write lock there is nothing to follow.
  bool is_writer_ ABSL_GUARDED_BY(follow_mutex_) = false;
  uint32_t looks_from_outside_ ABSL_GUARDED_BY(follow_mutex_) = 0;

  // These belong to the writer, or else to whoever follows.
  CommitHistory history_;
  CommitHistory denied_;
  bool needs_repair_ = false;
  // Until then, a write need not CheckLogIsOwn() first.
  int64_t log_trusted_until_ = 0;
  // Stays set if an exception leaves the files ahead of the map.
  bool is_in_mid_change_ = false;
  // No checkpoint is due before the log has this size.
  uint64_t checkpoint_put_off_until_ = 0;

  // So do these. Their owner changes them under the exclusive lock and reads them under none, which
  // no annotation can say. All others read them under a Reader.
  FairSharedMutex map_mutex_ ABSL_ACQUIRED_BEFORE(attic_mutex_);
  std::optional<StoreHeader> header_;
  // Made by the first write, so that a process that only reads leaves the store alone.
  std::unique_ptr<Log> log_;
  VersionMap map_{StoreState()};
  // The log's end after this process's last commit, if it has made one in this round.
  std::optional<Log::Position> last_appended_;
  // The newest version whose commit has looked at the files itself.
  Version seen_by_commit_{0};
  // What the map stands for: in a group, and outside one.
  std::optional<Progress> followed_;
  std::optional<StoreFile::Fingerprint> fingerprint_;

  Mutex attic_mutex_;
  // That of the map's floor, or null until it is needed.
  std::shared_ptr<const Attic> attic_ ABSL_GUARDED_BY(attic_mutex_);

  std::atomic<uint64_t> pages_read_ = 0;
  std::atomic<uint64_t> pages_logged_ = 0;
  std::atomic<uint64_t> commits_ = 0;
  std::atomic<uint64_t> checkpoints_ = 0;
  std::atomic<uint64_t> failed_checkpoints_ = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_PAGE_STORE_H_
