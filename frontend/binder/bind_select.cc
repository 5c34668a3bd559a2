// Queries: their cores, result columns, ORDER BY and LIMIT.

#include <algorithm>
#include <set>
#include <string>
#include <utility>

#include "base/limits.h"
#include "base/text/name.h"
#include "frontend/binder/binder.h"

namespace minisql::bound {
namespace {

// Views that each read another twice double a statement at every level.
constexpr size_t kMaxSelects = 100'000;
constexpr size_t kMaxSlots = 4'000'000;

template <typename Scope>
std::optional<uint32_t> OutputWithAlias(const ast::Expr& term, const Scope& scope) {
  if (term.kind != ast::ExprKind::kColumn) return std::nullopt;
  const auto& column = term.As<ast::Column>();
  for (const auto& alias : scope.aliases) {
    if (column.table.empty() && SameName(alias.name, column.name.text)) return alias.output;
  }
  return std::nullopt;
}

DataType TypeOfColumn(const Core& core, size_t column) {
  DataType type = core.outputs[column]->type;
  for (size_t i = column; i < core.values.size(); i += core.outputs.size())
    type = CommonType(type, core.values[i]->type);
  return type;
}

}  // namespace

const ast::Name* Binder::StripCollation(const ast::Expr** term) {
  const ast::Name* collation = nullptr;
  for (; (*term)->kind == ast::ExprKind::kCollate; *term = (*term)->operands[0]) {
    if (collation == nullptr) collation = &(*term)->As<ast::Collate>().collation;
  }
  return collation;
}

absl::StatusOr<Select*> Binder::Bind(const ast::Select& select) {
  return BindSelect(select, {}, nullptr);
}

absl::StatusOr<RowProgram> Binder::Bind(ast::ExprList expressions,
                                        std::span<const NamedTable> tables) {
  Scope scope;
  ASSIGN_OR_RETURN(RowProgram program, OpenRow(tables, {}, &scope));
  ASSIGN_OR_RETURN(program.outputs, BindAll(expressions, scope));
  return program;
}

absl::StatusOr<RowProgram> Binder::OpenRow(std::span<const NamedTable> tables, ast::With with,
                                           Scope* scope) {
  *scope = {.with = OpenWith(with, nullptr, {}), .core = arena_.New<Core>()};
  const uint32_t first = counts_.slots;
  for (const NamedTable& table : tables) {
    ASSIGN_OR_RETURN(const Database* database, FindDatabase({}));
    AddTable(table, *database, *scope);
    scope->tables.back().needs_qualifier = scope->tables.size() > 1;
  }
  return RowProgram{.inputs = {Slot{first}, counts_.slots - first}};
}

Binder::WithScope* Binder::OpenWith(ast::With tables, WithScope* parent, const Outer& outer) {
  if (tables.empty()) return parent;
  return arena_.New<WithScope>(
      WithScope{tables, arena_.NewArray<CommonTableState>(tables.size()), parent, outer});
}

absl::StatusOr<Select*> Binder::BindSelect(const ast::Select& from, const Outer& outer,
                                           WithScope* with, const Definition* definition) {
  if (counts_.selects > kMaxSelects || counts_.slots > kMaxSlots) {
    return Fail(from.span, ErrorCode::kLimit,
                "the statement is too large once its views and common tables are expanded");
  }
  if (!HasStack()) return At(Place(from.span), StackTooSmall());
  Select* select = arena_.New<Select>();
  select->number = counts_.selects++;
  OpenSelect open = {select, open_, open_ != nullptr ? open_->count + 1 : 1};
  open_ = &open;
  const size_t outer_tallest = std::exchange(tallest_, 0);
  const size_t outer_depth = depth_++;
  absl::Status status =
      BindCores(from, outer, OpenWith(from.with, with, outer), definition, *select);
  depth_ = outer_depth;
  open_ = open.parent;
  RETURN_IF_ERROR(std::move(status));

  // Each table of a join and each core of a compound may add a level to the plan, and a window 3.
  size_t levels = 0;
  for (const Core& core : select->cores)
    levels = std::max(levels, core.table_count + 3 * core.windows.size());
  for (const Core& core : select->cores) levels += core.op != ast::CompoundOp::kUnionAll;
  select->height = tallest_ + levels + 1;
  if (select->height > kMaxHeight) return TooDeep(from.span);
  tallest_ = std::max<size_t>(outer_tallest, select->height);
  return select;
}

absl::Status Binder::BindCores(const ast::Select& from, const Outer& outer, WithScope* with,
                               const Definition* definition, Select& select) {
  for (size_t i = 1; i < from.with.size(); ++i) {
    const ast::Name& name = from.with[i].name;
    for (size_t j = 0; j < i; ++j) {
      if (!SameName(from.with[j].name.text, name.text)) continue;
      return Fail(name.span, ErrorCode::kExists, "this WITH defines {} twice", name.text);
    }
  }
  CommonTableState* state = definition != nullptr ? definition->state : nullptr;
  if (state != nullptr) state->may_recurse = nullptr;
  select.cores = arena_.NewArray<Core>(from.cores.size());
  const std::span<Scope> scopes = arena_.NewArray<Scope>(from.cores.size());
  for (size_t i = 0; i < from.cores.size(); ++i) {
    Core& core = select.cores[i];
    core.op = i == 0 ? ast::CompoundOp::kUnionAll : from.cores[i].op;
    scopes[i] = {.outer = outer, .with = with, .core = &core};
    if (state != nullptr && i > 0 && core.op <= ast::CompoundOp::kUnion) state->may_recurse = &core;
    NodeList<Column> columns;
    RETURN_IF_ERROR(BindCore(from.cores[i], scopes[i], &columns));
    if (i > 0 && columns.size() != select.columns.size()) {
      return Fail(from.cores[i].span, ErrorCode::kInvalid,
                  "this SELECT has {} columns, and the one before it has {}", columns.size(),
                  select.columns.size());
    }
    if (i > 0) continue;
    select.columns = columns.span();
    select.slots = counts_.NewSlots(columns.size());
    if (definition != nullptr) RETURN_IF_ERROR(NameColumns(*definition, select));
    if (state != nullptr) state->in_progress = &select;
    // Later cores may bring values of any type.
    for (Column& column : select.columns) {
      if (from.cores.size() == 1) break;
      column.affinity_applied = false;
      column.type = StorageType::kAny;
      column.data_type = DataType::kAny;
    }
  }
  if (select.cores.size() > 1) RETURN_IF_ERROR(FinishCompound(from, select));
  RETURN_IF_ERROR(BindOrderBy(from, scopes, select));
  for (size_t i = 0; i < select.cores.size(); ++i) {
    if (!select.cores[i].aggregated) continue;
    const auto order = select.cores.size() == 1 ? select.order_by.span() : std::span<OrderTerm>();
    RETURN_IF_ERROR(FinishGroupingSets(select.cores[i], order, from.cores[i].span));
  }
  return BindLimit(from, with, select);
}

absl::Status Binder::NameColumns(const Definition& definition, Select& select) {
  if (definition.columns.empty()) return absl::OkStatus();
  if (definition.columns.size() != select.columns.size()) {
    return Fail(definition.span, ErrorCode::kInvalid, "{} names {} columns, and its query has {}",
                definition.name, definition.columns.size(), select.columns.size());
  }
  for (size_t i = 0; i < select.columns.size(); ++i) {
    select.columns[i].name = arena_.Copy(definition.columns[i].text);
  }
  return absl::OkStatus();
}

void Binder::MakeNamesUnique(std::span<Column> columns) {
  if (columns.size() == 1) return;
  std::set<std::string_view, NameLess> taken;
  size_t suffix = 0;
  for (Column& column : columns) {
    const std::string_view name = column.name;
    if (columns.size() < 100) suffix = 0;  // Counting from 1 each time is quadratic.
    while (!taken.insert(column.name).second) {
      column.name = arena_.Copy(fmt::format("{}:{}", name, ++suffix));
    }
  }
}

absl::Status Binder::FinishCompound(const ast::Select& from, Select& select) {
  for (size_t i = 1; i < select.cores.size(); ++i) {
    const Core& core = select.cores[i];
    if (core.recursive && (core.aggregated || !core.windows.empty())) {
      return Fail(from.cores[i].span, ErrorCode::kUnsupported,
                  "the recursive part of a common table cannot have {}",
                  core.aggregated ? "aggregates" : "window functions");
    }
    if (select.cores[i - 1].recursive && !core.recursive) {
      return Fail(from.cores[i].span, ErrorCode::kInvalid,
                  "the SELECTs that read a recursive table must come after those that do not");
    }
  }
  for (size_t i = 0; i < select.columns.size(); ++i) {
    Column& column = select.columns[i];
    column.affinity_applied = !select.recursive();
    bool has_collation = false;
    column.data_type = DataType::kNull;
    for (const Core& core : select.cores) {
      const Expr& output = *core.outputs[i];
      column.data_type = CommonType(column.data_type, TypeOfColumn(core, i));
      column.affinity_applied &=
          core.values.empty() && output.affinity_applied && output.affinity == column.affinity;
      if (has_collation || output.collation_source == CollationSource::kNone) continue;
      column.collation = output.collation;
      has_collation = true;
    }
  }
  return absl::OkStatus();
}

Column Binder::ColumnOf(const Expr& expr, std::string_view name) {
  Column column = {.name = name,
                   .data_type = expr.type,
                   .affinity = expr.affinity,
                   .collation = expr.collation,
                   .affinity_applied = expr.affinity_applied};
  if (expr.kind == Kind::kColumn && expr.column != nullptr) {
    column.declared_type = expr.column->declared_type;
    column.type = expr.column->type;
    column.table = expr.column->table;
    column.position = expr.column->position;
  } else if (expr.kind == Kind::kScalar) {
    const Column& inner = expr.subquery->select->columns[expr.number];
    column.declared_type = inner.declared_type;
    column.table = inner.table;
    column.position = inner.position;
  }
  return column;
}

absl::Status Binder::BindCore(const ast::SelectCore& from, Scope& scope,
                              NodeList<Column>* columns) {
  RETURN_IF_ERROR(Authorize({Access::Action::kSelect}, from.span).status());
  if (!from.values.empty()) return BindValues(from, scope, columns);
  Core& core = *scope.core;
  core.distinct = from.distinct;
  core.sets = arena_.NewArray<int64_t>(from.grouping_sets.size());
  if (from.from != nullptr) {
    ASSIGN_OR_RETURN(core.from, BindFrom(*from.from, scope));
  }
  scope.bars_aggregates = scope.bars_windows = nullptr;
  scope.named_windows = from.windows;
  for (const ast::ResultColumn& column : from.columns) {
    RETURN_IF_ERROR(column.expr != nullptr ? BindOutput(column, scope, columns)
                                           : ExpandStar(column, scope, columns));
    if (columns->size() > kMaxColumns) {
      return Fail(column.span, ErrorCode::kLimit, "a result has at most {} columns", kMaxColumns);
    }
  }
  core.aggregated = !core.aggregates.empty() || !from.group_by.empty() || !core.sets.empty();
  scope.aliases_visible = true;
  RETURN_IF_ERROR(BindConditions(from.where, scope));
  RETURN_IF_ERROR(BindGrouping(from, scope));
  scope.bars_windows = nullptr;  // For ORDER BY.
  return authorizes() ? AuthorizeCounting(scope, from.span) : absl::OkStatus();
}

absl::Status Binder::BindValues(const ast::SelectCore& from, Scope& scope,
                                NodeList<Column>* columns) {
  const size_t width = from.values[0].size();
  if (width > kMaxColumns) {
    return Fail(from.span, ErrorCode::kLimit, "a result has at most {} columns", kMaxColumns);
  }
  const auto values = arena_.NewArray<const Expr*>(from.values.size() * width);
  scope.bars_aggregates = scope.bars_windows = "VALUES";
  for (size_t i = 0; i < values.size(); ++i) {
    ASSIGN_OR_RETURN(values[i], BindExpr(*from.values[i / width][i % width], scope));
  }
  scope.core->values = values;
  for (size_t i = 0; i < width; ++i) {
    scope.core->outputs.Add(arena_, values[i]);
    columns->Add(arena_, ColumnOf(*values[i], arena_.Copy(fmt::format("column{}", i + 1))));
    columns->back().affinity_applied = false;
  }
  for (size_t i = 0; i < width; ++i) (*columns)[i].data_type = TypeOfColumn(*scope.core, i);
  return absl::OkStatus();
}

absl::Status Binder::BindOutput(const ast::ResultColumn& from, Scope& scope,
                                NodeList<Column>* columns) {
  ASSIGN_OR_RETURN(const Expr* output, BindExpr(*from.expr, scope));
  const ast::Expr* bare = from.expr;
  // A subquery's column keeps its name under a COLLATE.
  if (open_ != nullptr && open_->count > 1) StripCollation(&bare);
  std::string_view name;
  if (from.has_alias) {
    name = arena_.Copy(from.alias.text);
    scope.aliases.Add(arena_, {name, static_cast<uint32_t>(columns->size())});
  } else if (bare->kind != ast::ExprKind::kColumn || output->kind == Kind::kConstant) {
    name = arena_.Copy(from.text);
  } else if (output->kind == Kind::kColumn && output->column != nullptr) {
    name = output->column->name;
  } else {
    name = arena_.Copy(bare->As<ast::Column>().name.text);
  }
  scope.core->outputs.Add(arena_, output);
  columns->Add(arena_, ColumnOf(*output, name));
  return absl::OkStatus();
}

absl::Status Binder::ExpandStar(const ast::ResultColumn& from, Scope& scope,
                                NodeList<Column>* columns) {
  const bool qualified = !from.star_table.empty();
  const size_t before = columns->size();
  for (const ScopeTable& table : scope.tables) {
    if (qualified && !SameName(table.name, from.star_table.text)) continue;
    if (qualified && !table.aliased) NoteReference(from.star_table.span, table.table, std::nullopt);
    for (size_t i = 0; i < table.columns.size(); ++i) {
      if (table.columns[i].internal || (!qualified && table.hides(i))) continue;
      ASSIGN_OR_RETURN(const Expr* output, ReadColumn(table, i, qualified, from.span));
      scope.core->outputs.Add(arena_, output);
      scope.aliases.Add(arena_, {table.columns[i].name, static_cast<uint32_t>(columns->size())});
      columns->Add(arena_, ColumnOf(*output, table.columns[i].name));
    }
  }
  if (columns->size() > before) return absl::OkStatus();
  if (!qualified) return Fail(from.span, ErrorCode::kInvalid, "* needs a FROM clause");
  Suggestion suggestion(from.star_table.text);
  for (const ScopeTable& table : scope.tables) suggestion.Consider(table.name);
  return Fail(from.star_table.span, ErrorCode::kNotFound,
              "there is no table \"{}\" in this query{}", from.star_table.text, suggestion.Text());
}

absl::StatusOr<std::optional<uint32_t>> Binder::OutputAtPosition(const ast::Expr& term,
                                                                 size_t count,
                                                                 const char* clause) const {
  const ast::Expr* at = &term;
  bool negative = false;
  for (; at->kind == ast::ExprKind::kUnary; at = at->operands[0]) {
    const ast::UnaryOp op = at->As<ast::Unary>().op;
    if (op != ast::UnaryOp::kPlus && op != ast::UnaryOp::kNegate) return std::nullopt;
    negative ^= op == ast::UnaryOp::kNegate;
  }
  if (at->kind != ast::ExprKind::kLiteral) return std::nullopt;
  const auto& literal = at->As<ast::Literal>();
  if (!literal.value.is_int() || literal.is_boolean) return std::nullopt;
  if (literal.value.as_int() > INT32_MAX || literal.value.as_int() < -INT32_MAX)
    return std::nullopt;
  const int64_t position = negative ? -literal.value.as_int() : literal.value.as_int();
  if (position >= 1 && position <= static_cast<int64_t>(count)) return position - 1;
  return Fail(term.span, ErrorCode::kInvalid, "{} {} is out of range: the result has {} column{}",
              clause, position, count, count == 1 ? "" : "s");
}

std::optional<uint32_t> Binder::MatchOutput(const ast::Expr& term, Scope& scope) {
  if (const std::optional<uint32_t> output = OutputWithAlias(term, scope)) return output;
  // Binding is only a trial here, which must leave no aggregate or window behind.
  const Core before = *scope.core;
  const ExprOr expr = BindExpr(term, scope);
  *scope.core = before;
  for (uint32_t i = 0; expr.ok() && i < scope.core->outputs.size(); ++i) {
    if (Same(**expr, *scope.core->outputs[i])) return i;
  }
  return std::nullopt;
}

absl::Status Binder::BindOrderBy(const ast::Select& from, std::span<Scope> scopes, Select& select) {
  const bool compound = scopes.size() > 1 || !select.cores[0].values.empty();
  for (const ast::OrderTerm& written : from.order_by) {
    const ast::Expr* expr = written.expr;
    const ast::Name* collation = StripCollation(&expr);
    OrderTerm term = {.descending = written.descending, .nulls_first = written.nulls_first};
    ASSIGN_OR_RETURN(term.output, OutputAtPosition(*expr, select.columns.size(), "ORDER BY"));
    for (Scope& scope : scopes) {
      if (term.output) break;
      term.output = compound ? MatchOutput(*expr, scope) : OutputWithAlias(*expr, scope);
    }
    if (compound && !term.output) {
      return Fail(expr->span, ErrorCode::kInvalid,
                  "an ORDER BY term of a compound query must be one of the result's columns");
    }
    if (compound) {
      term.expr = NewColumn(arena_, select.slots[*term.output], &select.columns[*term.output]);
    } else if (term.output) {
      term.expr = select.cores[0].outputs[*term.output];
    } else {
      ASSIGN_OR_RETURN(term.expr, BindExpr(*expr, scopes[0]));
    }
    if (collation != nullptr) {
      ASSIGN_OR_RETURN(term.expr, WithCollation(*term.expr, *collation));
    }
    term.collation = term.expr->collation;
    select.order_by.Add(arena_, term);
  }
  return absl::OkStatus();
}

absl::Status Binder::BindLimit(const ast::Select& from, WithScope* with, Select& select) {
  if (from.limit == nullptr) return absl::OkStatus();
  Scope scope = {.with = with,
                 .core = arena_.New<Core>(),
                 .bars_aggregates = "LIMIT",
                 .bars_windows = "LIMIT"};
  const auto bind = [&](const ast::Expr* count) -> ExprOr {
    if (count == nullptr) return nullptr;
    ASSIGN_OR_RETURN(const Expr* expr, BindExpr(*count, scope));
    Expect(*expr, DataType::kInteger);
    Expr* placed = arena_.New<Expr>(*expr);
    placed->span = Place(count->span);
    return placed;
  };
  ASSIGN_OR_RETURN(select.limit, bind(from.limit));
  ASSIGN_OR_RETURN(select.offset, bind(from.offset));
  return absl::OkStatus();
}

}  // namespace minisql::bound
