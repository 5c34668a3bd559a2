// The syntax tree of expressions and queries. statement.h has the statements.
//
// 1. Nodes live in an arena and point into it and into the statement's text. None has a destructor.
// 2. A pointer is null, and a list or a name is empty, where the text left that part out.
// 3. No path from the root passes more than kMaxNesting expressions, joins and queries, so a walk
//    may recurse. AND, OR, IN and VALUES are flat lists of any length.
// 4. Parentheses leave no node, but an expression's span includes those around it.

#ifndef MINISQL_FRONTEND_PARSER_AST_H_
#define MINISQL_FRONTEND_PARSER_AST_H_

#include <cstdint>
#include <span>
#include <string_view>

#include "base/error.h"
#include "base/value.h"

namespace minisql::ast {

template <typename T>
using List = std::span<const T>;

struct Name {
  std::string_view text;  // Without its quotes, in the case in which it was written.
  Span span;

  bool empty() const { return text.empty(); }
};

// `name` or `database.name`.
struct QualifiedName {
  Name database;
  Name name;
};

// What the many names of types come down to.
enum class TypeKind : uint8_t {
  kAny,       // No declared type, or ANY.
  kInt,       // INT, BIGINT, BOOLEAN, YEAR...
  kFloat,     // FLOAT, REAL, DOUBLE...
  kNumeric,   // NUMERIC, DECIMAL: an integer where that is exact, else a float.
  kText,      // TEXT, CHAR, NVARCHAR, ENUM, JSON...
  kBlob,      // BLOB, VARBINARY...
  kDateTime,  // DATE, DATETIME, TIME, TIMESTAMP. SQLite holds text or a number in these.
};

struct TypeName {
  TypeKind kind = TypeKind::kAny;
  bool is_unsigned = false;
  uint32_t max_characters = 0;         // The n of CHAR(n) and its synonyms; 0 for no limit.
  List<std::string_view> enum_values;  // Of ENUM('a', 'b').
  std::string_view sql;                // As declared, in the standard dialect: "NUMERIC(10,2)".
  Span span;
};

struct Select;
struct Window;

// Each kind lists its operands, and names its struct if it has more than Expr has.
enum class ExprKind : uint8_t {
  kLiteral,    // Literal. A minus sign before a number is part of it.
  kColumn,     // Column.
  kParameter,  // Parameter.
  kUnary,      // Unary: operand.
  kBinary,     // Binary: left, right. `x ISNULL` is `x IS NULL`, with a literal on the right.
  kAnd,        // Two or more.
  kOr,         // Two or more.
  kBetween,    // Value, low, high. May be negated.
  kInList,     // Value, then zero or more items. May be negated.
  kInSelect,   // Subquery: value. May be negated. `x IN t` is `x IN (SELECT * FROM t)`.
  kLike,       // Text, pattern, and perhaps the escape. May be negated.
  kGlob,       // Text, pattern. May be negated.
  kCase,       // Case: the base if any, WHEN and THEN in pairs, the ELSE if any.
  kCast,       // Cast: operand.
  kCollate,    // Collate: operand.
  kCall,       // Call: the arguments. CURRENT_DATE, ->, ->>, REGEXP and + INTERVAL are calls too.
  kExists,     // Subquery.
  kSubquery,   // Subquery: a query used as a value.
  kRow,        // Two or more: `(a, b)`.
};

struct Expr {
  ExprKind kind = ExprKind::kLiteral;
  bool negated = false;  // NOT BETWEEN, NOT IN, NOT LIKE, NOT GLOB.
  uint16_t height = 1;   // Of the tree below, subqueries included.
  Span span;
  List<const Expr*> operands;

  // Requires: T is the struct that `kind` names.
  template <typename T>
  const T& As() const {
    return static_cast<const T&>(*this);
  }
};

using ExprList = List<const Expr*>;

struct Literal : Expr {
  Value value;
  // Written TRUE or FALSE, which matters on the right of IS: `2 IS TRUE`, but not `2 IS 1`.
  bool is_boolean = false;
};

struct Column : Expr {
  Name database;
  Name table;
  Name name;
  bool double_quoted = false;  // A lone "word": a string, if it names no column.
};

struct Parameter : Expr {
  uint32_t index = 0;  // From 0. Every use of one name has the same index.
};

enum class UnaryOp : uint8_t { kNegate, kPlus, kNot, kBitNot };

struct Unary : Expr {
  UnaryOp op = UnaryOp::kPlus;
};

enum class BinaryOp : uint8_t {
  kEqual,
  kNotEqual,
  kLess,
  kLessOrEqual,
  kGreater,
  kGreaterOrEqual,
  kIs,     // Also IS NOT DISTINCT FROM.
  kIsNot,  // Also IS DISTINCT FROM.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kRemainder,
  kModulo,  // MOD, which unlike % keeps fractions.
  kConcat,
  kBitAnd,
  kBitOr,
  kShiftLeft,
  kShiftRight,
};

struct Binary : Expr {
  BinaryOp op = BinaryOp::kEqual;
};

struct Case : Expr {
  bool has_base = false;
  bool has_else = false;
};

struct Cast : Expr {
  TypeName type;
};

struct Collate : Expr {
  Name collation;
};

struct OrderTerm {
  const Expr* expr = nullptr;
  bool descending = false;
  bool nulls_first = true;  // Without NULLS FIRST or NULLS LAST, the opposite of `descending`.
};

struct Call : Expr {
  Name name;
  bool distinct = false;
  bool star = false;             // count(*).
  const Expr* filter = nullptr;  // FILTER (WHERE ...).
  List<OrderTerm> order_by;      // Of an aggregate's rows.
  const Window* over = nullptr;
};

struct Subquery : Expr {
  const Select* select = nullptr;
  // Of kInSelect, which is `value op ANY (select)` or `value op ALL (select)`. IN is `= ANY`.
  BinaryOp op = BinaryOp::kEqual;
  bool all = false;
};

enum class FrameUnit : uint8_t { kRange, kRows, kGroups };
// In the order in which they lie in a partition.
enum class FrameEdge : uint8_t { kFirst, kPreceding, kCurrent, kFollowing, kLast };
enum class FrameExclusion : uint8_t { kNoOthers, kCurrentRow, kGroup, kTies };

// The rows that a window function reads for one row. The defaults are those of SQL. `Offset` is a
// kind of expression.
template <typename Offset>
struct FrameOf {
  struct Bound {
    FrameEdge edge = FrameEdge::kCurrent;
    const Offset* offset = nullptr;  // Of kPreceding and kFollowing.
  };

  FrameUnit unit = FrameUnit::kRange;
  FrameExclusion exclusion = FrameExclusion::kNoOthers;
  Bound start = {FrameEdge::kFirst};
  Bound end;
};
using WindowFrame = FrameOf<Expr>;

// What follows OVER, or an item of a WINDOW clause.
struct Window {
  Name name;             // In a WINDOW clause.
  Name base;             // The window that it adds to.
  bool is_base = false;  // `OVER name`, without parentheses.
  ExprList partition_by;
  List<OrderTerm> order_by;
  const WindowFrame* frame = nullptr;
  Span span;
};

// An item of a SELECT or RETURNING list.
struct ResultColumn {
  const Expr* expr = nullptr;  // Null for `*` and `table.*`.
  Name star_table;
  Name alias;
  bool has_alias = false;  // An alias may be empty: AS "".
  std::string_view text;   // The expression as written, which names a column that has no alias.
  Span span;
};

enum class JoinKind : uint8_t { kInner, kCross, kLeft, kRight, kFull };  // A comma is kInner.

// What FROM reads. Joins nest to the left unless parentheses say otherwise.
struct Source {
  enum class Kind : uint8_t { kTable, kFunction, kSubquery, kJoin };

  Kind kind = Kind::kTable;
  Span span;
  Name alias;  // Not of a join.

  // kTable: a table, a view or a common table.
  QualifiedName table;
  Name indexed_by;
  bool not_indexed = false;

  // kFunction, which `table` names.
  ExprList arguments;

  // kSubquery.
  const Select* select = nullptr;

  // kJoin. It has at most one of `natural`, `on` and `using_columns`.
  JoinKind join = JoinKind::kInner;
  bool natural = false;
  const Source* left = nullptr;
  const Source* right = nullptr;
  const Expr* on = nullptr;
  List<Name> using_columns;
};

enum class CompoundOp : uint8_t { kUnionAll, kUnion, kIntersect, kExcept };

// One SELECT ... HAVING, or one VALUES.
struct SelectCore {
  CompoundOp op = CompoundOp::kUnionAll;  // Joins it to the result of all the cores before it.
  Span span;

  List<ExprList> values;  // Rows of one length. If there are any, the rest is empty.

  bool distinct = false;
  List<ResultColumn> columns;
  const Source* from = nullptr;
  const Expr* where = nullptr;
  ExprList group_by;
  // With ROLLUP, CUBE or GROUPING SETS, each set that they stand for, as positions in `group_by`.
  List<List<uint32_t>> grouping_sets;
  const Expr* having = nullptr;
  List<Window> windows;
};

struct CommonTable {
  Name name;
  List<Name> columns;
  const Select* select = nullptr;
};

// As in SQLite, a common table that names itself is recursive with or without the keyword.
using With = List<CommonTable>;

struct Select {
  Span span;
  With with;
  List<SelectCore> cores;  // At least one, and at most kMaxNesting.
  List<OrderTerm> order_by;
  const Expr* limit = nullptr;
  const Expr* offset = nullptr;
};

}  // namespace minisql::ast

#endif  // MINISQL_FRONTEND_PARSER_AST_H_
