#include "frontend/executor/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <utility>

#include "base/bytes.h"

namespace minisql {
namespace {

[[gnu::always_inline]] inline uint32_t HashOfKey(std::string_view key) {
  return static_cast<uint32_t>(XXH3_64bits(key.data(), key.size()));
}

// Most keys are too short to be worth a call to memcmp.
[[gnu::always_inline]] inline bool SameKey(std::string_view a, std::string_view b) {
  const size_t size = a.size();
  if (size != b.size()) return false;
  if (size > 16) return a == b;
  const auto ends_match = [&]<typename Word>(Word) {
    const size_t last = size - sizeof(Word);
    return Load<Word>(a.data()) == Load<Word>(b.data()) &&
           Load<Word>(a.data() + last) == Load<Word>(b.data() + last);
  };
  if (size >= 8) return ends_match(uint64_t{});
  if (size >= 4) return ends_match(uint32_t{});
  if (size >= 2) return ends_match(uint16_t{});
  return size == 0 || a[0] == b[0];
}

}  // namespace

uint64_t HashBytes(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

[[gnu::always_inline]] inline size_t KeyTable::Probe(std::string_view key, uint32_t hash) const {
  const size_t mask = cells_.size() - 1;
  for (size_t at = hash & mask;; at = (at + 1) & mask) {
    const Cell cell = cells_[at];
    if (cell.number == kEmpty || (cell.hash == hash && SameKey(keys_[cell.number], key))) return at;
  }
}

std::optional<uint32_t> KeyTable::Find(std::string_view key) const {
  if (cells_.empty()) return std::nullopt;
  const uint32_t number = cells_[Probe(key, HashOfKey(key))].number;
  if (number == kEmpty) return std::nullopt;
  return number;
}

uint32_t KeyTable::Insert(std::string_view key) {
  if (2 * keys_.size() >= cells_.size()) Grow();
  const uint32_t hash = HashOfKey(key);
  Cell& cell = cells_[Probe(key, hash)];
  if (cell.number == kEmpty) {
    cell = {hash, static_cast<uint32_t>(keys_.size())};
    keys_.push_back(arena_.Copy(key));
  }
  return cell.number;
}

void KeyTable::Grow() {
  std::vector<Cell> cells(std::max<size_t>(32, 2 * cells_.size()));
  const size_t mask = cells.size() - 1;
  for (const Cell cell : cells_) {
    if (cell.number == kEmpty) continue;
    size_t at = cell.hash & mask;
    while (cells[at].number != kEmpty) at = (at + 1) & mask;
    cells[at] = cell;
  }
  cells_ = std::move(cells);
  keys_.reserve(cells_.size() / 2);
}

}  // namespace minisql
