// Values as JSON, as CSV, and as plain text.

#ifndef MINISQL_CLIENTS_FILES_VALUE_TEXT_H_
#define MINISQL_CLIENTS_FILES_VALUE_TEXT_H_

#include <span>
#include <string>
#include <string_view>

#include "base/value.h"
#include "frontend/parser/quote.h"

namespace minisql {

// Nothing for NULL, a number so that it reads back exactly, text as it is, and a blob as X'00FF'.
void AppendPlain(std::string* out, Value value);

// The result is always valid UTF-8, and has no control characters.
void AppendJsonString(std::string* out, std::string_view text);
// A blob is {"hex":"00ff"}, and infinity is 9e999.
void AppendJson(std::string* out, Value value);

// One line of a table, with its LF. Text is escaped, so that none of it is read as markup.
void AppendMarkdownRow(std::string* out, std::span<const Value> row);

// `start` is an INSERT up to the parenthesis of its VALUES. This ends it, with its semicolon.
void AppendInsert(std::string* out, std::string_view start, std::span<const Value> row,
                  void (*append_value)(std::string*, Value) = AppendQuotedValue);

struct CsvStyle {
  char separator = ',';
  // Puts an apostrophe before text that a spreadsheet would take for a formula.
  bool guard_formulas = false;
};

// One line, with its LF. NULL is an empty field, and empty text is "".
void AppendCsvRow(std::string* out, std::span<const Value> row, CsvStyle style);
void AppendCsvHeader(std::string* out, std::span<const std::string> columns, CsvStyle style);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_VALUE_TEXT_H_
