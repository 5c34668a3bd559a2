// Turns a table and its keys into the catalog's definitions.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_DEFINITION_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_DEFINITION_H_

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// In all of these `table` has the columns that the definition may name.

absl::StatusOr<catalog::KeyColumn> DefineKeyColumn(Execution& execution, const Table& table,
                                                   const ast::KeyColumn& part);
// Its parts must be plain columns.
absl::Status DefineKey(Execution& execution, const Table& table, const ast::Constraint& constraint,
                       google::protobuf::RepeatedPtrField<catalog::KeyColumn>* key);
// For a UNIQUE constraint, an inline KEY, or the PRIMARY KEY of a table that keeps its row number.
absl::StatusOr<catalog::Index> DefineIndex(Execution& execution, const Table& table,
                                           const ast::Constraint& constraint);
absl::StatusOr<catalog::ForeignKey> DefineForeignKey(Execution& execution, const Database& database,
                                                     const Table& table,
                                                     const ast::Constraint& constraint);
// Sets what SET DEFAULT gives to the columns' defaults as they are now.
absl::Status TakeDefaults(Execution& execution, const Table& table, catalog::ForeignKey& key);

absl::StatusOr<catalog::Table> DefineTable(Execution& execution, const Database& database,
                                           const ast::CreateTable& create);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_DEFINITION_H_
