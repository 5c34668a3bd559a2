#include "frontend/statements/inspect/system_tables.h"

#include <algorithm>
#include <deque>
#include <vector>

#include "base/fork.h"
#include "base/text/name.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/inspect/create_text.h"

namespace minisql {
namespace {

using Values = std::vector<OwnedValue>;

constexpr std::string_view kUsers = "sys";
constexpr std::string_view kSequences = "sqlite_sequence";

absl::Status ReadUsers(Context& context, const Database&, Values* values) {
  catalog::ListUsersRequest request;
  catalog::ListUsersResponse response;
  ReadIn(context, request.mutable_scope());
  RETURN_IF_ERROR(context.catalog->ListUsers(context.call, request, &response));
  context.transaction = response.transaction();
  for (const catalog::User& user : response.users()) {
    values->emplace_back(Value::Text(user.name()));
    values->emplace_back();
  }
  return absl::OkStatus();
}

absl::Status ReadDefinitions(Context&, const Database& database, Values* values) {
  ASSIGN_OR_RETURN(const std::vector<Definition> definitions, DefinitionsOf(database));
  for (const Definition& definition : definitions) {
    for (const Value value :
         {Value::Text(definition.kind), Value::Text(definition.name),
          Value::Text(definition.table_name), Value::Int(0), Value::Text(definition.sql)}) {
      values->emplace_back(value);
    }
  }
  if (std::ranges::any_of(database.tables, [](const auto& entry) {
        return RulesOf(entry.second->dialect()).keeps_typed_sql && SequenceColumn(*entry.second);
      })) {
    for (const Value value :
         {Value::Text("table"), Value::Text(kSequences), Value::Text(kSequences), Value::Int(0),
          Value::Text("CREATE TABLE sqlite_sequence(name,seq)")}) {
      values->emplace_back(value);
    }
  }
  // SQLite lists the indexes of constraints too, with no SQL.
  for (const auto& [name, table] : database.tables) {
    for (const catalog::Index& index : table->definition->indexes()) {
      if (!index.constraint() || !RulesOf(table->dialect()).keeps_typed_sql) continue;
      for (const Value value : {Value::Text("index"), Value::Text(index.name()), Value::Text(name),
                                Value::Int(0), Value()}) {
        values->emplace_back(value);
      }
    }
  }
  return absl::OkStatus();
}

absl::Status ReadSequences(Context& context, const Database& database, Values* values) {
  for (const auto& [name, table] : database.tables) {
    ASSIGN_OR_RETURN(const int64_t largest, ReadSequence(context, *table));
    if (largest == 0) continue;
    values->emplace_back(Value::Text(name));
    values->emplace_back(Value::Int(largest));
  }
  return absl::OkStatus();
}

absl::Status ReadNothing(Context&, const Database&, Values*) { return absl::OkStatus(); }

class Registry {
 public:
  Registry() {
    Add(kUsers, {"username", "password"}, ReadUsers);
    for (const std::string_view name :
         {"sqlite_schema", "sqlite_master", "sqlite_temp_schema", "sqlite_temp_master"}) {
      Add(name, {"type", "name", "tbl_name", "rootpage", "sql"}, ReadDefinitions);
      entries_.back().is_temporary = name.starts_with("sqlite_temp");
    }
    Add(kSequences, {"name", "seq"}, ReadSequences);
    Add("sqlite_stat1", {"tbl", "idx", "stat"}, ReadNothing);
    Add("sqlite_stat4", {"tbl", "idx", "neq", "nlt", "ndlt", "sample"}, ReadNothing);
  }

  std::span<const SystemTable> entries() const { return entries_; }

 private:
  // The first column stands in for a key. The schema has row numbers, which tools sort by.
  void Add(std::string_view name, std::initializer_list<const char*> columns,
           decltype(SystemTable::read) read) {
    catalog::Table definition;
    definition.set_name(std::string(name));
    for (const char* column_name : columns) {
      catalog::Column& column = *definition.add_columns();
      column.set_name(column_name);
      if (name != kUsers) continue;
      column.set_type(catalog::COLUMN_TYPE_TEXT);
      column.set_declared_type("TEXT");
    }
    if (read != ReadDefinitions) definition.add_primary_key();
    entries_.push_back({&tables_.emplace_back(definition), read});
  }

  std::deque<Table> tables_;
  std::vector<SystemTable> entries_;
};

// A row of a write to a table of two columns, the first of which is its key.
struct RowChange {
  std::optional<Value> old_key;  // None for an INSERT.
  std::optional<Value> key;      // None for a DELETE.
  std::optional<Value> value;    // None if it stays as it is.
};

absl::StatusOr<std::vector<RowChange>> RowChangesOf(const catalog::WriteRequest& request) {
  std::vector<Value> values;
  RETURN_IF_ERROR(DecodeValues(request.rows(), &values));
  std::vector<RowChange> changes;
  for (auto next = values.begin(); next != values.end();) {
    RowChange& change = changes.emplace_back();
    const Value first = *next++;
    if (request.kind() != catalog::WRITE_KIND_INSERT) change.old_key = first;
    if (request.kind() != catalog::WRITE_KIND_DELETE) change.key = first;
    if (request.kind() == catalog::WRITE_KIND_INSERT) change.value = *next++;
    for (const uint32_t column : request.columns()) {
      (column == 0 ? change.key : change.value) = *next++;
    }
  }
  return changes;
}

absl::Status ChangeUsers(Execution& execution, std::span<const RowChange> rows) {
  ConnectionState& connection = execution.connection;
  catalog::ChangeUsersRequest request;
  catalog::ChangeUsersResponse response;
  for (const RowChange& row : rows) {
    catalog::UserChange& change = *request.add_changes();
    if (row.old_key) change.set_name(std::string(row.old_key->bytes()));
    if (row.key) {
      Value name = *row.key;
      if (!ConvertForStorage(StorageType::kText, &name, execution.arena) || name.is_null() ||
          name.bytes().empty()) {
        return Error(ErrorCode::kConstraint, "a user needs a name");
      }
      change.set_new_name(std::string(name.bytes()));
    }
    if (!row.value) continue;
    change.set_password(std::string(ToText(*row.value, &execution.arena)));
    // NULL is what a password reads as, so `SET password = password` must not remove one.
    const bool may_be_empty =
        change.name() == "root" && !row.value->is_null() && !connection.options.require_login;
    if (change.password().empty() && !may_be_empty) {
      return Error(ErrorCode::kConstraint, "user {} needs a password", change.new_name());
    }
  }
  return connection.transaction.Change(execution.context, ConnectionTransaction::Part::kEarly, 0,
                                       &catalog::CatalogService::ChangeUsers, request, &response);
}

absl::Status ChangeSequences(Execution& execution, std::span<const RowChange> rows) {
  RETURN_IF_ERROR(execution.connection.transaction.Lock(execution.context).status());
  RETURN_IF_ERROR(RequireCurrentSchema(execution));
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, {}));
  for (RowChange row : rows) {
    if (row.key && !row.value) continue;
    Value largest = row.value.value_or(Value::Int(0));
    if (!ConvertForStorage(StorageType::kInt, &largest, execution.arena) || largest.is_null()) {
      return Error(ErrorCode::kType, "sqlite_sequence.seq must be an integer");
    }
    const std::string_view name = ToText(row.key ? *row.key : *row.old_key, &execution.arena);
    editor.Add(name).set_set_sequence(largest.as_int());
  }
  return editor.Apply();
}

}  // namespace

std::span<const SystemTable> SystemTables() {
  return MadeOnce([] { return Registry(); }).entries();
}

const Table* FindSystemTable(std::string_view name) {
  for (const SystemTable& entry : SystemTables()) {
    if (SameName(entry.table->name, name)) return entry.table;
  }
  return nullptr;
}

absl::Status MayChangeSystemTable(const ConnectionState& connection, const Table& table) {
  if (table.name == kUsers) return connection.RequireRoot("change sys");
  if (table.name == kSequences || table.name.starts_with("sqlite_stat")) return absl::OkStatus();
  return Error(ErrorCode::kPermission, "{} can only be read; use CREATE, ALTER and DROP",
               table.name);
}

absl::Status ChangeSystemTable(Execution& execution, const Table& table,
                               const catalog::WriteRequest& request) {
  if (table.name != kUsers && table.name != kSequences) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto rows, RowChangesOf(request));
  execution.changes += rows.size();
  return table.name == kUsers ? ChangeUsers(execution, rows) : ChangeSequences(execution, rows);
}

void ReadIn(const Context& context, common::Scope* scope) {
  scope->set_transaction(context.transaction);
  scope->set_keep(context.keep_transaction);
  scope->set_write(context.write);
  scope->set_lock_wait_ms(context.lock_wait_ms);
}

std::optional<uint32_t> SequenceColumn(const Table& table) {
  for (uint32_t i = 0; i < table.columns.size(); ++i) {
    if (table.definition->columns(i).generation() == catalog::GENERATION_NEVER_REUSED) return i;
  }
  return std::nullopt;
}

absl::StatusOr<int64_t> ReadSequence(Context& context, const Table& table, uint64_t stamp) {
  if (!SequenceColumn(table)) return 0;
  catalog::InspectRequest request;
  catalog::InspectResponse response;
  ReadIn(context, request.mutable_scope());
  request.mutable_scope()->set_stamp(stamp);
  request.set_table(table.id);
  request.set_estimate(true);
  RETURN_IF_ERROR(context.catalog->Inspect(context.call, request, &response));
  context.transaction = response.transaction();
  return response.sequence();
}

}  // namespace minisql
