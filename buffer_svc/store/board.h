// The board: one page of memory on which the processes that share a store tell each other how far
// its files have come. A store that is not shared has one too, to itself.
//
// 1. The files hold the truth. The board lasts only as long as some process is in the group, and
//    is made anew from the files by whoever founds the next.
// 2. Each change is one atomic store, so a process may stop or die between any two.
// 3. Within an *epoch* the log only grows, and no image that can be read is overwritten. So a page
//    that is read is the right one if the epoch is the same afterwards.

#ifndef MINISQL_BUFFER_SVC_STORE_BOARD_H_
#define MINISQL_BUFFER_SVC_STORE_BOARD_H_

#include <array>
#include <atomic>
#include <cstdint>

#include "base/env.h"
#include "buffer_svc/page.h"

namespace minisql::buffer {

struct alignas(8) Progress {
  bool operator==(const Progress&) const = default;

  uint32_t epoch = 0;
  uint32_t log_end = 0;  // The block after the last record.
};

// A process that has written, or asked to. It is random, since a count on the board would give the
// same id twice if the board were put back.
enum class WriterId : uint64_t { kNobody = 0 };

// All zeros is a valid board.
struct Board {
  // What one process says of itself.
  struct alignas(64) Row {
    std::atomic<uint64_t> mark;
    // Its snapshots. Zero stands for none.
    std::array<std::atomic<Version>, 7> versions;
  };

  // The header's salt in this epoch, and in the next one once that is announced.
  std::atomic<uint64_t>& SaltOf(uint32_t epoch) { return salts[epoch % 2]; }

  bool has_unrepaired_sync() const { return failed_syncs != repaired_syncs; }

  void RaiseDurable(Version version) {
    for (Version seen = durable; seen < version && !durable.compare_exchange_weak(seen, version);) {
    }
  }

  // What readers look at.
  alignas(64) std::atomic<Version> durable;
  std::atomic<Progress> progress;
  std::array<std::atomic<uint64_t>, 2> salts;
  // No snapshot of an older version may begin, since a checkpoint may have missed it.
  std::atomic<Version> floor;

  // Set while the write lock is held. Whoever finds it set must repair the files.
  alignas(64) std::atomic<uint32_t> unfinished;
  // So must whoever finds that these differ.
  std::atomic<uint32_t> failed_syncs;
  std::atomic<uint32_t> repaired_syncs;

  // See WriteQueue.
  std::atomic<WriterId> writer;
  std::atomic<uint32_t> next_ticket;
  std::atomic<uint32_t> first_in_line;
  alignas(64) std::array<std::atomic<uint32_t>, 32> bells;

  // See SnapshotRegister.
  std::array<Row, 60> rows;
};
static_assert(sizeof(Board) == kPageSize);
static_assert(std::atomic<Progress>::is_always_lock_free);

// The bytes of the store file that are locked, and what for. Neighbours would merge into one lock.
namespace locks {

// Shared by all in the group. Exclusive while one founds it, or clears it away.
inline constexpr LockRange kGate = LockRange::Byte(0);
// Shared by all in the group who could write.
inline constexpr LockRange kMembers = LockRange::Byte(4);

constexpr LockRange OfRow(size_t row) { return LockRange::Byte(16 + 2 * row); }
// Shows that the writer lives.
constexpr LockRange OfWriter(WriterId id) {
  constexpr uint64_t kFirst = uint64_t{1} << 59;
  return LockRange::Byte(kFirst + static_cast<uint64_t>(id) % kFirst);
}

// All in the group share the byte that has the token of its board.
inline constexpr LockRange kBoardTokens = {uint64_t{1} << 60, uint64_t{1} << 61};
// A snapshot that is in no row shares the byte that has its version.
inline constexpr uint64_t kSnapshots = uint64_t{1} << 62;

}  // namespace locks
}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_BOARD_H_
