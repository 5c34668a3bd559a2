// Finds what the names in a statement stand for. Every failure has its place in the text.

#ifndef MINISQL_FRONTEND_STATEMENTS_NAMES_H_
#define MINISQL_FRONTEND_STATEMENTS_NAMES_H_

#include <cstdint>
#include <vector>

#include "base/error.h"
#include "frontend/parser/ast.h"
#include "frontend/schema/schema.h"
#include "frontend/statements/connection_state.h"

namespace minisql {

inline constexpr ast::Name kMain = {.text = "main"};

// System tables count.
bool IsTableOrView(const Database& database, std::string_view name);

// Whether the database has a thing of that kind and name.
bool Holds(const Database& database, ast::Drop::Kind kind, std::string_view name);

// The database that has the thing, or else the one in which it is missing.
absl::StatusOr<const Database*> HolderOf(const ConnectionState& connection, ast::Drop::Kind kind,
                                         const ast::QualifiedName& name);

// Whether it is a CREATE TEMPORARY.
bool SaysTemporary(const ast::Statement& statement);
// For a change of the schema. Null unless that is one database. Requires: there is a schema.
const Database* DatabaseChangedBy(const ConnectionState& connection,
                                  const ast::Statement& statement);

// A table of the schema or a system table. A view is refused.
absl::StatusOr<const Table*> ResolveTable(const Database& database, const ast::Name& name);

absl::Status NoSuchIndex(const Database& database, const ast::Name& name);

// Marks the columns of `table` that the expression reads. Requires: an entry for each column.
void MarkColumns(const ast::Expr& expr, const Table& table, std::vector<bool>* columns);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_NAMES_H_
