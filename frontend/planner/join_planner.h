#ifndef MINISQL_FRONTEND_PLANNER_JOIN_PLANNER_H_
#define MINISQL_FRONTEND_PLANNER_JOIN_PLANNER_H_

#include <cstddef>

#include "frontend/binder/bound.h"
#include "frontend/executor/operators.h"
#include "frontend/planner/join_graph.h"
#include "frontend/planner/planner.h"

namespace minisql::plan {

// The rows of `join` for which all of `terms` hold.
Planned PlanJoin(Planner& planner, const bound::Source& join, bound::Exprs terms,
                 const Demand& demand);

// Collects the keys of a hash join.
struct JoinKeys {
  // Operand `left_side` of the equality is the one that probes.
  void Add(NodeArena& arena, const bound::Expr& equality, size_t left_side);
  // Marks what they read as needed.
  exec::HashKeys Use(Planner& planner, bool reusable) const;

  NodeList<exec::SortKey> left;
  NodeList<exec::SortKey> right;
  NodeList<bool> null_matches;
};

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_JOIN_PLANNER_H_
