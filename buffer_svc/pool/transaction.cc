// A transaction's pages and savepoints. commit.cc has how they reach the store.

#include "buffer_svc/pool/transaction.h"

#include <algorithm>
#include <cstring>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"
#include "proto/buffer.pb.h"

namespace minisql::buffer {
namespace {

// A change that is cut off midway costs the whole transaction, so a writer's calls have no
// deadline.
constexpr rpc::Call kUninterrupted;

// From this many pages on, a transaction takes over the committed frames in place of copying them.
// That saves time and half the room; readers who want those pages meanwhile go to the store.
constexpr size_t kLargeTransaction = 64;

// Invariant 2.
uint32_t MostPrivate(uint32_t frames) {
  return frames - std::max(frames / 16, std::min(frames / 4, 256U));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Transaction>> Transaction::Begin(
    Pool& pool, std::chrono::milliseconds patience, absl::FunctionRef<absl::Status()> poll) {
  RETURN_IF_ERROR(pool.LockForWriting(patience, poll));
  absl::Cleanup unlock = [&] { pool.Unlock(); };
  std::unique_ptr<Transaction> transaction(new Transaction(pool, pool.head()));
  std::move(unlock).Cancel();
  return transaction;
}

Transaction::Transaction(Pool& pool, const Pool::Head& base)
    : View(pool, base.version, &kUninterrupted),
      base_(base),
      number_(++pool.last_transaction_),
      page_count_(base.page_count),
      stash_(pool.env_, std::min(frames_.capacity() / 4, 1024U)) {
  MINISQL_ASSERT(pool.write_lock_.IsHeld());
  is_transaction_ = true;
}

Transaction::~Transaction() { End(); }

void Transaction::End() {
  if (std::exchange(ended_, true)) return;
  if (resident_count_ != 0) {
    const MutexLock lock(pool_.mutex_);
    for (const PageId id : spill_order_) {
      const auto found = changes_.find(id);
      if (found == changes_.end() || found->second.frame == kNoFrame) continue;
      pool_.frames_->Release(std::exchange(found->second.frame, kNoFrame));
      --resident_count_;
    }
    // A spill that ran out of memory has taken some out of that order.
    for (auto at = changes_.begin(); resident_count_ != 0 && at != changes_.end(); ++at) {
      if (at->second.frame != kNoFrame)
        pool_.frames_->Release(std::exchange(at->second.frame, kNoFrame));
    }
  }
  pool_.Unlock();
}

std::optional<FrameId> Transaction::FrameOf(PageId id) const {
  const auto found = changes_.find(id);
  if (found == changes_.end()) return std::nullopt;
  return found->second.frame;
}

absl::StatusOr<FrameId> Transaction::LoadAndPin(PageId id, PinSlot& pin) {
  if (!HasChanged(id)) return pool_.Load(*call_, id, version_, pin);
  ASSIGN_OR_RETURN(const Change* change, MakeResident(id, Content::kKeep));
  pin.store(change->frame, std::memory_order_relaxed);
  return change->frame;
}

absl::StatusOr<MutablePage> Transaction::Edit(PageId id) { return Prepare(id, Content::kKeep); }

absl::StatusOr<MutablePage> Transaction::Overwrite(PageId id) {
  MINISQL_ASSERT(Number(id) <= page_count_);  // Extend() comes here with the next page.
  ASSIGN_OR_RETURN(MutablePage page, Prepare(id, Content::kDiscard));
  std::memset(page.mutable_data(), 0, kPageSize);
  frames_.frame(changes_[id].frame).trust.store(0, std::memory_order_relaxed);
  return page;
}

absl::StatusOr<MutablePage> Transaction::Extend() {
  if (page_count_ == UINT32_MAX) return Error(ErrorCode::kLimit, "the store has reached 16 TiB");
  ASSIGN_OR_RETURN(MutablePage page, Overwrite(PageId{page_count_}));
  ++page_count_;
  return page;
}

void Transaction::Clear() {
  MINISQL_ASSERT(changes_.empty() && savepoints_.empty());
  page_count_ = kHeaderPages;
}

absl::StatusOr<MutablePage> Transaction::Prepare(PageId id, Content content) {
  MINISQL_ASSERT(!ended_);
  // A marked frame is known to be unstaged, so without a savepoint there is nothing to note.
  FrameId frame = savepoints_.empty() ? frames_.FindEdited(id) : kNoFrame;
  if (frame == kNoFrame) {
    ASSIGN_OR_RETURN(frame, NoteEdit(id, content));
    frames_.MarkEdited(frame, id);
  }
  // Invariant 1.
  MINISQL_ASSERT(!frames_.IsShared(frame) && FrameOf(id) == frame);
  ++edits_;
  PinSlot& pin = FreePin();
  pin.store(frame, std::memory_order_relaxed);
  MutablePage page;
  Fill(id, frame, pin, &page);
  return page;
}

absl::StatusOr<FrameId> Transaction::NoteEdit(PageId id, Content content) {
  const auto found = changes_.find(id);
  const bool was_changed = found != changes_.end();
  Change* change = was_changed ? &found->second : nullptr;
  const uint64_t saved_for = was_changed ? change->saved_for : 0;
  const bool must_save = !savepoints_.empty() && saved_for < savepoints_.back().serial;
  if (!was_changed || change->frame == kNoFrame) {
    ASSIGN_OR_RETURN(change, MakeResident(id, was_changed ? Content::kKeep : content));
  }
  if (must_save) {
    Undo undo = {.id = id, .saved_for = saved_for};
    if (was_changed) {
      ASSIGN_OR_RETURN(undo.image, stash_.Put(frames_.data(change->frame)));
    }
    undo_.push_back(undo);
    change->saved_for = savepoints_.back().serial;
  }
  change->unstaged = true;
  return change->frame;
}

absl::StatusOr<Transaction::Change*> Transaction::MakeResident(PageId id, Content content) {
  const auto found = changes_.find(id);
  const bool was_changed = found != changes_.end();
  if (was_changed && found->second.frame != kNoFrame) return &found->second;
  RETURN_IF_ERROR(health_);
  if (resident_count_ >= MostPrivate(frames_.capacity())) RETURN_IF_ERROR(Spill());
  ASSIGN_OR_RETURN(const FrameId frame, content == Content::kDiscard ? pool_.TakeFrame()
                                        : was_changed                ? ReadStaged(id)
                                                                     : CopyCommitted(id));
  absl::Cleanup release = [&] { pool_.ReleaseFrame(frame); };
  spill_order_.push_back(id);
  Change& change = changes_[id];
  std::move(release).Cancel();
  change.frame = frame;
  ++resident_count_;
  MINISQL_ASSERT(resident_count_ <= MostPrivate(frames_.capacity()));
  return &change;
}

absl::StatusOr<FrameId> Transaction::CopyCommitted(PageId id) {
  MINISQL_ASSERT(!HasChanged(id));
  PinSlot& pin = FreePin();
  FrameId source = frames_.TryPin(id, version_, pin);
  if (source == kNoFrame) {
    ASSIGN_OR_RETURN(source, pool_.Load(*call_, id, version_, pin));
  }
  PageGuard guard;
  Fill(id, source, pin, &guard);
  if (changes_.size() >= kLargeTransaction) {
    // Under the lock, nobody else can evict the frame while it is unpinned.
    const MutexLock lock(pool_.mutex_);
    pin = kNoFrame;
    if (pool_.frames_->Steal(source)) return source;
    pin = source;
  }
  ASSIGN_OR_RETURN(const FrameId copy, pool_.TakeFrame());
  std::memcpy(frames_.data(copy), guard.data(), kPageSize);
  frames_.frame(copy).trust.store(guard.trust(), std::memory_order_relaxed);
  return copy;
}

absl::StatusOr<FrameId> Transaction::ReadStaged(PageId id) {
  MINISQL_ASSERT(FrameOf(id) == kNoFrame);
  ASSIGN_OR_RETURN(const FrameId frame, pool_.TakeFrame());
  absl::Cleanup release = [&] { pool_.ReleaseFrame(frame); };
  RETURN_IF_ERROR(pool_.ReadInto(frame, *call_, base_.epoch, version_, id, number_).status());
  std::move(release).Cancel();
  const MutexLock lock(pool_.mutex_);
  ++pool_.misses_;
  return frame;
}

void Transaction::ReleaseFrame(Change& change) {
  if (change.frame == kNoFrame) return;
  MINISQL_ASSERT(resident_count_ > 0);
  --resident_count_;
  pool_.ReleaseFrame(std::exchange(change.frame, kNoFrame));
}

void Transaction::SetSavepoint() {
  // Invariant 3 would miss an edit through a page that is still pinned.
  MINISQL_ASSERT(!ended_ && !HasPins());
  savepoints_.push_back({++last_serial_, undo_.size(), page_count_});
}

void Transaction::ReleaseSavepoint(size_t depth) {
  MINISQL_ASSERT(depth >= 1 && depth <= savepoints());
  const size_t start = savepoints_[depth - 1].undo_size;
  MINISQL_ASSERT(start <= undo_.size());
  savepoints_.resize(depth - 1);
  // The savepoint below needs only the first note of each page. Without this, the list would grow
  // with every statement that runs under it.
  const auto end = std::remove_if(undo_.begin() + start, undo_.end(), [&](const Undo& undo) {
    const bool needed = !savepoints_.empty() && undo.saved_for < savepoints_.back().serial;
    if (!needed && undo.image) stash_.Drop(*undo.image);
    return !needed;
  });
  undo_.erase(end, undo_.end());
}

absl::Status Transaction::UndoToSavepoint(size_t depth) {
  MINISQL_ASSERT(depth >= 1 && depth <= savepoints());
  MINISQL_ASSERT(!HasPins());
  savepoints_.resize(depth);
  while (health_.ok() && undo_.size() > savepoints_.back().undo_size) {
    health_.Update(Revert(undo_.back()));
    undo_.pop_back();
  }
  page_count_ = savepoints_.back().page_count;
  return health_;
}

absl::Status Transaction::Revert(const Undo& undo) {
  if (!undo.image && (!changes_[undo.id].staged || Number(undo.id) >= base_.page_count)) {
    ReleaseFrame(changes_[undo.id]);
    changes_.erase(undo.id);
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(Change * change, MakeResident(undo.id, Content::kDiscard));
  change->unstaged = true;
  change->saved_for = undo.saved_for;
  frames_.frame(change->frame).trust.store(0, std::memory_order_relaxed);
  char* data = frames_.data(change->frame);
  if (undo.image) {
    RETURN_IF_ERROR(stash_.Get(*undo.image, data));
    stash_.Drop(*undo.image);
    return absl::OkStatus();
  }
  // A staged page cannot be taken back, but it can be staged again as it was.
  return pool_.ReadInto(change->frame, *call_, base_.epoch, version_, undo.id, 0).status();
}

}  // namespace minisql::buffer
