// UPDATE and DELETE, and the clauses that INSERT shares with them.

#include <algorithm>
#include <vector>

#include "frontend/binder/change_binder.h"
#include "frontend/host/host.h"

namespace minisql::bound {

absl::StatusOr<Change*> ChangeBinder::BindChange(Change::Kind kind, const ChangeClauses& clauses) {
  Change* change = arena_.New<Change>(
      Change{kind, clauses.on_conflict, RulesOf(options_.dialect).normalizes_dates});
  const ast::Name& name = clauses.table.name;
  ASSIGN_OR_RETURN(change->database, DatabaseOf(clauses.table));
  const Database& database = *change->database;
  changed_database_ = database.name;
  const View* view = database.FindView(name.text);
  if (view != nullptr && !options_.schema->TriggersOn(database, view->name).empty()) {
    ASSIGN_OR_RETURN(view_table_, TableOf(*view, database, name.span));
    change->table = view_table_.get();
  } else {
    ASSIGN_OR_RETURN(change->table, ResolveTable(database, name, options_.system_tables));
    NoteReference(name.span, change->table, std::nullopt);
  }
  if (authorizes() && kind != Change::Kind::kUpdate) {
    const bool inserts = kind == Change::Kind::kInsert;
    Access access = {inserts ? Access::Action::kInsert : Access::Action::kDelete,
                     change->table->name,
                     {},
                     database.name};
    if (options_.trigger != nullptr) access.through = options_.trigger->trigger_name;
    // As in SQLite, a DELETE that is to be ignored goes on.
    RETURN_IF_ERROR(inserts ? options_.host->AuthorizeStatement(access)
                            : options_.host->Authorize(access).status());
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

absl::StatusOr<std::shared_ptr<const Table>> ChangeBinder::TableOf(const View& view,
                                                                   const Database& database,
                                                                   Span span) {
  ASSIGN_OR_RETURN(view_rows_, BindView(view, database, span));
  MakeNamesUnique(view_rows_->columns);
  return std::make_shared<const Table>(view.name, view_rows_->columns);
}

absl::StatusOr<uint32_t> ChangeBinder::ResolveTarget(const Table& table,
                                                     const ast::Name& name) const {
  if (IsRowId(name.text) && !table.FindColumn(name.text) && RowIdColumn(table)) {
    if (!table.has_row_number) return *RowIdColumn(table);
    return Fail(name.span, ErrorCode::kUnsupported,
                "the row number of table {} cannot be assigned; that of an INTEGER PRIMARY KEY can",
                table.name);
  }
  ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, name));
  NoteReference(name.span, &table, column);
  if (!table.columns[column].generated) return column;
  return Fail(name.span, ErrorCode::kInvalid, "column {}.{} is generated, and takes no value",
              table.name, table.columns[column].name);
}

absl::StatusOr<Exprs> ChangeBinder::BindAssignments(ast::List<ast::Assignment> list,
                                                    const Table& table, Scope& scope,
                                                    std::span<const uint32_t>* columns) {
  NodeList<uint32_t> targets;
  NodeList<const Expr*> values;
  Exprs row;
  for (const ast::Assignment& assignment : list) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveTarget(table, assignment.column));
    if (assignment.part == 0) {
      ASSIGN_OR_RETURN(row, assignment.width == 1 ? BindAll({&assignment.value, 1}, scope)
                                                  : BindRow(*assignment.value, scope));
    }
    if (row.size() != assignment.width) {
      return Fail(assignment.value->span, ErrorCode::kInvalid, "{} columns are given {} values",
                  assignment.width, row.size());
    }
    // If a column is assigned twice, the last value counts.
    const size_t at = std::ranges::find(targets, column) - targets.begin();
    if (at == targets.size()) {
      targets.Add(arena_, column);
      values.Add(arena_, nullptr);
    }
    ASSIGN_OR_RETURN(const Verdict verdict,
                     Authorize({Access::Action::kUpdate, table.name, table.columns[column].name,
                                changed_database_},
                               assignment.column.span));
    values[at] = verdict == Verdict::kIgnore ? ColumnAt(scope.tables[0], column, /*qualified=*/true)
                                             : row[assignment.part];
    Expect(*values[at], table.columns[column].data_type);
  }
  RETURN_IF_ERROR(AddDependents(table, &targets, &values));
  *columns = targets.span();
  return values.span();
}

absl::Status ChangeBinder::AddDependents(const Table& table, NodeList<uint32_t>* columns,
                                         NodeList<const Expr*>* values) {
  if (!table.has_formulas) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::span<const Formula> formulas, table.formulas());
  std::vector<bool> changes(table.columns.size());
  for (const uint32_t column : *columns) changes[column] = true;
  for (const Formula& formula : formulas) {
    if (changes[formula.column] ||
        std::ranges::none_of(formula.reads, [&](uint32_t read) { return changes[read]; })) {
      continue;
    }
    changes[formula.column] = true;
    columns->Add(arena_, formula.column);
    values->Add(arena_, NewConstant(arena_, Value()));
  }
  return absl::OkStatus();
}

Binder::Scope ChangeBinder::OpenChangedRows(Change& change, std::string_view alias,
                                            ast::With with) {
  change.rows = arena_.New<Select>();
  change.rows->number = counts_.selects++;
  change.rows->cores = arena_.NewArray<Core>(1);
  Core& core = change.rows->cores[0];
  Scope scope = {.with = OpenWith(with, nullptr, {}), .core = &core};
  const Table& table = *change.table;
  if (table.is_view) {
    ++view_rows_->readers;
    core.from =
        AddColumns(Source::Kind::kSelect, *view_rows_, alias.empty() ? table.name : alias, scope);
    return scope;
  }
  core.from = target_ =
      AddTable({&table, alias, /*with_row_number=*/true}, *change.database, scope);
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
                                           const ast::RowChoice& rows,
                                           ast::List<ast::Assignment> assignments, Change& change) {
  Scope scope = OpenChangedRows(change, clauses.alias.text, clauses.with);
  Core& core = *scope.core;
  const bool is_view = change.table->is_view;
  if (!is_view) {
    if (rows.not_indexed) target_->only_index = 0;
    RETURN_IF_ERROR(BindIndexes(rows.indexed_by, *target_));
  }
  if (from != nullptr) {
    Source* join = arena_.New<Source>(Source{.kind = Source::Kind::kJoin, .left = core.from});
    ASSIGN_OR_RETURN(join->right, BindFrom(*from, scope));
    core.from = join;
    core.aggregated = !is_view;
    for (const Expr* key : core.outputs)
      core.group_by.Add(arena_, NewColumn(arena_, key->slot, nullptr));
  }
  RETURN_IF_ERROR(BindConditions(rows.where, scope));
  scope.bars_aggregates = "SET";
  ASSIGN_OR_RETURN(const Exprs values,
                   BindAssignments(assignments, *change.table, scope, &change.columns));
  RETURN_IF_ERROR(BindOrderAndLimit(rows, scope, *change.rows));
  FinishChangedRows(change, scope, values, is_view || change.kind == Change::Kind::kUpdate);
  return absl::OkStatus();
}

absl::Status ChangeBinder::BindOrderAndLimit(const ast::RowChoice& rows, Scope& scope,
                                             Select& select) {
  if (rows.limit == nullptr) return absl::OkStatus();
  scope.bars_aggregates = "the ORDER BY of a change";
  for (const ast::OrderTerm& term : rows.order_by) {
    ASSIGN_OR_RETURN(const Expr* expr, BindExpr(*term.expr, scope));
    select.order_by.Add(arena_,
                        {expr, std::nullopt, expr->collation, term.descending, term.nulls_first});
  }
  return BindLimit({.limit = rows.limit, .offset = rows.offset}, scope.with, select);
}

absl::StatusOr<Change*> ChangeBinder::Bind(const ast::Update& update) {
  update_ = &update;
  const ChangeClauses clauses = {update.with, update.table, update.alias, update.on_conflict,
                                 update.returning};
  ASSIGN_OR_RETURN(Change * change, BindChange(Change::Kind::kUpdate, clauses));
  RETURN_IF_ERROR(BindChangedRows(clauses, update.from, update.rows, update.assignments, *change));
  return change;
}

absl::StatusOr<Change*> ChangeBinder::Bind(const ast::Delete& removal) {
  const ChangeClauses clauses = {removal.with, removal.table, removal.alias,
                                 ast::OnConflict::kUnstated, removal.returning};
  ASSIGN_OR_RETURN(Change * change, BindChange(Change::Kind::kDelete, clauses));
  RETURN_IF_ERROR(BindChangedRows(clauses, nullptr, removal.rows, {}, *change));
  return change;
}

absl::Status ChangeBinder::BindRowByRow(Change& change) {
  if (change.kind == Change::Kind::kInsert || change.table->is_view) return absl::OkStatus();
  Core& core = change.rows->cores[0];
  const std::vector<KeyColumn>& key = change.table->key();
  for (uint32_t i = 0; change.rows->limit == nullptr && i < key.size(); ++i) {
    const KeyOrder order = key[i].order;
    change.rows->order_by.Add(
        arena_, {core.outputs[i], i, CollationOf(order), order.descending, !order.descending});
  }
  if (update_ == nullptr || update_->from != nullptr) return absl::OkStatus();
  const NamedTable stored = {change.table, update_->alias.text, /*with_row_number=*/true};
  Scope scope;
  ASSIGN_OR_RETURN(change.values_of_row, OpenRow({&stored, 1}, update_->with, &scope));
  ASSIGN_OR_RETURN(change.values_of_row.outputs,
                   BindAssignments(update_->assignments, *change.table, scope, &change.columns));
  for (size_t i = 0; i < change.columns.size(); ++i)
    core.outputs[key.size() + i] = NewConstant(arena_, Value());
  return absl::OkStatus();
}

}  // namespace minisql::bound
