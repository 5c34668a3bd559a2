// The pool's memory: a fixed number of frames, each with one image of one page.
//
// A frame is *free*, *private* to whoever took it, or *shared*: in the hash table, for all to pin.
//
// 1. The bytes of a shared frame never change. A writer changes a private one and shares that.
// 2. A shared frame knows the versions that its image is valid in. One page may have several.
// 3. Pinning takes no lock, and writes only to the pinner's own Seat. The pinner notes the frame
//    there and then looks whether it still holds the page. An evictor takes the page off the frame
//    and then looks at all seats. Both steps are sequentially consistent, so one sees the other.
// 4. Replacement is S3-FIFO. A page starts in a short queue, *probation*, and moves to the main
//    one only if it is used again. A scan uses each page once, and so flushes only probation.

#ifndef MINISQL_BUFFER_SVC_POOL_FRAME_TABLE_H_
#define MINISQL_BUFFER_SVC_POOL_FRAME_TABLE_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/error.h"
#include "buffer_svc/page.h"
#include "buffer_svc/pool/seats.h"

namespace minisql::buffer {

// All zeros is a frame that was never used.
struct alignas(32) Frame {
  static constexpr uint8_t kMaxUses = 3;

  bool Holds(PageId id, Version version) const {
    return page.load() == id && from.load(std::memory_order_relaxed) <= version &&
           version < until.load(std::memory_order_relaxed);
  }

  // Stops writing once the count is full, so that threads can share a hot frame's cache line.
  void NoteUse() {
    const uint8_t count = uses.load(std::memory_order_relaxed);
    if (count < kMaxUses) uses.store(count + 1, std::memory_order_relaxed);
  }

  std::atomic<PageId> page;   // kNoPage unless the frame is shared.
  std::atomic<FrameId> next;  // In its bucket of the hash table.
  std::atomic<Version> from;
  std::atomic<Version> until;
  std::atomic<PageId> edited;  // See FrameTable::MarkEdited().
  std::atomic<uint8_t> uses;
  std::atomic<uint8_t> trust;  // See PageGuard.
};

class FrameTable {
 public:
  // Memory is taken as it is used. `seats` must outlive the table.
  static absl::StatusOr<std::unique_ptr<FrameTable>> Create(uint32_t capacity, const Seats& seats);

  ~FrameTable();
  FrameTable(const FrameTable&) = delete;
  FrameTable& operator=(const FrameTable&) = delete;

  // These are thread-safe.

  uint32_t capacity() const { return capacity_; }
  Frame& frame(FrameId id) const { return frames_[Index(id)]; }
  char* data(FrameId id) const { return pages_ + size_t{Index(id)} * kPageSize; }
  // The answer lasts only for one who has the pool's lock, or whose frame it is.
  bool IsShared(FrameId id) const { return frame(id).page != kNoPage; }

  [[gnu::always_inline]] void Prefetch(FrameId id, size_t offset, size_t bytes) const {
    const char* const start = data(id) + offset;
    for (size_t done = 0; done < bytes; done += 64) __builtin_prefetch(start + done);
  }
  // Whoever pins a page reads its start next, and then maybe the bytes around `likely_offset`.
  // They are seldom in the processor's cache, and so it waits for both at once.
  [[gnu::always_inline]] void PrefetchForSearch(FrameId id, size_t likely_offset) const {
    constexpr size_t kPiece = 512;
    Prefetch(id, 0, kPiece);
    if (likely_offset > kPiece)
      Prefetch(id, std::min(likely_offset - kPiece / 2, kPageSize - kPiece), kPiece);
  }

  // Finds the page as `version` sees it. Without the lock it can miss a frame that is there.
  [[gnu::always_inline]] FrameId Find(PageId page, Version version) const {
    FrameId id = Bucket(page).load(std::memory_order_acquire);
    while (id != kNoFrame && !frame(id).Holds(page, version)) {
      id = frame(id).next.load(std::memory_order_acquire);
    }
    return id;
  }

  // Find(), and pins the frame with `pin`.
  [[gnu::always_inline]] FrameId TryPin(PageId page, Version version, PinSlot& pin,
                                        size_t likely_offset = 0) const {
    const FrameId id = Find(page, version);
    if (id == kNoFrame) return kNoFrame;
    PrefetchForSearch(id, likely_offset);
    pin.store(id);
    if (frame(id).Holds(page, version)) [[likely]] {
      frame(id).NoteUse();
      return id;
    }
    pin.store(kNoFrame, std::memory_order_relaxed);
    return kNoFrame;
  }

  // These are for the writer: a cache of which private frame has which page. It is far smaller
  // than the writer's own map, so it stays in the processor's cache. Releasing a frame takes its
  // mark off, and it must have none when it is shared.

  void MarkEdited(FrameId id, PageId page) const {
    MINISQL_ASSERT(!IsShared(id));
    frame(id).edited.store(page, std::memory_order_relaxed);
    edited_[Number(page) & mask_] = id;
  }
  void Unmark(FrameId id) const { frame(id).edited.store(kNoPage, std::memory_order_relaxed); }
  FrameId FindEdited(PageId page) const {
    const FrameId id = edited_[Number(page) & mask_];
    const bool matches = id != kNoFrame && frame(id).edited.load(std::memory_order_relaxed) == page;
    return matches && page != kNoPage ? id : kNoFrame;
  }

  // The rest requires the pool's lock.

  // Gives a private frame, or kNoFrame if all are pinned or private. It prefers one whose image
  // was replaced by `visible` or earlier.
  FrameId Take(Version visible);
  // Makes a shared frame private, with its bytes, unless it is pinned.
  bool Steal(FrameId id);
  void Release(FrameId id);

  void Share(FrameId id, PageId page, Lifetime lifetime);
  // Ends the lifetime of the page's current image at `version`, and shares its successor, if any.
  void Replace(PageId page, Version version, FrameId successor);
  // Makes no shared frame valid in `version` or later.
  void EndAll(Version version);

  uint32_t frames_used() const { return touched_ - queues_[kFree].size; }
  uint32_t frames_private() const {
    return frames_used() - queues_[kProbation].size - queues_[kMain].size - queues_[kReplaced].size;
  }
  uint64_t evictions() const { return evictions_; }
  // Walks all queues and the hash table, for an assertion.
  bool IsConsistent() const;

 private:
  enum QueueId : uint8_t { kPrivate, kFree, kProbation, kMain, kReplaced };

  // Circular and doubly linked.
  struct Queue {
    FrameId front = kNoFrame;
    uint32_t size = 0;
  };
  struct Link {
    FrameId previous;
    FrameId next;
    QueueId queue;
  };

  struct Memory;

  FrameTable(std::unique_ptr<Memory> memory, const Seats& seats);

  static uint32_t Index(FrameId id) { return static_cast<uint32_t>(id) - 1; }
  // Page numbers are dense, so they are their own hash.
  std::atomic<FrameId>& Bucket(PageId page) const { return buckets_[Number(page) & mask_]; }
  Link& link(FrameId id) const { return links_[Index(id)]; }

  void MoveTo(QueueId queue_id, FrameId id);
  FrameId Evict();

  // That of a table that was hardly used, for the next one. Mapping it, faulting it in and giving
  // it back would be a third of the cost of opening a store for one query.
  static std::atomic<Memory*> spare_;

  std::unique_ptr<Memory> memory_;
  const uint32_t capacity_;
  const uint32_t mask_;
  const Seats& seats_;
  char* const pages_;
  Frame* const frames_;
  std::atomic<FrameId>* const buckets_;
  Link* const links_;
  // Pages that left probation lately, by the same hash. One that comes back skips it.
  PageId* const ghosts_;
  FrameId* const edited_;

  // On a cache line of their own, away from what pinning reads.
  alignas(64) std::array<Queue, kReplaced + 1> queues_;
  uint32_t touched_ = 0;
  uint64_t evictions_ = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_FRAME_TABLE_H_
