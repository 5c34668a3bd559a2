// Records in key order, in temporary files: what sorts, sets and hash joins spill to.

#ifndef MINISQL_BASE_SPILL_SORTED_RUN_H_
#define MINISQL_BASE_SPILL_SORTED_RUN_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/error.h"
#include "base/spill/budget.h"
#include "base/spill/record.h"
#include "base/spill/spool.h"

namespace minisql {

// A searchable run has a sparse index in memory, so that a search reads one small block. When the
// index outgrows its share of the budget, it forgets every other entry.
class SortedRun {
 public:
  class Cursor {
   public:
    explicit Cursor(const SortedRun& run) : run_(&run), reader_(run.spool_) {}

    // Both return false at the end. The record is valid until the next call.
    absl::StatusOr<bool> Next();
    // Goes to the first record whose key is not less. Requires: the run is searchable.
    absl::StatusOr<bool> Seek(std::string_view key);
    const Record& record() const { return record_; }

   private:
    const SortedRun* run_;
    Spool::Reader reader_;
    Record record_;
  };

  SortedRun(SpillContext& context, bool searchable);

  // Requires: the key is not less than the one before.
  absl::Status Append(const Record& record);

 private:
  // No record before `position` is greater than `separator`.
  struct Landmark {
    std::string separator;
    uint64_t position = 0;
  };

  void AddLandmark(std::string_view key);

  Spool spool_;
  bool searchable_;
  std::string last_key_;
  std::vector<Landmark> landmarks_;
  size_t landmark_bytes_ = 0;
  size_t max_landmark_bytes_;
  size_t blocks_ = 0;
  size_t blocks_per_landmark_ = 1;
};

using SortedRuns = std::span<const std::unique_ptr<SortedRun>>;

// Reads several runs as one. Of equal keys, those of an earlier run come first.
class RunMerger {
 public:
  explicit RunMerger(SortedRuns runs);
  // Returns false at the end. The record is valid until the next call.
  absl::StatusOr<bool> Next(Record* record);

 private:
  struct Source {
    // Of the cursor's record.
    uint64_t head;
    SortedRun::Cursor* cursor;
  };

  static bool Precedes(const Source& a, const Source& b);
  absl::Status Start();
  // Moves past the record that was given last.
  absl::Status Advance();

  std::vector<SortedRun::Cursor> cursors_;
  // Those that have not ended, with the least record first.
  std::vector<Source> heap_;
  bool started_ = false;
};

// How many records a loop may write between two interrupt checks.
inline constexpr size_t kRecordsPerCheck = 1024;

// Runs in the order of their making. Whenever `fan_in` of one size have come together it merges
// them, so their number grows only with the logarithm of the data.
class RunStack {
 public:
  RunStack(SpillContext& context, InterruptCheck check, size_t fan_in, bool searchable)
      : context_(context), check_(std::move(check)), fan_in_(fan_in), searchable_(searchable) {}

  absl::Status Push(std::unique_ptr<SortedRun> run);
  // Leaves one run. Requires: there is at least one, and no Push() follows.
  absl::Status MergeAll() { return runs_.size() > 1 ? MergeLast(runs_.size()) : absl::OkStatus(); }
  SortedRuns runs() const { return runs_; }

 private:
  absl::Status MergeLast(size_t count);

  SpillContext& context_;
  InterruptCheck check_;
  size_t fan_in_;
  bool searchable_;
  std::vector<std::unique_ptr<SortedRun>> runs_;
  size_t pushed_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_SORTED_RUN_H_
