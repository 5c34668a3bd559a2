// PRAGMA, as SQLite has it.

#include <algorithm>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/inspect/orphans.h"
#include "frontend/statements/inspect/show.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"
#include "frontend/statements/set.h"

namespace minisql {
namespace {

// SQLite lets a program choose these, and answers with what holds. Here that is always the same.
constexpr std::pair<std::string_view, std::string_view> kFixedSettings[] = {
    {"encoding", "UTF-8"}, {"journal_mode", "wal"}, {"page_size", "4096"}, {"synchronous", "2"}};

absl::Status TableInfo(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const auto columns, DescribeColumns(execution, database, name));
  execution.result.SetColumns({"cid", "name", "type", "notnull", "dflt_value", "pk"});
  for (int64_t number = 0; const ColumnDescription& column : columns) {
    RETURN_IF_ERROR(execution.result.Add({Value::Int(number++), Value::Text(column.name),
                                          Value::Text(column.type), Value::Bool(column.not_null),
                                          column.default_sql, Value::Int(column.key_position)}));
  }
  return absl::OkStatus();
}

absl::Status IndexList(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(database, name));
  execution.result.SetColumns({"seq", "name", "unique", "origin", "partial"});
  for (int64_t number = 0; const catalog::Index& index : table->definition->indexes()) {
    RETURN_IF_ERROR(execution.result.Add(
        {Value::Int(number++), Value::Text(index.name()), Value::Bool(index.unique()),
         Value::Text(index.constraint() ? "u" : "c"), Value::Int(0)}));
  }
  return absl::OkStatus();
}

absl::Status IndexInfo(Execution& execution, const Database& database, const ast::Name& name) {
  uint32_t index = 0;
  const Table* table = database.FindIndex(name.text, &index);
  if (table == nullptr) return NoSuchIndex(database, name);
  execution.result.SetColumns({"seqno", "cid", "name"});
  for (int64_t number = 0; const KeyColumn& part : table->indexes[index].columns) {
    RETURN_IF_ERROR(execution.result.Add({Value::Int(number++), Value::Int(part.column),
                                          Value::Text(table->columns[part.column].name)}));
  }
  return absl::OkStatus();
}

absl::Status ForeignKeyList(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(database, name));
  execution.result.SetColumns(
      {"id", "seq", "table", "from", "to", "on_update", "on_delete", "match"});
  for (int id = 0; id < table->definition->foreign_keys_size(); ++id) {
    const catalog::ForeignKey& key = table->definition->foreign_keys(id);
    for (int i = 0; i < key.columns_size() && key.columns(i) < table->columns.size(); ++i) {
      RETURN_IF_ERROR(execution.result.Add(
          {Value::Int(id), Value::Int(i), Value::Text(key.parent()),
           Value::Text(table->columns[key.columns(i)].name),
           i < key.parent_columns_size() ? Value::Text(key.parent_columns(i)) : Value(),
           Value::Text(ActionText(key.on_update())), Value::Text(ActionText(key.on_delete())),
           Value::Text("NONE")}));
    }
  }
  return absl::OkStatus();
}

absl::Status IntegrityCheck(Execution& execution, const Database&, const ast::Name&) {
  RETURN_IF_ERROR(execution.connection.RequireRoot("check the store"));
  catalog::CheckRequest request;
  catalog::CheckResponse response;
  ReadIn(execution.context, request.mutable_scope());
  RETURN_IF_ERROR(execution.connection.catalog.Check(execution.context.call, request, &response));
  std::vector<std::string> lines(response.problems().begin(), response.problems().end());
  if (lines.empty()) lines.emplace_back("ok");
  return execution.result.SetLines("integrity_check", lines);
}

absl::Status CurrentDatabase(Execution& execution) {
  execution.result.SetColumns({"database"});
  return execution.result.Add({Value::Text(execution.connection.settings.database)});
}

absl::Status DoNothing(Execution&, const Database&, const ast::Name&) { return absl::OkStatus(); }

struct Command {
  std::string_view name;
  bool needs_name;
  absl::Status (*run)(Execution&, const Database&, const ast::Name&);
};

constexpr Command kCommands[] = {
    {"table_info", true, TableInfo},
    {"index_list", true, IndexList},
    {"index_info", true, IndexInfo},
    {"foreign_key_list", true, ForeignKeyList},
    {"foreign_key_check", false, ListOrphans},
    {"integrity_check", false, IntegrityCheck},
    {"quick_check", false, IntegrityCheck},
    // The planner keeps its own estimates fresh.
    {"optimize", false, DoNothing},
    // SQLite's dumps say this before they fill sqlite_sequence, which here needs no leave.
    {"writable_schema", false, DoNothing},
};

absl::Status RunCommand(Execution& execution, const Command& command, const ast::Pragma& pragma) {
  ast::Name argument = {.span = pragma.value_span};
  if (pragma.value) argument.text = ToText(*pragma.value, &execution.arena);
  if (command.needs_name && argument.empty()) {
    return At(pragma.name.span, Error(ErrorCode::kInvalid, "write PRAGMA {}(name)", command.name));
  }
  ASSIGN_OR_RETURN(const Database* database, execution.connection.FindDatabase({}));
  return command.run(execution, *database, argument);
}

}  // namespace

absl::Status Run(Execution& execution, const ast::Pragma& pragma) {
  const std::string_view name = pragma.name.text;
  if (IsSetting(name)) return RunSettingPragma(execution, pragma);
  if (SameName(name, "database") && !pragma.value) return CurrentDatabase(execution);
  Suggestion suggestion(name);
  ConsiderSettings(suggestion);
  for (const auto& [fixed, value] : kFixedSettings) {
    if (!SameName(fixed, name)) continue;
    execution.result.SetColumns({fixed});
    return execution.result.Add(
        {ApplyAffinity(Value::Text(value), Affinity::kNumeric, &execution.arena)});
  }
  for (const Command& command : kCommands) {
    if (SameName(command.name, name)) return RunCommand(execution, command, pragma);
    suggestion.Consider(command.name);
  }
  return At(pragma.name.span, Error(ErrorCode::kUnsupported, "PRAGMA {} is not supported{}", name,
                                    suggestion.Text()));
}

}  // namespace minisql
