#ifndef MINISQL_BUFFER_SVC_POOL_SEATS_H_
#define MINISQL_BUFFER_SVC_POOL_SEATS_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "buffer_svc/page.h"

namespace minisql::buffer {

enum class FrameId : uint32_t {};
inline constexpr FrameId kNoFrame{0};

using PinSlot = std::atomic<FrameId>;

// Where one reader shows which version it reads and which frames it has pinned. Only that reader
// writes here, so readers on different cores never wait for each other's cache lines.
struct alignas(64) Seat {
  static constexpr size_t kMaxPins = 8;
  static constexpr Version kVacant = kForever;

  std::atomic<Version> version = kVacant;
  std::atomic<uint64_t> hits = 0;
  std::array<PinSlot, kMaxPins> pins = {};
};

// The seats of a pool. One is taken for the length of a call, so few are ever in use. Thread-safe.
class Seats {
 public:
  // Takes a seat for reading `version`. It is given back by storing kVacant.
  Seat& Take(Version version) {
    if (preferred_ < used_.load(std::memory_order_acquire) && TryTake(preferred_, version)) {
      return seats_[preferred_];
    }
    return Search(version);
  }

  bool IsPinned(FrameId frame) const;
  std::vector<Version> Versions() const;
  uint64_t Hits() const;

 private:
  static constexpr size_t kCapacity = 256;

  bool TryTake(size_t index, Version version) {
    Version vacant = Seat::kVacant;
    return seats_[index].version.compare_exchange_strong(vacant, version);
  }
  Seat& Search(Version version);

  // The seat that this thread had last, in whichever pool.
  static inline thread_local size_t preferred_ = 0;

  std::array<Seat, kCapacity> seats_;
  // No seat from this one on was ever taken.
  std::atomic<size_t> used_ = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_SEATS_H_
