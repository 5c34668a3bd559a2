// Writes names and values as SQL of the standard dialect, so that they read back as they are.

#ifndef MINISQL_FRONTEND_PARSER_QUOTE_H_
#define MINISQL_FRONTEND_PARSER_QUOTE_H_

#include <string>
#include <string_view>

#include "base/value.h"

namespace minisql {

// The name itself if it is a plain word and no keyword, and otherwise in double quotes.
std::string QuoteName(std::string_view name);

// NULL, 5, 0.1, 9e999, 'it''s' or X'00ff'. Floats are exact. Text that a script could not carry
// unharmed (with a NUL, a carriage return or invalid UTF-8) becomes CAST(X'..' AS TEXT).
void AppendQuotedValue(std::string* out, Value value);
std::string QuoteValue(Value value);

// `text` between two of `quote`, with each one inside it doubled.
void AppendInQuotes(std::string* out, std::string_view text, char quote);

// Two digits for each byte, in upper case.
void AppendHex(std::string* out, std::string_view bytes);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_QUOTE_H_
