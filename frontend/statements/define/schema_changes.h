#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_SCHEMA_CHANGES_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_SCHEMA_CHANGES_H_

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// Gathers changes to one database, sends them to the catalog, and keeps the connection's copy of
// the schema in step. Requires: the statement holds the write lock, and that copy is current.
class SchemaChanges {
 public:
  // An empty name means the current database.
  static absl::StatusOr<SchemaChanges> For(Execution& execution, const ast::Name& database);

  // The database that has the table or view, or else the one in which it is missing.
  static absl::StatusOr<SchemaChanges> Of(Execution& execution, const ast::QualifiedName& name);
  // The one that a new thing goes into.
  static absl::StatusOr<SchemaChanges> Into(Execution& execution, const ast::Name& database,
                                            bool temporary);
  SchemaChanges(Execution& execution, const Database& database);

  // As of the last Apply(). What it gave earlier stays valid for as long as the editor lives.
  const Database& database() const { return *database_; }
  // A table that a statement may alter: no view, and no system table.
  absl::StatusOr<const Table*> FindOwnTable(const ast::Name& name) const;
  // Whether an index has the name, and will not take another to make room.
  bool IsIndexName(std::string_view name) const;
  // Fails with kExists if a table, a view or such an index has the name.
  absl::Status RequireFreeName(const ast::Name& name) const;

  // As ChangeSchemaRequest.renames_alone.
  void RenameAlone() { request_.set_renames_alone(true); }
  catalog::SchemaChange& Add(std::string_view table = {});
  // Applies the changes that were added, if any. Those that the catalog refuses stay added. If they
  // are all to one table or view, naming it saves reading the others again.
  absl::Status Apply(std::string_view only = {});

 private:
  // The index then gets another name, which changes its table too.
  bool TakesIndexName() const;

  Execution* execution_;
  const Database* database_;
  std::vector<std::shared_ptr<const Schema>> versions_;
  catalog::ChangeSchemaRequest request_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_SCHEMA_CHANGES_H_
