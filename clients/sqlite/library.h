#ifndef MINISQL_CLIENTS_SQLITE_LIBRARY_H_
#define MINISQL_CLIENTS_SQLITE_LIBRARY_H_

#include <sqlite3.h>

#include <array>
#include <atomic>

#include "base/limits.h"

namespace minisql::sqlite {

// What sqlite3_config() and its like have set for the whole process.
struct LibraryConfiguration {
  // As in Debian's build.
  std::atomic<bool> reads_uris = true;
  std::atomic<bool> shares_cache = false;
};
LibraryConfiguration& Configuration();

// By SQLITE_LIMIT_*: length, SQL, columns, depth, compound parts, program size, arguments,
// attached, pattern, parameters, trigger depth, threads.
inline constexpr std::array<int, SQLITE_LIMIT_WORKER_THREADS + 1> kHighestLimits = {
    kMaxRowBytes, kMaxStatementBytes,
    kMaxColumns,  kMaxNesting,
    1000,         250'000'000,
    127,          10,
    50'000,       250'000,
    kMaxNesting,  0};

}  // namespace minisql::sqlite

#endif  // MINISQL_CLIENTS_SQLITE_LIBRARY_H_
