// Binding, and the names and values of parameters.

#include <algorithm>
#include <cstring>
#include <map>
#include <optional>

#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "clients/sqlite/statement.h"
#include "clients/sqlite/tokens.h"
#include "clients/sqlite/utf16.h"
#include "frontend/parser/quote.h"

using minisql::Value;
using minisql::sqlite::Guarded;

namespace {

// `make` gives the value, or else nothing if that would be too large.
template <typename Make>
int BindMade(sqlite3_stmt* statement, int number, const Make& make) {
  if (statement == nullptr) return SQLITE_MISUSE;
  sqlite3& db = *statement->db;
  return Guarded(&db, [&] {
    if (statement->is_active) return db.Fail(SQLITE_MISUSE);
    if (number < 1 || number > std::ssize(statement->core.parameters)) return db.Fail(SQLITE_RANGE);
    minisql::OwnedValue& parameter = statement->core.parameters[number - 1];
    parameter.Set(Value());
    const std::optional<Value> value =
        make(static_cast<sqlite3_uint64>(db.limits[SQLITE_LIMIT_LENGTH]));
    if (!value) return db.Fail(SQLITE_TOOBIG);
    parameter.Set(*value);
    return db.Succeed();
  });
}

int Bind(sqlite3_stmt* statement, int number, Value value) {
  return BindMade(statement, number, [&](sqlite3_uint64) { return std::optional(value); });
}

// `encoding` is zero for a blob. A negative `size` means up to the first zero.
int BindBytes(sqlite3_stmt* statement, int number, const void* data, sqlite3_int64 size,
              void (*destroy)(void*), int encoding) {
  std::string converted;
  const int code = BindMade(statement, number, [&](sqlite3_uint64 limit) -> std::optional<Value> {
    if (data == nullptr) return Value();
    const auto* const start = static_cast<const char*>(data);
    const std::string_view bytes =
        encoding > SQLITE_UTF8 ? converted = minisql::sqlite::FromUtf16(data, size, encoding)
                               : std::string_view(start, size < 0 ? std::strlen(start) : size);
    if (bytes.size() > limit) return std::nullopt;
    // Some drivers bind every string as text. As a blob it keeps its bytes.
    return encoding != 0 && minisql::IsUtf8(bytes) ? Value::Text(bytes) : Value::Blob(bytes);
  });
  if (data != nullptr) minisql::sqlite::Dispose(data, destroy);
  return code;
}

sqlite3_int64 Signed(sqlite3_uint64 size) {
  return static_cast<sqlite3_int64>(std::min<sqlite3_uint64>(size, INT64_MAX));
}

const std::vector<std::string>& NamesOf(sqlite3_stmt& statement) {
  std::vector<std::string>& names = statement.parameter_names;
  if (names.size() == statement.core.parameter_names.size()) return names;
  std::vector<std::string> found = statement.core.parameter_names;
  for (const auto& [text, number] : statement.FindParameters()) {
    if (text != "?" && found[number - 1].empty()) found[number - 1] = text;
  }
  return names = std::move(found);
}

}  // namespace

std::vector<std::pair<std::string_view, int>> sqlite3_stmt::FindParameters() const {
  using minisql::sqlite::Token;
  std::map<std::string_view, int> numbers;
  for (int number = 0; const std::string& name : core.parameter_names)
    numbers.emplace(name, ++number);
  std::vector<std::pair<std::string_view, int>> found;
  minisql::sqlite::Tokens tokens(sql);
  int64_t largest = 0;
  for (Token token = tokens.Next(); token.kind != Token::Kind::kEnd; token = tokens.Next()) {
    if (token.kind != Token::Kind::kParameter) continue;
    const int64_t number = token.text == "?"      ? largest + 1
                           : token.text[0] == '?' ? minisql::ParseIntPrefix(token.text.substr(1))
                                                  : numbers[token.text];
    largest = std::max(largest, number);
    if (number >= 1 && number <= std::ssize(core.parameters))
      found.emplace_back(token.text, number);
  }
  return found;
}

std::string sqlite3_stmt::ExpandedSql() const {
  std::string expanded;
  const char* rest = sql.data();
  for (const auto& [text, number] : FindParameters()) {
    expanded.append(rest, text.data());
    rest = text.data() + text.size();
    const Value value = core.parameters[number - 1].get();
    std::string digits;
    if (value.is_text()) {
      minisql::AppendInQuotes(&expanded, value.bytes().substr(0, value.bytes().find('\0')), '\'');
    } else if (value.is_blob()) {
      minisql::AppendHex(&digits, value.bytes());
      expanded += "x'" + minisql::FoldName(digits) + "'";
    } else {
      expanded += value.is_null() ? "NULL" : minisql::BytesOf(value, &digits);
    }
  }
  return expanded.append(rest);
}

char* sqlite3_expanded_sql(sqlite3_stmt* pStmt) {
  if (pStmt == nullptr) return nullptr;
  char* copy = nullptr;
  Guarded(pStmt->db, [&] {
    const std::string expanded = pStmt->ExpandedSql();
    if (std::ssize(expanded) <= pStmt->db->limits[SQLITE_LIMIT_LENGTH])
      copy = sqlite3_mprintf("%s", expanded.c_str());
    return SQLITE_OK;
  });
  return copy;
}

int sqlite3_bind_null(sqlite3_stmt* statement, int number) {
  return Bind(statement, number, Value());
}

int sqlite3_bind_int(sqlite3_stmt* statement, int number, int value) {
  return Bind(statement, number, Value::Int(value));
}

int sqlite3_bind_int64(sqlite3_stmt* statement, int number, sqlite3_int64 value) {
  return Bind(statement, number, Value::Int(value));
}

int sqlite3_bind_double(sqlite3_stmt* statement, int number, double value) {
  return Bind(statement, number, Value::Float(value));
}

int sqlite3_bind_blob(sqlite3_stmt* statement, int number, const void* data, int n,
                      void (*destroy)(void*)) {
  return BindBytes(statement, number, data, n, destroy, 0);
}

int sqlite3_bind_blob64(sqlite3_stmt* statement, int number, const void* data, sqlite3_uint64 size,
                        void (*destroy)(void*)) {
  return BindBytes(statement, number, data, Signed(size), destroy, 0);
}

int sqlite3_bind_text(sqlite3_stmt* statement, int number, const char* text, int size,
                      void (*destroy)(void*)) {
  return BindBytes(statement, number, text, size, destroy, SQLITE_UTF8);
}

int sqlite3_bind_text16(sqlite3_stmt* statement, int number, const void* text, int size,
                        void (*destroy)(void*)) {
  return BindBytes(statement, number, text, size, destroy, SQLITE_UTF16);
}

int sqlite3_bind_text64(sqlite3_stmt* statement, int number, const char* text, sqlite3_uint64 size,
                        void (*destroy)(void*), unsigned char encoding) {
  return BindBytes(statement, number, text, static_cast<sqlite3_int64>(size), destroy, encoding);
}

int sqlite3_bind_value(sqlite3_stmt* statement, int number, const sqlite3_value* from) {
  const Value value = from->value;
  if (!value.has_bytes()) return Bind(statement, number, value);
  const std::string_view bytes = minisql::BytesOf(value, nullptr);
  return BindBytes(statement, number, bytes.data(), std::ssize(bytes), SQLITE_STATIC,
                   value.is_text() ? SQLITE_UTF8 : 0);
}

int sqlite3_bind_zeroblob64(sqlite3_stmt* statement, int number, sqlite3_uint64 size) {
  std::string zeros;
  return BindMade(statement, number, [&](sqlite3_uint64 limit) {
    return size > limit ? std::nullopt : std::optional(Value::Blob(zeros.assign(size, '\0')));
  });
}

int sqlite3_bind_zeroblob(sqlite3_stmt* statement, int number, int n) {
  return sqlite3_bind_zeroblob64(statement, number, std::max(n, 0));
}

int sqlite3_clear_bindings(sqlite3_stmt* statement) {
  if (statement == nullptr) return SQLITE_MISUSE;
  return Guarded(statement->db, [&] {
    for (minisql::OwnedValue& parameter : statement->core.parameters) parameter.Set(Value());
    return SQLITE_OK;
  });
}

int sqlite3_transfer_bindings(sqlite3_stmt* from, sqlite3_stmt* to) {
  if (from->core.parameters.size() != to->core.parameters.size()) return SQLITE_ERROR;
  const minisql::sqlite::Lock lock(*to->db);
  from->core.parameters.swap(to->core.parameters);
  return sqlite3_clear_bindings(from);
}

int sqlite3_bind_parameter_count(sqlite3_stmt* statement) {
  return statement == nullptr ? 0 : static_cast<int>(statement->core.parameters.size());
}

const char* sqlite3_bind_parameter_name(sqlite3_stmt* statement, int number) {
  if (number < 1 || number > sqlite3_bind_parameter_count(statement)) return nullptr;
  const char* name = nullptr;
  const minisql::sqlite::LockIfFree lock(*statement->db);
  minisql::Attempt([&] {
    if (const std::string& found = NamesOf(*statement)[number - 1]; !found.empty())
      name = found.c_str();
  });
  return name;
}

int sqlite3_bind_parameter_index(sqlite3_stmt* statement, const char* zName) {
  if (statement == nullptr || zName == nullptr || *zName == '\0') return 0;
  int number = 0;
  const minisql::sqlite::LockIfFree lock(*statement->db);
  minisql::Attempt([&] {
    const std::vector<std::string>& names = NamesOf(*statement);
    if (const auto found = std::ranges::find(names, zName); found != names.end())
      number = static_cast<int>(found - names.begin()) + 1;
  });
  return number;
}
