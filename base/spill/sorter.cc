#include "base/spill/sorter.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace minisql {
namespace {

constexpr size_t kFanIn = 64;
// A top-N sort gathers at least so many records before it drops some.
constexpr size_t kMinGathered = 64;

}  // namespace

Sorter::Sorter(SpillContext& context, InterruptCheck check, uint64_t wanted)
    : context_(context),
      check_(std::move(check)),
      wanted_(wanted),
      reservation_(context.memory),
      runs_(context, check_, kFanIn, /*searchable=*/false) {}

absl::Status Sorter::Add(const Record& record) {
  if (record.key.size() + record.payload.size() > UINT32_MAX / 2) {
    return Error(ErrorCode::kLimit, "a row is too large to sort");
  }
  if (items_.size() == items_.capacity()) [[unlikely]]
    Grow();
  items_.push_back(SortItem::Of(record, arena_));
  ++size_;
  if (items_.size() / 2 >= wanted_ && items_.size() >= kMinGathered)
    RETURN_IF_ERROR(DropUnwanted());
  // The array is there twice while it grows, and while it is sorted.
  const size_t bytes = arena_.capacity() + 2 * items_.size() * sizeof(SortItem);
  return reservation_.Hold(bytes) ? absl::OkStatus() : Spill();
}

void Sorter::Grow() {
  // Fresh pages cost more than sorting the items on them, and room that is never used costs none.
  // So the array moves seldom, but takes no more than the budget could fill.
  const size_t most = context_.memory.limit / 2 / (2 * sizeof(SortItem));
  items_.reserve(std::max(items_.size() + kMinGathered, std::min(4 * items_.size(), most)));
}

absl::Status Sorter::DropUnwanted() {
  RETURN_IF_ERROR(RadixSort(items_, check_));
  items_.resize(wanted_);
  Arena arena;
  for (SortItem& item : items_) item = SortItem::Of(item.record(), arena);
  arena_ = std::move(arena);
  cutoff_ = items_.empty() ? "" : items_.back().key();
  return absl::OkStatus();
}

absl::Status Sorter::Spill() {
  RETURN_IF_ERROR(RadixSort(items_, check_));
  auto run = std::make_unique<SortedRun>(context_, /*searchable=*/false);
  for (size_t i = 0; i < items_.size(); ++i) {
    if (i % kRecordsPerCheck == 0) RETURN_IF_ERROR(check_());
    RETURN_IF_ERROR(run->Append(RecordAt(i)));
  }
  items_.clear();
  arena_ = Arena();
  reservation_.Hold(0);
  return runs_.Push(std::move(run));
}

absl::Status Sorter::Finish() {
  if (!spilled()) return RadixSort(items_, check_);
  RETURN_IF_ERROR(Spill());
  items_ = std::vector<SortItem>();
  merger_.emplace(runs_.runs());
  return absl::OkStatus();
}

}  // namespace minisql
