// The transactions that are open between calls, by id.
//
// 1. The low bits of an id are the number of its slot, so a call finds its transaction without
//    touching memory that another transaction's calls touch.
// 2. A slot is reused, but lasts as long as the table. Its id changes only under its mutex.

#ifndef MINISQL_INDEX_SVC_TRANSACTION_TABLE_H_
#define MINISQL_INDEX_SVC_TRANSACTION_TABLE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/mutex.h"
#include "index_svc/forest.h"

namespace minisql::index {

// Thread-safe.
class TransactionTable {
 public:
  // While it has an id, it has either a snapshot or a writer.
  struct alignas(64) Slot {
    Mutex mutex;  // Held for the length of a call.
    std::atomic<uint64_t> id = 0;
    std::optional<buffer::Snapshot> snapshot ABSL_GUARDED_BY(mutex);
    std::unique_ptr<ForestEditor> writer ABSL_GUARDED_BY(mutex);
    std::atomic<int64_t> last_used = 0;
    std::atomic<bool> is_waiting = false;  // For the write lock.
  };

  // With a `random` start, an id from before a restart finds nothing.
  TransactionTable(size_t capacity, uint64_t random);

  // Sets a slot aside and gives a new id for it. The caller locks the slot, gives it that id and
  // fills it. Fails with kLimit if all are taken.
  absl::StatusOr<uint64_t> Reserve() ABSL_LOCKS_EXCLUDED(mutex_);
  // Requires: Reserve() gave the id.
  Slot& SlotOf(uint64_t id) const { return *slots_[id & mask_]; }
  // Requires: the slot is emptied.
  void Remove(Slot& slot) ABSL_EXCLUSIVE_LOCKS_REQUIRED(slot.mutex) ABSL_LOCKS_EXCLUDED(mutex_);

  // Null if there is no such transaction. The slot may pass to another at any time, so whoever
  // locks it must look at its id again.
  Slot* Peek(uint64_t id) const {
    if ((id & mask_) >= slot_count_.load(std::memory_order_acquire)) return nullptr;
    Slot& slot = SlotOf(id);
    return id != 0 && slot.id == id ? &slot : nullptr;
  }

  // All that were ever used.
  std::span<Slot* const> Slots() const { return {slots_.get(), slot_count_.load()}; }
  size_t size() const ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  const size_t capacity_;
  const uint64_t mask_;
  // Each is set once, before the count passes it. The rest is never read, and so is not zeroed.
  const std::unique_ptr<Slot*[]> slots_;
  std::atomic<size_t> slot_count_ = 0;

  mutable Mutex mutex_;  // Comes after a slot's.
  std::vector<std::unique_ptr<Slot>> used_ ABSL_GUARDED_BY(mutex_);
  std::vector<size_t> free_ ABSL_GUARDED_BY(mutex_);
  uint64_t serial_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TRANSACTION_TABLE_H_
