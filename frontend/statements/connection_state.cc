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
  if (schema != nullptr && schema->stamp() == stamp) {
    ASSIGN_OR_RETURN(const bool is_stale, catalog.HasNewerSchema(call, id));
    if (!is_stale) return false;
  }
  // The router notes their stamps as they are described, even if the rest then fails.
  if (catalog.has_attached()) SetSchema(nullptr);
  ASSIGN_OR_RETURN(auto loaded, Schema::Load(catalog, call, id));
  SetSchema(std::move(loaded));
  return true;
}

void ConnectionState::UseDatabase(std::string_view name) {
  settings.database = name;
  settings_changed = true;
  ++epoch;
}

void ConnectionState::ChangeSettings(Settings changed) {
  if (changed.case_sensitive_like != settings.case_sensitive_like ||
      changed.count_changes != settings.count_changes) {
    ++epoch;
  }
  settings = std::move(changed);
  settings_changed = true;
}

void ConnectionState::SetHost(Host* new_host) {
  host = new_host;
  host_version = 0;
  transaction.set_host(host);
}

void ConnectionState::FollowHost() {
  if (std::exchange(host_version, host->version()) == host->version()) return;
  rules.clear();
  ++epoch;
}

absl::StatusOr<const Database*> ConnectionState::FindDatabase(const ast::Name& name) const {
  if (name.empty()) return schema->FindDatabase(settings.database);
  auto database = schema->FindDatabase(name.text);
  if (!database.ok()) return At(name.span, database.status());
  return database;
}

absl::StatusOr<const Database*> ConnectionState::DatabaseOf(const ast::QualifiedName& name) const {
  ASSIGN_OR_RETURN(const Database* database, FindDatabase(name.database));
  return name.database.empty() ? &schema->HolderOf(name.name.text, *database) : database;
}

CompileOptions ConnectionState::compile_options(Dialect dialect) const {
  return {.schema = schema.get(),
          .database = settings.database,
          .system_tables = SystemTables(),
          .table_functions = pragma_functions,
          .dialect = dialect,
          .host = host,
          .like_heeds_case = settings.case_sensitive_like,
          .optimize = options.optimize};
}

CompileOptions ConnectionState::statement_options(Dialect dialect) const {
  CompileOptions own = compile_options(dialect);
  own.authorizes = host != nullptr && host->authorizes();
  return own;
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
