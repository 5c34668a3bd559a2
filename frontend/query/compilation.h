#ifndef MINISQL_FRONTEND_QUERY_COMPILATION_H_
#define MINISQL_FRONTEND_QUERY_COMPILATION_H_

#include <cstdint>
#include <span>

#include "frontend/binder/bound.h"
#include "frontend/executor/context.h"
#include "frontend/plan/plan.h"

namespace minisql {

// A statement that is bound, and what it takes to plan its parts and make their operators.
struct Compilation {
  // As in planner.h. They may ask the catalog how large the tables of a join are.
  absl::StatusOr<const plan::Plan*> PlanQuery(const bound::Select& select,
                                              std::span<const bool> wanted) const;
  absl::StatusOr<const plan::Plan*> PlanExpressions(bound::Exprs expressions) const;

  // These two must outlive all that is made.
  NodeArena& arena;
  const bound::Counts& counts;
  Context& context;
  uint64_t stamp = 0;  // That of the schema.
  bool optimize = true;
};

// A base class that comes first, so that its arena outlives the other bases.
struct ArenaOwner {
  ArenaOwner() {}  // Not defaulted, which would zero the arena.

  NodeArena own_arena;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_QUERY_COMPILATION_H_
