// PRAGMA, as SQLite has it. set.cc has the connection's settings, and reports.cc the descriptions.

#include "frontend/statements/inspect/pragma.h"

#include <algorithm>
#include <string>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/inspect/reports.h"
#include "frontend/statements/set.h"

namespace minisql {
namespace {

// SQLite lets a program choose these, and answers with what holds. Here that is always the same.
constexpr std::pair<std::string_view, std::string_view> kFixedSettings[] = {
    {"encoding", "UTF-8"}, {"journal_mode", "wal"}, {"page_size", "4096"}, {"synchronous", "2"}};

// The planner keeps its own estimates fresh. SQLite's dumps set the second before they fill
// sqlite_sequence, which here needs no leave.
constexpr std::string_view kHarmless[] = {"optimize", "writable_schema"};

// These would change results if they were on, so not even a dialect that ignores pragmas may.
constexpr std::string_view kAlwaysOff[] = {"case_sensitive_like", "count_changes",
                                           "ignore_check_constraints"};

constexpr std::string_view kLegacyAlterTable = "legacy_alter_table";

bool IsAmong(std::span<const std::string_view> names, std::string_view name) {
  return std::ranges::any_of(names, [&](std::string_view one) { return SameName(one, name); });
}

bool IsOn(Value value) {
  constexpr std::string_view kWords[] = {"on", "yes", "true"};
  return IsTrue(value) || (value.is_text() && IsAmong(kWords, value.bytes()));
}

absl::Status Give(Execution& execution, std::string_view column, Value value) {
  execution.result.SetColumns({column});
  return execution.result.Add({value});
}

absl::Status RunReport(Execution& execution, const Report& report, const ast::Pragma& pragma) {
  ast::Name argument = {.span = pragma.value_span};
  if (pragma.value) argument.text = ToText(*pragma.value, &execution.arena);
  const bool needs_name =
      report.subject == Report::Subject::kTable || report.subject == Report::Subject::kIndex;
  if (needs_name && argument.empty()) {
    return At(pragma.name.span, Error(ErrorCode::kInvalid, "write PRAGMA {}(name)", report.name()));
  }
  const absl::Status status = report.Run(execution, pragma.database, argument);
  // That is how SQLite's programs ask whether a table exists.
  const bool is_lenient = needs_name && RulesOf(execution.dialect).ignores_unknown_pragmas;
  return is_lenient && DescribesNothing(status) ? absl::OkStatus() : status;
}

absl::Status SetProperty(Execution& execution, const ast::Pragma& pragma) {
  const Value number =
      ApplyAffinity(pragma.value.value_or(Value()), Affinity::kNumeric, &execution.arena);
  if (!number.is_int() || number.as_int() < INT32_MIN || number.as_int() > INT32_MAX) {
    return At(pragma.value_span, Error(ErrorCode::kInvalid, "this is a whole number from {} to {}",
                                       INT32_MIN, INT32_MAX));
  }
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, pragma.database));
  const auto value = static_cast<int32_t>(number.as_int());
  const bool is_version = SameName(pragma.name.text, "user_version");
  catalog::Properties& properties = *editor.Add().mutable_set_properties();
  properties.set_user_version(is_version ? value : editor.database().user_version);
  properties.set_application_id(is_version ? editor.database().application_id : value);
  return editor.Apply();
}

absl::Status RunLegacyAlterTable(Execution& execution, const ast::Pragma& pragma) {
  Settings& settings = execution.connection.settings;
  if (!pragma.value)
    return Give(execution, kLegacyAlterTable, Value::Bool(IsLegacyAlterTableOn(settings)));
  execution.connection.settings_changed = true;
  return settings.SetVariable(std::string(kLegacyAlterTable), Value::Bool(IsOn(*pragma.value)));
}

}  // namespace

bool IsLegacyAlterTableOn(const Settings& settings) {
  const auto found = settings.variables.find(std::string(kLegacyAlterTable));
  return found != settings.variables.end() && IsTrue(found->second.get());
}

bool ChangesStore(const ast::Pragma& pragma) {
  return pragma.value && (SameName(pragma.name.text, "user_version") ||
                          SameName(pragma.name.text, "application_id"));
}

absl::Status Run(Execution& execution, const ast::Pragma& pragma) {
  const std::string_view name = pragma.name.text;
  if (IsSetting(name)) return RunSettingPragma(execution, pragma);
  if (ChangesStore(pragma)) return SetProperty(execution, pragma);
  if (SameName(name, kLegacyAlterTable)) return RunLegacyAlterTable(execution, pragma);
  if (SameName(name, "database") && !pragma.value)
    return Give(execution, "database", Value::Text(execution.connection.settings.database));
  if (IsAmong(kHarmless, name)) return absl::OkStatus();
  for (const auto& [fixed, value] : kFixedSettings) {
    if (SameName(fixed, name))
      return Give(execution, fixed,
                  ApplyAffinity(Value::Text(value), Affinity::kNumeric, &execution.arena));
  }
  Suggestion suggestion(name);
  ConsiderSettings(suggestion);
  for (const Report& report : Reports()) {
    if (SameName(report.name(), name)) return RunReport(execution, report, pragma);
    suggestion.Consider(report.name());
  }
  if (IsAmong(kAlwaysOff, name)) {
    if (!pragma.value || !IsOn(*pragma.value)) return absl::OkStatus();
    return At(pragma.name.span,
              Error(ErrorCode::kUnsupported, "PRAGMA {} = ON is not supported", name));
  }
  if (RulesOf(execution.dialect).ignores_unknown_pragmas) return absl::OkStatus();
  const std::string advice = suggestion.Text();
  return At(pragma.name.span, Error(ErrorCode::kUnsupported, "PRAGMA {} is not supported{}", name,
                                    advice.empty() ? "; the sqlite dialect ignores it" : advice));
}

}  // namespace minisql
