#include "frontend/parser/quote.h"

#include <algorithm>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/parser/characters.h"
#include "frontend/parser/symbol.h"

namespace minisql {
namespace {

void AppendBlob(std::string* out, std::string_view bytes) {
  *out += "X'";
  AppendHex(out, bytes);
  *out += '\'';
}

bool SurvivesInScript(std::string_view text) {
  return std::ranges::none_of(text, [](char c) { return c == '\0' || c == '\r'; }) && IsUtf8(text);
}

}  // namespace

void AppendInQuotes(std::string* out, std::string_view text, char quote) {
  *out += quote;
  for (size_t at = 0; (at = text.find(quote)) != std::string_view::npos;) {
    out->append(text.substr(0, at + 1)).push_back(quote);
    text.remove_prefix(at + 1);
  }
  out->append(text).push_back(quote);
}

std::string QuoteName(std::string_view name) {
  if (!name.empty() && (syntax::IsLetter(name[0]) || name[0] == '_') &&
      std::ranges::all_of(name, syntax::IsWordByte) && !syntax::Symbol::OfWord(name).is_keyword()) {
    return std::string(name);
  }
  std::string quoted;
  AppendInQuotes(&quoted, name, '"');
  return quoted;
}

void AppendQuotedValue(std::string* out, Value value) {
  char number[kMaxNumberTextBytes];
  switch (value.type()) {
    case Type::kNull:
      *out += "NULL";
      return;
    case Type::kInt:
      out->append(number, WriteInt(number, value.as_int()));
      return;
    case Type::kFloat:
      out->append(number, WriteExactFloat(number, value.as_float()));
      return;
    case Type::kBlob:
      return AppendBlob(out, value.bytes());
    case Type::kText:
      if (SurvivesInScript(value.bytes())) return AppendInQuotes(out, value.bytes(), '\'');
      *out += "CAST(";
      AppendBlob(out, value.bytes());
      *out += " AS TEXT)";
      return;
  }
}

std::string QuoteValue(Value value) {
  std::string sql;
  AppendQuotedValue(&sql, value);
  return sql;
}

void AppendHex(std::string* out, std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  size_t at = out->size();
  out->resize(at + 2 * bytes.size());
  for (const char byte : bytes) {
    (*out)[at++] = kDigits[byte >> 4 & 0xf];
    (*out)[at++] = kDigits[byte & 0xf];
  }
}

}  // namespace minisql
