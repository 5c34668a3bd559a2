// Definitions as SQL that creates them again. It is in the standard dialect, unless they were typed
// in one that keeps typed SQL. One in a dialect that this release lacks fails with kUnsupported.

#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_CREATE_TEXT_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_CREATE_TEXT_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "frontend/schema/schema.h"
#include "proto/catalog.pb.h"

namespace minisql {

absl::StatusOr<std::string> CreateTableText(const Table& table);
absl::StatusOr<std::string> CreateIndexText(const Table& table, uint32_t number);
absl::StatusOr<std::string> CreateViewText(const View& view);
absl::StatusOr<std::string> CreateTriggerText(const Trigger& trigger);

// What stands in the parentheses of the CHECK.
absl::StatusOr<std::string> ConditionText(const catalog::CheckConstraint& check);
// The column's default, or "" if it has none.
absl::StatusOr<std::string> DefaultText(const catalog::Column& column);

// `a, b DESC`.
absl::StatusOr<std::string> KeyText(const Table& table, const Index& index);
// "CASCADE", for a catalog::ReferenceAction.
std::string_view ActionText(int action);

struct Definition {
  std::string_view kind;  // "table", "index", "view" or "trigger".
  std::string_view name;
  std::string_view table_name;
  std::string sql;
  Dialect dialect = Dialect::kStandard;  // That of `sql`.
};

// Tables, indexes, views, and triggers from the oldest on. The index of a UNIQUE constraint is part
// of its table.
absl::StatusOr<std::vector<Definition>> DefinitionsOf(const Database& database);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_CREATE_TEXT_H_
