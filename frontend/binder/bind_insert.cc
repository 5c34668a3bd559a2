// INSERT and REPLACE, and their ON CONFLICT clauses.

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "frontend/binder/change_binder.h"

namespace minisql::bound {
namespace {

// The number of the unique index that has just these columns, in any order.
absl::StatusOr<uint32_t> FindConflictTarget(const Table& table, const ast::Upsert& upsert) {
  std::vector<uint32_t> wanted;
  for (const ast::Name& name : upsert.target) {
    ASSIGN_OR_RETURN(wanted.emplace_back(), ResolveColumn(table, name));
  }
  for (uint32_t number = 0; number < table.indexes.size(); ++number) {
    std::vector<uint32_t> columns;
    for (const KeyColumn& part : table.indexes[number].columns) columns.push_back(part.column);
    if (table.indexes[number].unique &&
        std::is_permutation(columns.begin(), columns.end(), wanted.begin(), wanted.end())) {
      return number;
    }
  }
  return At(upsert.span,
            Error(ErrorCode::kInvalid,
                  "ON CONFLICT needs the columns of the primary key or of a unique index of {}",
                  table.name));
}

}  // namespace

absl::StatusOr<Change*> ChangeBinder::Bind(const ast::Insert& insert) {
  ASSIGN_OR_RETURN(Change * change,
                   BindChange(Change::Kind::kInsert, {insert.with, insert.table, insert.alias,
                                                      insert.on_conflict, insert.returning}));
  if (insert.select != nullptr) {
    ASSIGN_OR_RETURN(change->rows,
                     BindSelect(*insert.select, {}, OpenWith(insert.with, nullptr, {})));
    RETURN_IF_ERROR(BindInsertedColumns(insert, change->rows->columns.size(), *change));
    for (const Core& core : change->rows->cores) {
      for (size_t i = 0; i < core.outputs.size(); ++i)
        Expect(*core.outputs[i], change->table->columns[change->columns[i]].data_type);
    }
  } else {
    RETURN_IF_ERROR(
        BindInsertedColumns(insert, insert.rows.empty() ? 0 : insert.rows[0].size(), *change));
    RETURN_IF_ERROR(BindCells(insert, *change));
  }
  const std::span<Upsert> upserts = arena_.NewArray<Upsert>(insert.upserts.size());
  for (size_t i = 0; i < upserts.size(); ++i) {
    ASSIGN_OR_RETURN(upserts[i], BindUpsert(insert, insert.upserts[i], *change->table));
  }
  change->upserts = upserts;
  return change;
}

absl::Status ChangeBinder::BindInsertedColumns(const ast::Insert& insert, size_t given,
                                               Change& change) {
  const Table& table = *change.table;
  const size_t wanted = !insert.columns.empty() ? insert.columns.size()
                        : given != 0            ? table.columns.size()
                                                : 0;
  const std::span<uint32_t> columns = arena_.NewArray<uint32_t>(wanted);
  std::iota(columns.begin(), columns.end(), 0);
  const std::span<bool> is_listed = arena_.NewArray<bool>(table.columns.size());
  for (size_t i = 0; i < insert.columns.size(); ++i) {
    const ast::Name& name = insert.columns[i];
    ASSIGN_OR_RETURN(columns[i], ResolveColumn(table, name));
    if (std::exchange(is_listed[columns[i]], true)) {
      return Fail(name.span, ErrorCode::kInvalid, "column {} is listed twice", name.text);
    }
  }
  change.columns = columns;
  if (given == wanted) return absl::OkStatus();
  return Fail(insert.table.name.span, ErrorCode::kInvalid,
              "{} value{} given for {} column{} of table {}", given, given == 1 ? " is" : "s are",
              wanted, wanted == 1 ? "" : "s", table.name);
}

absl::Status ChangeBinder::BindCells(const ast::Insert& insert, Change& change) {
  const std::span<Cell> cells = arena_.NewArray<Cell>(insert.rows.size() * change.columns.size());
  std::optional<Scope> scope;
  NodeList<const Expr*> computed;
  for (Cell* cell = cells.data(); const ast::ExprList row : insert.rows) {
    for (size_t i = 0; i < row.size(); ++i, ++cell) {
      cell->span = row[i]->span;
      if (row[i]->kind == ast::ExprKind::kLiteral) {
        cell->literal = row[i]->As<ast::Literal>().value;
        continue;
      }
      if (!scope) RETURN_IF_ERROR(OpenRow({}, insert.with, &scope.emplace()).status());
      ASSIGN_OR_RETURN(const Expr* expr, BindExpr(*row[i], *scope));
      if (expr->kind == Kind::kConstant) {
        cell->literal = expr->value;
        continue;
      }
      cell->expr = expr;
      Expect(*expr, change.table->columns[change.columns[i]].data_type);
      if (expr->kind != Kind::kParameter) computed.Add(arena_, expr);
    }
  }
  change.cells = cells;
  change.computed_cells.outputs = computed.span();
  return absl::OkStatus();
}

absl::StatusOr<Upsert> ChangeBinder::BindUpsert(const ast::Insert& insert, const ast::Upsert& from,
                                                const Table& table) {
  Upsert upsert;
  if (!from.target.empty()) {
    ASSIGN_OR_RETURN(upsert.index, FindConflictTarget(table, from));
  }
  if (from.assignments.empty()) return upsert;
  const NamedTable tables[] = {{&table, insert.alias.text, /*with_row_number=*/true},
                               {&table, "excluded"}};
  Scope scope;
  ASSIGN_OR_RETURN(upsert.values, OpenRow(tables, insert.with, &scope));
  upsert.where = upsert.values;
  ASSIGN_OR_RETURN(upsert.values.outputs,
                   BindAssignments(from.assignments, table, scope, &upsert.columns));
  if (from.where != nullptr) {
    ASSIGN_OR_RETURN(upsert.where.outputs, BindAll({&from.where, 1}, scope));
  }
  return upsert;
}

}  // namespace minisql::bound
