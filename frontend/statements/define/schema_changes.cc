#include "frontend/statements/define/schema_changes.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {

SchemaChanges::SchemaChanges(Execution& execution, const Database& database)
    : execution_(&execution), database_(&database), versions_{execution.connection.schema} {}

absl::StatusOr<SchemaChanges> SchemaChanges::For(Execution& execution, const ast::Name& database) {
  ASSIGN_OR_RETURN(const Database* found, execution.connection.FindDatabase(database));
  return SchemaChanges(execution, *found);
}

absl::StatusOr<SchemaChanges> SchemaChanges::Of(Execution& execution,
                                                const ast::QualifiedName& name) {
  ASSIGN_OR_RETURN(const Database* found, execution.connection.DatabaseOf(name));
  return SchemaChanges(execution, *found);
}

absl::StatusOr<SchemaChanges> SchemaChanges::Into(Execution& execution, const ast::Name& database,
                                                  bool temporary) {
  if (!temporary) return For(execution, database);
  const Database& own = execution.connection.schema->temporary();
  if (database.empty() || SameName(database.text, own.name)) return SchemaChanges(execution, own);
  return At(database.span, Error(ErrorCode::kInvalid, "what is temporary cannot be in database {}",
                                 database.text));
}

bool SchemaChanges::IsIndexName(std::string_view name) const {
  uint32_t number = 0;
  const Table* table = database_->FindIndex(name, &number);
  if (table == nullptr) return false;
  const catalog::Index& index = table->definition->indexes(static_cast<int>(number) - 1);
  return !index.made_up() && !index.constraint();
}

absl::StatusOr<const Table*> SchemaChanges::FindOwnTable(const ast::Name& name) const {
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(*database_, name));
  if (!IsSystemTable(*table)) return table;
  return At(name.span,
            Error(ErrorCode::kPermission,
                  "{} is a system table: nobody drops, alters or indexes it", table->name));
}

absl::Status SchemaChanges::RequireFreeName(const ast::Name& name) const {
  const char* holder = database_->FindTable(name.text) != nullptr  ? "a table"
                       : database_->FindView(name.text) != nullptr ? "a view"
                       : IsIndexName(name.text)                    ? "an index"
                       : FindSystemTable(name.text) != nullptr     ? "a system table"
                                                                   : nullptr;
  if (holder == nullptr) return absl::OkStatus();
  return At(
      name.span,
      WithDetail(Fault::kNameTaken, fmt::format("{} {}", std::strrchr(holder, ' ') + 1, name.text),
                 Error(ErrorCode::kExists, "{} named {} already exists", holder, name.text)));
}

catalog::SchemaChange& SchemaChanges::Add(std::string_view table) {
  catalog::SchemaChange& change = *request_.add_changes();
  change.set_table(std::string(table));
  return change;
}

bool SchemaChanges::TakesIndexName() const {
  return std::ranges::any_of(request_.changes(), [&](const catalog::SchemaChange& change) {
    const std::string& name = change.has_create_table()  ? change.create_table().name()
                              : change.has_create_view() ? change.create_view().name()
                                                         : change.create_index().name();
    return !name.empty() && database_->FindIndex(name) != nullptr;
  });
}

absl::Status SchemaChanges::Apply(std::string_view only) {
  if (request_.changes().empty()) return absl::OkStatus();
  ConnectionState& connection = execution_->connection;
  Context& context = execution_->context;
  request_.set_database(NameInCatalog(*database_));
  if (TakesIndexName()) only = {};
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
                                             response.stamp(), *database_, only));
  ASSIGN_OR_RETURN(database_, schema->FindAgain(*database_));
  versions_.push_back(schema);
  connection.SetSchema(std::move(schema));
  return absl::OkStatus();
}

}  // namespace minisql
