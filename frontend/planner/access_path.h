// Chooses how to read one table: which index, and which of its ranges.

#ifndef MINISQL_FRONTEND_PLANNER_ACCESS_PATH_H_
#define MINISQL_FRONTEND_PLANNER_ACCESS_PATH_H_

#include <cstdint>
#include <optional>
#include <span>

#include "frontend/binder/bound.h"
#include "frontend/binder/node_arena.h"
#include "frontend/plan/plan.h"
#include "frontend/planner/cost_model.h"
#include "frontend/planner/planning.h"

namespace minisql::plan {

struct AccessRequest {
  const bound::Source* source = nullptr;
  // All must hold. What they read of other tables is known when the table is read.
  bound::Exprs terms;
  // All that the plan reads, the terms included.
  const SlotReads* reads = nullptr;
  // An order that would save a sort.
  SortKeys order;
  bool stops_early = false;
  // It seeks once for each row of a join, so it cannot afford long lists.
  bool lookup = false;
};

struct AccessPath {
  uint32_t index = 0;
  Seek seek;
  bool reverse = false;
  bool ordered = false;  // As the request asked.
  // The terms that hold of every row in the ranges.
  NodeList<const bound::Expr*> answered;
  // For an OR that needs several indexes: a path for each branch, in place of all the above.
  std::span<const AccessPath> branches;

  Reading reading;
  // Its RankingCost().
  double cost = 0;

  bool is_full_scan() const { return seek.empty() && branches.empty(); }
  bool Answers(const bound::Expr* term) const;
};

AccessPath ChooseAccessPath(const AccessRequest& request, NodeArena& arena);

// The term as a condition that the catalog can test, if it is one.
std::optional<Condition> AsCondition(const bound::Expr& term, const bound::Source& source);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_ACCESS_PATH_H_
