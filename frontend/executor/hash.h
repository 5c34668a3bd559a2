#ifndef MINISQL_FRONTEND_EXECUTOR_HASH_H_
#define MINISQL_FRONTEND_EXECUTOR_HASH_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/arena.h"

namespace minisql {

uint64_t HashBytes(std::string_view bytes, uint64_t seed = 0);

// Numbers the distinct keys that it is given, from 0 in the order of their arrival.
class KeyTable {
 public:
  std::optional<uint32_t> Find(std::string_view key) const;
  // Gives the key's number. It is new if it equals size() as it was before.
  uint32_t Insert(std::string_view key);

  size_t size() const { return keys_.size(); }
  const std::vector<std::string_view>& keys() const { return keys_; }
  size_t bytes() const {
    return arena_.capacity() + keys_.capacity() * sizeof(std::string_view) +
           cells_.size() * sizeof(Cell);
  }

 private:
  static constexpr uint32_t kEmpty = UINT32_MAX;
  struct Cell {
    uint32_t hash = 0;
    uint32_t number = kEmpty;
  };

  // The cell that has `key`, or else the empty one where it belongs.
  size_t Probe(std::string_view key, uint32_t hash) const;
  void Grow();

  std::vector<Cell> cells_;  // A power of two in number, and at most half full.
  std::vector<std::string_view> keys_;
  Arena arena_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_EXECUTOR_HASH_H_
