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
#include <mutex>
#include <optional>
#include <vector>

#include "index_svc/forest.h"

namespace minisql::index {

// Thread-safe.
class TransactionTable {
 public:
  // While it has an id, it has either a snapshot or a writer.
  struct alignas(64) Slot {
    std::mutex mutex;  // Held for the length of a call.
    std::atomic<uint64_t> id = 0;
    std::optional<buffer::Snapshot> snapshot;
    std::unique_ptr<ForestEditor> writer;
    std::atomic<int64_t> last_used = 0;
    std::atomic<bool> is_waiting = false;  // For the write lock.
  };

  // A slot, with its mutex held. Or none.
  struct Locked {
    Slot* slot = nullptr;
    std::unique_lock<std::mutex> lock;
  };

  // With a `random` start, an id from before a restart finds nothing.
  TransactionTable(size_t capacity, uint64_t random);

  // Gives a slot with a new id, for the caller to fill. Fails with kLimit if all are taken.
  absl::StatusOr<Locked> Add();
  // Requires: the slot is locked, and emptied.
  void Remove(Slot& slot);

  // Without the mutex, the slot may pass to another transaction at any time.
  Slot* Peek(uint64_t id) const {
    Slot* const slot = slots_[id & mask_].load(std::memory_order_acquire);
    return slot != nullptr && id != 0 && slot->id == id ? slot : nullptr;
  }
  // Waits for the transaction's running call.
  Locked Lock(uint64_t id) const {
    Slot* const slot = Peek(id);
    if (slot == nullptr) return {};
    std::unique_lock lock(slot->mutex);
    if (slot->id != id) return {};
    return {slot, std::move(lock)};
  }

  // All that were ever used.
  std::vector<Slot*> Slots() const;
  size_t size() const;

 private:
  const size_t capacity_;
  const uint64_t mask_;
  std::vector<std::atomic<Slot*>> slots_;

  mutable std::mutex mutex_;  // Guards what follows, and comes after a slot's.
  std::vector<std::unique_ptr<Slot>> used_;
  std::vector<size_t> free_;
  uint64_t serial_;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TRANSACTION_TABLE_H_
