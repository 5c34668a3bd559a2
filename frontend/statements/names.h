// Finds what the names in a statement stand for. Every failure has its place in the text.

#ifndef MINISQL_FRONTEND_STATEMENTS_NAMES_H_
#define MINISQL_FRONTEND_STATEMENTS_NAMES_H_

#include <cstdint>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "frontend/parser/ast.h"
#include "frontend/schema/schema.h"

namespace minisql {

inline constexpr ast::Name kMain = {.text = "main"};

// System tables count.
bool IsTableOrView(const Database& database, std::string_view name);

// A table of the schema or a system table. A view is refused.
absl::StatusOr<const Table*> ResolveTable(const Database& database, const ast::Name& name);

absl::Status NoSuchIndex(const Database& database, const ast::Name& name);

// Visits the column names of an expression from left to right, but not those of its subqueries.
void ForEachColumn(const ast::Expr& expr, absl::FunctionRef<void(const ast::Column&)> visit);

// Marks the columns of `table` that the expression reads. Requires: an entry for each column.
void MarkColumns(const ast::Expr& expr, const Table& table, std::vector<bool>* columns);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_NAMES_H_
