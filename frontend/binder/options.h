// What a caller tells the binder and the planner, beside the syntax tree.

#ifndef MINISQL_FRONTEND_BINDER_OPTIONS_H_
#define MINISQL_FRONTEND_BINDER_OPTIONS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/value.h"
#include "frontend/functions/table_function.h"
#include "frontend/parser/ast.h"
#include "frontend/parser/dialect.h"
#include "frontend/schema/schema.h"

namespace minisql {

struct Context;
class Host;

// A small table that the frontend makes up, such as `sys`. It is visible from every database,
// unless a table or view there has its name.
struct SystemTable {
  // Only its name, columns and key count.
  const Table* table = nullptr;
  // Appends the columns of every row, as context.transaction sees them.
  absl::Status (*read)(Context& context, const Database& database,
                       std::vector<OwnedValue>* values) = nullptr;
  // It is always about the temporary database.
  bool is_temporary = false;
};

// A name in the text, and the table or column that it stands for.
struct Reference {
  Span span;
  const Table* table = nullptr;
  std::optional<uint32_t> column;
};

// What a trigger's NEW and OLD are. Their values are the parameters of its statements: all of OLD
// with its row number, and then all of NEW.
struct TriggerRows {
  const Table* table = nullptr;
  ast::CreateTrigger::Event event = ast::CreateTrigger::Event::kInsert;
  std::string_view trigger_name;
};

struct CompileOptions {
  const Schema* schema = nullptr;
  // Where names without a database are looked up.
  std::string_view database;
  // They must outlive the plan.
  std::span<const SystemTable> system_tables;
  // Those beyond FindTableFunction().
  std::span<const TableFunction> table_functions;
  // Whether a temporary table hides one of `database`. What the store keeps sees none.
  bool sees_temporary = true;
  // Set for the statements of a trigger.
  const TriggerRows* trigger = nullptr;
  // That of the statement.
  Dialect dialect = Dialect::kStandard;
  // Its functions and collations come before the built-in ones. May be null.
  Host* host = nullptr;
  // Whether the host is asked about each table, column and function.
  bool authorizes = false;
  // The text is a DEFAULT, a CHECK or a formula.
  bool is_table_rule = false;
  bool like_heeds_case = false;
  // False gives the plainest plan: full scans, and nested loops in the order written.
  bool optimize = true;
  // If set, takes the names of tables and their columns in the text, aliases aside. One place may
  // come more than once.
  std::vector<Reference>* references = nullptr;
};

struct NamedTable {
  const Table* table = nullptr;
  // Empty means the table's own.
  std::string_view name;
  // For RowExpressions: the row number follows the columns, if the table has one.
  bool with_row_number = false;
};

// Whether it is one of SQLite's names for a row's number.
bool IsRowId(std::string_view name);
// The column that those names stand for: the row number, or a key of one integer column.
std::optional<uint32_t> RowIdColumn(const Table& table);

// A table of the database, or a system table. A view is refused.
absl::StatusOr<const Table*> ResolveTable(const Database& database, const ast::Name& name,
                                          std::span<const SystemTable> system_tables);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_BINDER_OPTIONS_H_
