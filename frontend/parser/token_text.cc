#include "frontend/parser/token_text.h"

#include <algorithm>
#include <initializer_list>

#include "base/text/name.h"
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

// Whether an operator may follow it, so that the next word starts no call.
bool EndsOperand(const Token& token) {
  if (token.kind == TokenKind::kEnd) return false;
  if (token.kind == TokenKind::kPunctuation) return token.symbol == ")";
  if (token.symbol.is_reserved()) return token.symbol == "NULL";
  return !IsAnyWord(token, {"both", "by", "div", "for", "glob", "interval", "leading", "like",
                            "mod", "offset", "regexp", "rlike", "trailing", "xor"});
}

// Whether the current token is the name in a call, and not that of a table with its columns.
bool StartsCall(const Token& before, Lexer lexer) {
  if (before.symbol == "." || before.symbol == "INTO") return false;
  lexer.Advance();
  if (lexer.token().symbol != "(") return false;
  do {
    lexer.Advance();
  } while (lexer.token().symbol == "," || lexer.token().kind == TokenKind::kWord ||
           lexer.token().kind == TokenKind::kQuotedName);
  // What is left is WITH name (a, b) AS (...).
  for (const Symbol symbol : std::initializer_list<Symbol>{")", "AS", "("}) {
    if (lexer.token().symbol != symbol) return true;
    lexer.Advance();
  }
  return false;
}

bool HasWidePunctuation(std::string_view word) {
  while (!word.empty()) {
    const char32_t character = TakeCharacter(&word);
    if (character >= 0x80 && (IsUnicodeSpace(character) || LookalikeOf(character))) return true;
  }
  return false;
}

std::string LiteralOf(const Token& token, const DialectRules& target) {
  std::string literal;
  if (token.kind == TokenKind::kBlob) {
    AppendQuotedValue(&literal, token.value);
  } else {
    AppendString(&literal, token.text(), target);
  }
  return literal;
}

// What the standard dialect needs in place of the current token, which is neither a string nor a
// blob, or "" if it reads that the same way. `before` is the last token that was no NOT.
std::string InStandardWords(const Token& before, const Lexer& lexer) {
  const Token& token = lexer.token();
  const DialectRules& rules = lexer.rules();
  if (token.kind == TokenKind::kPunctuation) {
    if (token.symbol == "/" && rules.divides_exactly) return "* 1.0 /";
    return token.symbol == "OR" ? "OR" : "";
  }
  if (token.kind != TokenKind::kWord && token.kind != TokenKind::kQuotedName) return "";
  if (IsAnyWord(token, {"regexp", "rlike", "mod"}) && EndsOperand(before)) {
    const bool ignores_case = rules.FunctionNamed("regexp") != "regexp";
    return ignores_case && !IsAnyWord(token, {"mod"}) ? "REGEXP '(?i)' ||" : "";
  }
  const std::string_view function = rules.FunctionNamed(token.text());
  if (function != token.text() && StartsCall(before, lexer)) return std::string(function);
  if (token.kind == TokenKind::kWord && HasWidePunctuation(token.text())) {
    return QuoteName(token.text());
  }
  return "";
}

}  // namespace

bool IsAnyWord(const Token& token, std::initializer_list<std::string_view> words) {
  return token.kind == TokenKind::kWord &&
         std::ranges::any_of(words, [&](auto word) { return SameName(token.text(), word); });
}

std::string WriteTokens(std::string_view sql, Lexer& lexer, size_t end, Dialect target) {
  const bool translates = lexer.rules().dialect != target;
  std::string result;
  bool after_respelt = false;
  Token before;
  size_t last_end = lexer.token().span.offset;
  for (; lexer.token().span.offset < end; lexer.Advance()) {
    const Token& token = lexer.token();
    if (token.kind == TokenKind::kEnd || token.kind == TokenKind::kError) break;
    const std::string_view gap = sql.substr(last_end, token.span.offset - last_end);
    result += std::ranges::all_of(gap, IsSpace) ? gap : " ";
    last_end = token.end();

    const std::string_view typed = sql.substr(token.span.offset, token.span.length);
    std::string respelt;
    if (token.kind == TokenKind::kBlob || IsString(token, lexer.rules())) {
      if (translates || !IsUtf8(typed)) respelt = LiteralOf(token, RulesOf(target));
    } else if (translates) {
      respelt = InStandardWords(before, lexer);
    }
    if (!respelt.empty() || after_respelt) {
      AppendApart(&result, respelt.empty() ? typed : respelt);
    } else {
      result += typed;
    }
    after_respelt = !respelt.empty();
    if (token.symbol != "NOT") before = token;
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
