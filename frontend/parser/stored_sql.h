// Helps to show and to edit the SQL that the schema keeps, which is in the dialect it was typed in.

#ifndef MINISQL_FRONTEND_PARSER_STORED_SQL_H_
#define MINISQL_FRONTEND_PARSER_STORED_SQL_H_

#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "frontend/parser/dialect.h"

namespace minisql {

// `sql` as the standard dialect spells it: MySQL's 'it\'s' and 0xFF become 'it''s' and X'FF',
// its a / b becomes a * 1.0 / b, and its length() octet_length().
// Fails, without a span, only if it has to be read and is not made of tokens.
absl::StatusOr<std::string> StandardSql(std::string_view sql, Dialect dialect);

// A name and a string that read back as they are in `dialect`. Requires: they are UTF-8.
std::string QuoteNameIn(Dialect dialect, std::string_view name);
std::string QuoteStringIn(Dialect dialect, std::string_view text);

// Where `sql` has `name`, in any case, between double quotes.
std::vector<Span> FindDoubleQuoted(std::string_view sql, Dialect dialect, std::string_view name);

struct Replacement {
  Span span;
  std::string text;
};

// Replaces whole tokens, and adds a space where two would otherwise join into one.
// Requires: the spans do not overlap, unless they are the same.
std::string ReplaceTokens(std::string_view sql, std::vector<Replacement> replacements);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_STORED_SQL_H_
