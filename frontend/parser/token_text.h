// Tokens back to text.

#ifndef MINISQL_FRONTEND_PARSER_TOKEN_TEXT_H_
#define MINISQL_FRONTEND_PARSER_TOKEN_TEXT_H_

#include <cstddef>
#include <initializer_list>
#include <string>
#include <string_view>

#include "frontend/parser/dialect.h"
#include "frontend/parser/lexer.h"

namespace minisql::syntax {

// Writes the current token of `lexer`, which reads `sql`, and those after it that start before
// `end`, for `target` to read. The result is UTF-8 and has no comments; a token keeps its spelling
// where that allows. It stops at an error, which `lexer` then has.
// Requires: `target` is the lexer's dialect or the standard one.
std::string WriteTokens(std::string_view sql, Lexer& lexer, size_t end, Dialect target);

// Appends `tokens`, after a space if the first might otherwise join the last of `sql`.
void AppendApart(std::string* sql, std::string_view tokens);

// Appends `text` as a string literal.
void AppendString(std::string* sql, std::string_view text, const DialectRules& rules);

// Whether it is one of these words, unquoted and in any case.
bool IsAnyWord(const Token& token, std::initializer_list<std::string_view> words);

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_TOKEN_TEXT_H_
