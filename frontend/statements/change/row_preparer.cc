#include "frontend/statements/change/row_preparer.h"

#include <algorithm>

#include "frontend/statements/change/mysql_date.h"

namespace minisql {
namespace {

// Only the types of dates and times take any value and yet prefer numbers.
bool HoldsDates(const Column& column) {
  return column.type == StorageType::kAny && column.affinity == Affinity::kNumeric;
}

}  // namespace

RowPreparer::RowPreparer(const bound::Change& change, TableRules& rules, NodeArena& arena)
    : change_(change), rules_(rules), row_(arena.NewArray<Value>(change.table->columns.size())) {
  converts_ = change.on_conflict == ast::OnConflict::kReplace ||
              std::ranges::any_of(change.table->columns, HoldsDates);
  if (change.kind != bound::Change::Kind::kInsert || change.columns.size() == row_.size()) return;
  const std::span<bool> is_given = arena.NewArray<bool>(row_.size());
  for (const uint32_t column : change.columns) is_given[column] = true;
  for (uint32_t column = 0; column < row_.size(); ++column) {
    if (!is_given[column]) defaulted_columns_.Add(arena, column);
  }
}

absl::Status RowPreparer::Convert(uint32_t column, ast::OnConflict on_conflict, Value* value) {
  const Column& definition = change_.table->columns[column];
  if (on_conflict == ast::OnConflict::kReplace && value->is_null() && definition.not_null) {
    ASSIGN_OR_RETURN(*value, rules_.Default(column));
  }
  if (!HoldsDates(definition)) return absl::OkStatus();
  if (change_.normalizes_dates) *value = AsMySqlDate(*value, definition.declared_type, bytes_);
  // Text that is a number becomes one, as in SQLite.
  *value = ApplyAffinity(*value, Affinity::kNumeric, &bytes_);
  return absl::OkStatus();
}

absl::Status RowPreparer::Convert(std::span<const uint32_t> columns, std::span<Value> values,
                                  ast::OnConflict on_conflict) {
  if (!converts_) return absl::OkStatus();
  bytes_.Reset();
  for (size_t i = 0; i < columns.size(); ++i)
    RETURN_IF_ERROR(Convert(columns[i], on_conflict, &values[i]));
  return absl::OkStatus();
}

absl::StatusOr<std::span<Value>> RowPreparer::Complete(std::span<const Value> values,
                                                       ast::OnConflict on_conflict) {
  MINISQL_ASSERT(values.size() + defaulted_columns_.size() == row_.size());
  for (size_t i = 0; i < values.size(); ++i) row_[change_.columns[i]] = values[i];
  for (const uint32_t column : defaulted_columns_) {
    ASSIGN_OR_RETURN(row_[column], rules_.Default(column));
  }
  if (!converts_) return row_;
  bytes_.Reset();
  for (uint32_t column = 0; column < row_.size(); ++column)
    RETURN_IF_ERROR(Convert(column, on_conflict, &row_[column]));
  return row_;
}

absl::StatusOr<bool> RowPreparer::CheckInsert(std::span<Value> row, Arena& arena) {
  RETURN_IF_ERROR(rules_.Generate(row, {}, arena));
  return rules_.Check(row, change_.on_conflict == ast::OnConflict::kIgnore);
}

absl::StatusOr<bool> RowPreparer::CheckUpdate(std::span<const uint32_t> columns,
                                              std::span<Value> values, std::span<const Value> old,
                                              ast::OnConflict on_conflict, Arena& arena) {
  MINISQL_ASSERT(columns.size() == values.size() && old.size() >= row_.size());
  for (const uint32_t column : rules_.checked_columns()) row_[column] = old[column];
  for (size_t i = 0; i < columns.size(); ++i) row_[columns[i]] = values[i];
  if (change_.table->has_formulas) {
    RETURN_IF_ERROR(rules_.Generate(row_, columns, arena));
    for (size_t i = 0; i < columns.size(); ++i) values[i] = row_[columns[i]];
  }
  return rules_.Check(row_, on_conflict == ast::OnConflict::kIgnore);
}

}  // namespace minisql
