#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_PREPARER_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_PREPARER_H_

#include <cstdint>
#include <span>

#include "base/arena.h"
#include "frontend/binder/change.h"
#include "frontend/statements/change/table_rules.h"

namespace minisql {

// The stages that come before a row's write: defaults, conversions, generated columns and CHECKs.
// The catalog does NOT NULL, and the conversions to a column's type. Requires: the rules are in
// use.
class RowPreparer {
 public:
  // All must outlive it.
  RowPreparer(const bound::Change& change, TableRules& rules, NodeArena& arena);

  // The whole row for an INSERT's values. It is valid until the next call of this or of Convert().
  absl::StatusOr<std::span<Value>> Complete(std::span<const Value> values,
                                            ast::OnConflict on_conflict);
  // Readies the new values of an update. They stay valid as long.
  absl::Status Convert(std::span<const uint32_t> columns, std::span<Value> values,
                       ast::OnConflict on_conflict);

  // Both compute the generated columns, whose bytes go to `arena`, and say whether the row is to be
  // written. If a CHECK fails, so do they, unless under OR IGNORE.
  absl::StatusOr<bool> CheckInsert(std::span<Value> row, Arena& arena);
  absl::StatusOr<bool> CheckUpdate(std::span<const uint32_t> columns, std::span<Value> values,
                                   std::span<const Value> old, ast::OnConflict on_conflict,
                                   Arena& arena);

 private:
  absl::Status Convert(uint32_t column, ast::OnConflict on_conflict, Value* value);

  const bound::Change& change_;
  TableRules& rules_;
  // For an INSERT: those that it gives no value for.
  NodeList<uint32_t> defaulted_columns_;
  // Whether Convert() can change a value at all.
  bool converts_ = false;
  std::span<Value> row_;
  Arena bytes_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_PREPARER_H_
