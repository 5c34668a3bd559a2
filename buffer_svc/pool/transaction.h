// Writing pages.
//
// 1. A transaction changes private frames, which no reader can find. Its commit shares them all at
//    once, and its rollback releases them.
// 2. It leaves the readers a sixteenth of a large pool, and a quarter of a small one. Beyond that
//    it *spills*: it stages pages with the store, and reads them back from there.
// 3. The first edit of a page after a savepoint notes in the undo list how to get it back: from a
//    copy if the transaction had changed it before, and otherwise from the store.
// 4. Once a spill or an undo has failed, or the pool has lost touch with the store, the transaction
//    is *broken* and cannot commit.

#ifndef MINISQL_BUFFER_SVC_POOL_TRANSACTION_H_
#define MINISQL_BUFFER_SVC_POOL_TRANSACTION_H_

#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/hash_table.h"
#include "base/mutex.h"
#include "buffer_svc/pool/image_stash.h"
#include "buffer_svc/pool/view.h"

namespace minisql::common {
class CommitId;
}

namespace minisql::buffer {

class StageRequest;

// A pinned page that may be changed. Release it before a savepoint is set or undone.
class MutablePage : public PageGuard {
 public:
  char* mutable_data() const { return data_; }
};

// The one writer. As a View it sees its own changes. For one thread at a time. Destroying it
// without a commit rolls it back.
class Transaction : public View {
 public:
  // Waits for the write lock as WriteLock::Acquire() does.
  static absl::StatusOr<std::unique_ptr<Transaction>> Begin(Pool& pool,
                                                            std::chrono::milliseconds patience,
                                                            absl::FunctionRef<absl::Status()> poll);
  ~Transaction();

  // Pins a page in order to change it. A guard from before may or may not show the changes.
  // The page is as it was after a failure.
  absl::StatusOr<MutablePage> Edit(PageId id);
  // Like Edit(), but the page starts as zeros and is not read. Requires: id < page_count().
  absl::StatusOr<MutablePage> Overwrite(PageId id);
  // Adds a page of zeros at the end of the store.
  absl::StatusOr<MutablePage> Extend();
  // Cuts the store down to its header. Requires: nothing is changed yet, and no savepoint is set.
  void Clear();

  uint32_t page_count() const { return page_count_; }
  // Grows with each page that is pinned for a change.
  uint64_t edits() const { return edits_; }
  // OK, or why the transaction is broken. What it has read is sure only if this is OK afterwards.
  const absl::Status& health() {
    if (pool_.detached_ || pool_.epoch_ != base_.epoch) [[unlikely]]
      Break(Pool::ResetError());
    return health_;
  }
  // Whether it has given up the write lock. It may then only be rolled back or destroyed.
  bool has_ended() const { return ended_; }
  // For a user whose change failed midway.
  void Break(const absl::Status& cause) { health_.Update(cause); }

  // Savepoints are a stack, counted from 1 at the bottom. Requires: 1 <= depth <= savepoints().
  size_t savepoints() const { return savepoints_.size(); }
  void SetSavepoint();
  // Removes that savepoint and those above it, and keeps their changes.
  void ReleaseSavepoint(size_t depth);
  // Undoes all that came after that savepoint, and removes those above it.
  absl::Status UndoToSavepoint(size_t depth);

  // Ends the transaction without its changes. Unlike the destructor it returns only once all that
  // the transaction could read is durable and visible, so that a refusal which rests on that holds.
  absl::Status Rollback();

  // Returns once the changes are durable. After kOutcomeUnknown they may or may not be; after any
  // other failure they are not. With `checkpoint` it also empties the log. The transaction is over.
  // A `snapshot` is given one of what the transaction leaves, which is good if it succeeds.
  // Requires: no page is pinned.
  absl::Status Commit(const common::CommitId& id, bool checkpoint = false,
                      std::optional<Snapshot>* snapshot = nullptr);

 private:
  using PageFrames = std::vector<std::pair<PageId, FrameId>>;

  friend class View;

  struct Change {
    FrameId frame = kNoFrame;  // kNoFrame while the page is spilled.
    bool staged = false;       // The store has some image of it from this transaction.
    bool unstaged = false;     // The frame is newer than that.
    uint64_t saved_for = 0;    // The serial of the last savepoint that it was noted for.
  };
  struct Savepoint {
    uint64_t serial;
    size_t undo_size;
    uint32_t page_count;
  };
  struct Undo {
    PageId id;
    std::optional<ImageStash::Ticket> image;
    uint64_t saved_for;  // Before this entry.
  };
  enum class Content { kKeep, kDiscard };

  Transaction(Pool& pool, const Pool::Head& base);

  bool HasChanged(PageId id) const { return changes_.contains(id); }
  // Nothing if the page is unchanged, and kNoFrame if it is spilled.
  std::optional<FrameId> FrameOf(PageId id) const;
  absl::StatusOr<FrameId> LoadAndPin(PageId id, PinSlot& pin);

  absl::StatusOr<MutablePage> Prepare(PageId id, Content content);
  absl::StatusOr<FrameId> NoteEdit(PageId id, Content content);
  // Gives the page a private frame, if it has none. The pointer lasts until changes_ changes.
  absl::StatusOr<Change*> MakeResident(PageId id, Content content);
  absl::StatusOr<FrameId> CopyCommitted(PageId id);
  absl::StatusOr<FrameId> ReadStaged(PageId id);
  void ReleaseFrame(Change& change);
  absl::Status Revert(const Undo& undo);

  absl::Status Spill();
  void Pack(std::span<const PageId> pages, StageRequest* request);
  absl::Status Stage(std::span<const PageId> pages);
  // Pool::Watch(), for a call that writes to the log.
  absl::Status Watch(absl::Status status);
  // Shares the private frames as `head`. Returns false if the pool has attached again meanwhile.
  bool Publish(const Pool::Head& head, PageFrames& pages)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(pool_.commit_mutex_);
  void End();

  const Pool::Head base_;
  const uint64_t number_;
  uint32_t page_count_;
  uint64_t edits_ = 0;
  absl::Status health_;
  bool ended_ = false;

  HashMap<PageId, Change> changes_;
  uint32_t resident_count_ = 0;
  // The order in which pages are spilled. It may name some that have no frame any more.
  std::deque<PageId> spill_order_;

  std::vector<Savepoint> savepoints_;
  uint64_t last_serial_ = 0;
  std::vector<Undo> undo_;
  ImageStash stash_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_TRANSACTION_H_
