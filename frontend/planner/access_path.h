// Chooses how to read one table: which index, and which of its ranges.
//
// The store keeps no statistics on values. So the costs rest on fixed guesses, which put the whole
// primary key first, then equality on an index, then ranges, and a full scan last.

#ifndef MINISQL_FRONTEND_PLANNER_ACCESS_PATH_H_
#define MINISQL_FRONTEND_PLANNER_ACCESS_PATH_H_

#include <cstdint>
#include <optional>
#include <span>

#include "frontend/binder/bound.h"
#include "frontend/binder/node_arena.h"
#include "frontend/executor/packing.h"
#include "frontend/executor/ranges.h"
#include "frontend/executor/table_reader.h"

namespace minisql::plan {

struct AccessRequest {
  const bound::Source* source = nullptr;
  // All must hold. What they read of other tables is known when the table is read.
  bound::Exprs terms;
  // By slot: whether the rest of the plan reads it.
  std::span<const bool> needed;
  // An order that would save a sort.
  exec::SortKeys order;
  bool stops_early = false;
  // It seeks once for each row of a join, so it cannot afford long lists.
  bool lookup = false;
};

struct AccessPath {
  uint32_t index = 0;
  exec::Seek seek;
  bool reverse = false;
  bool ordered = false;   // As the request asked.
  bool covering = false;  // The table itself is not read through the index.
  // The terms that hold of every row in the ranges.
  NodeList<const bound::Expr*> answered;
  // For an OR that needs several indexes: a path for each branch, in place of all the above.
  std::span<const AccessPath> branches;

  double seeks = 1;
  // It reads about `rows` rows, or `share` of the table if that is more.
  double rows = 0;
  double share = 0;
  double cost = 0;

  bool is_full_scan() const { return seek.empty() && branches.empty(); }
  bool Answers(const bound::Expr* term) const;
};

AccessPath ChooseAccessPath(const AccessRequest& request, NodeArena& arena);

// The term as a condition that the catalog can test, if it is one.
std::optional<exec::Condition> AsCondition(const bound::Expr& term, const bound::Source& source);

// Appends the operands of nested ANDs, or of nested ORs.
void Flatten(const bound::Expr* expr, bound::Kind kind, NodeArena& arena,
             NodeList<const bound::Expr*>* parts);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_ACCESS_PATH_H_
