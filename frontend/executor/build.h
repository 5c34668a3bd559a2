#ifndef MINISQL_FRONTEND_EXECUTOR_BUILD_H_
#define MINISQL_FRONTEND_EXECUTOR_BUILD_H_

#include <string>
#include <vector>

#include "base/error.h"
#include "frontend/executor/frame.h"
#include "frontend/plan/plan.h"

namespace minisql::exec {

// Fills a new frame with the operators of `plan`, which must outlive it, and gives that of its root
// if it has one. Fails only if the thread's stack is too small.
absl::StatusOr<Operator*> BuildOperators(const plan::Plan& plan, Frame& frame);

// The plan as text. After a run that analyzed, each line has its rows, time and calls.
std::vector<std::string> Explain(const plan::Plan& plan, const Frame& frame);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_BUILD_H_
