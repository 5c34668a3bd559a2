// The catalog and SQL services as targets. Both start with the tables c and p, in that order of
// ids.

#include "frontend/session/service.h"
#include "fuzz/requests/target.h"
#include "tests/catalog/test_catalog.h"

namespace minisql::fuzz {
namespace {

using catalog::FromText;

constexpr char kTables[] = R"(
  changes { create_table {
    name: 'c'
    columns { name: 'id' type: COLUMN_TYPE_INT generation: GENERATION_NEVER_REUSED }
    columns { name: 'up' type: COLUMN_TYPE_INT }
    foreign_keys { columns: 1 parent: 'p' on_delete: REFERENCE_ACTION_CASCADE deferred: true } } }
  changes { create_table {
    name: 'p' primary_key {} max_fanout: 3
    columns { name: 'id' type: COLUMN_TYPE_INT }
    columns { name: 'name' type: COLUMN_TYPE_TEXT max_length: 3 }
    indexes { columns { column: 1 nocase: true } unique: true } } })";

constexpr Sample kCatalogSamples[] = {
    {"Write", R"(scope { transaction: 1 stamp: 1 } table: 2 kind: WRITE_KIND_INSERT
                 rows: '\x21\x81x\x22\x82yz\x23\0' on_conflict: ON_CONFLICT_REPLACE)"},
    {"Write", R"(scope { transaction: 1 stamp: 1 } table: 1 kind: WRITE_KIND_INSERT
                 rows: '\0\x21\0\x22' returning: true)"},
    {"Write", R"(scope { transaction: 1 } table: 2 kind: WRITE_KIND_UPDATE columns: [0, 1]
                 rows: '\x23\x24\x81q\x21\x25\0' on_conflict: ON_CONFLICT_REPORT)"},
    {"Write", R"(scope { transaction: 1 } table: 2 kind: WRITE_KIND_DELETE rows: '\x22\x24')"},
    {"Scan", R"(scope { transaction: 1 stamp: 1 } table: 2 index: 1 columns: [1, 0] max_bytes: 1
                ranges: '\5\0\x81x\x81z\0\1\0' resume: '@')"},
    {"Scan", R"(table: 1 conditions { column: 1 comparison: COMPARISON_LESS } limit: 3
                condition_values: '\x24' columns: 2)"},
    {"CheckReferences", "scope { transaction: 1 } unresolved: '@' deferred: true"},
    {"ChangeSchema", R"(scope { transaction: 1 } database: 'main' changes { create_table {
                        name: 'g' columns { name: 'x' fill: '\x21' } indexes { columns {} }
                        foreign_keys { columns: 0 parent: 'p' parent_columns: 'name' defaults: '\0'
                                       on_update: REFERENCE_ACTION_SET_DEFAULT } } })"},
    {"ChangeSchema", R"(scope { transaction: 1 } database: 'main'
                        changes { table: 'c' create_index { name: 'by_up' columns { column: 1 } } }
                        changes { table: 'c' add_primary_key { columns {} } })"},
    {"ChangeSchema", R"(scope { transaction: 1 } database: 'main'
                        changes { table: 'p' add_column { name: 'x' fill: '\x81f' } }
                        changes { table: 'p' rename_column { name: 'key' } }
                        changes { table: 'p' drop_column: 2 })"},
    {"ChangeSchema", R"(scope { transaction: 1 } database: 'main' changes { table: 'p'
                        add_foreign_key { columns: 0 parent: 'p' on_update: REFERENCE_ACTION_CASCADE } })"},
    {"ChangeSchema", R"(database: 'main' changes { table: 'p' rename_table: 'q' }
                        changes { drop_table: 'q' } changes { reindex: '' })"},
    {"ChangeSchema", R"(database: 'd' changes { create_database: 'd' }
                        changes { create_view { name: 'v' sql: 'SELECT 1' columns: 'one' } })"},
    {"ChangeUsers", "scope { transaction: 1 } changes { new_name: 'u' password: 'x' }"},
    {"Authenticate", "user: 'u' password: 'x'"},
    {"Describe", "scope { transaction: 1 } database: 'main'"},
    {"Transact", "scope { keep: true write: true }"},
    {"Transact", "scope { transaction: 1 finish: true }"},
    {"Savepoint", "scope { transaction: 1 } action: SAVEPOINT_ACTION_SET"},
    {"Savepoint", "scope { transaction: 1 } action: SAVEPOINT_ACTION_UNDO depth: 1"},
    {"Rollback", "transaction: 1"},
    {"Inspect", "table: 2 index: 1 max_nodes: 9"},
    {"Backup", "scope { transaction: 1 } resume: '@'"},
    {"Restore", "scope { transaction: 1 } chunk: '@' number: 3"},
    {"Restore", R"(scope { transaction: 1 } chunk: '\1\3\4\4main\1c\2\x80\x7e\2\0\x21' number: 3)"},
    {"Vacuum", ""},
};

class CatalogTarget : public Target {
 public:
  absl::Status Open() override {
    RETURN_IF_ERROR(modules_.Open());
    catalog::AuthenticateResponse root;
    RETURN_IF_ERROR(modules_.service().Authenticate({}, {}, &root));
    RETURN_IF_ERROR(modules_.Change(FromText<catalog::ChangeSchemaRequest>(kTables)));
    ASSIGN_OR_RETURN(const catalog::Table first, modules_.Describe("c"));
    memory.numbers = {{"transaction", 0}, {"stamp", modules_.stamp}, {"table", first.id()}};
    memory.bytes = {{"resume", ""}, {"unresolved", ""}, {"chunk", ""}};
    return absl::OkStatus();
  }
  rpc::Service& service() override { return modules_.service(); }
  std::span<const Sample> samples() const override { return kCatalogSamples; }

  // A service with nothing cached reads the schema from its tree.
  absl::Status Check() override {
    ASSIGN_OR_RETURN(const std::string before, Dump(0));
    RETURN_IF_ERROR(modules_.Restart());
    ASSIGN_OR_RETURN(const std::string after, Dump(0));
    return before == after ? absl::OkStatus() : Error(ErrorCode::kInternal, "the cache was wrong");
  }

 protected:
  absl::StatusOr<std::string> Dump(uint64_t transaction) override {
    modules_.transaction = transaction;
    RETURN_IF_ERROR(modules_.Check());
    ASSIGN_OR_RETURN(const std::vector<std::string> chunks, modules_.Backup());
    std::string dump;
    for (const std::string& chunk : chunks) dump += chunk;
    return dump;
  }

  catalog::TestCatalog modules_;
};

constexpr Sample kSqlSamples[] = {
    {"Execute", R"-(connection: 1 sql: "REPLACE INTO p VALUES (1, 'x'), (?, ?), (3, NULL)"
                   parameters { integer: 2 } parameters { text: 'yz' })-"},
    {"Execute", R"-(connection: 1 sql: 'INSERT INTO c VALUES (NULL, ?)' defer_commit: true
                    packed_parameters: '\x21\x22')-"},
    {"Execute", "connection: 1 sql: 'UPDATE p SET id = id + 1 RETURNING *' packed: true"},
    {"Execute", "connection: 1 sql: 'DELETE FROM p WHERE id > 1' commit_id { time: 9 nonce: 9 }"},
    {"Execute", "connection: 1 sql: 'CREATE UNIQUE INDEX by_up ON c(up)'"},
    {"Execute", "connection: 1 sql: 'ALTER TABLE p ADD x INT DEFAULT 1 CHECK (x < id)'"},
    {"Execute", "connection: 1 sql: 'DROP TABLE p' dialect: DIALECT_MYSQL"},
    {"Execute", "connection: 1 sql: 'SELECT zeroblob(2000000) UNION ALL VALUES (1), (2)'"},
    {"Execute", "connection: 1 sql: 'BEGIN'"},
    {"Execute", "connection: 1 sql: 'COMMIT'"},
    {"Execute", "connection: 1 sql: 'SAVEPOINT s'"},
    {"Execute", "connection: 1 sql: 'ROLLBACK TO s'"},
    {"Execute", "connection: 1 sql: 'SET autocommit = 0'"},
    {"Execute", "connection: 1 statement: 1 parameters { real: 2 }"},
    {"Query", "connection: 1 sql: 'SELECT name, count(*) FROM p JOIN c ON up = p.id GROUP BY 1'"},
    {"Prepare", "connection: 1 sql: 'SELECT * FROM p WHERE id = :id'"},
    {"Prepare", "connection: 1 sql: 'DELETE FROM c WHERE up = ?'"},
    {"Fetch", "connection: 1 cursor: 1"},
    {"Close", "connection: 1 cursor: 1 statement: 1"},
    {"Flush", "connection: 1"},
    {"Cancel", "connection: 1"},
    {"Login", "settings: '@'"},
    {"Logout", "connection: 1"},
    {"InspectTree", "connection: 1 name: 'p' max_nodes: 9"},
    {"Backup", "connection: 1"},
    {"Restore", "connection: 1 chunk { data: '@' }"},
};

class SqlTarget final : public CatalogTarget {
 public:
  absl::Status Open() override {
    RETURN_IF_ERROR(CatalogTarget::Open());
    ASSIGN_OR_RETURN(frontend_,
                     sql::OpenService(modules_.env(), modules_.service(), {.lock_wait_ms = 0}));
    sql::LoginResponse login;
    RETURN_IF_ERROR(frontend_->Login({}, {}, &login));
    memory.numbers = {{"connection", login.connection()}, {"statement", 0}, {"cursor", 0}};
    memory.bytes = {{"settings", ""}, {"data", ""}};
    return absl::OkStatus();
  }
  rpc::Service& service() override { return *frontend_; }
  std::span<const Sample> samples() const override { return kSqlSamples; }

  absl::StatusOr<Snapshot> Look() override {
    Snapshot snapshot;
    ASSIGN_OR_RETURN(snapshot.committed, Dump(0));
    sql::PingRequest ping;
    sql::PingResponse state;
    ping.set_connection(memory.numbers["connection"]);
    if (!frontend_->Ping({}, ping, &state).ok()) return snapshot;
    if (state.transaction_state() == sql::TRANSACTION_STATE_DEFERRED) return Snapshot();
    if (state.transaction_state() == sql::TRANSACTION_STATE_UNSPECIFIED) return snapshot;

    sql::ExecuteRequest query;
    query.set_connection(ping.connection());
    const auto sink = [&](const rpc::Message& batch) {
      for (const sql::Row& row : static_cast<const sql::ExecuteResponse&>(batch).rows()) {
        snapshot.in_transaction += row.SerializeAsString();
      }
      return absl::OkStatus();
    };
    for (const char* text : {"SHOW SCHEMA", "SELECT * FROM p", "SELECT * FROM c"}) {
      query.set_sql(text);
      const absl::Status status =
          frontend_->Query({}, query, rpc::Stream<sql::ExecuteResponse>(sink));
      if (CodeOf(status) == ErrorCode::kTransactionLost) return Snapshot{snapshot.committed};
      snapshot.in_transaction += NameOf(CodeOf(status));
    }
    return snapshot;
  }

  absl::Status Check() override {
    frontend_.reset();
    return CatalogTarget::Check();
  }

 private:
  std::unique_ptr<sql::Frontend> frontend_;
};

}  // namespace

std::unique_ptr<Target> NewCatalogTarget() { return std::make_unique<CatalogTarget>(); }
std::unique_ptr<Target> NewSqlTarget() { return std::make_unique<SqlTarget>(); }

}  // namespace minisql::fuzz
