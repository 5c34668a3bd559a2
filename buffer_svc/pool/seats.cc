#include "buffer_svc/pool/seats.h"

#include <thread>

namespace minisql::buffer {

Seat& Seats::Search(Version version) {
  // With every seat taken, that many calls are running, and one will end.
  for (;; std::this_thread::yield()) {
    for (size_t index = 0; index < kCapacity; ++index) {
      // The count grows first, so that no look at the seats can miss this one.
      size_t expected = index;
      used_.compare_exchange_strong(expected, index + 1);
      if (TryTake(index, version)) return seats_[preferred_ = index];
    }
  }
}

bool Seats::IsPinned(FrameId frame) const {
  for (size_t index = 0, used = used_; index < used; ++index) {
    for (const PinSlot& pin : seats_[index].pins) {
      if (pin == frame) return true;
    }
  }
  return false;
}

std::vector<Version> Seats::Versions() const {
  std::vector<Version> versions;
  for (size_t index = 0, used = used_; index < used; ++index) {
    const Version version = seats_[index].version;
    if (version != Seat::kVacant) versions.push_back(version);
  }
  return versions;
}

uint64_t Seats::Hits() const {
  uint64_t hits = 0;
  for (const Seat& seat : seats_) hits += seat.hits.load(std::memory_order_relaxed);
  return hits;
}

}  // namespace minisql::buffer
