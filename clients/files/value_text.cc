#include "clients/files/value_text.h"

#include <algorithm>
#include <vector>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

void AppendLowerHex(std::string* out, uint8_t byte) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  out->push_back(kDigits[byte >> 4]);
  out->push_back(kDigits[byte & 15]);
}

bool StartsFormula(std::string_view text) {
  if (text.starts_with('\t') || text.starts_with('\r')) return true;
  // Spreadsheets may trim a field before they look at it.
  text.remove_prefix(std::min(text.find_first_not_of(" \n"), text.size()));
  if (text.empty()) return false;
  return std::u32string_view(U"=+-@＝＋－＠").find(TakeCharacter(&text)) !=
         std::u32string_view::npos;
}

void AppendCsvText(std::string* out, std::string_view text, CsvStyle style) {
  const bool guard = style.guard_formulas && StartsFormula(text);
  // A spreadsheet may split at another separator than ours, and find a formula behind it.
  const bool quote = text.empty() || style.guard_formulas || text.front() == ' ' ||
                     std::any_of(text.begin(), text.end(), [&](char c) {
                       return c == style.separator || c == '"' || c == '\n' || c == '\r';
                     });
  if (!quote) {
    out->append(text);
    return;
  }
  out->append(guard ? "\"'" : "\"");
  for (const char c : text) {
    if (c == '"') out->push_back('"');
    out->push_back(c);
  }
  out->push_back('"');
}

}  // namespace

void AppendPlain(std::string* out, Value value) {
  char digits[kMaxNumberTextBytes];
  switch (value.type()) {
    case Type::kNull:
      break;
    case Type::kInt:
      out->append(digits, WriteInt(digits, value.as_int()) - digits);
      break;
    case Type::kFloat:
      out->append(digits, WriteExactFloat(digits, value.as_float()) - digits);
      break;
    case Type::kText:
      out->append(value.bytes());
      break;
    case Type::kBlob:
      AppendQuotedValue(out, value);
      break;
  }
}

void AppendJsonString(std::string* out, std::string_view text) {
  out->push_back('"');
  while (true) {
    const auto special = std::find_if(text.begin(), text.end(), [](uint8_t c) {
      return c < ' ' || c >= 0x7f || c == '"' || c == '\\';
    });
    out->append(text.data(), special - text.begin());
    text.remove_prefix(special - text.begin());
    if (text.empty()) break;
    const char32_t c = TakeCharacter(&text);
    if (const size_t i = std::u32string_view(U"\"\\\n\r\t").find(c); i != std::string_view::npos) {
      out->push_back('\\');
      out->push_back("\"\\nrt"[i]);
    } else if (c < 0xa0 || c == 0x2028 || c == 0x2029) {  // Some readers end a line at these two.
      out->append("\\u");
      AppendLowerHex(out, c >> 8);
      AppendLowerHex(out, c & 0xff);
    } else {
      AppendCharacter(out, c);
    }
  }
  out->push_back('"');
}

void AppendJson(std::string* out, Value value) {
  if (value.is_null()) {
    out->append("null");
  } else if (value.is_text()) {
    AppendJsonString(out, value.bytes());
  } else if (value.is_blob()) {
    out->append("{\"hex\":\"");
    for (const char byte : value.bytes()) AppendLowerHex(out, byte);
    out->append("\"}");
  } else {
    AppendPlain(out, value);
  }
}

void AppendMarkdownRow(std::string* out, std::span<const Value> row) {
  for (const Value value : row) {
    out->append("| ");
    if (!value.is_text()) AppendPlain(out, value);
    for (const char c : value.is_text() ? value.bytes() : "") {
      if (c == '\n' || c == '\r') {
        out->append(c == '\n' ? "<br>" : "&#13;");
        continue;
      }
      if (std::string_view("\\|*_`[]<>&~$").find(c) != std::string_view::npos) out->push_back('\\');
      out->push_back(c);
    }
    out->push_back(' ');
  }
  out->append("|\n");
}

void AppendInsert(std::string* out, std::string_view start, std::span<const Value> row,
                  void (*append_value)(std::string*, Value)) {
  out->append(start);
  for (const Value value : row) {
    append_value(out, value);
    out->push_back(',');
  }
  out->back() = ')';
  out->push_back(';');
}

void AppendCsvRow(std::string* out, std::span<const Value> row, CsvStyle style) {
  for (size_t i = 0; i < row.size(); ++i) {
    if (i > 0) out->push_back(style.separator);
    if (row[i].is_text()) {
      AppendCsvText(out, row[i].bytes(), style);
    } else {
      AppendPlain(out, row[i]);
    }
  }
  out->push_back('\n');
}

void AppendCsvHeader(std::string* out, std::span<const std::string> columns, CsvStyle style) {
  std::vector<Value> names;
  names.reserve(columns.size());
  for (const std::string& column : columns) names.push_back(Value::Text(column));
  AppendCsvRow(out, names, style);
}

}  // namespace minisql
