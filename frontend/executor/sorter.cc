#include "frontend/executor/sorter.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "base/bytes.h"

namespace minisql::exec {
namespace {

constexpr size_t kFanIn = 64;

}  // namespace

Record Sorter::Entry::record() const {
  return {key(), {data + 4 + key_size, Load<uint32_t>(data)}};
}

Sorter::Sorter(Context& context, uint64_t wanted)
    : context_(context),
      wanted_(wanted),
      reservation_(context.memory),
      runs_(context, kFanIn, /*searchable=*/false) {}

void Sorter::Store(const Record& record, Arena& arena) {
  char* data = arena.Allocate(4 + record.key.size() + record.payload.size());
  minisql::Store<uint32_t>(data, record.payload.size());
  CopyBytes(CopyBytes(data + 4, record.key), record.payload);
  entries_.push_back(
      {0, data, static_cast<uint32_t>(record.key.size()), static_cast<uint32_t>(entries_.size())});
}

absl::Status Sorter::Add(const Record& record) {
  if (record.key.size() + record.payload.size() > UINT32_MAX / 2) {
    return Error(ErrorCode::kLimit, "a row is too large to sort");
  }
  Store(record, arena_);
  ++size_;
  if (entries_.size() >= 64 && entries_.size() / 2 >= wanted_) DropUnwanted();
  const size_t bytes = arena_.capacity() + 2 * entries_.size() * sizeof(Entry);
  return reservation_.Hold(bytes) && entries_.size() < UINT32_MAX ? absl::OkStatus() : Spill();
}

void Sorter::Sort() {
  if (entries_.size() < 2) return;
  // What all keys start with decides nothing.
  std::string_view common = entries_[0].key();
  for (const Entry& entry : entries_) {
    const std::string_view key = entry.key();
    const auto differs = std::mismatch(common.begin(), common.end(), key.begin(), key.end());
    common = common.substr(0, differs.first - common.begin());
    if (common.empty()) break;
  }
  for (Entry& entry : entries_) {
    char head[8] = {};
    CopyBytes(head, entry.key().substr(common.size(), 8));
    entry.head = __builtin_bswap64(Load<uint64_t>(head));
  }
  const size_t covered = common.size() + 8;
  const auto before = [covered](const Entry& a, const Entry& b) {
    if (a.head != b.head) return a.head < b.head;
    if (a.key_size > covered && b.key_size > covered) {
      const int order = a.key().substr(covered).compare(b.key().substr(covered));
      if (order != 0) return order < 0;
    }
    return a.key_size != b.key_size ? a.key_size < b.key_size : a.sequence < b.sequence;
  };
  if (!std::is_sorted(entries_.begin(), entries_.end(), before)) {
    std::sort(entries_.begin(), entries_.end(), before);
  }
}

void Sorter::DropUnwanted() {
  Sort();
  const std::vector<Entry> all = std::exchange(entries_, {});
  Arena arena;
  for (size_t i = 0; i < wanted_; ++i) Store(all[i].record(), arena);
  arena_ = std::move(arena);
  cutoff_ = entries_.empty() ? "" : entries_.back().key();
}

absl::Status Sorter::Spill() {
  Sort();
  auto run = std::make_unique<SortedRun>(context_, /*searchable=*/false);
  for (const Entry& entry : entries_) RETURN_IF_ERROR(run->Append(entry.record()));
  entries_.clear();
  arena_ = Arena();
  reservation_.Hold(0);
  return runs_.Push(std::move(run));
}

absl::Status Sorter::Finish() {
  if (!spilled()) {
    Sort();
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(Spill());
  entries_.shrink_to_fit();
  merger_.emplace(runs_.runs());
  return absl::OkStatus();
}

absl::StatusOr<bool> Sorter::Next(Record* record) {
  if (merger_) return merger_->Next(record);
  if (next_ == entries_.size()) return false;
  if (next_ + 8 < entries_.size()) __builtin_prefetch(entries_[next_ + 8].data);
  *record = entries_[next_++].record();
  return true;
}

}  // namespace minisql::exec
