#include "index_svc/transaction_table.h"

#include <bit>

namespace minisql::index {

TransactionTable::TransactionTable(size_t capacity, uint64_t random)
    : capacity_(capacity),
      mask_(std::bit_ceil(capacity) - 1),
      slots_(mask_ + 1),
      serial_(random / 2 / slots_.size()) {}

absl::StatusOr<TransactionTable::Locked> TransactionTable::Add() {
  std::unique_lock lock(mutex_);
  if (free_.empty()) {
    if (used_.size() == capacity_) {
      return Error(ErrorCode::kLimit, "{} transactions are open, which is the most allowed",
                   capacity_);
    }
    // Remove() is part of a rollback, which must work when memory has run out.
    const size_t number = used_.size();
    free_.reserve(std::bit_ceil(number + 1));
    slots_[number] = used_.emplace_back(std::make_unique<Slot>()).get();
    free_.push_back(number);
  }
  Slot& slot = *used_[free_.back()];
  const uint64_t id = ++serial_ * slots_.size() + free_.back();
  free_.pop_back();
  lock.unlock();

  Locked locked = {&slot, std::unique_lock(slot.mutex)};
  slot.id = id;
  return locked;
}

void TransactionTable::Remove(Slot& slot) {
  const std::lock_guard lock(mutex_);
  free_.push_back(slot.id.exchange(0) & mask_);
}

std::vector<TransactionTable::Slot*> TransactionTable::Slots() const {
  const std::lock_guard lock(mutex_);
  return {slots_.begin(), slots_.begin() + used_.size()};
}

size_t TransactionTable::size() const {
  const std::lock_guard lock(mutex_);
  return used_.size() - free_.size();
}

}  // namespace minisql::index
