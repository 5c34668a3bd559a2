// Sorts records in memory by their keys.
//
// The array that is sorted holds a head of each key, so the keys themselves are seldom read. Items
// are dealt into buckets by eight bits of their heads at a time. Where heads are equal, the next
// ones are fetched.

#ifndef MINISQL_BASE_SPILL_RADIX_SORT_H_
#define MINISQL_BASE_SPILL_RADIX_SORT_H_

#include <cstdint>
#include <span>
#include <string_view>

#include "base/arena.h"
#include "base/bytes.h"
#include "base/error.h"
#include "base/spill/budget.h"
#include "base/spill/record.h"

namespace minisql {

struct SortItem {
  // Copies the record into `arena`. Requires: each of its parts is shorter than 4 GiB.
  [[gnu::always_inline]] static SortItem Of(const Record& record, Arena& arena) {
    char* const data = arena.Allocate(8 + record.key.size() + record.payload.size());
    Store(data, static_cast<uint32_t>(record.key.size()));
    Store(data + 4, static_cast<uint32_t>(record.payload.size()));
    CopyBytes(CopyBytes(data + 8, record.key), record.payload);
    return {HeadOf(record.key), data};
  }

  std::string_view key() const { return {data + 8, Load<uint32_t>(data)}; }
  Record record() const { return {key(), {data + 8 + key().size(), Load<uint32_t>(data + 4)}}; }

  uint64_t head;
  // The sizes of the key and of the payload in four bytes each, and then both.
  const char* data;
};

// The sort is stable. It takes a second array of at most the same size, and spoils the heads.
// Requires: the items are as SortItem::Of() made them.
absl::Status RadixSort(std::span<SortItem> items, const InterruptCheck& check);

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_RADIX_SORT_H_
