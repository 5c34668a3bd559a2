// Turns the parts of CREATE TABLE and ALTER TABLE into the catalog's definitions.
//
//   Declared                            Stored as
//   INT, BIGINT, BOOLEAN...             INT. Only INTEGER, as the whole primary key, generates
//   keys. FLOAT, NUMERIC, TEXT, BLOB...       Themselves; CHAR(n) is TEXT of at most n characters.
//   DATE, DATETIME, TIME, TIMESTAMP     Any value, with text that is a number turned into it.
//   UNSIGNED, ENUM(...)                 The base type, and a CHECK.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_DEFINITION_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_DEFINITION_H_

#include <optional>
#include <string>

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// In all of these `table` has the columns that the definition may name.

absl::StatusOr<catalog::Column> DefineColumn(Execution& execution,
                                             const ast::ColumnDefinition& column);
// The CHECK that the column's type implies, if any.
std::optional<catalog::CheckConstraint> ImpliedCheck(const ast::ColumnDefinition& column);
// Appends the column's default as it is now, in the row encoding.
absl::Status AppendDefault(Execution& execution, const catalog::Column& column, std::string* out);

absl::Status DefineKey(const Table& table, ast::List<ast::KeyColumn> columns,
                       google::protobuf::RepeatedPtrField<catalog::KeyColumn>* key);
// For a UNIQUE constraint or an inline KEY.
absl::StatusOr<catalog::Index> DefineIndex(Execution& execution, const Table& table,
                                           const ast::Constraint& constraint);
absl::StatusOr<catalog::ForeignKey> DefineForeignKey(Execution& execution, const Table& table,
                                                     const ast::Constraint& constraint);
// Its text has no name but those of columns, so that no later change can give it another meaning.
absl::StatusOr<catalog::CheckConstraint> DefineCheck(Execution& execution, const Table& table,
                                                     const ast::Constraint& constraint);

// Fails for an ON CONFLICT in a definition, unless it asks for what happens anyway.
absl::Status RefuseConflictClause(ast::OnConflict on_conflict, Span span);

absl::StatusOr<catalog::Table> DefineTable(Execution& execution, const ast::CreateTable& create);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_DEFINITION_H_
