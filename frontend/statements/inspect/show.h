#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_SHOW_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_SHOW_H_

#include <cstddef>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// It points into the schema, or into the execution's arena.
struct ColumnDescription {
  std::string_view name;
  std::string_view type;
  bool not_null = false;
  Value default_sql;
  // In the primary key, from 1. Zero if it is no part of it.
  size_t key_position = 0;
  // By itself.
  bool unique = false;
  // Set if it is generated.
  const catalog::Formula* formula = nullptr;
  bool not_null_unstated = false;
};

// The columns of a table or a view, for DESCRIBE and PRAGMA table_info.
absl::StatusOr<std::vector<ColumnDescription>> DescribeColumns(Execution& execution,
                                                               const Database& database,
                                                               const ast::Name& name);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_SHOW_H_
