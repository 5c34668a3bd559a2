// The operators that plans are made of. The frame owns what these functions make, and every list
// given to them must live in its arena.

#ifndef MINISQL_FRONTEND_EXECUTOR_OPERATORS_H_
#define MINISQL_FRONTEND_EXECUTOR_OPERATORS_H_

#include <span>
#include <string_view>

#include "frontend/binder/bound.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/packing.h"
#include "frontend/executor/table_reader.h"

namespace minisql::exec {

// An expression, and the slot that takes its value.
struct Assignment {
  const bound::Expr* expr = nullptr;
  Slot slot{};
};
using Assignments = std::span<const Assignment>;

// Sources: sources.cc.

Operator* NewScan(Frame& frame, const TableAccess& access);
Operator* NewSystemScan(Frame& frame, const bound::Source& source);
// `values` has the rows end to end. With no slots, it gives one row.
Operator* NewValues(Frame& frame, bound::Exprs values, Slots slots);

// A common table that runs once, however often it is read.
class Materialization;
Materialization* NewMaterialization(Frame& frame, Operator* plan, Slots slots);
// The first reader shows the plan in EXPLAIN.
Operator* NewMaterializedScan(Frame& frame, Materialization* rows, const bound::Source& source);

// Those that pass rows on as they come: streaming.cc.

Operator* NewFilter(Frame& frame, Operator* child, bound::Exprs terms);
// With a name, it shows in EXPLAIN as a subquery.
Operator* NewProject(Frame& frame, Operator* child, Assignments assignments,
                     std::string_view name = {});
// Stores in `*limit` how many rows it will take.
Operator* NewLimit(Frame& frame, Operator* child, const bound::Expr& count,
                   const bound::Expr* offset, RowLimit* limit);
// The children all produce the same slots.
Operator* NewAppend(Frame& frame, std::span<Operator* const> children);
// Passes the first row of each key.
Operator* NewDistinct(Frame& frame, Operator* child, SortKeys keys);
// Passes the rows of `left` whose key `right` has, or with `except`, has not.
Operator* NewMembership(Frame& frame, Operator* left, Operator* right, SortKeys keys, bool except);

// sort.cc

struct SortPlan {
  SortKeys keys;
  SlotList slots;  // What the rows carry.
  const RowLimit* limit = nullptr;
  // Of the rows with one key, only the last comes out.
  bool unique = false;
};
Operator* NewSort(Frame& frame, Operator* child, const SortPlan& plan);

// aggregate.cc

struct AggregatePlan {
  // With none there is one group, even of no rows. Groups come out in no particular order.
  SortKeys keys;
  std::span<const bound::Aggregate> aggregates;
  // Taken from the group's first row, or from the row that gave the last min() or max() its value.
  Assignments kept;
};
Operator* NewAggregate(Frame& frame, Operator* child, const AggregatePlan& plan);

// Joins: join.cc. Their rows come in the order of the left side's, unless `may_reorder`.

struct JoinPlan {
  ast::JoinKind kind = ast::JoinKind::kInner;  // kInner, kLeft or kFull.
  bound::Exprs terms;                          // What a pair of rows must also satisfy.
  SlotList left_slots;                         // Those that `terms` or the parent read.
  SlotList right_slots;
};

struct HashKeys {
  // Pairs that must be equal. With none, every row meets every row: a nested loop.
  SortKeys left;
  SortKeys right;
  std::span<const bool> null_matches;
  // The right side is the same each time that the join is opened, so its table is kept.
  bool reusable = false;
  // If the right side spills, the left rows may be sorted by key, which makes it a merge join.
  bool may_reorder = false;
};
Operator* NewHashJoin(Frame& frame, Operator* left, Operator* right, const JoinPlan& plan,
                      const HashKeys& keys);
// Seeks in `right` for a whole batch of left rows in one call. Requires: it is not kFull.
Operator* NewLookupJoin(Frame& frame, Operator* left, const TableAccess& right,
                        const JoinPlan& plan);

// The same for an OR: seeks in each of `branches`, which read the same slots. A row that several
// find comes once, by its `key`.
Operator* NewBranchJoin(Frame& frame, Operator* left, std::span<const TableAccess> branches,
                        SortKeys key, const JoinPlan& plan);

// recursion.cc

// The rows that a recursive common table is expanding.
struct WorkingRows {
  RowBuffer* buffer = nullptr;
  size_t count = 0;
};
Operator* NewWorkingScan(Frame& frame, const WorkingRows& rows, const bound::Source& source);

struct RecursionPlan {
  Slots slots;             // Both children produce them, and so does the recursion.
  SortKeys distinct_keys;  // None for UNION ALL.
  SortKeys order;          // Of the queue. With none, it is first in, first out.
  // Expanding many rows at once gives the same rows, in the same order, as one at a time.
  bool batched = false;
  WorkingRows* working = nullptr;
};
Operator* NewRecursion(Frame& frame, Operator* first, Operator* step, const RecursionPlan& plan);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_OPERATORS_H_
