// INSERT and REPLACE, and their ON CONFLICT clauses.

#include <algorithm>
#include <utility>
#include <vector>

#include "base/error_detail.h"
#include "frontend/binder/change_binder.h"

namespace minisql::bound {
namespace {

// One part of a conflict target.
struct TargetPart {
  const Expr* expr;
  std::optional<Collation> collation;
};

bool IsPart(const Source& source, const KeyColumn& key, const TargetPart& part) {
  if (part.collation && *part.collation != CollationOf(key.order)) return false;
  const Expr* definition =
      key.column < source.definitions.size() ? source.definitions[key.column] : nullptr;
  return definition != nullptr
             ? Same(*definition, *part.expr)
             : part.expr->kind == Kind::kColumn && part.expr->slot == source.slots[key.column];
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
    ASSIGN_OR_RETURN(upserts[i], BindUpsert(insert, insert.upserts[i], *change));
  }
  change->upserts = upserts;
  return change;
}

absl::Status ChangeBinder::BindInsertedColumns(const ast::Insert& insert, size_t given,
                                               Change& change) {
  const Table& table = *change.table;
  NodeList<uint32_t> columns;
  for (uint32_t i = 0; insert.columns.empty() && given != 0 && i < table.columns.size(); ++i) {
    if (!table.columns[i].generated) columns.Add(arena_, i);
  }
  const std::span<bool> is_listed = arena_.NewArray<bool>(table.columns.size());
  for (const ast::Name& name : insert.columns) {
    const absl::StatusOr<uint32_t> found = ResolveTarget(table, name);
    if (CodeOf(found.status()) == ErrorCode::kNotFound) {
      return WithDetail(Fault::kNoColumnToInsert,
                        fmt::format("table {} has no column named {}", table.name, name.text),
                        found.status());
    }
    ASSIGN_OR_RETURN(const uint32_t column, found);
    if (std::exchange(is_listed[column], true)) {
      return Fail(name.span, ErrorCode::kInvalid, "column {} is listed twice", name.text);
    }
    columns.Add(arena_, column);
  }
  const size_t wanted = columns.size();
  change.columns = columns.span();
  if (given == wanted) return absl::OkStatus();
  return WithDetail(Fault::kValueCount,
                    insert.columns.empty()
                        ? fmt::format("table {} has {} columns but {} values were supplied",
                                      table.name, wanted, given)
                        : fmt::format("{} values for {} columns", given, wanted),
                    Fail(insert.table.name.span, ErrorCode::kInvalid,
                         "{} value{} given for {} column{} of table {}", given,
                         given == 1 ? " is" : "s are", wanted, wanted == 1 ? "" : "s", table.name));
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

absl::StatusOr<uint32_t> ChangeBinder::FindConflictTarget(const ast::Insert& insert,
                                                          const ast::Upsert& upsert,
                                                          const Change& change) {
  const Table& table = *change.table;
  Scope scope = {.core = arena_.New<Core>()};
  Source& source = *AddTable({&table, insert.alias.text, true}, *change.database, scope);
  RETURN_IF_ERROR(BindIndexes({}, source));
  std::vector<TargetPart> parts;
  for (const ast::KeyColumn& key : upsert.target) {
    ast::Column named;
    named.kind = ast::ExprKind::kColumn;
    named.span = key.name.span;
    named.name = key.name;
    const ast::Expr* tree = key.name.empty() ? key.expression.expr : &named;
    StripCollation(&tree);
    TargetPart& part = parts.emplace_back();
    ASSIGN_OR_RETURN(part.expr, BindExpr(*tree, scope));
    if (key.collation.empty()) continue;
    ASSIGN_OR_RETURN(const Expr* collated, WithCollation(*part.expr, key.collation));
    part.collation = collated->collation;
  }
  const Expr* where = nullptr;
  if (upsert.target_where != nullptr) {
    ASSIGN_OR_RETURN(where, BindExpr(*upsert.target_where, scope));
  }
  // As in SQLite, the newest of those that fit.
  for (uint32_t number = table.indexes.size(); number-- > 0;) {
    const Index& index = table.indexes[number];
    if (!index.unique || index.columns.size() != parts.size()) continue;
    if (index.condition &&
        (where == nullptr || !Same(*source.definitions[*index.condition], *where)))
      continue;
    const auto is_named = [&](const KeyColumn& key) {
      return std::ranges::any_of(parts,
                                 [&](const auto& part) { return IsPart(source, key, part); });
    };
    if (std::ranges::all_of(index.columns, is_named)) return number;
  }
  return Fail(upsert.span, ErrorCode::kInvalid,
              "ON CONFLICT needs the columns of the primary key or of a unique index of {}{}",
              table.name, table.has_formulas ? ", and the WHERE of a partial one" : "");
}

absl::StatusOr<Upsert> ChangeBinder::BindUpsert(const ast::Insert& insert, const ast::Upsert& from,
                                                const Change& change) {
  const Table& table = *change.table;
  if (table.is_view) return Fail(from.span, ErrorCode::kInvalid, "a view has no conflicts");
  Upsert upsert;
  if (!from.target.empty()) {
    ASSIGN_OR_RETURN(upsert.index, FindConflictTarget(insert, from, change));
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
