// Turns a bound tree into a plan (plan/plan.h).
//
// The query, each subquery and each common table with several readers is a tree of its own. Each is
// translated as it was written, and then passes the rules of rules.h in their order.

#ifndef MINISQL_FRONTEND_PLANNER_PLANNER_H_
#define MINISQL_FRONTEND_PLANNER_PLANNER_H_

#include <span>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "frontend/binder/bound.h"
#include "frontend/binder/node_arena.h"
#include "frontend/plan/plan.h"

namespace minisql::plan {

struct PlannerInput {
  // Both must outlive the plan.
  NodeArena& arena;
  const bound::Counts& counts;
  // About how many rows a table has. It is asked only for the tables of a join.
  absl::FunctionRef<absl::StatusOr<double>(const Table&)> rows_of;
  // As in CompileOptions.
  bool optimize = true;
};

// Both fail only if `rows_of` does, or if the thread's stack is too small.

// If `wanted` is not empty, it says for each column of the result whether anybody reads it.
absl::StatusOr<const Plan*> PlanQuery(const bound::Select& select, const PlannerInput& input,
                                      std::span<const bool> wanted = {});
// Plans their subqueries.
absl::StatusOr<const Plan*> PlanExpressions(bound::Exprs expressions, const PlannerInput& input);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_PLANNER_H_
