// The window functions: the built-in ones in functions.cc, and the aggregates in aggregates.cc.

#ifndef MINISQL_FRONTEND_EXECUTOR_WINDOW_FUNCTIONS_H_
#define MINISQL_FRONTEND_EXECUTOR_WINDOW_FUNCTIONS_H_

#include <memory>
#include <span>

#include "base/arena.h"
#include "base/error.h"
#include "base/spill/scratch.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/window/frame_finder.h"
#include "frontend/executor/window/partition.h"

namespace minisql::exec {

// What one call reads. All of it must outlive the call's WindowComputer.
struct WindowInputs {
  const bound::WindowCall& call;
  const WindowPartition& partition;
  std::span<const std::unique_ptr<ScratchValues>> arguments;  // Of each row.
  ScratchPages& pages;
};

// Computes one call for each row of a partition, from the first to the last.
class WindowComputer {
 public:
  virtual ~WindowComputer() = default;

  // Comes before each partition.
  virtual void Reset() {}
  // `frame` is empty for a function that reads none. The result's bytes go into `arena`.
  virtual absl::StatusOr<Value> Compute(const WindowRow& row, const FrameRanges& frame,
                                        Arena& arena) = 0;
};

std::unique_ptr<WindowComputer> NewBuiltInComputer(const WindowInputs& inputs);
std::unique_ptr<WindowComputer> NewAggregateComputer(const WindowInputs& inputs);
std::unique_ptr<WindowComputer> NewHostComputer(const WindowInputs& inputs);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_WINDOW_FUNCTIONS_H_
