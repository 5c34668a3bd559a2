// The memory and the mutexes that SQLite lends to programs.

#include <malloc.h>
#include <sqlite3.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstdlib>
#include <new>
#include <utility>

#include "base/fork.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/statement.h"

namespace {

constexpr sqlite3_uint64 kLargestBlock = 0x7fffff00;

struct Gauge {
  void Add(sqlite3_int64 amount) {
    const sqlite3_int64 sum = now += amount;
    for (sqlite3_int64 seen = highest; sum > seen && !highest.compare_exchange_weak(seen, sum);) {
    }
  }

  std::atomic<sqlite3_int64> now = 0;
  std::atomic<sqlite3_int64> highest = 0;
};

// Of what sqlite3_malloc() has given out. The engine's own memory is not in them.
constinit Gauge bytes;
constinit Gauge blocks;
constinit std::atomic<sqlite3_int64> soft_limit = 0;

void Count(void* block, int sign) {
  if (block == nullptr) return;
  bytes.Add(sign * static_cast<sqlite3_int64>(malloc_usable_size(block)));
  blocks.Add(sign);
}

sqlite3_mutex* StaticMutexes() {
  return minisql::MadeOnce([] { return new sqlite3_mutex[SQLITE_MUTEX_STATIC_VFS3 + 1]; });
}

}  // namespace

void* sqlite3_realloc64(void* block, sqlite3_uint64 size) {
  if (size == 0) sqlite3_free(block);
  if (size == 0 || size >= kLargestBlock) return nullptr;
  Count(block, -1);
  void* const moved = std::realloc(block, size);
  Count(moved != nullptr ? moved : block, 1);
  return moved;
}

void* sqlite3_realloc(void* block, int size) { return sqlite3_realloc64(block, std::max(size, 0)); }

void* sqlite3_malloc64(sqlite3_uint64 size) { return sqlite3_realloc64(nullptr, size); }

void* sqlite3_malloc(int size) { return sqlite3_realloc(nullptr, size); }

void sqlite3_free(void* block) {
  Count(block, -1);
  std::free(block);
}

sqlite3_uint64 sqlite3_msize(void* block) { return malloc_usable_size(block); }

int sqlite3_status64(int op, sqlite3_int64* pCurrent, sqlite3_int64* pHighwater, int resetFlag) {
  if (op < 0 || op > SQLITE_STATUS_MALLOC_COUNT) return SQLITE_MISUSE;
  // The others are about pools of SQLite's, of which none is in use.
  Gauge none;
  Gauge& gauge = op == SQLITE_STATUS_MEMORY_USED    ? bytes
                 : op == SQLITE_STATUS_MALLOC_COUNT ? blocks
                                                    : none;
  *pCurrent = gauge.now;
  *pHighwater = resetFlag != 0 ? gauge.highest.exchange(gauge.now) : gauge.highest.load();
  return SQLITE_OK;
}

int sqlite3_status(int op, int* pCurrent, int* pHighwater, int resetFlag) {
  sqlite3_int64 current = 0;
  sqlite3_int64 highest = 0;
  const int code = sqlite3_status64(op, &current, &highest, resetFlag);
  *pCurrent = static_cast<int>(current);
  *pHighwater = static_cast<int>(highest);
  return code;
}

int sqlite3_db_status(sqlite3* db, int op, int* pCur, int* pHiwtr, int) {
  *pCur = *pHiwtr = 0;
  // There is no lookaside memory.
  if (op == SQLITE_DBSTATUS_LOOKASIDE_USED ||
      (op >= SQLITE_DBSTATUS_LOOKASIDE_HIT && op <= SQLITE_DBSTATUS_LOOKASIDE_MISS_FULL))
    return SQLITE_OK;
  return minisql::sqlite::Guarded(
      db, [&] { return db->Refuse(fmt::format("counter {} of sqlite3_db_status()", op)); });
}

sqlite3_int64 sqlite3_memory_used() { return bytes.now; }

sqlite3_int64 sqlite3_memory_highwater(int resetFlag) {
  return resetFlag != 0 ? bytes.highest.exchange(bytes.now) : bytes.highest.load();
}

// It is advice, in SQLite too.
sqlite3_int64 sqlite3_soft_heap_limit64(sqlite3_int64 N) {
  return N < 0 ? soft_limit.load() : soft_limit.exchange(N);
}

void sqlite3_soft_heap_limit(int N) { sqlite3_soft_heap_limit64(std::max(N, 0)); }

// It has freed no bytes.
int sqlite3_release_memory(int) { return 0; }

int sqlite3_db_release_memory(sqlite3* db) {
  return minisql::sqlite::Guarded(db, [&] { return db->spare.reset(), SQLITE_OK; });
}

sqlite3_mutex* sqlite3_mutex_alloc(int kind) try {
  if (kind == SQLITE_MUTEX_FAST || kind == SQLITE_MUTEX_RECURSIVE) return new sqlite3_mutex;
  return kind < 0 || kind > SQLITE_MUTEX_STATIC_VFS3 ? nullptr : &StaticMutexes()[kind];
} catch (const std::bad_alloc&) {
  return nullptr;
}

void sqlite3_mutex_free(sqlite3_mutex* mutex) { delete mutex; }

void sqlite3_mutex_enter(sqlite3_mutex* mutex) {
  if (mutex != nullptr) mutex->mutex.lock();
}

int sqlite3_mutex_try(sqlite3_mutex* mutex) {
  return mutex == nullptr || mutex->mutex.try_lock() ? SQLITE_OK : SQLITE_BUSY;
}

void sqlite3_mutex_leave(sqlite3_mutex* mutex) {
  if (mutex != nullptr) mutex->mutex.unlock();
}
