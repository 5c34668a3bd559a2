// PRAGMA, as SQLite has it, and SET, as MySQL has it.

#include <algorithm>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/inspect/orphans.h"
#include "frontend/statements/inspect/show.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

absl::Status ReadSwitch(Value value, bool* on) {
  const auto is = [&](std::initializer_list<std::string_view> words) {
    return value.is_text() && std::any_of(words.begin(), words.end(), [&](std::string_view word) {
             return SameName(word, value.bytes());
           });
  };
  if (!value.is_int() && !is({"on", "true", "yes", "1", "off", "false", "no", "0"})) {
    return Error(ErrorCode::kInvalid, "this setting is either ON or OFF");
  }
  *on = value.is_int() ? value.as_int() != 0 : is({"on", "true", "yes", "1"});
  return absl::OkStatus();
}

absl::Status ReadCount(Value value, uint32_t* count) {
  if (!value.is_int() || value.as_int() < 0 || value.as_int() > INT32_MAX) {
    return Error(ErrorCode::kInvalid, "this setting is a whole number from 0 to {}", INT32_MAX);
  }
  *count = value.as_int();
  return absl::OkStatus();
}

// Both PRAGMA and SET reach these.
struct Setting {
  std::string_view name;
  int64_t (*get)(const Settings&);
  absl::Status (*set)(Settings&, Value);
};

constexpr auto kGetForeignKeys = [](const Settings& all) -> int64_t { return all.foreign_keys; };
constexpr auto kSetForeignKeys = [](Settings& all, Value value) {
  return ReadSwitch(value, &all.foreign_keys);
};

constexpr Setting kSettings[] = {
    {"foreign_keys", kGetForeignKeys, kSetForeignKeys},
    {"foreign_key_checks", kGetForeignKeys, kSetForeignKeys},
    {"query_only", [](const Settings& all) -> int64_t { return all.query_only; },
     [](Settings& all, Value value) { return ReadSwitch(value, &all.query_only); }},
    {"busy_timeout", [](const Settings& all) -> int64_t { return all.lock_wait_ms; },
     [](Settings& all, Value value) { return ReadCount(value, &all.lock_wait_ms); }},
    {"fanout", [](const Settings& all) -> int64_t { return all.fanout; },
     [](Settings& all, Value value) {
       if (value.is_int() && (value.as_int() == 1 || value.as_int() == 2)) {
         return Error(ErrorCode::kInvalid, "the fanout is at least 3, or 0 for as many as fit");
       }
       return ReadCount(value, &all.fanout);
     }},
};

// SET alone reaches this one, since it may commit.
constexpr Setting kAutocommit = {
    "autocommit", [](const Settings& all) -> int64_t { return all.autocommit; },
    [](Settings& all, Value value) { return ReadSwitch(value, &all.autocommit); }};

// MySQL's dumps set these. None bears on what is stored here, so they are only remembered.
constexpr std::string_view kDumpSettings[] = {"character_set_client",
                                              "character_set_connection",
                                              "character_set_results",
                                              "collation_connection",
                                              "default_storage_engine",
                                              "gtid_purged",
                                              "names",
                                              "note_verbosity",
                                              "sql_log_bin",
                                              "sql_mode",
                                              "sql_notes",
                                              "storage_engine",
                                              "time_zone",
                                              "unique_checks"};

// SQLite lets a program choose these, and answers with what holds. Here that is always the same.
constexpr std::pair<std::string_view, std::string_view> kFixedSettings[] = {
    {"encoding", "UTF-8"}, {"journal_mode", "wal"}, {"page_size", "4096"}, {"synchronous", "2"}};

const Setting* FindSetting(std::string_view name) {
  for (const Setting& setting : kSettings) {
    if (SameName(setting.name, name)) return &setting;
  }
  return nullptr;
}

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

// Where a variable or one of kDumpSettings is kept.
absl::StatusOr<std::string> KeyOf(const ast::Variable& variable) {
  std::string name = FoldName(variable.name.text);
  if (variable.is_user) return "@" + name;
  if (std::find(std::begin(kDumpSettings), std::end(kDumpSettings), name) !=
      std::end(kDumpSettings)) {
    return name;
  }
  Suggestion suggestion(name);
  suggestion.Consider(kAutocommit.name);
  for (const Setting& setting : kSettings) suggestion.Consider(setting.name);
  return At(variable.name.span, Error(ErrorCode::kUnsupported, "there is no setting \"{}\"{}",
                                      variable.name.text, suggestion.Text()));
}

const Setting* FindSetting(const ast::Variable& variable) {
  if (variable.is_user) return nullptr;
  const std::string_view name = variable.name.text;
  return SameName(name, kAutocommit.name) ? &kAutocommit : FindSetting(name);
}

absl::StatusOr<OwnedValue> SourceOf(const Settings& settings, const ast::SetItem& item) {
  if (item.source.name.empty()) return OwnedValue(item.value);
  if (const Setting* setting = FindSetting(item.source)) {
    return OwnedValue(Value::Int(setting->get(settings)));
  }
  ASSIGN_OR_RETURN(const std::string key, KeyOf(item.source));
  const auto found = settings.variables.find(key);
  return found == settings.variables.end() ? OwnedValue() : found->second;
}

}  // namespace

absl::Status Run(Execution& execution, const ast::Pragma& pragma) {
  ConnectionState& connection = execution.connection;
  const std::string_view name = pragma.name.text;
  if (const Setting* setting = FindSetting(name)) {
    if (pragma.value) {
      connection.settings_changed = true;
      return At(pragma.value_span, setting->set(connection.settings, *pragma.value));
    }
    execution.result.SetColumns({setting->name});
    return execution.result.Add({Value::Int(setting->get(connection.settings))});
  }
  if (SameName(name, "database") && !pragma.value) return CurrentDatabase(execution);
  Suggestion suggestion(name);
  for (const Setting& setting : kSettings) suggestion.Consider(setting.name);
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

absl::Status Run(Execution& execution, const ast::Set& set) {
  ConnectionState& connection = execution.connection;
  Settings settings = connection.settings;
  for (const ast::SetItem& item : set.items) {
    ASSIGN_OR_RETURN(const OwnedValue value, SourceOf(settings, item));
    if (const Setting* setting = FindSetting(item.target)) {
      RETURN_IF_ERROR(At(item.value_span, setting->set(settings, value.get())));
    } else {
      ASSIGN_OR_RETURN(std::string key, KeyOf(item.target));
      RETURN_IF_ERROR(At(item.value_span, settings.SetVariable(std::move(key), value.get())));
    }
  }
  if (settings.autocommit &&
      connection.transaction.state() == ConnectionTransaction::State::kHeld) {
    RETURN_IF_ERROR(connection.transaction.Commit(execution.context.call));
  }
  connection.settings = std::move(settings);
  connection.settings_changed = true;
  return absl::OkStatus();
}

}  // namespace minisql
