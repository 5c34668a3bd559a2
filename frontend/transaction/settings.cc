#include "frontend/transaction/settings.h"

#include <utility>
#include <vector>

#include "base/row_encoding.h"
#include "base/text/utf8.h"

namespace minisql {
namespace {

constexpr size_t kMaxVariables = 256;
constexpr size_t kMaxVariableBytes = 4096;

bool ReadText(ByteReader& in, std::string* text) {
  Value value;
  if (!ReadValue(in, &value) || !value.is_text() || !IsUtf8(value.bytes())) return false;
  text->assign(value.bytes());
  return true;
}

template <typename T>
bool ReadNumber(ByteReader& in, T* number) {
  Value value;
  if (!ReadValue(in, &value) || !value.is_int()) return false;
  *number = static_cast<T>(value.as_int());
  return static_cast<int64_t>(*number) == value.as_int();
}

}  // namespace

std::string Settings::Encode() const {
  const bool swapped = RulesOf(running_dialect).foreign_keys_start_off;
  std::string bytes;
  for (const Value value : {Value::Text(database), Value::Bool(autocommit),
                            Value::Bool(swapped ? other_foreign_keys : foreign_keys),
                            Value::Int(lock_wait_ms), Value::Int(fanout)}) {
    AppendValue(&bytes, value);
  }
  // Zeros at the end are left out, so that the bytes mean the same to every release of a server.
  std::vector<int64_t> later = {
      query_only,          NumberOf(dialect),  swapped ? foreign_keys : other_foreign_keys,
      recursive_triggers,  defer_foreign_keys, legacy_alter_table,
      case_sensitive_like, count_changes};
  while (!later.empty() && later.back() == 0) later.pop_back();
  for (const int64_t number : later) AppendValue(&bytes, Value::Int(number));
  for (const auto& [name, value] : variables) {
    AppendValue(&bytes, Value::Text(name));
    AppendValue(&bytes, value.get());
  }
  return bytes;
}

absl::StatusOr<Settings> Settings::Decode(std::string_view bytes) {
  Settings settings;
  ByteReader in(bytes);
  bool valid = ReadText(in, &settings.database) && ReadNumber(in, &settings.autocommit) &&
               ReadNumber(in, &settings.foreign_keys) && ReadNumber(in, &settings.lock_wait_ms) &&
               ReadNumber(in, &settings.fanout);
  // A variable starts with its name, which is no number.
  const auto read_later = [&](auto* number) {
    ByteReader ahead = in;
    return ReadNumber(ahead, number) && (in = ahead, true);
  };
  uint32_t dialect = 0;
  if (valid && read_later(&settings.query_only) && read_later(&dialect) &&
      read_later(&settings.other_foreign_keys) && read_later(&settings.recursive_triggers) &&
      read_later(&settings.defer_foreign_keys) && read_later(&settings.legacy_alter_table) &&
      read_later(&settings.case_sensitive_like)) {
    read_later(&settings.count_changes);
  }
  while (valid && !in.empty()) {
    std::string name;
    Value value;
    valid = ReadText(in, &name) && ReadValue(in, &value) && settings.SetVariable(name, value).ok();
  }
  if (!valid) return Error(ErrorCode::kInvalid, "the connection's settings are malformed");
  ASSIGN_OR_RETURN(settings.dialect, DialectNumbered(dialect));
  return settings;
}

void Settings::TakeUp(Dialect statement_dialect) {
  if (statement_dialect == running_dialect) return;
  if (RulesOf(statement_dialect).foreign_keys_start_off !=
      RulesOf(running_dialect).foreign_keys_start_off) {
    std::swap(foreign_keys, other_foreign_keys);
  }
  running_dialect = statement_dialect;
}

absl::Status Settings::SetVariable(std::string name, Value value) {
  if (name.size() + (value.has_bytes() ? value.bytes().size() : 0) > kMaxVariableBytes) {
    return Error(ErrorCode::kLimit, "a variable holds at most {} bytes", kMaxVariableBytes);
  }
  if (variables.size() == kMaxVariables && !variables.contains(name)) {
    return Error(ErrorCode::kLimit, "a connection has at most {} variables", kMaxVariables);
  }
  variables[std::move(name)] = OwnedValue(value);
  return absl::OkStatus();
}

}  // namespace minisql
