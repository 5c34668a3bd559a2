// The way from a bound query to its final plan, in order. Each rule gives a tree that has the same
// rows as the one that it was given.

#ifndef MINISQL_FRONTEND_PLANNER_RULES_H_
#define MINISQL_FRONTEND_PLANNER_RULES_H_

#include "frontend/plan/plan.h"
#include "frontend/planner/planning.h"

namespace minisql::plan {

// How the result of a tree is read.
struct TreeUse {
  LimitId limit = LimitId::kNone;
  bool any_order = false;
  // The tree may run many times in one statement.
  bool repeated = false;
};

// The query as it was written: full scans, and nested loops in the order of the text. The binder
// has merged the views that only filter and join into it already.
const Step* Translate(Planning& planning, const bound::Select& select);

// Drops the sorts whose order nobody can see.
const Step* DropSorts(Planning& planning, const Step* root, bool any_order);

// Makes a left join an inner one if a term above it rejects the rows that it would add.
const Step* DropOuterJoins(Planning& planning, const Step* root);

// Tests each term as soon as its columns are there: below joins and, when optimizing, below
// groupings and windows, if it keeps whole groups or partitions, and within the queries in FROM.
const Step* PushFilters(Planning& planning, const Step* root);

// Drops the values that nobody reads, and has groups keep the columns that are read. `reads` starts
// with the wanted columns of the result, and ends with all that the tree reads.
const Step* DropUnreadColumns(Planning& planning, const Step* root, SlotReads& reads);

// Chooses indexes, the order of joins and their methods by cost_model.h. It drops the sorts that an
// index saves, and tells scans and sorts of limits. `reads` is as DropUnreadColumns() left it.
const Step* ChooseMethods(Planning& planning, const Step* root, const SlotReads& reads,
                          const TreeUse& use);

// Lists for each scan, sort, window and join the slots that are read above it. `reads` starts as
// for DropUnreadColumns().
const Step* CarryColumns(Planning& planning, const Step* root, SlotReads& reads);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_RULES_H_
