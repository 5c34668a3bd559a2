#include "frontend/executor/key_set.h"

#include <algorithm>
#include <bit>
#include <memory>
#include <utility>

namespace minisql::exec {

KeySet::KeySet(Context& context)
    : context_(context),
      reservation_(context.memory),
      runs_(context, InterruptCheckOf(context), 4, /*searchable=*/true) {}

absl::StatusOr<bool> KeySet::Insert(std::string_view key) {
  if (spilled()) {
    ASSIGN_OR_RETURN(const bool known, Contains(key));
    if (known) return false;
  }
  const size_t before = table_.size();
  if (table_.Insert(key) < before) return false;
  if (!reservation_.Hold(table_.bytes())) RETURN_IF_ERROR(Spill());
  return true;
}

absl::StatusOr<bool> KeySet::Contains(std::string_view key) {
  if (table_.Find(key)) return true;
  return spilled() ? InRuns(key) : false;
}

absl::Status KeySet::Seal() {
  if (!spilled()) return absl::OkStatus();
  cursors_.clear();
  RETURN_IF_ERROR(runs_.MergeAll());
  cursors_.emplace_back(*runs_.runs()[0]);
  return absl::OkStatus();
}

std::array<size_t, 3> KeySet::FilterBits(std::string_view key) const {
  const uint64_t hash = HashBytes(key);
  const size_t mask = filter_.size() - 1;
  return {hash & mask, std::rotr(hash, 32) & mask, (hash + 3 * std::rotr(hash, 32)) & mask};
}

absl::StatusOr<bool> KeySet::InRuns(std::string_view key) {
  for (const size_t bit : FilterBits(key)) {
    if (!filter_[bit]) return false;
  }
  for (SortedRun::Cursor& cursor : cursors_) {
    ASSIGN_OR_RETURN(const bool found, cursor.Seek(key));
    if (found && cursor.record().key == key) return true;
  }
  return false;
}

absl::Status KeySet::Spill() {
  // Up to a quarter of the budget.
  if (!spilled()) filter_.resize(std::bit_floor(std::max<size_t>(64, 2 * context_.memory.limit)));
  std::vector<std::string_view> keys = table_.keys();
  std::sort(keys.begin(), keys.end());
  auto run = std::make_unique<SortedRun>(context_, /*searchable=*/true);
  for (const std::string_view key : keys) {
    RETURN_IF_ERROR(run->Append({key, {}}));
    for (const size_t bit : FilterBits(key)) filter_[bit] = true;
  }
  table_ = KeyTable();
  reservation_.Hold(0);
  cursors_.clear();
  RETURN_IF_ERROR(runs_.Push(std::move(run)));
  for (const std::unique_ptr<SortedRun>& each : runs_.runs()) cursors_.emplace_back(*each);
  return absl::OkStatus();
}

}  // namespace minisql::exec
