#include "index_svc/transaction_table.h"

#include <bit>

#include "base/error.h"
#include "base/mutex.h"

namespace minisql::index {

TransactionTable::TransactionTable(size_t capacity, uint64_t random)
    : capacity_(capacity),
      mask_(std::bit_ceil(capacity) - 1),
      slots_(std::make_unique_for_overwrite<Slot*[]>(capacity)),
      serial_(random / 2 / (mask_ + 1)) {}

absl::StatusOr<uint64_t> TransactionTable::Reserve() {
  const MutexLock lock(mutex_);
  if (free_.empty()) {
    if (used_.size() == capacity_) {
      return Error(ErrorCode::kLimit, "{} transactions are open, which is the most allowed",
                   capacity_);
    }
    // Remove() is part of a rollback, which must work when memory has run out.
    const size_t number = used_.size();
    free_.reserve(std::bit_ceil(number + 1));
    slots_[number] = used_.emplace_back(std::make_unique<Slot>()).get();
    slot_count_ = used_.size();
    free_.push_back(number);
  }
  const uint64_t id = ++serial_ * (mask_ + 1) + free_.back();
  free_.pop_back();
  MINISQL_ASSERT(SlotOf(id).id == 0);
  return id;
}

void TransactionTable::Remove(Slot& slot) {
  MINISQL_ASSERT(slot.id != 0 && &SlotOf(slot.id) == &slot);
  MINISQL_ASSERT(!slot.snapshot && slot.writer == nullptr);
  const MutexLock lock(mutex_);
  MINISQL_ASSERT(free_.size() < used_.size() && free_.size() < free_.capacity());
  free_.push_back(slot.id.exchange(0) & mask_);
}

size_t TransactionTable::size() const {
  const MutexLock lock(mutex_);
  return used_.size() - free_.size();
}

}  // namespace minisql::index
