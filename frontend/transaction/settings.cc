#include "frontend/transaction/settings.h"

#include <utility>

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
  std::string bytes;
  for (const Value value :
       {Value::Text(database), Value::Bool(autocommit), Value::Bool(foreign_keys),
        Value::Int(lock_wait_ms), Value::Int(fanout)}) {
    AppendValue(&bytes, value);
  }
  // Left out when it is off, so that the bytes mean the same to every release of a server.
  if (query_only) AppendValue(&bytes, Value::Bool(true));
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
  if (ByteReader ahead = in; valid && ReadNumber(ahead, &settings.query_only)) in = ahead;
  while (valid && !in.empty()) {
    std::string name;
    Value value;
    valid = ReadText(in, &name) && ReadValue(in, &value) && settings.SetVariable(name, value).ok();
  }
  if (!valid) return Error(ErrorCode::kInvalid, "the connection's settings are malformed");
  return settings;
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
