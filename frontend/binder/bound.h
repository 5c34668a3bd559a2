// The bound tree: a query with every name resolved and every implicit rule made explicit.
//
// 1. Every column of every table, subquery and aggregate has a *slot*, a number that is unique in
//    the statement. Expressions name slots, so they mean the same wherever the planner puts them.
// 2. A comparison converts nothing. Where SQLite's affinity rules would, a kAffinity node stands
//    around the operand. So a comparison with a bare column is one that an index can answer.
// 3. A subquery never reads its parent's slots. It *captures* values: they are its operands, and
//    it sees them in slots of its own, as kOuter.
// 4. An expression is immutable and may have several parents.
// 5. Every value of an expression has its `type`. That of a parameter is kAny, since the caller may
//    give any value; what its places call for is in Counts::parameter_types.
//
//   SELECT a FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.n = t.name)      n INT, name TEXT
//
//   t: slots 0 (a) and 1 (name)      where: Exists(captures Column 1 as slot 3)
//   u: slot 2 (n)                    where: Compare(=, Column 2, Affinity(numeric, Outer 3))

#ifndef MINISQL_FRONTEND_BINDER_BOUND_H_
#define MINISQL_FRONTEND_BINDER_BOUND_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "base/data_type.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/binder/node_arena.h"
#include "frontend/binder/options.h"
#include "frontend/functions/function.h"
#include "frontend/functions/table_function.h"
#include "frontend/parser/ast.h"
#include "frontend/schema/schema.h"

namespace minisql {

enum class Slot : uint32_t {};

constexpr size_t Number(Slot slot) { return static_cast<size_t>(slot); }
constexpr Slot operator+(Slot slot, size_t count) {
  return static_cast<Slot>(Number(slot) + count);
}

// Consecutive slots.
struct Slots {
  Slot first{};
  uint32_t count = 0;

  Slot operator[](size_t i) const { return first + i; }
  bool contains(Slot slot) const { return Number(slot) - Number(first) < count; }
  uint32_t position(Slot slot) const { return Number(slot) - Number(first); }
};

namespace bound {

struct Expr;
struct Select;

using Exprs = std::span<const Expr* const>;

struct Subquery {
  Select* select = nullptr;
  uint32_t number = 0;  // From 0 in the statement.
  NodeList<const Expr*> captures;
  NodeList<Slot> capture_slots;
  // It reads a value that an enclosing subquery captured.
  bool reads_outer = false;
  // For IN and ANY: how each of its columns compares.
  std::span<Affinity> affinities;
  std::span<Collation> collations;
};

enum class Kind : uint8_t {
  kConstant,    // `value`.
  kParameter,   // `number`.
  kColumn,      // `slot`, in the current row.
  kOuter,       // `slot`, which holds a captured value or that of a kLet.
  kLet,         // Puts the first operand in `slot`, and gives the second.
  kNegate,      // One operand, as for the next five.
  kBitNot,      //
  kNot,         //
  kTruth,       // Whether the operand's truth is `number`: IS TRUE, IS FALSE.
  kCast,        // To `cast_to`.
  kAffinity,    // Applies `affinity`.
  kArithmetic,  // `op`, which may also be || or a bit operator.
  kCompare,     // `op`, under `compares_as`.
  kAnd,         // Any number of operands.
  kOr,          //
  kInList,      // The value, then the items. `number` is unique among the statement's lists.
  kLike,        // Text, pattern, and perhaps the escape.
  kGlob,        //
  kCase,        // WHEN and THEN in pairs, then the ELSE.
  kCoalesce,    //
  kExtreme,     // min() or max() of several operands, by `op` under `compares_as`.
  kCall,        // `function`. For one of the host's, `number` is 1 in a table's rule.
  kScalar,      // Column `number` of the first row of `subquery`. The operands are the captures.
  kExists,      //
  kInSubquery,  // The captures, then a value for each column of `subquery`.
  kAny,         // The captures, then a value: whether `op` holds between it and any row.
};

// What holds of an expression if it holds of any part.
enum Trait : uint8_t {
  kReadsRow = 1,
  kReadsOuter = 2,
  kVolatile = 4,
  kHasSubquery = 8,
  kHasAggregate = 16,
  kHasWindow = 32,
};

// How strongly an operand asks for its collation.
enum class CollationSource : uint8_t { kNone, kColumn, kExplicit };

struct Expr {
  Kind kind = Kind::kConstant;
  uint8_t traits = 0;
  ast::BinaryOp op = ast::BinaryOp::kEqual;
  DataType type = DataType::kAny;
  ast::TypeKind cast_to = ast::TypeKind::kAny;
  Collation compares_as = Collation::kBinary;

  // What it brings to a comparison. `affinity_applied` is as in Column.
  Affinity affinity = Affinity::kNone;
  bool affinity_applied = false;
  Collation collation = Collation::kBinary;
  CollationSource collation_source = CollationSource::kNone;

  uint16_t height = 1;
  Slot slot{};
  uint32_t number = 0;
  Exprs operands;
  Value value;
  union {
    const Column* column = nullptr;  // Of kColumn and kOuter, if they have a name.
    const ScalarFunction* function;
    Subquery* subquery;
  };
  const std::string_view* table_name = nullptr;  // Of a kColumn in a join, for EXPLAIN.
  Span span;

  bool Has(int any_of_traits) const { return (traits & any_of_traits) != 0; }
  // Whether it may differ between two rows of one batch.
  bool varies() const { return Has(kReadsRow | kVolatile); }
  bool is_subquery() const { return kind >= Kind::kScalar; }
  const Expr& operand(size_t i) const { return *operands[i]; }
};

struct OrderTerm {
  const Expr* expr = nullptr;      // In a compound, a column of the result.
  std::optional<uint32_t> output;  // If it is a column of the result.
  Collation collation = Collation::kBinary;
  bool descending = false;
  bool nulls_first = true;
};

enum class AggregateKind : uint8_t {
  kCount,
  kSum,
  kTotal,
  kAvg,
  kMin,
  kMax,
  kGroupConcat,
  kVarPop,
  kVarSamp,
  kStddevPop,
  kStddevSamp,
  kHost,
  kGrouping,  // Only while its query is being bound. It then becomes arithmetic on Core::sets.
};

struct Aggregate {
  AggregateKind kind = AggregateKind::kCount;
  std::string_view name;
  bool distinct = false;
  // None for count(*). A FILTER is a CASE around the first, since aggregates skip NULLs.
  Exprs arguments;
  std::span<const OrderTerm> order;  // Of its rows, where that can show.
  Slot slot{};
  Span span;
  // For kHost. It sees NULLs too, so its FILTER is one more argument.
  HostFunction* host = nullptr;
  bool ends_with_filter = false;
};

// The partitions and the order that some window functions share.
struct Window {
  std::span<OrderTerm> keys;  // Those of PARTITION BY, then those of ORDER BY.
  uint32_t partition_keys = 0;
  Slots slots;  // For the values of those keys that must be computed only once.
};

enum class WindowFunction : uint8_t {
  kRowNumber,
  kRank,
  kDenseRank,
  kPercentRank,
  kCumeDist,
  kNtile,
  kLag,
  kLead,
  kFirstValue,  // From here on they read their frame.
  kLastValue,
  kNthValue,
  kAggregate,
};

using WindowFrame = ast::FrameOf<Expr>;

struct WindowCall {
  WindowFunction function = WindowFunction::kAggregate;
  Aggregate call;  // Its `kind` counts only for kAggregate.
  const Window* window = nullptr;
  WindowFrame frame;  // No offset varies.
};

// What FROM reads.
struct Source {
  enum class Kind : uint8_t {
    kTable,
    kSystemTable,
    kSelect,
    kFunction,
    kWorkingRows,  // A recursive common table, as its own query sees it.
    kGivenRows,    // Those that the caller hands to each run.
    kJoin,         // A RIGHT JOIN is a LEFT JOIN with its sides swapped.
    kFilter,       // The rows of `left` for which `on` holds: a view that was merged.
  };

  Kind kind = Kind::kTable;
  std::string_view name;
  // A table's last slot is for its row number.
  Slots slots;

  const Table* table = nullptr;
  std::optional<uint32_t> only_index;  // INDEXED BY. NOT INDEXED is index 0.
  // Empty, or for each column of `table` what it holds if it is internal, and otherwise null.
  Exprs definitions;
  const SystemTable* system_table = nullptr;
  const Database* database = nullptr;
  Select* select = nullptr;
  const TableFunction* function = nullptr;
  Exprs arguments;
  Span span;  // Of the call.

  ast::JoinKind join = ast::JoinKind::kInner;
  const Source* left = nullptr;
  const Source* right = nullptr;
  const Expr* on = nullptr;

  // Whether it is a function that reads other tables. It is then the right side of their join.
  bool is_lateral() const;
};

inline constexpr size_t kMaxGroupingKeys = 48;

// One SELECT ... HAVING, or one VALUES.
struct Core {
  ast::CompoundOp op = ast::CompoundOp::kUnionAll;
  bool distinct = false;
  // The outputs and HAVING see one row for each group: the aggregates, and the columns of one of
  // the group's rows. So a GROUP BY term needs no rewriting where it is used again.
  bool aggregated = false;
  bool recursive = false;
  uint32_t table_count = 0;

  const Source* from = nullptr;
  NodeList<const Expr*> where;  // All must hold.
  NodeList<const Expr*> group_by;
  Slots group_slots;  // For the values of `group_by`.
  // With grouping sets, a code for each: bit i is set if it lacks term i of `group_by`, and the
  // bits from kMaxGroupingKeys on have its number. The code is in one more of `group_slots`, and
  // what stands above the groups reads those slots instead of the tables'.
  std::span<const int64_t> sets;
  NodeList<Aggregate> aggregates;
  const Expr* having = nullptr;
  // They see the rows that pass HAVING.
  NodeList<Window*> windows;
  NodeList<WindowCall> window_calls;
  NodeList<const Expr*> outputs;
  // The rows of VALUES, end to end. `outputs` then has the first.
  Exprs values;
};

struct Select {
  std::span<Core> cores;
  std::span<Column> columns;
  Slots slots;  // Every core puts its outputs there.
  NodeList<OrderTerm> order_by;
  const Expr* limit = nullptr;
  const Expr* offset = nullptr;

  // It reads captured values, so two runs may differ.
  bool correlated = false;
  // How many Sources read it. A common table with several is run once for all.
  uint32_t readers = 0;
  uint32_t number = 0;  // From 0 in the statement.
  uint16_t height = 0;

  bool recursive() const { return cores.back().recursive; }
};

// Expressions over one row, whose values the caller puts in `inputs`.
struct RowProgram {
  Slots inputs;
  Exprs outputs;
};

// How many of each numbered thing a statement has.
struct Counts {
  uint32_t slots = 0;
  uint32_t selects = 0;
  uint32_t subqueries = 0;
  uint32_t lists = 0;
  uint32_t schema_names = 0;      // Uses of a table or a view.
  NodeList<const Table*> tables;  // One for each use, also within a view.
  // By position. One that is missing, or kNull, has no place that calls for a type.
  NodeList<DataType> parameter_types;
  // No expression and no tree of Sources is much taller than this.
  uint32_t walk_height = 0;

  Slots NewSlots(size_t count) {
    slots += count;
    return {static_cast<Slot>(slots - count), static_cast<uint32_t>(count)};
  }
};

// Makes an expression, with the traits, height and explicit collation of its operands. It has
// its type too, unless that depends on a field that the caller is yet to set: see InferType().
Expr* NewExpr(NodeArena& arena, Kind kind, Exprs operands = {});
inline Expr* NewExpr(NodeArena& arena, Kind kind, std::initializer_list<const Expr*> operands) {
  return NewExpr(arena, kind, Exprs(operands.begin(), operands.size()));
}
Expr* NewConstant(NodeArena& arena, Value value);
Expr* NewArithmetic(NodeArena& arena, ast::BinaryOp op, const Expr* left, const Expr* right);
// 1 in the rows of those grouping sets that lack term `key` of the core's GROUP BY, and else 0.
const Expr* NewLacksKey(NodeArena& arena, const Core& core, size_t key);
// `column` may be null.
Expr* NewColumn(NodeArena& arena, Slot slot, const Column* column);

// The narrowest type that follows from the expression's own fields and its operands' types.
DataType InferType(const Expr& expr);
DataType InferType(const Aggregate& aggregate);
DataType InferType(const WindowCall& call);
// Whether applying `affinity` changes no value of `type`.
bool IsUnchangedBy(Affinity affinity, DataType type);

// Whether the two are written alike, and so always have the same value.
bool Same(const Expr& a, const Expr& b);
bool Same(std::span<const OrderTerm> a, std::span<const OrderTerm> b);
bool Same(const Aggregate& a, const Aggregate& b);

// Calls `visit` with the slot of each kColumn. That includes what subqueries capture.
template <typename Visit>
void ForEachSlot(const Expr& expr, const Visit& visit) {
  if (expr.kind == Kind::kColumn) visit(expr.slot);
  for (const Expr* operand : expr.operands) {
    if (operand->Has(kReadsRow)) ForEachSlot(*operand, visit);
  }
}

// Calls `visit` with each Source that has slots.
template <typename Visit>
void ForEachTable(const Source& source, const Visit& visit) {
  if (source.left == nullptr) return visit(source);
  ForEachTable(*source.left, visit);
  if (source.right != nullptr) ForEachTable(*source.right, visit);
}

// Whether the slot is of one of its tables.
bool Provides(const Source& source, Slot slot);

// `a op b` is `b Mirror(op) a`.
ast::BinaryOp Mirror(ast::BinaryOp op);

}  // namespace bound
}  // namespace minisql

#endif  // MINISQL_FRONTEND_BINDER_BOUND_H_
