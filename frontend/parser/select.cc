// Queries.

#include <algorithm>
#include <string>
#include <utility>

#include "base/limits.h"
#include "frontend/parser/query_grammar.h"
#include "frontend/parser/stored_sql.h"

namespace minisql::syntax {
namespace {

// Each is planned on its own, which takes some kilobytes.
constexpr size_t kMaxCores = 50'000;

}  // namespace

const ast::Select* QueryGrammar::ReadSelect() {
  const Nesting nesting(this);
  const size_t start = offset();
  const size_t outer_tallest = std::exchange(tallest_, 0);
  const ast::Select* select = ReadSelectAfter(ReadWith(), start);
  CheckNesting(tallest_ + 1);
  tallest_ = std::max(outer_tallest, tallest_ + 1);
  return select;
}

ast::With QueryGrammar::ReadWith() {
  if (!Accept("WITH")) return {};
  if (Is("RECURSIVE") && IsName(Peek())) Advance();
  return CommaList(kMaxNesting, "common tables", [&] {
    ast::CommonTable table = {.name = ReadName("a name for the common table")};
    if (Is("(")) table.columns = ReadColumnNames();
    Expect("AS");
    if (!Accept("NOT", "MATERIALIZED")) Accept("MATERIALIZED");  // Only hints to a planner.
    Expect("(");
    table.select = ReadSelect();
    Expect(")");
    return table;
  });
}

const ast::Select* QueryGrammar::ReadSelectAfter(ast::With with, size_t start) {
  auto* select = New<ast::Select>();
  select->with = with;
  Items<ast::SelectCore> cores;
  ast::CompoundOp op = ast::CompoundOp::kUnionAll;
  do {
    CheckLimit(cores.size() + 1, kMaxNesting, "parts in a compound query");
    CheckLimit(++core_count_, kMaxCores, "queries in one statement");
    ReadCore(&cores.emplace_back());
    cores.back().op = op;
  } while (AcceptCompoundOp(&op));
  select->cores = Keep(cores);

  select->order_by = ReadOrderBy();
  if (Accept("LIMIT")) {
    select->limit = ReadExpr();
    if (Accept("OFFSET")) {
      select->offset = ReadExpr();
    } else if (Accept(",")) {
      select->offset = std::exchange(select->limit, ReadExpr());
    }
  }
  if (Is("UNION") || Is("INTERSECT") || Is("EXCEPT")) {
    FailSyntax(token().span, "ORDER BY and LIMIT come after the last part of a compound query");
  }
  select->span = SpanFrom(start);
  return select;
}

bool QueryGrammar::AcceptCompoundOp(ast::CompoundOp* op) {
  if (Accept("UNION")) {
    *op = Accept("ALL") ? ast::CompoundOp::kUnionAll : ast::CompoundOp::kUnion;
  } else if (Accept("INTERSECT")) {
    *op = ast::CompoundOp::kIntersect;
  } else if (Accept("EXCEPT")) {
    *op = ast::CompoundOp::kExcept;
  } else {
    return false;
  }
  if (*op == ast::CompoundOp::kUnionAll) return true;
  if (Is("ALL")) FailUnsupported("INTERSECT ALL and EXCEPT ALL are");
  Accept("DISTINCT");
  return true;
}

void QueryGrammar::ReadCore(ast::SelectCore* core) {
  const size_t start = offset();
  if (Accept("VALUES")) {
    core->values = ReadRows();
  } else if (Accept("(")) {
    auto* source = New<ast::Source>();
    source->kind = ast::Source::Kind::kSubquery;
    source->select = ReadSelect();
    Expect(")");
    source->span = SpanFrom(start);
    *core = SelectAllFrom(source);
  } else {
    Expect("SELECT");
    core->distinct = Accept("DISTINCT");
    if (!core->distinct) Accept("ALL");
    core->columns = ReadResultColumns();
    if (Is("INTO")) FailUnsupported("SELECT INTO is", "use CREATE TABLE ... AS SELECT");
    core->from = ReadFrom();
    core->where = ReadWhere();
    if (Accept("GROUP")) ReadGroupBy(core);
    if (Accept("HAVING")) core->having = ReadExpr();
    if (Accept("WINDOW")) core->windows = ReadWindowClause();
  }
  core->span = SpanFrom(start);
}

ast::List<ast::ExprList> QueryGrammar::ReadRows() {
  size_t width = 0;
  return CommaList([&] {
    const size_t start = offset();
    Expect("(");
    const ast::ExprList row = ReadExprs();
    if (!Accept(")")) FailExpecting("\",\" or \")\"");
    if (width == 0) width = row.size();
    if (row.size() != width) {
      Fail(SpanFrom(start),
           Error(ErrorCode::kSyntax, "this row has {} values, but the first has {}", row.size(),
                 width));
    }
    return row;
  });
}

ast::List<ast::ResultColumn> QueryGrammar::ReadResultColumns() {
  return CommaList(kMaxColumns, "result columns", [&] { return ReadResultColumn(); });
}

ast::ResultColumn QueryGrammar::ReadResultColumn() {
  const size_t start = offset();
  ast::ResultColumn column;
  // Most columns have no dot after their first token, and need no look ahead.
  const bool may_be_dotted = TextOf({token().end(), 1}) != ",";
  if (may_be_dotted && IsName(token()) && Peek().symbol == "." && Peek(2).symbol == "*") {
    column.star_table = ReadName("a table name");
    Expect(".");
  }
  if (!Accept("*")) {
    const ptrdiff_t outer = std::exchange(column_parentheses_, parentheses());
    column.expr = ReadExpr();
    column_parentheses_ = outer;
    column.text = TextOf(SpanFrom(start));
    column.has_alias = AcceptAlias(&column.alias);
    if (is_stored_ && !column.has_alias) RespellColumnName(&column);
  }
  column.span = SpanFrom(start);
  return column;
}

const ast::Select* QueryGrammar::ReadStoredSelect() {
  is_stored_ = true;
  return ReadSelect();
}

// A column without an alias is named by its text. A view is dumped in the standard dialect, and
// its columns must have the same names when it is loaded again.
void QueryGrammar::RespellColumnName(ast::ResultColumn* column) {
  const absl::StatusOr<std::string> standard = StandardSql(column->text, rules().dialect);
  if (!standard.ok() || *standard == column->text) return;
  const ast::List<char> kept = Keep(*standard);
  column->text = {kept.data(), kept.size()};
}

ast::List<ast::OrderTerm> QueryGrammar::ReadOrderBy() {
  if (!Accept("ORDER")) return {};
  Expect("BY");
  return CommaList(kMaxColumns, "ORDER BY terms", [&] { return ReadOrderTerm(); });
}

ast::OrderTerm QueryGrammar::ReadOrderTerm() {
  ast::OrderTerm term = {.expr = ReadExpr()};
  term.descending = !Accept("ASC") && Accept("DESC");
  term.nulls_first = !term.descending;
  if (Accept("NULLS")) {
    term.nulls_first = Accept("FIRST");
    if (!term.nulls_first && !Accept("LAST")) FailExpecting("FIRST or LAST");
  }
  return term;
}

const ast::Source* QueryGrammar::ReadFrom() {
  if (!Accept("FROM")) return nullptr;
  const size_t outer_tallest = std::exchange(tallest_, 0);
  size_t tables = 0;
  const ast::Source* source = ReadJoins(&tables);
  // No path passes more joins than there are.
  tallest_ = std::max(outer_tallest, tallest_ + std::max<size_t>(tables, 1) - 1);
  return source;
}

const ast::Source* QueryGrammar::ReadJoins(size_t* tables) {
  const size_t start = offset();
  const ast::Source* left = ReadSource(tables);
  while (Is(",") || Is("JOIN") || token().symbol.belongs_to_join()) {
    auto* join = New<ast::Source>();
    join->kind = ast::Source::Kind::kJoin;
    ReadJoinOperator(join);
    join->left = left;
    join->right = ReadSource(tables);
    if (join->natural && (Is("USING") || (Is("ON") && !Is("ON", "CONFLICT")))) {
      FailSyntax(token().span, "a NATURAL join cannot have ON or USING");
    }
    if (!Is("ON", "CONFLICT") && Accept("ON")) {
      join->on = ReadExpr();
    } else if (Accept("USING")) {
      join->using_columns = ReadColumnNames();
    }
    join->span = SpanFrom(start);
    left = join;
  }
  return left;
}

void QueryGrammar::ReadJoinOperator(ast::Source* join) {
  if (Accept(",")) return;
  // As in SQLite, the words may come in any order.
  const size_t start = offset();
  bool left = false;
  bool right = false;
  bool outer = false;
  bool inner = false;
  for (int words = 0; words < 3 && token().symbol.belongs_to_join() && !Is("INDEXED"); ++words) {
    join->natural |= Is("NATURAL");
    left |= Is("LEFT") || Is("FULL");
    right |= Is("RIGHT") || Is("FULL");
    outer |= Is("OUTER");
    inner |= Is("INNER") || Is("CROSS");
    if (Is("CROSS")) join->join = ast::JoinKind::kCross;
    Advance();
  }
  if (left || right ? inner : outer) FailSyntax(SpanFrom(start), "there is no such kind of join");
  if (left) join->join = ast::JoinKind::kLeft;
  if (right) join->join = left ? ast::JoinKind::kFull : ast::JoinKind::kRight;
  Expect("JOIN");
}

void QueryGrammar::ReadTableOrCall(ast::Source* source) {
  source->table = ReadQualifiedName("a table name");
  if (!Accept("(")) return;
  const Nesting nesting(this);
  source->kind = ast::Source::Kind::kFunction;
  if (!Is(")")) source->arguments = ReadExprs();
  Expect(")");
}

const ast::Source* QueryGrammar::ReadSource(size_t* tables) {
  const size_t start = offset();
  auto* source = New<ast::Source>();
  if (IsWord("LATERAL") && Peek().symbol == "(") FailUnsupported("LATERAL joins are");
  if (!Accept("(")) {
    ReadTableOrCall(source);
    AcceptAlias(&source->alias);
    if (Accept("INDEXED")) {
      Expect("BY");
      source->indexed_by = ReadName("an index name");
    } else {
      source->not_indexed = Accept("NOT", "INDEXED");
    }
  } else if (IsSelect()) {
    source->kind = ast::Source::Kind::kSubquery;
    source->select = ReadSelect();
    Expect(")");
    AcceptAlias(&source->alias);
  } else {
    const Nesting nesting(this);
    const ast::Source* inner = ReadJoins(tables);
    Expect(")");
    ast::Name alias;
    if (!AcceptAlias(&alias)) return inner;
    if (inner->kind == ast::Source::Kind::kJoin) {
      source->kind = ast::Source::Kind::kSubquery;
      source->select = NewSelectAllFrom(inner);
    } else {
      *source = *inner;
    }
    source->alias = alias;
    source->span = SpanFrom(start);
    return source;
  }
  source->span = SpanFrom(start);
  CheckLimit(++*tables, kMaxJoinTables, "tables in a join");
  return source;
}

ast::SelectCore QueryGrammar::SelectAllFrom(const ast::Source* source) {
  const ast::ResultColumn star = {.span = source->span};
  return {.span = source->span, .columns = Keep(&star, 1), .from = source};
}

const ast::Select* QueryGrammar::NewSelectAllFrom(const ast::Source* source) {
  const ast::SelectCore core = SelectAllFrom(source);
  auto* select = New<ast::Select>();
  select->span = source->span;
  select->cores = Keep(&core, 1);
  return select;
}

}  // namespace minisql::syntax
