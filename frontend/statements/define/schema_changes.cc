#include "frontend/statements/define/schema_changes.h"

#include <utility>

#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {

SchemaChanges::SchemaChanges(Execution& execution, const Database& database)
    : execution_(&execution), database_(&database), versions_{execution.connection.schema} {}

absl::StatusOr<SchemaChanges> SchemaChanges::For(Execution& execution, const ast::Name& database) {
  ASSIGN_OR_RETURN(const Database* found, execution.connection.FindDatabase(database));
  return SchemaChanges(execution, *found);
}

absl::StatusOr<const Table*> SchemaChanges::FindOwnTable(const ast::Name& name) const {
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(*database_, name));
  if (!IsSystemTable(*table)) return table;
  return At(name.span,
            Error(ErrorCode::kPermission,
                  "{} is a system table: nobody drops, alters or indexes it", table->name));
}

absl::Status SchemaChanges::RequireFreeName(const ast::Name& name) const {
  const char* holder = database_->FindTable(name.text) != nullptr   ? "a table"
                       : database_->FindView(name.text) != nullptr  ? "a view"
                       : database_->FindIndex(name.text) != nullptr ? "an index"
                       : FindSystemTable(name.text) != nullptr      ? "a system table"
                                                                    : nullptr;
  if (holder == nullptr) return absl::OkStatus();
  return At(name.span, Error(ErrorCode::kExists, "{} named {} already exists", holder, name.text));
}

catalog::SchemaChange& SchemaChanges::Add(std::string_view table) {
  catalog::SchemaChange& change = *request_.add_changes();
  change.set_table(std::string(table));
  return change;
}

absl::Status SchemaChanges::Apply(std::string_view only) {
  if (request_.changes().empty()) return absl::OkStatus();
  ConnectionState& connection = execution_->connection;
  Context& context = execution_->context;
  request_.set_database(database_->name);
  request_.set_ignore_foreign_keys(!connection.settings.foreign_keys);
  catalog::ChangeSchemaResponse response;
  // Never the last call, so that the new definitions are read under the same lock.
  RETURN_IF_ERROR(connection.transaction.Change(
      context, ConnectionTransaction::Part::kEarly, connection.schema->stamp(),
      &catalog::CatalogService::ChangeSchema, request_, &response));
  request_.clear_changes();
  connection.transaction.NoteSchemaChange();
  ASSIGN_OR_RETURN(auto schema,
                   connection.schema->Reload(connection.catalog, context.call, context.transaction,
                                             response.stamp(), database_->name, only));
  ASSIGN_OR_RETURN(database_, schema->FindDatabase(database_->name));
  versions_.push_back(schema);
  connection.SetSchema(std::move(schema));
  return absl::OkStatus();
}

}  // namespace minisql
