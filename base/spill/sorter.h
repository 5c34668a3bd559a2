// The external sort behind ORDER BY, CREATE INDEX and joins that outgrow their memory.
//
// Records gather in memory. Each time the budget is used up they are sorted and go to a temporary
// file as one run, and the runs are merged as the result is read.

#ifndef MINISQL_BASE_SPILL_SORTER_H_
#define MINISQL_BASE_SPILL_SORTER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "base/spill/budget.h"
#include "base/spill/radix_sort.h"
#include "base/spill/record.h"
#include "base/spill/sorted_run.h"

namespace minisql {

// Sorts records by the bytes of their keys, within the memory budget. The sort is stable. After a
// failure it can only be destroyed.
class Sorter {
 public:
  // Only the first `wanted` records need come out, which makes it a top-N sort.
  Sorter(SpillContext& context, InterruptCheck check, uint64_t wanted = UINT64_MAX);

  // Whether a record with this key could still be among the wanted.
  bool Wants(std::string_view key) const { return !cutoff_ || key < *cutoff_; }
  absl::Status Add(const Record& record);
  // Call it once, after the last Add().
  absl::Status Finish();
  // Returns false at the end. The record is valid until the next call.
  absl::StatusOr<bool> Next(Record* record) {
    if (merger_) return merger_->Next(record);
    if (next_ == items_.size()) return false;
    *record = RecordAt(next_++);
    return true;
  }

  // At least as many as Next() will give.
  uint64_t size() const { return size_; }
  bool spilled() const { return !runs_.runs().empty(); }

 private:
  // Sorted items point all over the arena, so a later one's record is fetched meanwhile.
  Record RecordAt(size_t position) const {
    constexpr size_t kAhead = 16;
    if (position + kAhead < items_.size()) __builtin_prefetch(items_[position + kAhead].data + 8);
    return items_[position].record();
  }

  void Grow();
  absl::Status DropUnwanted();
  absl::Status Spill();

  SpillContext& context_;
  InterruptCheck check_;
  uint64_t wanted_;
  uint64_t size_ = 0;
  Reservation reservation_;
  Arena arena_;
  std::vector<SortItem> items_;
  // The key of the last wanted record, once so many have come.
  std::optional<std::string> cutoff_;
  RunStack runs_;
  std::optional<RunMerger> merger_;
  size_t next_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_SORTER_H_
