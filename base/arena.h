#ifndef MINISQL_BASE_ARENA_H_
#define MINISQL_BASE_ARENA_H_

#include <cstddef>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include "base/bytes.h"
#include "base/value.h"

namespace minisql {

// Owns the bytes of many values, and frees them all at once. The bytes never move.
class Arena {
 public:
  Arena() = default;
  Arena(Arena&& other) noexcept { Swap(other); }
  Arena& operator=(Arena&& other) noexcept {
    Arena(std::move(other)).Swap(*this);
    return *this;
  }

  // The bytes are not aligned.
  char* Allocate(size_t size) {
    if (size > static_cast<size_t>(end_ - at_)) [[unlikely]]
      Grow(size);
    return std::exchange(at_, at_ + size);
  }

  std::string_view Copy(std::string_view bytes) {
    char* to = Allocate(bytes.size());
    CopyBytes(to, bytes);
    return {to, bytes.size()};
  }
  Value Copy(Value value) {
    return value.has_bytes() ? Value::Bytes(value.type(), Copy(value.bytes())) : value;
  }

  // Frees all that was allocated, and keeps one block for reuse.
  void Reset() {
    if (capacity_ != 0) ResetBlocks();
  }

  // The memory held, in bytes.
  size_t capacity() const { return capacity_; }

 private:
  void Grow(size_t size);
  void ResetBlocks();
  void Swap(Arena& other) noexcept;

  std::vector<std::unique_ptr<char[]>> blocks_;
  char* at_ = nullptr;
  char* end_ = nullptr;
  size_t capacity_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_BASE_ARENA_H_
