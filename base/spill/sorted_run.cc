#include "base/spill/sorted_run.h"

#include <algorithm>
#include <utility>

#include "base/bytes.h"
#include "base/limits.h"

namespace minisql {
namespace {

constexpr size_t kSearchBlockBytes = 4 * kKiB;

}  // namespace

SortedRun::SortedRun(SpillContext& context, bool searchable)
    : spool_(context, Spool::Home::kFile),
      searchable_(searchable),
      max_landmark_bytes_(std::max(64 * kKiB, context.memory.limit / 4)) {}

absl::Status SortedRun::Append(const Record& record) {
  if (searchable_) {
    if (spool_.block_bytes() >= kSearchBlockBytes) AddLandmark(record.key);
    last_key_.assign(record.key);
  }
  return spool_.AppendKeyed(record.key, record.payload);
}

void SortedRun::AddLandmark(std::string_view key) {
  const uint64_t position = spool_.EndBlock();
  if (++blocks_ % blocks_per_landmark_ != 0) return;
  const auto differs = std::mismatch(key.begin(), key.end(), last_key_.begin(), last_key_.end());
  landmarks_.push_back({std::string(key.substr(0, differs.first - key.begin() + 1)), position});
  landmark_bytes_ += sizeof(Landmark) + landmarks_.back().separator.size();
  if (landmark_bytes_ <= max_landmark_bytes_) return;
  landmark_bytes_ = 0;
  for (size_t i = 0; i < landmarks_.size() / 2; ++i) {
    landmarks_[i] = std::move(landmarks_[2 * i + 1]);
    landmark_bytes_ += sizeof(Landmark) + landmarks_[i].separator.size();
  }
  landmarks_.resize(landmarks_.size() / 2);
  blocks_per_landmark_ *= 2;
}

absl::StatusOr<bool> SortedRun::Cursor::Next() {
  std::string_view bytes;
  ASSIGN_OR_RETURN(const bool found, reader_.Next(&bytes));
  if (!found) return false;
  ByteReader in(bytes);
  if (!in.ReadString(&record_.key)) return Error(ErrorCode::kCorrupt, "a sorted run is damaged");
  record_.payload = in.rest();
  return true;
}

absl::StatusOr<bool> SortedRun::Cursor::Seek(std::string_view key) {
  const std::vector<Landmark>& landmarks = run_->landmarks_;
  const auto after =
      std::partition_point(landmarks.begin(), landmarks.end(),
                           [&](const Landmark& mark) { return mark.separator < key; });
  reader_.Seek(after == landmarks.begin() ? 0 : after[-1].position);
  for (;;) {
    ASSIGN_OR_RETURN(const bool found, Next());
    if (!found || record_.key >= key) return found;
  }
}

RunMerger::RunMerger(SortedRuns runs) {
  cursors_.reserve(runs.size());
  for (const std::unique_ptr<SortedRun>& run : runs) cursors_.emplace_back(*run);
}

inline bool RunMerger::Precedes(const Source& a, const Source& b) {
  if (a.head != b.head) return a.head < b.head;
  const int order = a.cursor->record().key.compare(b.cursor->record().key);
  return order != 0 ? order < 0 : a.cursor < b.cursor;
}

absl::Status RunMerger::Start() {
  for (SortedRun::Cursor& cursor : cursors_) {
    ASSIGN_OR_RETURN(const bool found, cursor.Next());
    if (found) heap_.push_back({HeadOf(cursor.record().key), &cursor});
  }
  // A sorted array is a heap.
  std::sort(heap_.begin(), heap_.end(), Precedes);
  return absl::OkStatus();
}

inline absl::Status RunMerger::Advance() {
  if (heap_.empty()) return absl::OkStatus();
  Source sinking = heap_.front();
  ASSIGN_OR_RETURN(const bool found, sinking.cursor->Next());
  if (found) {
    sinking.head = HeadOf(sinking.cursor->record().key);
  } else {
    sinking = heap_.back();
    heap_.pop_back();
    if (heap_.empty()) return absl::OkStatus();
  }
  // The standard library could only pop and push, which is twice the work.
  size_t hole = 0;
  for (size_t child = 1; child < heap_.size(); child = 2 * hole + 1) {
    child += child + 1 < heap_.size() && Precedes(heap_[child + 1], heap_[child]);
    if (!Precedes(heap_[child], sinking)) break;
    heap_[hole] = heap_[child];
    hole = child;
  }
  heap_[hole] = sinking;
  return absl::OkStatus();
}

absl::StatusOr<bool> RunMerger::Next(Record* record) {
  RETURN_IF_ERROR(std::exchange(started_, true) ? Advance() : Start());
  if (heap_.empty()) return false;
  *record = heap_.front().cursor->record();
  return true;
}

absl::Status RunStack::Push(std::unique_ptr<SortedRun> run) {
  runs_.push_back(std::move(run));
  // It carries like a counter in base `fan_in_`.
  for (size_t count = ++pushed_; count % fan_in_ == 0; count /= fan_in_) {
    RETURN_IF_ERROR(MergeLast(fan_in_));
  }
  return absl::OkStatus();
}

absl::Status RunStack::MergeLast(size_t count) {
  auto merged = std::make_unique<SortedRun>(context_, searchable_);
  RunMerger merger(runs().last(count));
  Record record;
  for (size_t i = 0;; ++i) {
    if (i % kRecordsPerCheck == 0) RETURN_IF_ERROR(check_());
    ASSIGN_OR_RETURN(const bool found, merger.Next(&record));
    if (!found) break;
    RETURN_IF_ERROR(merged->Append(record));
  }
  runs_.resize(runs_.size() - count);
  runs_.push_back(std::move(merged));
  return absl::OkStatus();
}

}  // namespace minisql
