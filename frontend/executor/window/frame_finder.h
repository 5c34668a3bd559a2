#ifndef MINISQL_FRONTEND_EXECUTOR_WINDOW_FRAME_FINDER_H_
#define MINISQL_FRONTEND_EXECUTOR_WINDOW_FRAME_FINDER_H_

#include <array>
#include <cstdint>

#include "base/error.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/window/partition.h"
#include "frontend/plan/plan.h"

namespace minisql::exec {

// The rows from `start` up to `end`, which is not less.
struct RowRange {
  uint64_t size() const { return end - start; }

  uint64_t start = 0;
  uint64_t end = 0;
};

// A frame is three ranges: what lies before the excluded rows, the current row where EXCLUDE TIES
// keeps it, and what lies after them. Without EXCLUDE, the first is all of it. From one row to the
// next, neither end of a range that has rows moves back.
using FrameRanges = std::array<RowRange, 3>;

// Finds the frame of each row of a partition in turn, in constant time on average.
class FrameFinder {
 public:
  // Evaluates the frame's offsets, and fails if one is no number or is negative.
  static absl::StatusOr<FrameFinder> Make(const bound::WindowFrame& frame, plan::SortKeys order,
                                          const WindowPartition& partition, Evaluator& evaluator);

  // Comes before each partition.
  void Reset() { start_.group = end_.group = 0; }
  FrameRanges Find(const WindowRow& row);

 private:
  struct Bound {
    ast::FrameEdge edge = ast::FrameEdge::kCurrent;
    bool is_end = false;
    Value offset;
    uint64_t group = 0;  // In a RANGE with an offset, the group at which it last lay.
  };

  FrameFinder(const bound::WindowFrame& frame, const WindowPartition& partition)
      : partition_(&partition), unit_(frame.unit), exclusion_(frame.exclusion) {}

  // The number of the first row in the frame, or for its end, of the first one past it.
  uint64_t Locate(Bound& bound, const WindowRow& row) const;
  uint64_t LocateByKey(Bound& bound, const WindowRow& row) const;

  const WindowPartition* partition_;
  ast::FrameUnit unit_;
  ast::FrameExclusion exclusion_;
  plan::SortKey key_;
  Bound start_;
  Bound end_;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_WINDOW_FRAME_FINDER_H_
