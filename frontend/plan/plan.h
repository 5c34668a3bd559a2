// A plan: what a query does, as plain data. It is a tree of *steps*, each an operation on the rows
// of its inputs.
//
// 1. A step never changes. A rule makes new steps, and shares those that it leaves alone.
// 2. Every plan on the way gives the right rows, from the first translation on. The lists of slots
//    alone are empty until the last rule, CarryColumns(), fills them.
// 3. A plan holds nothing of a run. Operators do, and any number can be built from one plan.
//
//   SELECT name FROM item WHERE id > 7 ORDER BY id LIMIT 3
//
//   as translated                  after the rules
//   Limit 3                        Limit 3
//   └─ Sort by id                  └─ Project name
//      └─ Project name                └─ Scan item, seeking id > 7, for 3 rows
//         └─ Filter id > 7
//            └─ Scan item

#ifndef MINISQL_FRONTEND_PLAN_PLAN_H_
#define MINISQL_FRONTEND_PLAN_PLAN_H_

#include <cstdint>
#include <initializer_list>
#include <span>
#include <variant>

#include "frontend/binder/bound.h"
#include "frontend/binder/node_arena.h"
#include "frontend/plan/scan.h"

namespace minisql::plan {

// One part of a key.
struct SortKey {
  const bound::Expr* expr = nullptr;
  Collation collation = Collation::kBinary;
  bool descending = false;
  bool nulls_first = true;
};
using SortKeys = std::span<const SortKey>;

inline SortKey KeyOf(const bound::OrderTerm& term) {
  return {term.expr, term.collation, term.descending, term.nulls_first};
}

// An expression, and the slot that takes its value.
struct Assignment {
  const bound::Expr* expr = nullptr;
  Slot slot{};
};
using Assignments = std::span<const Assignment>;

// Operations with no input, beside Scan.

struct SystemScan {
  const bound::Source* source = nullptr;
};

// A common table with several readers. Its plan is among Plan::shared, and runs once.
struct SharedScan {
  const bound::Source* source = nullptr;
};

// The rows that the Recursion above is expanding.
struct WorkingScan {
  const bound::Source* source = nullptr;
};

// The rows that the caller hands to a run.
struct GivenScan {
  const bound::Source* source = nullptr;
};

// `values` has the rows end to end. With no slots, it gives one row.
struct Values {
  bound::Exprs values;
  Slots slots;
};

// Operations with one input.

// All terms must hold. If none varies, they are tested once, before the input is opened.
struct Filter {
  bound::Exprs terms;
};

// Its input's slots stay readable up to the next step that copies rows. So ORDER BY may use a
// column that is not in the result.
struct Project {
  Assignments assignments;
  // It adds to its input's columns, which then pass those steps too.
  bool extends = false;
};

// A query in FROM. It passes the query's result on in the source's slots.
struct Derived {
  const bound::Source* source = nullptr;
  SlotList slots;
};

struct Grouping {
  // With none there is one group, even of no rows. Groups come out in no particular order.
  SortKeys keys;
  std::span<const bound::Aggregate> aggregates;
  // Taken from the group's first row, or from the row that gave the last min() or max() its value.
  // DropUnreadColumns() adds the input's columns that are read above.
  Assignments kept;
  // The codes of its grouping sets, as in bound::Core. Each row then joins a group of each set. The
  // last key stands for the code, and `kept` has just the keys.
  std::span<const int64_t> sets;
};

// Adds the results of window functions to each row. Its input is sorted by both lists of keys.
struct Window {
  SortKeys partition;
  SortKeys order;
  std::span<const bound::WindowCall> calls;
  SlotList slots;  // Of its input.
  // No call reads a later row, so a row need not wait for the end of its partition.
  bool streams = false;
};

// Passes the first row of each key.
struct Distinct {
  SortKeys keys;
};

// Rows with equal keys keep their order.
struct Sort {
  SortKeys keys;
  SlotList slots;
  LimitId limit = LimitId::kNone;
  // Of the rows with one key, only the last comes out.
  bool unique = false;
};

struct Limit {
  const bound::Expr* count = nullptr;
  const bound::Expr* offset = nullptr;
  LimitId id = LimitId::kNone;
};

// Operations with several inputs.

// The inputs all fill the same slots, as for the next two.
struct Append {};

// Passes the rows of the first input whose key the second has, or with `except`, has not.
struct SetTest {
  SortKeys keys;
  bool except = false;
};

// The first input starts a queue, and the second adds to it for each row that is taken out.
struct Recursion {
  const bound::Select* select = nullptr;
  SortKeys distinct_keys;  // None for UNION ALL.
  SortKeys order;          // Of the queue. With none, it is first in, first out.
  // Expanding many rows at once gives the same rows, in the same order, as one at a time.
  bool batched = false;
};

// What all joins have. Their rows come in the order of the left side's, unless `may_reorder`.
struct Pairing {
  ast::JoinKind kind = ast::JoinKind::kInner;  // kInner, kLeft or kFull.
  bound::Exprs terms;                          // What a pair of rows must satisfy.
  SlotList left_slots;
  SlotList right_slots;
};

// A pair of expressions that must be equal, for each key.
struct HashKeys {
  SortKeys left;
  SortKeys right;
  std::span<const bool> null_matches;
};

// Holds its second input in a hash table.
struct Join {
  Pairing pairing;
  // With none, every row meets every row: a nested loop.
  const HashKeys* keys = nullptr;
  // As in SQLite, CROSS JOIN is how one keeps the right side after the left.
  bool order_is_fixed = false;
  // The right side is the same each time that the join is opened, so its table is kept.
  bool reusable = false;
  // If the right side spills, the left rows may be sorted by key, which makes it a merge join.
  bool may_reorder = false;
};

// Seeks in a table for a whole batch of its one input's rows in one call. It is never kFull.
struct LookupJoin {
  Pairing pairing;
  // Several, for an OR. A row that more than one finds comes once, by its `row_key`.
  std::span<const Scan> branches;
  SortKeys row_key;
};

// Calls a table-valued function for each row of its one input. It is never kFull. A function that
// reads no table has one empty row for its input.
struct FunctionJoin {
  Pairing pairing;
  const bound::Source* source = nullptr;
};

using Operation = std::variant<Scan, SystemScan, SharedScan, WorkingScan, GivenScan, Values, Filter,
                               Project, Derived, Grouping, Window, Distinct, Sort, Limit, Append,
                               SetTest, Recursion, Join, LookupJoin, FunctionJoin>;

struct Step;
using Inputs = std::span<const Step* const>;

struct Step {
  template <typename T>
  Step(const T& operation, Inputs inputs) : operation(operation), inputs(inputs) {}

  // Null if it is another operation.
  template <typename T>
  const T* As() const {
    return std::get_if<T>(&operation);
  }
  // Whether it, or any step below it, is a T. A rule thus passes over what does not concern it.
  template <typename T>
  bool Contains() const {
    constexpr size_t kIndex = Operation(T{}).index();
    return (contents >> kIndex & 1) != 0;
  }
  const Step* input(size_t number = 0) const { return inputs[number]; }

  Operation operation;
  Inputs inputs;
  uint32_t contents = 0;
};

// `inputs` must live in the arena.
template <typename T>
const Step* NewStep(NodeArena& arena, const T& operation, Inputs inputs = {}) {
  Step* step = arena.New<Step>(operation, inputs);
  step->contents = uint32_t{1} << step->operation.index();
  for (const Step* input : inputs) step->contents |= input->contents;
  return step;
}

template <typename T>
const Step* NewStep(NodeArena& arena, const T& operation,
                    std::initializer_list<const Step*> inputs) {
  return NewStep(arena, operation, Inputs(arena.CopyArray(Inputs(inputs))));
}

inline const Step* NewLoneCall(NodeArena& arena, const bound::Source& function) {
  return NewStep(arena, FunctionJoin{.source = &function}, {NewStep(arena, Values{})});
}

// Gives `input` itself if there are no terms.
inline const Step* NewFilter(NodeArena& arena, bound::Exprs terms, const Step* input) {
  return terms.empty() ? input : NewStep(arena, Filter{terms}, {input});
}

struct SubqueryPlan {
  const bound::Subquery* subquery = nullptr;
  const Step* root = nullptr;  // Null if nothing evaluates it.
};

// All the trees of a query, or of some expressions.
struct Plan {
  const Step* root = nullptr;          // Null for expressions.
  std::span<SubqueryPlan> subqueries;  // By Subquery::number.
  std::span<const Step*> shared;       // By Select::number.
  const bound::Counts* counts = nullptr;
  uint32_t limit_count = static_cast<uint32_t>(LimitId::kFirstOfPlan);
  // How many scans a run may make. Anything over one means "many".
  uint32_t scans = 0;
  // It nests enough that a small stack may not hold a walk of it, or a run.
  bool deep = false;
};

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLAN_PLAN_H_
