// A bound INSERT, UPDATE or DELETE.

#ifndef MINISQL_FRONTEND_BINDER_CHANGE_H_
#define MINISQL_FRONTEND_BINDER_CHANGE_H_

#include <cstdint>
#include <optional>
#include <span>

#include "frontend/binder/bound.h"
#include "frontend/parser/statement.h"

namespace minisql::bound {

// One value of an INSERT's VALUES.
struct Cell {
  Value literal;
  const Expr* expr = nullptr;  // Null for a literal.
  Span span;
};

// ON CONFLICT (...) DO ...
struct Upsert {
  std::optional<uint32_t> index;      // None for any conflict.
  std::span<const uint32_t> columns;  // As in Change. None for DO NOTHING.
  // Both read the row in the way, with its row number if it has one, and then `excluded`.
  RowProgram values;
  RowProgram where;  // One output, or none.
};

// `column` equals a value, as the values of a key column of this type and collation compare.
struct Match {
  uint32_t column = 0;
  StorageType type = StorageType::kAny;
  Collation collation = Collation::kBinary;
};

struct Change {
  enum class Kind : uint8_t { kInsert, kUpdate, kDelete };

  Kind kind = Kind::kInsert;
  ast::OnConflict on_conflict = ast::OnConflict::kUnstated;
  // As in DialectRules.
  bool normalizes_dates = false;
  // Not so for the rows of a table that is dropped, or whose generated columns are filled.
  bool fires_triggers = true;
  const Database* database = nullptr;
  const Table* table = nullptr;
  // Those that it gives values for, each once. In an UPDATE the generated ones that depend on them
  // come last, with NULL for their values.
  std::span<const uint32_t> columns;

  // For an INSERT, a value for each of `columns`. Otherwise the table's key, then the same, and for
  // an UPDATE or a view then all columns as they are. A row that joins more than once comes once.
  Select* rows = nullptr;
  // In place of that, the rows of VALUES end to end. DEFAULT VALUES has neither.
  std::span<const Cell> cells;
  // The cells that are neither literals nor parameters, in their order.
  RowProgram computed_cells;

  // If it has outputs, they are the values of an UPDATE, and `rows` has NULLs in their place. It
  // reads one stored row.
  RowProgram values_of_row;

  std::span<const Upsert> upserts;

  // It reads the stored row, with its row number if it has one.
  RowProgram returning;
  std::span<const Column> result_columns;
  // Those that its subqueries read.
  std::span<const Table* const> returning_reads;
};

}  // namespace minisql::bound

#endif  // MINISQL_FRONTEND_BINDER_CHANGE_H_
