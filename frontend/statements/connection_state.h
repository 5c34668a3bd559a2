#ifndef MINISQL_FRONTEND_STATEMENTS_CONNECTION_STATE_H_
#define MINISQL_FRONTEND_STATEMENTS_CONNECTION_STATE_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/env.h"
#include "base/error.h"
#include "frontend/binder/options.h"
#include "frontend/host/host.h"
#include "frontend/schema/schema.h"
#include "frontend/transaction/committer.h"
#include "frontend/transaction/connection_transaction.h"
#include "frontend/transaction/settings.h"
#include "frontend/transaction/store_router.h"
#include "proto/catalog.rpc.h"

namespace minisql {

class TableRules;

// As in FrontendOptions.
struct ConnectionOptions {
  size_t work_memory_bytes = 0;
  bool require_login = false;
  bool track_commits = false;
  int64_t find_commit_micros = 0;
  uint32_t batch_bytes = 0;
  bool optimize = true;
  uint64_t max_read_ahead_bytes = 0;
  OtherStores other_stores;
};

// All that lasts from one statement of a connection to the next. Connections share none of it, not
// even the schema, so that they never meet on a lock or a reference count.
struct ConnectionState {
  ConnectionState(Env& env, catalog::CatalogService& store, const ConnectionOptions& options);

  // Null means that it must be loaded before its next use.
  void SetSchema(std::shared_ptr<const Schema> new_schema);
  // Makes `schema` the one that the catalog's transaction `id` sees, or with zero the newest. Says
  // whether that is a different one. `stamp` is its version, if the caller knows it.
  absl::StatusOr<bool> RefreshSchema(const rpc::Call& call, uint64_t id, uint64_t stamp = 0);
  void UseDatabase(std::string_view name);
  void ChangeSettings(Settings changed);
  void SetHost(Host* new_host);
  // Makes all plans stale if the host has changed what they depend on. Requires: there is a host.
  void FollowHost();

  // These require a schema. An empty name means the current database.
  absl::StatusOr<const Database*> FindDatabase(const ast::Name& name) const;
  // The one that has the table or view, or else the one in which it is missing.
  absl::StatusOr<const Database*> DatabaseOf(const ast::QualifiedName& name) const;
  CompileOptions compile_options(Dialect dialect = Dialect::kStandard) const;
  // For what the statement itself says, which the host may have to allow.
  CompileOptions statement_options(Dialect dialect) const;
  // For a view or a trigger that `database` holds.
  CompileOptions options_within(const Database& database, Dialect dialect) const;
  bool HasDeferredForeignKeys();

  // Fails with kPermission unless the user is root.
  absl::Status RequireRoot(std::string_view action) const;

  Env& env;
  const ConnectionOptions options;
  StoreRouter catalog;
  const std::vector<TableFunction> pragma_functions;
  std::string user;
  Settings settings;
  bool settings_changed = false;
  Committer committer;
  ConnectionTransaction transaction;

  std::shared_ptr<const Schema> schema;
  // Changes with the schema and with the current database. A plan of another epoch is stale.
  uint64_t epoch = 1;
  // Worked out from `schema` when they are first needed.
  std::map<const Table*, std::shared_ptr<TableRules>> rules;
  std::optional<bool> has_deferred_foreign_keys;

  // Null unless the program has added something to the connection.
  Host* host = nullptr;
  uint64_t host_version = 0;
  // What a statement may do that the host starts in the midst of another: see Callback.
  enum class Leave : uint8_t { kRead, kChangeRows, kTransact, kAnything };
  Leave leave = Leave::kAnything;
  // The transaction is such a statement's only for as long as it runs.
  bool is_within_change = false;
  // The tables of the UPDATEs that are running. They would write over such a statement's changes.
  std::vector<uint64_t> tables_in_update;

  int64_t last_insert_id = 0;
  int64_t last_changes = 0;
  int64_t total_changes = 0;

  // Kept, so that a write allocates nothing.
  catalog::WriteRequest write_request;
  catalog::WriteResponse write_response;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CONNECTION_STATE_H_
