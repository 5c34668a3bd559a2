#include "frontend/statements/set.h"

#include <algorithm>
#include <utility>

#include "base/text/name.h"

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
  Value (*get)(const Settings&);
  absl::Status (*set)(Settings&, Value);
};

template <auto member>
Value Get(const Settings& all) {
  return Value::Int(all.*member);
}

template <bool Settings::* member>
constexpr Setting Switch(std::string_view name) {
  return {name, Get<member>,
          [](Settings& all, Value value) { return ReadSwitch(value, &(all.*member)); }};
}

absl::Status SetFanout(Settings& all, Value value) {
  if (value.is_int() && (value.as_int() == 1 || value.as_int() == 2)) {
    return Error(ErrorCode::kInvalid, "the fanout is at least 3, or 0 for as many as fit");
  }
  return ReadCount(value, &all.fanout);
}

absl::Status SetDialect(Settings& all, Value value) {
  if (!value.is_text()) return Error(ErrorCode::kInvalid, "this setting is the name of a dialect");
  ASSIGN_OR_RETURN(all.dialect, DialectNamed(value.bytes()));
  all.dialect_was_set = true;
  return absl::OkStatus();
}

constexpr Setting kSettings[] = {
    Switch<&Settings::foreign_keys>("foreign_keys"),
    Switch<&Settings::foreign_keys>("foreign_key_checks"),
    Switch<&Settings::defer_foreign_keys>("defer_foreign_keys"),
    Switch<&Settings::recursive_triggers>("recursive_triggers"),
    Switch<&Settings::legacy_alter_table>("legacy_alter_table"),
    Switch<&Settings::case_sensitive_like>("case_sensitive_like"),
    Switch<&Settings::count_changes>("count_changes"),
    Switch<&Settings::query_only>("query_only"),
    {"busy_timeout", Get<&Settings::lock_wait_ms>,
     [](Settings& all, Value value) { return ReadCount(value, &all.lock_wait_ms); }},
    {"fanout", Get<&Settings::fanout>, SetFanout},
    {"dialect", [](const Settings& all) { return Value::Text(RulesOf(all.running_dialect).name); },
     SetDialect},
};

// SET alone reaches this one, since it may commit.
constexpr Setting kAutocommit = Switch<&Settings::autocommit>("autocommit");

// MySQL's dumps set these. None bears on what is stored here, so they are only remembered.
// clang-format off
constexpr std::string_view kDumpSettings[] = {
    "character_set_client", "character_set_connection", "character_set_database",
    "character_set_results", "character_set_server", "collation_connection", "collation_database",
    "collation_server", "default_storage_engine", "event_scheduler", "group_concat_max_len",
    "gtid_purged", "innodb_strict_mode", "log_bin_trust_function_creators", "max_allowed_packet",
    "names", "net_read_timeout", "net_write_timeout", "note_verbosity", "sql_log_bin", "sql_mode",
    "sql_notes", "sql_quote_show_create", "sql_require_primary_key", "sql_safe_updates",
    "storage_engine", "time_zone", "unique_checks", "wait_timeout"};
// clang-format on

const Setting* FindSetting(std::string_view name) {
  for (const Setting& setting : kSettings) {
    if (SameName(setting.name, name)) return &setting;
  }
  return nullptr;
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
  if (const Setting* setting = FindSetting(item.source)) return OwnedValue(setting->get(settings));
  ASSIGN_OR_RETURN(const std::string key, KeyOf(item.source));
  const auto found = settings.variables.find(key);
  const bool is_null = found == settings.variables.end() || found->second.get().is_null();
  return is_null ? OwnedValue(item.value) : found->second;
}

}  // namespace

bool IsSetting(std::string_view name) { return FindSetting(name) != nullptr; }

std::vector<std::string_view> SettingNames() {
  std::vector<std::string_view> names;
  for (const Setting& setting : kSettings) names.push_back(setting.name);
  return names;
}

absl::Status RunSettingPragma(Execution& execution, const ast::Pragma& pragma) {
  ConnectionState& connection = execution.connection;
  const Setting& setting = *FindSetting(pragma.name.text);
  if (pragma.value) {
    using enum ConnectionTransaction::State;
    const ConnectionTransaction::State state = connection.transaction.state();
    if (setting.name == "foreign_keys" && (state == kExplicit || state == kHeld) &&
        RulesOf(connection.settings.running_dialect).foreign_keys_start_off) {
      return absl::OkStatus();
    }
    Settings settings = connection.settings;
    RETURN_IF_ERROR(At(pragma.value_span, setting.set(settings, *pragma.value)));
    connection.ChangeSettings(std::move(settings));
    return absl::OkStatus();
  }
  execution.result.SetColumns({setting.name});
  return execution.result.Add({setting.get(connection.settings)});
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
  connection.ChangeSettings(std::move(settings));
  return absl::OkStatus();
}

}  // namespace minisql
