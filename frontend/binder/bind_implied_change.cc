// The changes that no text spells out: those of foreign keys' actions, and of changes to the
// schema.

#include "frontend/binder/change_binder.h"

namespace minisql::bound {

Change* ChangeBinder::BindAllRows(const Database& database, const Table& table, bool columns) {
  Change* change = arena_.New<Change>(Change{.kind = Change::Kind::kDelete,
                                             .fires_triggers = false,
                                             .database = &database,
                                             .table = &table});
  FinishChangedRows(*change, OpenChangedRows(*change, {}, {}), {}, columns);
  return change;
}

absl::StatusOr<Change*> ChangeBinder::BindRecomputation(const Database& database,
                                                        const Table& table,
                                                        std::span<const uint32_t> columns) {
  NodeList<uint32_t> targets;
  NodeList<const Expr*> values;
  for (const uint32_t column : columns) {
    targets.Add(arena_, column);
    values.Add(arena_, NewConstant(arena_, Value()));
  }
  RETURN_IF_ERROR(AddDependents(table, &targets, &values));
  Change* change = arena_.New<Change>(Change{.kind = Change::Kind::kUpdate,
                                             .on_conflict = ast::OnConflict::kAbort,
                                             .fires_triggers = false,
                                             .database = &database,
                                             .table = &table,
                                             .columns = targets.span()});
  FinishChangedRows(*change, OpenChangedRows(*change, {}, {}), values.span(),
                    /*with_columns=*/true);
  return change;
}

const Expr* ChangeBinder::MatchTerm(const Source& stored, const Match& match, Slot given) {
  const auto [number, type, collation] = match;
  const Table& table = *stored.table;
  const Expr* column = NewColumn(arena_, stored.slots[number],
                                 number < table.columns.size() ? &table.columns[number] : nullptr);
  // The row number has no Column, and needs no conversion.
  if (IsNumeric(Preferred(type)) && column->column != nullptr) {
    column = Convert(column, Affinity::kNumeric);
  } else if (type == StorageType::kLaxText) {
    column = Convert(column, Affinity::kText);
  } else if ((type == StorageType::kText || type == StorageType::kBlob) &&
             column->type != TypeOf(type)) {
    Expr* cast = NewExpr(arena_, Kind::kCast, {column});
    cast->cast_to = type == StorageType::kText ? ast::TypeKind::kText : ast::TypeKind::kBlob;
    cast->type = InferType(*cast);
    column = cast;
  }
  Expr* equal = NewExpr(arena_, Kind::kCompare, {column, NewColumn(arena_, given, nullptr)});
  equal->compares_as = collation;
  return equal;
}

absl::StatusOr<Change*> ChangeBinder::BindMatchingRows(const Database& database, const Table& table,
                                                       std::span<const Match> matches,
                                                       std::span<const uint32_t> columns) {
  Change* change = arena_.New<Change>(Change{.database = &database, .table = &table});
  change->kind = columns.empty() ? Change::Kind::kDelete : Change::Kind::kUpdate;
  // The table's own ON CONFLICT clauses do not apply to an action.
  if (!columns.empty()) change->on_conflict = ast::OnConflict::kAbort;
  const Scope scope = OpenChangedRows(*change, {}, {});
  Core& core = *scope.core;
  const Slots given = counts_.NewSlots(matches.size() + columns.size());
  core.table_count = 2;
  core.from = arena_.New<Source>(
      Source{.kind = Source::Kind::kJoin,
             .left = arena_.New<Source>(Source{.kind = Source::Kind::kGivenRows, .slots = given}),
             .right = target_});
  for (size_t i = 0; i < matches.size(); ++i)
    core.where.Add(arena_, MatchTerm(*target_, matches[i], given[i]));
  NodeList<uint32_t> targets;
  NodeList<const Expr*> values;
  for (const uint32_t column : columns) {
    values.Add(arena_, NewColumn(arena_, given[matches.size() + targets.size()], nullptr));
    targets.Add(arena_, column);
  }
  RETURN_IF_ERROR(AddDependents(table, &targets, &values));
  change->columns = targets.span();
  FinishChangedRows(*change, scope, values.span(), /*with_columns=*/!columns.empty());
  return change;
}

}  // namespace minisql::bound
