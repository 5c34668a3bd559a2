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

using Named = std::pair<std::string_view, std::string_view>;

// SQLite lets a program choose these, and answers with what holds. Here that is always the same.
constexpr Named kFixedSettings[] = {{"auto_vacuum", "0"},         {"encoding", "UTF-8"},
                                    {"journal_mode", "wal"},      {"locking_mode", "normal"},
                                    {"mmap_size", "0"},           {"page_size", "4096"},
                                    {"secure_delete", "0"},       {"synchronous", "2"},
                                    {"journal_size_limit", "-1"}, {"max_page_count", "4294967294"}};
// SQLite answers nothing when these are set, and some drivers fail a command that gives a row.
constexpr std::string_view kSetInSilence[] = {"auto_vacuum", "encoding", "page_size",
                                              "synchronous"};

// SQLite need not act on these either. Programs read them back, so they are kept, from these
// defaults.
constexpr Named kHints[] = {{"cache_size", "-2000"},
                            {"read_uncommitted", "0"},
                            {"temp_store", "0"},
                            {"wal_autocheckpoint", "1000"}};

// The store decides for itself when to checkpoint. The answer says that this one did not happen.
constexpr std::string_view kCheckpoint = "wal_checkpoint";
constexpr std::string_view kCheckpointColumns[] = {"busy", "log", "checkpointed"};

// The planner keeps its own estimates fresh. SQLite's dumps set the second before they fill
// sqlite_sequence, which here needs no leave.
constexpr std::string_view kHarmless[] = {"optimize", "writable_schema"};

// It would change results if it were on, so not even a dialect that ignores pragmas may.
constexpr std::string_view kAlwaysOff = "ignore_check_constraints";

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

const Named* Find(std::span<const Named> all, std::string_view name) {
  const auto found =
      std::ranges::find_if(all, [&](const Named& one) { return SameName(one.first, name); });
  return found == all.end() ? nullptr : &*found;
}

const Report* FindReport(std::string_view name) {
  const auto found = std::ranges::find_if(
      Reports(), [&](const Report& one) { return SameName(one.name(), name); });
  return found == Reports().end() ? nullptr : &*found;
}

bool IsSetInSilence(const ast::Pragma& pragma, Dialect dialect) {
  return pragma.value && RulesOf(dialect).ignores_unknown_pragmas &&
         IsAmong(kSetInSilence, pragma.name.text);
}

Value AsNumberOrWord(std::string_view text, Execution& execution) {
  return ApplyAffinity(Value::Text(text), Affinity::kNumeric, &execution.arena);
}

absl::Status RunHint(Execution& execution, const Named& hint, const ast::Pragma& pragma) {
  Settings& settings = execution.connection.settings;
  const std::string name(hint.first);
  if (pragma.value) {
    execution.connection.settings_changed = true;
    return settings.SetVariable(
        name, pragma.value->is_int() ? *pragma.value : Value::Bool(IsOn(*pragma.value)));
  }
  const auto found = settings.variables.find(name);
  return Give(execution, hint.first,
              found == settings.variables.end() ? AsNumberOrWord(hint.second, execution)
                                                : found->second.get());
}

}  // namespace

std::vector<std::string_view> ColumnsOf(const ast::Pragma& pragma, Dialect dialect) {
  const std::string_view name = pragma.name.text;
  if (IsSetInSilence(pragma, dialect)) return {};
  if (const Named* fixed = Find(kFixedSettings, name)) return {fixed->first};
  if (SameName(name, kCheckpoint))
    return {std::begin(kCheckpointColumns), std::end(kCheckpointColumns)};
  std::vector<std::string_view> names;
  if (const Report* report = FindReport(name); report != nullptr && !ChangesStore(pragma)) {
    for (const TableFunction::Column& column : report->columns) names.push_back(column.name);
  } else if (!pragma.value &&
             (IsSetting(name) || SameName(name, "database") ||
              (RulesOf(dialect).ignores_unknown_pragmas && Find(kHints, name) != nullptr))) {
    names.push_back(name);
  }
  return names;
}

std::vector<std::string_view> PragmaNames() {
  std::vector<std::string_view> names = SettingNames();
  names.insert(names.end(), {"database", kCheckpoint});
  for (const Named& fixed : kFixedSettings) names.push_back(fixed.first);
  for (const Report& report : Reports()) names.push_back(report.name());
  std::ranges::sort(names);
  return names;
}

bool ChangesStore(const ast::Pragma& pragma) {
  return pragma.value && (SameName(pragma.name.text, "user_version") ||
                          SameName(pragma.name.text, "application_id"));
}

absl::Status Run(Execution& execution, const ast::Pragma& pragma) {
  const std::string_view name = pragma.name.text;
  if (IsSetting(name)) return RunSettingPragma(execution, pragma);
  if (ChangesStore(pragma)) return SetProperty(execution, pragma);
  if (SameName(name, "database") && !pragma.value)
    return Give(execution, "database", Value::Text(execution.connection.settings.database));
  if (IsAmong(kHarmless, name) || IsSetInSilence(pragma, execution.dialect))
    return absl::OkStatus();
  if (const Named* fixed = Find(kFixedSettings, name))
    return Give(execution, fixed->first, AsNumberOrWord(fixed->second, execution));
  if (const Report* report = FindReport(name)) return RunReport(execution, *report, pragma);
  if (SameName(name, kCheckpoint)) {
    for (const std::string_view column : kCheckpointColumns)
      execution.result.AddColumn(column, DataType::kInteger);
    return execution.result.Add({Value::Int(1), Value::Int(-1), Value::Int(-1)});
  }
  if (SameName(kAlwaysOff, name)) {
    if (!pragma.value || !IsOn(*pragma.value)) return absl::OkStatus();
    return At(pragma.name.span,
              Error(ErrorCode::kUnsupported, "PRAGMA {} = ON is not supported", name));
  }
  // A program that asks for that expects a row.
  if (RulesOf(execution.dialect).ignores_unknown_pragmas && !SameName(name, "freelist_count")) {
    const Named* hint = Find(kHints, name);
    return hint != nullptr ? RunHint(execution, *hint, pragma) : absl::OkStatus();
  }
  Suggestion suggestion(name);
  for (const std::string_view known : PragmaNames()) suggestion.Consider(known);
  const std::string advice = suggestion.Text();
  return At(pragma.name.span, Error(ErrorCode::kUnsupported, "PRAGMA {} is not supported{}", name,
                                    advice.empty() && !SameName(name, "freelist_count")
                                        ? "; the sqlite dialect ignores it"
                                        : advice));
}

}  // namespace minisql
