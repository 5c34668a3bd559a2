#include "buffer_svc/store/snapshot_register.h"

#include <algorithm>
#include <utility>

namespace minisql::buffer {
namespace {

constexpr Version kNone{0};

LockRange ByteOf(Version version) { return LockRange::Byte(locks::kSnapshots + Number(version)); }

}  // namespace

void SnapshotRegister::ClaimRow(Env& env) {
  if (std::exchange(has_sought_row_, true)) return;
  auto& rows = membership_.board()->rows;
  for (size_t index = 0; index < rows.size(); ++index) {
    if (!store_.TryLock(locks::OfRow(index), LockMode::kExclusive).value_or(false)) continue;
    Board::Row& row = rows[index];
    for (std::atomic<Version>& entry : row.versions) entry = kNone;
    // Random, so that it is far from the mark of any earlier owner.
    row.mark = mark_ = env.Random();
    row_ = &row;
    return;
  }
}

void SnapshotRegister::RaiseMark() {
  Board::Row* const row = row_;
  if (row == nullptr) return;
  uint64_t old = mark_;
  const uint64_t raised = old + 1;
  row->mark.compare_exchange_strong(old, raised);
  mark_.store(raised, std::memory_order_release);
}

bool SnapshotRegister::HasLostMark() const {
  const Board::Row* const row = row_;
  if (row == nullptr) return false;
  // The row may be a little ahead, if another thread raises the mark meanwhile.
  const uint64_t known = mark_;
  return row->mark - known > UINT32_MAX;
}

absl::Status SnapshotRegister::Enter(Version version) {
  if (Board::Row* const row = row_; row != nullptr && version != kNone) {
    for (std::atomic<Version>& entry : row->versions) {
      if (entry.load(std::memory_order_relaxed) != kNone) continue;
      entry = version;
      return absl::OkStatus();
    }
  }
  return ShareLock(store_, ByteOf(version));
}

void SnapshotRegister::Erase(Version version) {
  if (Board::Row* const row = row_; row != nullptr && version != kNone) {
    for (std::atomic<Version>& entry : row->versions) {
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
