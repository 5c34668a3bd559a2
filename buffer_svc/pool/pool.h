// The pool: a cache of the page store, in the process of its holder. Pages are read through a View
// and written through a Transaction.
//
// 1. Only durable versions are *visible* to new readers. The next writer need not wait for that:
//    it starts from the newest *committed* version, and its own commit is durable no sooner.
// 2. The pool is only a cache. Any shared frame may be evicted, since the store can give every
//    version that a View or a Snapshot has declared.
// 3. When the pool cannot know what the store did, it is *detached*. Before anything else it then
//    attaches again and forgets all frames. Transactions and older snapshots from before fail.
// 4. If other processes share the store, the pool takes in their commits before a reader starts and
//    once a writer has the lock. Their checkpoints spare its Snapshots, but not its bare Views.

#ifndef MINISQL_BUFFER_SVC_POOL_POOL_H_
#define MINISQL_BUFFER_SVC_POOL_POOL_H_

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>

#include "base/env.h"
#include "base/mutex.h"
#include "buffer_svc/page.h"
#include "buffer_svc/peers.h"
#include "buffer_svc/pool/frame_table.h"
#include "buffer_svc/pool/seats.h"
#include "buffer_svc/pool/write_lock.h"
#include "rpc/interface.h"

namespace minisql::buffer {

class BufferService;
class CommitRequest;
class ReadResponse;

struct PoolCounters {
  uint64_t frames;
  uint64_t frames_used;
  uint64_t frames_private;  // Changed by the writer, or being read into.
  uint64_t hits;
  uint64_t misses;
  uint64_t evictions;
  uint64_t spills;  // Changed pages that had to leave before their commit.
};

// Thread-safe. It must outlive its views, snapshots and transactions.
class Pool {
 public:
  static constexpr uint32_t kMinFrames = 16;

  // Takes `store` over from any earlier holder. `peers` is for a store that is shared.
  static absl::StatusOr<std::unique_ptr<Pool>> Open(Env& env, BufferService& store, size_t bytes,
                                                    Peers* peers = nullptr);

  ~Pool();

  // Call this before making a View of a Snapshot.
  absl::Status EnsureAttached() { return detached_ ? Attach() : absl::OkStatus(); }
  // Call this before making any other. It then has every commit that was acknowledged.
  absl::Status Refresh() {
    RETURN_IF_ERROR(EnsureAttached());
    return peers_ != nullptr && peers_->MayHaveNews(visible_) ? CatchUp() : absl::OkStatus();
  }
  bool is_shared() const { return peers_ != nullptr; }

  // Nothing was ever committed.
  bool is_empty() const { return visible_ == Version{0}; }

  // Makes every commit so far durable and visible.
  absl::Status SyncAllCommits() ABSL_LOCKS_EXCLUDED(commit_mutex_, attach_mutex_, mutex_);

  PoolCounters counters() const ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  friend class Snapshot;
  friend class Transaction;
  friend class View;

  // What a writer starts from.
  struct Head {
    uint64_t epoch = 0;
    Version version{};
    uint32_t page_count = 0;
  };

  // Whether a checkpoint should come before the next writer.
  enum class Backlog {
    kNone,
    kHelpful,  // A write to the log has failed, maybe for want of room.
    kOverdue,  // The log is full, and its checkpoint has failed.
  };

  Pool(Env& env, BufferService& store, Peers* peers);

  // Whether a call that failed so may have run all the same.
  static bool IsTransportFailure(const absl::Status& status);
  // For what began before the pool attached again.
  static absl::Status ResetError();

  absl::Status Attach() ABSL_LOCKS_EXCLUDED(attach_mutex_, mutex_);
  // Returns `status`, of a call under `epoch`, and detaches if it leaves the store's state in
  // doubt.
  absl::Status Watch(uint64_t epoch, absl::Status status) ABSL_LOCKS_EXCLUDED(mutex_);
  Head head() const ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status CatchUp() ABSL_LOCKS_EXCLUDED(mutex_);

  // Takes the write lock, of this process and then of all, and readies the pool for a writer.
  absl::Status LockForWriting(std::chrono::milliseconds patience,
                              absl::FunctionRef<absl::Status()> poll);
  void Unlock();
  absl::Status ClearBacklog();

  // For the methods of the table that need no lock, as frame_table.h lists them.
  const FrameTable& unlocked_frames() const ABSL_NO_THREAD_SAFETY_ANALYSIS { return *frames_; }
  absl::StatusOr<FrameId> TakeFrame() ABSL_LOCKS_EXCLUDED(mutex_);
  void ReleaseFrame(FrameId frame) ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status NoFrameError() const;
  // Reads one page; see ReadRequest. The response is this thread's until its next read.
  absl::StatusOr<const ReadResponse*> Read(const rpc::Call& call, uint64_t epoch, Version version,
                                           PageId id, uint64_t transaction)
      ABSL_LOCKS_EXCLUDED(mutex_);
  // Read(), into a private frame.
  absl::StatusOr<const ReadResponse*> ReadInto(FrameId frame, const rpc::Call& call, uint64_t epoch,
                                               Version version, PageId id, uint64_t transaction)
      ABSL_LOCKS_EXCLUDED(mutex_);
  // The slow path of pinning.
  absl::StatusOr<FrameId> Load(const rpc::Call& call, PageId id, Version version, PinSlot& pin)
      ABSL_LOCKS_EXCLUDED(mutex_);

  // Syncs `head`, unless it is visible already, and makes it visible.
  absl::Status AwaitDurable(const Head& head) ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status Sync(const Head& head) ABSL_LOCKS_EXCLUDED(mutex_);
  void MakeVisible(Version version) ABSL_LOCKS_EXCLUDED(mutex_);
  // Requires: the write lock, and `head` is visible.
  absl::Status Checkpoint(const Head& head) ABSL_LOCKS_EXCLUDED(mutex_);

  Env& env_;
  BufferService& store_;
  Peers* const peers_;
  Seats seats_;
  std::unique_ptr<FrameTable> frames_ ABSL_PT_GUARDED_BY(mutex_);
  std::atomic<bool> detached_ = true;
  std::atomic<uint64_t> epoch_ = 0;  // That of head_, to read without the lock.
  // Numbers this attachment among those of all pools in the process.
  std::atomic<uint64_t> attachment_ = 0;
  alignas(64) std::atomic<Version> visible_ = Version{0};

  alignas(64) WriteLock write_lock_;
  // These three are guarded by write_lock_, which is held from call to call and so is beyond the
  // compiler's analysis. The request is kept for its memory.
  Backlog backlog_ = Backlog::kNone;
  uint64_t last_transaction_ = 0;
  const std::unique_ptr<CommitRequest> commit_request_;
  std::atomic<uint64_t> spills_ = 0;

  // Held from when the store may have a commit until head_ has it.
  Mutex commit_mutex_ ABSL_ACQUIRED_BEFORE(attach_mutex_);
  Mutex attach_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  absl::Status fenced_ ABSL_GUARDED_BY(attach_mutex_);

  // Never held during a call of buffer.proto.
  mutable Mutex mutex_;
  Head head_ ABSL_GUARDED_BY(mutex_);
  Version attached_at_ ABSL_GUARDED_BY(mutex_) = {};
  // How many there are of each version.
  std::map<Version, size_t> snapshots_ ABSL_GUARDED_BY(mutex_);
  uint64_t misses_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_POOL_H_
