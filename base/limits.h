// The limits that users meet. Past each comes ErrorCode::kLimit.

#ifndef MINISQL_BASE_LIMITS_H_
#define MINISQL_BASE_LIMITS_H_

#include <cstddef>

namespace minisql {

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;

inline constexpr size_t kMaxRowBytes = 64 * kMiB;
inline constexpr size_t kMaxIndexKeyBytes = 64 * kKiB;
inline constexpr size_t kMaxColumns = 10'000;
inline constexpr size_t kMaxStatementBytes = 128 * kMiB;
inline constexpr size_t kMaxNesting = 1'000;
inline constexpr size_t kMaxJoinTables = 64;

// What a batch of rows or entries grows to, unless a caller asks for another size. It fits the
// processor's cache.
inline constexpr size_t kBatchBytes = 256 * kKiB;

}  // namespace minisql

#endif  // MINISQL_BASE_LIMITS_H_
