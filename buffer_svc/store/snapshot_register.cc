#include "buffer_svc/store/snapshot_register.h"

#include <algorithm>

namespace minisql::buffer {
namespace {

constexpr Version kNone{0};

LockRange ByteOf(Version version) { return LockRange::Byte(locks::kSnapshots + Number(version)); }

}  // namespace

void SnapshotRegister::ClaimRow() {
  has_sought_row_ = true;
  auto& rows = membership_.board()->rows;
  for (size_t index = 0; index < rows.size(); ++index) {
    if (!store_.TryLock(locks::OfRow(index), LockMode::kExclusive).value_or(false)) continue;
    row_ = &rows[index];
    for (std::atomic<Version>& entry : row_->versions) entry = kNone;
    return;
  }
}

absl::Status SnapshotRegister::Enter(Version version) {
  if (!has_sought_row_ && membership_.is_member()) ClaimRow();
  if (row_ != nullptr && version != kNone) {
    for (std::atomic<Version>& entry : row_->versions) {
      if (entry.load(std::memory_order_relaxed) != kNone) continue;
      entry = version;
      return absl::OkStatus();
    }
  }
  return ShareLock(store_, ByteOf(version));
}

void SnapshotRegister::Erase(Version version) {
  if (row_ != nullptr && version != kNone) {
    for (std::atomic<Version>& entry : row_->versions) {
      if (entry.load(std::memory_order_relaxed) != version) continue;
      entry.store(kNone, std::memory_order_release);
      return;
    }
  }
  store_.Unlock(ByteOf(version));
}

absl::Status SnapshotRegister::Collect(Version newest, std::vector<Version>* versions) const {
  const auto& rows = membership_.board()->rows;
  for (size_t index = 0; index < rows.size(); ++index) {
    const size_t before = versions->size();
    for (const Version version : rows[index].versions) {
      if (version != kNone && version < newest) versions->push_back(version);
    }
    if (versions->size() == before) continue;
    ASSIGN_OR_RETURN(const std::optional<LockRange> owner, store_.FindLock(locks::OfRow(index)));
    if (!owner) versions->resize(before);
  }
  // The system names any one lock in a range, so the search goes on at both sides of it.
  std::vector<LockRange> unsearched = {{locks::kSnapshots, ByteOf(newest).begin}};
  while (!unsearched.empty()) {
    const LockRange range = unsearched.back();
    unsearched.pop_back();
    if (range.begin >= range.end) continue;
    ASSIGN_OR_RETURN(const std::optional<LockRange> lock, store_.FindLock(range));
    // One that reaches down to the other locks is some other program's, on the whole file.
    if (!lock || lock->begin < locks::kSnapshots) continue;
    const LockRange found = {std::max(lock->begin, range.begin), std::min(lock->end, range.end)};
    for (uint64_t byte = found.begin; byte < found.end; ++byte) {
      versions->push_back(Version{byte - locks::kSnapshots});
    }
    unsearched.push_back({range.begin, found.begin});
    unsearched.push_back({found.end, range.end});
  }
  return absl::OkStatus();
}

}  // namespace minisql::buffer
