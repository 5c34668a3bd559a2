#include "buffer_svc/pool/frame_table.h"

#include <bit>
#include <span>
#include <utility>

#include "buffer_svc/pool/zeroed_memory.h"

namespace minisql::buffer {

struct FrameTable::Memory {
  explicit Memory(uint32_t count)
      : capacity(count),
        pages(count * kPageSize),
        frames(count * sizeof(Frame)),
        buckets(std::bit_ceil(count) * sizeof(FrameId)),
        links(count * sizeof(Link)),
        ghosts(std::bit_ceil(count) * sizeof(PageId)),
        edited(std::bit_ceil(count) * sizeof(FrameId)) {}

  const uint32_t capacity;
  const ZeroedMemory pages;
  const ZeroedMemory frames;
  const ZeroedMemory buckets;
  const ZeroedMemory links;
  const ZeroedMemory ghosts;
  const ZeroedMemory edited;
};

constinit std::atomic<FrameTable::Memory*> FrameTable::spare_ = nullptr;

absl::StatusOr<std::unique_ptr<FrameTable>> FrameTable::Create(uint32_t capacity,
                                                               const Seats& seats) {
  std::unique_ptr<Memory> memory(spare_.exchange(nullptr));
  if (memory != nullptr && memory->capacity != capacity) memory.reset();
  if (memory == nullptr) memory = std::make_unique<Memory>(capacity);
  std::unique_ptr<FrameTable> table(new FrameTable(std::move(memory), seats));
  if (!table->pages_ || !table->frames_ || !table->buckets_ || !table->links_ || !table->ghosts_ ||
      !table->edited_) {
    return Error(ErrorCode::kLimit, "there is no room for a cache of {} MiB; choose a smaller one",
                 size_t{capacity} * kPageSize >> 20);
  }
  return table;
}

FrameTable::FrameTable(std::unique_ptr<Memory> memory, const Seats& seats)
    : memory_(std::move(memory)),
      capacity_(memory_->capacity),
      mask_(std::bit_ceil(capacity_) - 1),
      seats_(seats),
      pages_(memory_->pages.as<char>()),
      frames_(memory_->frames.as<Frame>()),
      buckets_(memory_->buckets.as<std::atomic<FrameId>>()),
      links_(memory_->links.as<Link>()),
      ghosts_(memory_->ghosts.as<PageId>()),
      edited_(memory_->edited.as<FrameId>()) {}

FrameTable::~FrameTable() {
  constexpr uint32_t kMostFramesToClear = 256;
  // Without an eviction there is no ghost. What is left in `edited_` matches no cleared frame.
  if (touched_ == 0 || touched_ > kMostFramesToClear || evictions_ != 0) return;
  for (Frame& used : std::span(frames_, touched_)) {
    Bucket(used.page) = kNoFrame;
    std::construct_at(&used);
  }
  std::fill_n(links_, touched_, Link());
  std::fill_n(pages_, touched_ * kPageSize, 0);
  delete spare_.exchange(memory_.release());
}

void FrameTable::MoveTo(QueueId queue_id, FrameId id) {
  MINISQL_ASSERT(Index(id) < touched_);
  Link& self = link(id);
  if (self.queue != kPrivate) {
    Queue& old = queues_[self.queue];
    MINISQL_ASSERT(old.size > 0 && link(self.previous).next == id &&
                   link(self.next).previous == id);
    link(self.previous).next = self.next;
    link(self.next).previous = self.previous;
    if (old.front == id) old.front = self.next;
    if (--old.size == 0) old.front = kNoFrame;
  }
  self = {id, id, queue_id};
  if (queue_id == kPrivate) return;
  Queue& queue = queues_[queue_id];
  if (queue.size++ == 0) queue.front = id;
  self.previous = link(queue.front).previous;
  self.next = queue.front;
  link(self.previous).next = id;
  link(self.next).previous = id;
}

FrameId FrameTable::Take(Version visible) {
  FrameId id = queues_[kFree].front;
  const FrameId replaced = queues_[kReplaced].front;
  if (id != kNoFrame) {
    MoveTo(kPrivate, id);
  } else if (replaced != kNoFrame && frame(replaced).until <= visible && Steal(replaced)) {
    id = replaced;
  } else {
    id = touched_ < capacity_ ? FrameId{++touched_} : Evict();
  }
  if (id != kNoFrame) {
    MINISQL_ASSERT(link(id).queue == kPrivate && !IsShared(id));
    frame(id).uses.store(0, std::memory_order_relaxed);
    frame(id).trust.store(0, std::memory_order_relaxed);
  }
  return id;
}

FrameId FrameTable::Evict() {
  // Enough for every frame to use up its second chances, and then for a round with none.
  const uint64_t patient_steps = uint64_t{capacity_} * (Frame::kMaxUses + 1);
  for (uint64_t step = 0; step < patient_steps + 2 * uint64_t{capacity_}; ++step) {
    QueueId from = kMain;
    if (queues_[kProbation].size > capacity_ / 10 || queues_[kMain].size == 0) from = kProbation;
    // What is left of probation may be all that is not pinned.
    if (step >= patient_steps && queues_[kProbation].size != 0) from = kProbation;
    if (queues_[kReplaced].size != 0) from = kReplaced;
    const FrameId id = queues_[from].front;
    if (id == kNoFrame) break;

    const uint8_t uses = frame(id).uses.load(std::memory_order_relaxed);
    const PageId page = frame(id).page;
    if ((uses == 0 || from == kReplaced || step >= patient_steps) && Steal(id)) {
      if (from == kProbation) ghosts_[Number(page) & mask_] = page;
      ++evictions_;
      return id;
    }
    if (uses != 0) frame(id).uses.store(uses - 1, std::memory_order_relaxed);
    MoveTo(kMain, id);
  }
  return kNoFrame;
}

bool FrameTable::Steal(FrameId id) {
  MINISQL_ASSERT(link(id).queue != kPrivate && link(id).queue != kFree);
  const PageId page = frame(id).page.exchange(kNoPage);
  if (seats_.IsPinned(id)) {
    frame(id).page = page;
    return false;
  }
  std::atomic<FrameId>* pointer = &Bucket(page);
  while (*pointer != id) {
    MINISQL_ASSERT(*pointer != kNoFrame);
    pointer = &frame(*pointer).next;
  }
  pointer->store(frame(id).next, std::memory_order_release);
  MoveTo(kPrivate, id);
  return true;
}

void FrameTable::Release(FrameId id) {
  MINISQL_ASSERT(link(id).queue == kPrivate && !IsShared(id));
  Unmark(id);
  MoveTo(kFree, id);
  // It is reused first, while it is in the processor's cache.
  queues_[kFree].front = id;
}

void FrameTable::Share(FrameId id, PageId page, Lifetime lifetime) {
  MINISQL_ASSERT(link(id).queue == kPrivate);
  Frame& shared = frame(id);
  // Invariant 1: the writer must not find it again.
  MINISQL_ASSERT(shared.edited == kNoPage);
  shared.from.store(lifetime.from, std::memory_order_relaxed);
  shared.until.store(lifetime.until, std::memory_order_relaxed);
  shared.next.store(Bucket(page), std::memory_order_relaxed);
  shared.page.store(page, std::memory_order_release);
  Bucket(page).store(id, std::memory_order_release);
  MoveTo(ghosts_[Number(page) & mask_] == page ? kMain : kProbation, id);
}

void FrameTable::Replace(PageId page, Version version, FrameId successor) {
  bool was_in_main = false;
  for (FrameId id = Bucket(page); id != kNoFrame; id = frame(id).next) {
    if (frame(id).page != page || frame(id).until <= version) continue;
    frame(id).until.store(version, std::memory_order_relaxed);
    was_in_main |= link(id).queue == kMain;
    MoveTo(kReplaced, id);
  }
  if (successor == kNoFrame) return;
  Share(successor, page, {version});
  if (was_in_main) MoveTo(kMain, successor);
}

void FrameTable::EndAll(Version version) {
  MINISQL_ASSERT(IsConsistent());
  for (uint32_t number = 1; number <= touched_; ++number) {
    const FrameId id{number};
    if (frame(id).page == kNoPage || frame(id).until <= version) continue;
    frame(id).until = version;
    MoveTo(kReplaced, id);
  }
}

bool FrameTable::IsConsistent() const {
  uint32_t shared = 0;
  for (const QueueId queue : {kFree, kProbation, kMain, kReplaced}) {
    FrameId id = queues_[queue].front;
    for (uint32_t left = queues_[queue].size; left > 0; --left, id = link(id).next) {
      if (link(id).queue != queue || IsShared(id) != (queue != kFree)) return false;
      if (queue == kFree) continue;
      FrameId listed = Bucket(frame(id).page);
      while (listed != id && listed != kNoFrame) listed = frame(listed).next;
      if (listed != id) return false;
      ++shared;
    }
    if (id != queues_[queue].front) return false;
  }
  return shared <= frames_used() && touched_ <= capacity_;
}

}  // namespace minisql::buffer
