// Reading pages.

#ifndef MINISQL_BUFFER_SVC_POOL_VIEW_H_
#define MINISQL_BUFFER_SVC_POOL_VIEW_H_

#include <algorithm>
#include <atomic>
#include <optional>
#include <utility>

#include "base/error.h"
#include "buffer_svc/page.h"
#include "buffer_svc/pool/pool.h"

namespace minisql::buffer {

// Keeps one page in the pool for as long as it lives. Its View must outlive it.
class PageGuard {
 public:
  PageGuard() = default;
  PageGuard(PageGuard&& other) noexcept { *this = std::move(other); }
  PageGuard& operator=(PageGuard&& other) noexcept {
    Release();
    id_ = other.id_;
    data_ = other.data_;
    frame_ = other.frame_;
    pin_ = std::exchange(other.pin_, nullptr);
    return *this;
  }
  ~PageGuard() { Release(); }

  void Release() {
    if (pin_ != nullptr) std::exchange(pin_, nullptr)->store(kNoFrame, std::memory_order_release);
  }

  PageId id() const { return id_; }
  // kPageBodySize bytes are the user's.
  const char* data() const { return data_; }

  // A mark for a user who tests a page's structure once and not at every pin. It lasts through
  // edits, and is zero once the page is read from the store, restored or allocated anew.
  uint8_t trust() const { return frame_->trust.load(std::memory_order_relaxed); }
  void set_trust(uint8_t trust) const { frame_->trust.store(trust, std::memory_order_relaxed); }

 protected:
  friend class View;

  PageId id_ = kNoPage;
  char* data_ = nullptr;
  Frame* frame_ = nullptr;
  PinSlot* pin_ = nullptr;
};

class Snapshot;

// One version of the store, for one thread and for the length of a call. Making one and pinning a
// cached page take no lock and allocate nothing. In a shared store, a read fails with
// kTransactionLost if another process's checkpoint has passed the version and no Snapshot has it.
class View {
 public:
  // Of the newest visible version. `call` must outlive the view.
  View(Pool& pool, const rpc::Call& call) : View(pool, pool.visible_.load(), &call) {
    // A checkpoint that missed this seat has made a newer version visible before it looked.
    while (version_ != pool.visible_) seat_.version = version_ = pool.visible_;
  }
  View(const Snapshot& snapshot, const rpc::Call& call);
  ~View() { seat_.version.store(Seat::kVacant, std::memory_order_release); }
  View(const View&) = delete;
  View& operator=(const View&) = delete;

  Version version() const { return version_; }

  // Pins a page, reading it from the store on a miss. Fails with kCorrupt if it is damaged or does
  // not exist, and with kLimit if every frame is pinned. The pool is unchanged after a failure.
  // Requires: the view has fewer than Seat::kMaxPins pages pinned.
  absl::StatusOr<PageGuard> Pin(PageId id);

  // Pin(), in place of the page that `guard` has of this view, if any. After a failure it has none.
  // Beside the start of the page, the caller expects to read the bytes around `likely_offset`.
  [[gnu::always_inline]] absl::Status Repin(PageId id, PageGuard* guard, size_t likely_offset = 0) {
    PinSlot& pin = guard->pin_ != nullptr ? *std::exchange(guard->pin_, nullptr) : FreePin();
    FrameId frame = is_transaction_ ? PinChanged(id, pin, likely_offset)
                                    : frames_.TryPin(id, version_, pin, likely_offset);
    if (frame != kNoFrame) [[likely]] {
      seat_.hits.store(seat_.hits.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    } else {
      ASSIGN_OR_RETURN(frame, Load(id, pin));
    }
    Fill(id, frame, pin, guard);
    return absl::OkStatus();
  }

  // Two views of one process that have the same of this, and no changes, have the same content.
  std::pair<uint64_t, Version> identity() const { return {pool_.attachment_, version_}; }

  // Where a page is in memory, or null if it is not in the pool. It is not pinned, so the address
  // is good only for the processor's prefetch.
  const char* AddressOf(PageId id) const;

  // Has the store read and verify a page, whether or not it is cached. Works for the header too.
  absl::Status Verify(PageId id);
  absl::StatusOr<uint32_t> PageCount();

 protected:
  View(Pool& pool, Version version, const rpc::Call* call)
      : pool_(pool),
        frames_(pool.unlocked_frames()),
        call_(call),
        version_(version),
        seat_(pool.seats_.Take(version)) {}

  PinSlot& FreePin() {
    size_t index = 0;
    while (seat_.pins[index].load(std::memory_order_relaxed) != kNoFrame) ++index;
    MINISQL_ASSERT(index < Seat::kMaxPins);
    return seat_.pins[index];
  }

  bool HasPins() const {
    return std::ranges::any_of(seat_.pins, [](const PinSlot& pin) { return pin != kNoFrame; });
  }

  // Requires: the guard has no page.
  void Fill(PageId id, FrameId frame, PinSlot& pin, PageGuard* guard) const {
    guard->id_ = id;
    guard->data_ = frames_.data(frame);
    guard->frame_ = &frames_.frame(frame);
    guard->pin_ = &pin;
  }

  Pool& pool_;
  const FrameTable& frames_;
  const rpc::Call* call_;
  Version version_;
  Seat& seat_;
  // A flag in place of virtual methods, so that a reader's Pin() is inlined whole.
  bool is_transaction_ = false;

 private:
  friend class Snapshot;

  [[gnu::always_inline]] FrameId PinChanged(PageId id, PinSlot& pin, size_t likely_offset) {
    FrameId frame = frames_.FindEdited(id);
    if (frame == kNoFrame) {
      const std::optional<FrameId> changed = FindChanged(id);
      if (!changed) return frames_.TryPin(id, version_, pin, likely_offset);
      frame = *changed;
      if (frame == kNoFrame) return kNoFrame;
    }
    frames_.PrefetchForSearch(frame, likely_offset);
    pin.store(frame, std::memory_order_relaxed);
    frames_.frame(frame).NoteUse();
    return frame;
  }
  std::optional<FrameId> FindChanged(PageId id) const;
  absl::StatusOr<FrameId> Load(PageId id, PinSlot& pin);
};

// Keeps a view's version readable after the view is gone.
class Snapshot {
 public:
  // In a shared store it can come too late, unless there is a Snapshot of that version already.
  explicit Snapshot(const View& view);
  ~Snapshot();
  Snapshot(const Snapshot&) = delete;
  Snapshot& operator=(const Snapshot&) = delete;

  Version version() const { return version_; }
  // If this is not OK, it keeps nothing. After kTransactionLost, try a newer view.
  const absl::Status& status() const { return status_; }

 private:
  friend class View;

  Pool& pool_;
  const Version version_;
  absl::Status status_;
};

inline View::View(const Snapshot& snapshot, const rpc::Call& call)
    : View(snapshot.pool_, snapshot.version_, &call) {}

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_VIEW_H_
