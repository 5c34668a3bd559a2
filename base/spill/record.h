// What is sorted: a key, whose bytes decide the order, and a payload that travels with it.

#ifndef MINISQL_BASE_SPILL_RECORD_H_
#define MINISQL_BASE_SPILL_RECORD_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/bytes.h"

namespace minisql {

struct Record {
  std::string_view key;
  std::string_view payload;
};

// A *head* is eight bytes of a key, from `depth` on, as a number that compares as they do. Past its
// end a key counts as zeros.
inline uint64_t HeadOf(std::string_view key, size_t depth = 0) {
  if (depth >= key.size()) return 0;
  const char* const at = key.data() + depth;
  const size_t size = key.size() - depth;
  return __builtin_bswap64(size >= 8 ? Load<uint64_t>(at) : LoadShort(at, size));
}

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_RECORD_H_
