#include "base/arena.h"

#include <algorithm>

namespace minisql {
namespace {

constexpr size_t kFirstBlockBytes = 512;
// Only a single larger value gets a larger block.
constexpr size_t kMaxBlockBytes = 64 << 10;

}  // namespace

void Arena::Grow(size_t size) {
  const size_t bytes = std::max(size, std::clamp(capacity_, kFirstBlockBytes, kMaxBlockBytes));
  at_ = blocks_.emplace_back(std::make_unique_for_overwrite<char[]>(bytes)).get();
  end_ = at_ + bytes;
  capacity_ += bytes;
}

void Arena::ResetBlocks() {
  at_ = blocks_.back().get();
  capacity_ = end_ - at_;
  if (capacity_ > kMaxBlockBytes) {
    *this = Arena();
  } else {
    blocks_.erase(blocks_.begin(), blocks_.end() - 1);
  }
}

void Arena::Swap(Arena& other) noexcept {
  blocks_.swap(other.blocks_);
  std::swap(at_, other.at_);
  std::swap(end_, other.end_);
  std::swap(capacity_, other.capacity_);
}

}  // namespace minisql
