// UPDATE and DELETE, and the clauses that INSERT shares with them.

#include <algorithm>

#include "frontend/binder/change_binder.h"

namespace minisql::bound {

absl::StatusOr<Change*> ChangeBinder::BindChange(Change::Kind kind, const ChangeClauses& clauses) {
  Change* change = arena_.New<Change>(
      Change{kind, clauses.on_conflict, RulesOf(options_.dialect).normalizes_dates});
  ASSIGN_OR_RETURN(change->database, FindDatabase(clauses.table.database));
  ASSIGN_OR_RETURN(change->table,
                   ResolveTable(*change->database, clauses.table.name, options_.system_tables));
  if (clauses.on_conflict == ast::OnConflict::kFail) {
    return Error(ErrorCode::kUnsupported,
                 "OR FAIL is not supported: a statement that fails always undoes all of itself");
  }
  if (!clauses.returning.empty()) RETURN_IF_ERROR(BindReturning(clauses, *change));
  return change;
}

absl::Status ChangeBinder::BindReturning(const ChangeClauses& clauses, Change& change) {
  const NamedTable stored = {change.table, clauses.alias.text, /*with_row_number=*/true};
  Scope scope;
  ASSIGN_OR_RETURN(change.returning, OpenRow({&stored, 1}, clauses.with, &scope));
  const size_t tables_before = counts_.tables.size();
  NodeList<Column> columns;
  for (const ast::ResultColumn& item : clauses.returning) {
    RETURN_IF_ERROR(item.expr != nullptr ? BindOutput(item, scope, &columns)
                                         : ExpandStar(item, scope, &columns));
    // Unlike in a query, a bare column keeps the case in which it was written.
    if (item.expr != nullptr && item.expr->kind == ast::ExprKind::kColumn && !item.has_alias) {
      columns.back().name = arena_.Copy(item.expr->As<ast::Column>().name.text);
    }
  }
  change.returning.outputs = scope.core->outputs.span();
  change.result_columns = columns.span();
  change.returning_reads = counts_.tables.span().subspan(tables_before);
  return absl::OkStatus();
}

absl::StatusOr<Exprs> ChangeBinder::BindAssignments(ast::List<ast::Assignment> list,
                                                    const Table& table, Scope& scope,
                                                    std::span<const uint32_t>* columns) {
  NodeList<uint32_t> targets;
  NodeList<const ast::Expr*> trees;
  for (const ast::Assignment& assignment : list) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, assignment.column));
    // If a column is assigned twice, the last value counts.
    const size_t at = std::ranges::find(targets, column) - targets.begin();
    if (at == targets.size()) {
      targets.Add(arena_, column);
      trees.Add(arena_, nullptr);
    }
    trees[at] = assignment.value;
  }
  *columns = targets.span();
  ASSIGN_OR_RETURN(const Exprs values, BindAll(trees.span(), scope));
  for (size_t i = 0; i < values.size(); ++i)
    Expect(*values[i], table.columns[targets[i]].data_type);
  return values;
}

Binder::Scope ChangeBinder::OpenChangedRows(Change& change, std::string_view alias,
                                            ast::With with) {
  change.rows = arena_.New<Select>();
  change.rows->number = counts_.selects++;
  change.rows->cores = arena_.NewArray<Core>(1);
  Core& core = change.rows->cores[0];
  Scope scope = {.with = OpenWith(with, nullptr, {}), .core = &core};
  const Table& table = *change.table;
  core.from = AddTable({&table, alias, /*with_row_number=*/true}, *change.database, scope);
  for (const KeyColumn& part : table.key()) {
    const Column* column = table.has_row_number ? nullptr : &table.columns[part.column];
    core.outputs.Add(arena_, NewColumn(arena_, core.from->slots[part.column], column));
  }
  return scope;
}

void ChangeBinder::FinishChangedRows(Change& change, const Scope& scope, Exprs values,
                                     bool with_columns) {
  Core& core = *scope.core;
  for (const Expr* value : values) core.outputs.Add(arena_, value);
  for (size_t i = 0; with_columns && i < change.table->columns.size(); ++i) {
    core.outputs.Add(arena_, ColumnAt(scope.tables[0], i, /*qualified=*/true));
  }
  change.rows->slots = counts_.NewSlots(core.outputs.size());
  change.rows->columns = arena_.NewArray<Column>(core.outputs.size());
  change.rows->height = tallest_ + core.table_count + 1;
}

absl::Status ChangeBinder::BindChangedRows(const ChangeClauses& clauses, const ast::Source* from,
                                           const ast::Expr* where,
                                           ast::List<ast::Assignment> assignments, Change& change) {
  Scope scope = OpenChangedRows(change, clauses.alias.text, clauses.with);
  Core& core = *scope.core;
  if (from != nullptr) {
    Source* join = arena_.New<Source>(Source{.kind = Source::Kind::kJoin, .left = core.from});
    ASSIGN_OR_RETURN(join->right, BindFrom(*from, scope));
    core.from = join;
    core.aggregated = true;
    for (const Expr* key : core.outputs)
      core.group_by.Add(arena_, NewColumn(arena_, key->slot, nullptr));
  }
  RETURN_IF_ERROR(BindConditions(where, scope));
  scope.bars_aggregates = "SET";
  ASSIGN_OR_RETURN(const Exprs values,
                   BindAssignments(assignments, *change.table, scope, &change.columns));
  FinishChangedRows(change, scope, values, change.kind == Change::Kind::kUpdate);
  return absl::OkStatus();
}

absl::StatusOr<Change*> ChangeBinder::Bind(const ast::Update& update) {
  const ChangeClauses clauses = {update.with, update.table, update.alias, update.on_conflict,
                                 update.returning};
  ASSIGN_OR_RETURN(Change * change, BindChange(Change::Kind::kUpdate, clauses));
  RETURN_IF_ERROR(BindChangedRows(clauses, update.from, update.where, update.assignments, *change));
  return change;
}

absl::StatusOr<Change*> ChangeBinder::Bind(const ast::Delete& removal) {
  const ChangeClauses clauses = {removal.with, removal.table, removal.alias,
                                 ast::OnConflict::kUnstated, removal.returning};
  ASSIGN_OR_RETURN(Change * change, BindChange(Change::Kind::kDelete, clauses));
  RETURN_IF_ERROR(BindChangedRows(clauses, nullptr, removal.where, {}, *change));
  return change;
}

Change* ChangeBinder::BindAllRows(const Database& database, const Table& table, bool columns) {
  Change* change = arena_.New<Change>(
      Change{.kind = Change::Kind::kDelete, .database = &database, .table = &table});
  FinishChangedRows(*change, OpenChangedRows(*change, {}, {}), {}, columns);
  return change;
}

Change* ChangeBinder::BindMatchingRows(const Database& database, const Table& table,
                                       std::span<const Match> matches,
                                       std::span<const uint32_t> columns) {
  Change* change = arena_.New<Change>(Change{.kind = Change::Kind::kUpdate,
                                             .database = &database,
                                             .table = &table,
                                             .columns = arena_.CopyArray(columns)});
  const Scope scope = OpenChangedRows(*change, {}, {});
  Core& core = *scope.core;
  const Source* stored = core.from;
  const Slots given = counts_.NewSlots(matches.size() + columns.size());
  core.table_count = 2;
  core.from = arena_.New<Source>(
      Source{.kind = Source::Kind::kJoin,
             .left = arena_.New<Source>(Source{.kind = Source::Kind::kGivenRows, .slots = given}),
             .right = stored});
  for (size_t i = 0; i < matches.size(); ++i) {
    const auto [number, type, collation] = matches[i];
    const Expr* column =
        NewColumn(arena_, stored->slots[number],
                  number < table.columns.size() ? &table.columns[number] : nullptr);
    // The row number has no Column, and needs no conversion.
    if (IsNumeric(type) && column->column != nullptr) {
      column = Convert(column, Affinity::kNumeric);
    } else if ((type == StorageType::kText || type == StorageType::kBlob) &&
               column->type != TypeOf(type)) {
      Expr* cast = NewExpr(arena_, Kind::kCast, {column});
      cast->cast_to = type == StorageType::kText ? ast::TypeKind::kText : ast::TypeKind::kBlob;
      cast->type = InferType(*cast);
      column = cast;
    }
    Expr* equal = NewExpr(arena_, Kind::kCompare, {column, NewColumn(arena_, given[i], nullptr)});
    equal->compares_as = collation;
    core.where.Add(arena_, equal);
  }
  const std::span<const Expr*> values = arena_.NewArray<const Expr*>(columns.size());
  for (size_t i = 0; i < values.size(); ++i)
    values[i] = NewColumn(arena_, given[matches.size() + i], nullptr);
  FinishChangedRows(*change, scope, values, /*with_columns=*/true);
  return change;
}

}  // namespace minisql::bound
