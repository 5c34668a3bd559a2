#include "frontend/parser/token_text.h"

#include <algorithm>

#include "base/text/utf8.h"
#include "frontend/parser/characters.h"
#include "frontend/parser/quote.h"

namespace minisql::syntax {
namespace {

bool IsInWord(char c) { return IsWordByte(c) || !IsAscii(c); }

// A word before a string may be taken for its prefix, as in X'00', and two quotes for an escape.
bool MayJoin(char last, char first) {
  if (IsInWord(last)) return IsInWord(first) || first == '\'';
  return last == first && (last == '\'' || last == '"' || last == '`');
}

bool IsString(const Token& token, const DialectRules& rules) {
  return token.kind == TokenKind::kString ||
         (token.kind == TokenKind::kDoubleQuoted && rules.double_quotes_make_strings);
}

}  // namespace

std::string WriteTokens(std::string_view sql, Lexer& lexer, size_t end, Dialect target) {
  const bool translates = lexer.rules().dialect != target;
  std::string result;
  bool after_respelt = false;
  size_t last_end = lexer.token().span.offset;
  for (; lexer.token().span.offset < end; lexer.Advance()) {
    const Token& token = lexer.token();
    if (token.kind == TokenKind::kEnd || token.kind == TokenKind::kError) break;
    const std::string_view gap = sql.substr(last_end, token.span.offset - last_end);
    result += std::ranges::all_of(gap, IsSpace) ? gap : " ";
    last_end = token.end();

    const std::string_view typed = sql.substr(token.span.offset, token.span.length);
    const bool is_blob = token.kind == TokenKind::kBlob;
    const bool respelt =
        (is_blob || IsString(token, lexer.rules())) && (translates || !IsUtf8(typed));
    if (respelt) {
      std::string literal;
      if (is_blob) {
        AppendQuotedValue(&literal, token.value);
      } else {
        AppendString(&literal, token.text(), RulesOf(target));
      }
      AppendApart(&result, literal);
    } else if (after_respelt) {
      AppendApart(&result, typed);
    } else {
      result += typed;
    }
    after_respelt = respelt;
  }
  return result;
}

void AppendApart(std::string* sql, std::string_view tokens) {
  if (!sql->empty() && !tokens.empty() && MayJoin(sql->back(), tokens.front())) *sql += ' ';
  *sql += tokens;
}

void AppendString(std::string* sql, std::string_view text, const DialectRules& rules) {
  *sql += '\'';
  for (const char c : text) {
    if (c == '\'' || (c == '\\' && rules.backslash_escapes)) *sql += c;
    *sql += c;
  }
  *sql += '\'';
}

}  // namespace minisql::syntax
