// Turns a column of CREATE TABLE or ALTER TABLE into the catalog's definition.
//
//   Declared                          Stored as
//   INT, BIGINT, BOOLEAN...           INT
//   FLOAT, NUMERIC, TEXT, BLOB...     Themselves; CHAR(n) is TEXT of at most n characters.
//   DATE, DATETIME, TIME, TIMESTAMP   Any value, with text that is a number turned into it.
//   UNSIGNED, ENUM(...)               The base type, and a CHECK.
//   Anything, under lax storage       The lax type of its affinity.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_COLUMN_DEFINITION_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_COLUMN_DEFINITION_H_

#include <optional>
#include <string_view>

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// Whether the table's columns keep values that do not fit them.
bool HasLaxStorage(const catalog::Table& table);

// It follows the rules of `table`, whatever the statement's dialect is. Its formula is the caller's
// to define.
absl::StatusOr<catalog::Column> DefineColumn(Execution& execution, const catalog::Table& table,
                                             const ast::ColumnDefinition& column);
// Two parts of that.
absl::Status DefineType(Execution& execution, const catalog::Table& table,
                        const ast::ColumnDefinition& column, catalog::Column& result);
absl::Status DefineDefault(Execution& execution, const ast::ColumnDefinition& column,
                           catalog::Column& result);

// The CHECK that the column's type implies, if any.
absl::StatusOr<std::optional<catalog::CheckConstraint>> ImpliedCheck(const catalog::Table& table,
                                                                     const catalog::Column& column);

absl::StatusOr<Collation> CollationNamed(const ast::Name& name, const DialectRules& rules);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_COLUMN_DEFINITION_H_
