// sqlite3_mprintf() and its like, which take C's arguments and add %q, %Q, %w and %z.

#include <sqlite3.h>

#include <algorithm>
#include <cctype>
#include <climits>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <memory>
#include <new>
#include <string>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/api/handles.h"
#include "clients/sqlite/errors.h"
#include "frontend/functions/function.h"
#include "frontend/functions/pattern.h"

struct sqlite3_str {
  template <typename Add>
  void Append(const Add& add) {
    try {
      if (failure == SQLITE_OK) add();
    } catch (const std::exception&) {
      failure = SQLITE_NOMEM;
    }
  }

  std::string text;
  int failure = SQLITE_OK;
};

namespace minisql::sqlite {
namespace {

// Takes the arguments off their list, and leaves the conversions to SQL's printf().
class Formatter {
 public:
  Formatter(const char* format, va_list arguments) : at_(format) { va_copy(arguments_, arguments); }
  ~Formatter() { va_end(arguments_); }
  Formatter(const Formatter&) = delete;
  Formatter& operator=(const Formatter&) = delete;

  void AppendTo(std::string& out) {
    while (*at_ != '\0') {
      if (*at_ != '%') {
        out += *at_++;
      } else if (!Convert(out)) {
        return;
      }
    }
  }

 private:
  // Gives the width or the precision, or -1.
  int ReadNumber(std::string& conversion) {
    std::string digits;
    if (*at_ == '*') digits = std::to_string((++at_, va_arg(arguments_, int)));
    while (std::isdigit(static_cast<unsigned char>(*at_)) != 0) digits += *at_++;
    conversion += digits;
    return digits.empty() ? -1 : static_cast<int>(IntOf(Value::Text(digits)));
  }

  Value ReadInteger(int longs, bool is_signed) {
    if (longs > 0) return Value::Int(va_arg(arguments_, long long));
    const int number = va_arg(arguments_, int);
    return Value::Int(is_signed ? int64_t{number} : int64_t{static_cast<unsigned>(number)});
  }

  // Gives false for a conversion that SQLite does not have, which ends the text.
  bool Convert(std::string& out) {
    std::string conversion(1, *at_++);
    while (*at_ != '\0' && std::strchr("-+ #!0,", *at_) != nullptr) conversion += *at_++;
    ReadNumber(conversion);
    const int precision =
        *at_ == '.' ? (conversion += *at_++, std::max(ReadNumber(conversion), 0)) : -1;
    int longs = 0;
    while (*at_ == 'l') ++longs, ++at_;
    const char kind = *at_;
    if (kind == '\0') return false;
    ++at_;

    Value value;
    std::string character;
    std::unique_ptr<char, decltype(&sqlite3_free)> owned(nullptr, sqlite3_free);
    if (std::strchr("diuxXor", kind) != nullptr) {
      value = ReadInteger(longs, kind == 'd' || kind == 'i' || kind == 'r');
    } else if (kind == 'p') {
      value = Value::Int(reinterpret_cast<intptr_t>(va_arg(arguments_, void*)));
    } else if (std::strchr("feEgG", kind) != nullptr) {
      value = Value::Float(va_arg(arguments_, double));
    } else if (kind == 'c') {
      AppendCharacter(&character, va_arg(arguments_, int));
      value = Value::Text(character);
    } else if (std::strchr("szqQw", kind) != nullptr) {
      char* const text = va_arg(arguments_, char*);
      if (kind == 'z') owned.reset(text);
      // With a precision in bytes, it need not end with a zero.
      const bool is_bounded = precision >= 0 && conversion.find('!') == std::string::npos;
      if (text != nullptr)
        value = Value::Text({text, is_bounded ? strnlen(text, precision) : std::strlen(text)});
      if (text != nullptr && conversion == "%" && (kind == 's' || kind == 'z'))
        return out += value.bytes(), true;
    } else if (kind != '%') {
      return false;
    }
    conversion += kind;
    Arena arena;
    FunctionContext context = {.arena = &arena};
    const absl::StatusOr<Value> text =
        (*FindScalarFunction("printf", 2))->call({{Value::Text(conversion), value}}, context);
    if (!text.ok()) throw std::bad_alloc();
    if (text->has_bytes()) out += text->bytes();
    return true;
  }

  const char* at_;
  va_list arguments_;
};

char* CopyOf(const std::string& text) {
  auto* const copy = static_cast<char*>(sqlite3_malloc64(text.size() + 1));
  if (copy != nullptr) std::memcpy(copy, text.c_str(), text.size() + 1);
  return copy;
}

sqlite3_str* WithoutMemory() {
  static sqlite3_str failed{.failure = SQLITE_NOMEM};
  return &failed;
}

}  // namespace
}  // namespace minisql::sqlite

sqlite3_str* sqlite3_str_new(sqlite3*) {
  auto* const made = new (std::nothrow) sqlite3_str;
  return made != nullptr ? made : minisql::sqlite::WithoutMemory();
}

char* sqlite3_str_finish(sqlite3_str* built) {
  if (built == nullptr || built == minisql::sqlite::WithoutMemory()) return nullptr;
  const std::unique_ptr<sqlite3_str> gone(built);
  return built->failure != SQLITE_OK || built->text.empty() ? nullptr
                                                            : minisql::sqlite::CopyOf(built->text);
}

void sqlite3_str_vappendf(sqlite3_str* built, const char* zFormat, va_list arguments) {
  built->Append([&] { minisql::sqlite::Formatter(zFormat, arguments).AppendTo(built->text); });
}

void sqlite3_str_appendf(sqlite3_str* built, const char* zFormat, ...) {
  va_list arguments;
  va_start(arguments, zFormat);
  sqlite3_str_vappendf(built, zFormat, arguments);
  va_end(arguments);
}

void sqlite3_str_append(sqlite3_str* built, const char* zIn, int N) {
  built->Append([&] { built->text.append(zIn, N); });
}

void sqlite3_str_appendall(sqlite3_str* built, const char* zIn) {
  built->Append([&] { built->text.append(zIn); });
}

void sqlite3_str_appendchar(sqlite3_str* built, int N, char C) {
  built->Append([&] { built->text.append(std::max(N, 0), C); });
}

void sqlite3_str_reset(sqlite3_str* built) {
  built->Append([&] { built->text.clear(); });
}

int sqlite3_str_errcode(sqlite3_str* built) {
  return built == nullptr ? SQLITE_NOMEM : built->failure;
}

int sqlite3_str_length(sqlite3_str* built) {
  return built == nullptr ? 0 : static_cast<int>(built->text.size());
}

char* sqlite3_str_value(sqlite3_str* built) {
  return sqlite3_str_length(built) == 0 ? nullptr : built->text.data();
}

char* sqlite3_vmprintf(const char* format, va_list arguments) {
  if (format == nullptr) return nullptr;
  sqlite3_str built;
  sqlite3_str_vappendf(&built, format, arguments);
  return built.failure == SQLITE_OK ? minisql::sqlite::CopyOf(built.text) : nullptr;
}

char* sqlite3_mprintf(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char* const text = sqlite3_vmprintf(format, arguments);
  va_end(arguments);
  return text;
}

char* sqlite3_vsnprintf(int size, char* buffer, const char* format, va_list arguments) {
  if (size <= 0) return buffer;
  sqlite3_str built;
  sqlite3_str_vappendf(&built, format, arguments);
  buffer[built.text.copy(buffer, size - 1)] = '\0';
  return buffer;
}

char* sqlite3_snprintf(int size, char* buffer, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  sqlite3_vsnprintf(size, buffer, format, arguments);
  va_end(arguments);
  return buffer;
}

void sqlite3_log(int iErrCode, const char* zFormat, ...) {
  char message[512];
  va_list arguments;
  va_start(arguments, zFormat);
  minisql::sqlite::Log(iErrCode, sqlite3_vsnprintf(sizeof message, message, zFormat, arguments));
  va_end(arguments);
}

int sqlite3_strnicmp(const char* a, const char* b, int size) {
  if (a == nullptr || b == nullptr) return (a != nullptr) - (b != nullptr);
  for (; size > 0; --size, ++a, ++b) {
    const int order = static_cast<unsigned char>(minisql::FoldCase(*a)) -
                      static_cast<unsigned char>(minisql::FoldCase(*b));
    if (order != 0 || *a == '\0') return order;
  }
  return 0;
}

int sqlite3_stricmp(const char* a, const char* b) { return sqlite3_strnicmp(a, b, INT_MAX); }

// These two give zero for a match.
int sqlite3_strglob(const char* zGlob, const char* zStr) {
  return zGlob == nullptr || zStr == nullptr ? zGlob != zStr : !minisql::MatchesGlob(zStr, zGlob);
}

int sqlite3_strlike(const char* zGlob, const char* zStr, unsigned cEsc) {
  if (zGlob == nullptr || zStr == nullptr) return zGlob != zStr;
  return !minisql::MatchesLike(zStr, zGlob,
                               cEsc == 0 ? std::nullopt : std::optional<char32_t>(cEsc));
}
