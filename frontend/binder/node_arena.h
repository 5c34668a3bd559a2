#ifndef MINISQL_FRONTEND_BINDER_NODE_ARENA_H_
#define MINISQL_FRONTEND_BINDER_NODE_ARENA_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

#include "base/arena.h"

namespace minisql {

// Holds all that one compilation makes. A small statement fits the first block, which is part of
// the object, so compiling it calls no allocator.
class NodeArena {
 public:
  NodeArena() {}  // Not defaulted, which would zero the first block.
  NodeArena(const NodeArena&) = delete;
  NodeArena& operator=(const NodeArena&) = delete;

  // Its destructor is the caller's to run, if it has one.
  template <typename T, typename... Args>
  T* New(Args&&... args) {
    static_assert(alignof(T) <= kAlignment);
    return new (Allocate(sizeof(T))) T(std::forward<Args>(args)...);
  }

  template <typename T>
  std::span<T> NewArray(size_t count) {
    static_assert(alignof(T) <= kAlignment && std::is_trivially_destructible_v<T>);
    // NOLINTNEXTLINE(bugprone-sizeof-expression): T may well be a pointer.
    auto* items = static_cast<T*>(Allocate(count * sizeof(T)));
    std::uninitialized_value_construct_n(items, count);
    return {items, count};
  }

  template <typename T>
  std::span<T> CopyArray(std::span<const T> items) {
    const std::span<T> copy = NewArray<T>(items.size());
    std::copy(items.begin(), items.end(), copy.begin());
    return copy;
  }

  std::string_view Copy(std::string_view bytes) {
    auto* to = static_cast<char*>(Allocate(bytes.size()));
    CopyBytes(to, bytes);
    return {to, bytes.size()};
  }
  Value Copy(Value value) {
    return value.has_bytes() ? Value::Bytes(value.type(), Copy(value.bytes())) : value;
  }

 private:
  static constexpr size_t kAlignment = 8;

  void* Allocate(size_t size) {
    // Blocks start aligned, and stay so if every size is a multiple.
    size = (size + kAlignment - 1) & ~(kAlignment - 1);
    if (size <= sizeof first_ - used_) return first_ + std::exchange(used_, used_ + size);
    return rest_.Allocate(size);
  }

  alignas(kAlignment) char first_[8192];
  size_t used_ = 0;
  Arena rest_;
};

// A list that grows in a NodeArena. A copy shares the items, and only one of the two may grow.
template <typename T>
class NodeList {
 public:
  void Add(NodeArena& arena, const T& item) {
    if (size_ == capacity_) {
      capacity_ = std::max<uint32_t>(2, 2 * capacity_);
      T* items = arena.NewArray<T>(capacity_).data();
      std::copy_n(items_, size_, items);
      items_ = items;
    }
    items_[size_++] = item;
  }

  bool empty() const { return size_ == 0; }
  size_t size() const { return size_; }
  T* begin() const { return items_; }
  T* end() const { return items_ + size_; }
  T& operator[](size_t i) const { return items_[i]; }
  T& back() const { return items_[size_ - 1]; }
  std::span<T> span() const { return {items_, size_}; }

 private:
  T* items_ = nullptr;
  uint32_t size_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_BINDER_NODE_ARENA_H_
