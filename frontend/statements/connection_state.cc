#include "frontend/statements/connection_state.h"

#include <utility>

#include "frontend/statements/inspect/pragma.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {

ConnectionState::ConnectionState(Env& env, catalog::CatalogService& store,
                                 const ConnectionOptions& options)
    : env(env),
      options(options),
      catalog(store, this->options.other_stores),
      pragma_functions(PragmaFunctions(*this)),
      committer(env, catalog, options.track_commits, options.find_commit_micros),
      transaction(catalog, committer, settings, {&env, {options.work_memory_bytes / 4}}) {}

void ConnectionState::SetSchema(std::shared_ptr<const Schema> new_schema) {
  rules.clear();
  has_deferred_foreign_keys.reset();
  schema = std::move(new_schema);
  ++epoch;
}

absl::StatusOr<bool> ConnectionState::RefreshSchema(const rpc::Call& call, uint64_t id,
                                                    uint64_t stamp) {
  if (schema != nullptr && stamp == 0) {
    common::TransactRequest request;
    common::TransactResponse response;
    request.mutable_scope()->set_transaction(id);
    RETURN_IF_ERROR(catalog.Transact(call, request, &response));
    stamp = response.stamp();
  }
  if (schema != nullptr && schema->stamp() == stamp) return false;
  ASSIGN_OR_RETURN(auto loaded, Schema::Load(catalog, call, id));
  SetSchema(std::move(loaded));
  return true;
}

void ConnectionState::UseDatabase(std::string_view name) {
  settings.database = name;
  settings_changed = true;
  ++epoch;
}

absl::StatusOr<const Database*> ConnectionState::FindDatabase(const ast::Name& name) const {
  if (name.empty()) return schema->FindDatabase(settings.database);
  auto database = schema->FindDatabase(name.text);
  if (!database.ok()) return At(name.span, database.status());
  return database;
}

absl::StatusOr<const Database*> ConnectionState::DatabaseOf(const ast::QualifiedName& name) const {
  if (name.database.empty() && schema->IsTemporary(name.name.text)) return &schema->temporary();
  return FindDatabase(name.database);
}

CompileOptions ConnectionState::compile_options(Dialect dialect) const {
  return {.schema = schema.get(),
          .database = settings.database,
          .system_tables = SystemTables(),
          .table_functions = pragma_functions,
          .dialect = dialect,
          .optimize = options.optimize};
}

CompileOptions ConnectionState::options_within(const Database& database, Dialect dialect) const {
  CompileOptions within = compile_options(dialect);
  within.sees_temporary = database.is_temporary;
  if (!database.is_temporary) within.database = database.name;
  return within;
}

bool ConnectionState::HasDeferredForeignKeys() {
  if (!has_deferred_foreign_keys) {
    bool any = false;
    for (const Database* database : schema->AllDatabases()) {
      for (const auto& table : database->tables) {
        for (const auto& key : table.second->definition->foreign_keys()) any |= key.deferred();
      }
    }
    has_deferred_foreign_keys = any;
  }
  return *has_deferred_foreign_keys;
}

absl::Status ConnectionState::RequireRoot(std::string_view action) const {
  if (user == "root") return absl::OkStatus();
  return Error(ErrorCode::kPermission, "only root may {}, and you are {}", action, user);
}

}  // namespace minisql
