// What the lexer and the splitter must agree on: which characters make words, spaces and comments.

#ifndef MINISQL_FRONTEND_PARSER_CHARACTERS_H_
#define MINISQL_FRONTEND_PARSER_CHARACTERS_H_

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "frontend/parser/dialect.h"

namespace minisql::syntax {

constexpr bool IsAscii(char c) { return static_cast<unsigned char>(c) < 0x80; }
constexpr bool IsDigit(char c) { return c >= '0' && c <= '9'; }
constexpr bool IsLetter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }
constexpr bool IsSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
constexpr bool IsLineEnd(char c) { return c == '\n' || c == '\r'; }
// Of ASCII. Any other character is part of a word too, unless it is a space or a lookalike.
inline constexpr std::array<bool, 256> kWordBytes = [] {
  std::array<bool, 256> table{};
  for (char c = 1; c < 127; ++c)
    table[static_cast<unsigned char>(c)] = IsLetter(c) || IsDigit(c) || c == '_' || c == '$';
  return table;
}();
constexpr bool IsWordByte(char c) { return kWordBytes[static_cast<unsigned char>(c)]; }

// No-break, zero-width, full-width and the other spaces that text from the web brings along.
constexpr bool IsUnicodeSpace(char32_t c) {
  return c == 0x85 || c == 0xa0 || c == 0x1680 || (c >= 0x2000 && c <= 0x200f) ||
         (c >= 0x2028 && c <= 0x202f) || c == 0x205f || c == 0x2060 || c == 0x3000 || c == 0xfeff;
}

// A character that a word processor or an input method puts in place of SQL's punctuation.
struct Lookalike {
  std::string_view name;
  std::string_view ascii;  // What was meant.
};
std::optional<Lookalike> LookalikeOf(char32_t character);

// Whether a character that is not ASCII is a space where a token could start.
bool IsWideSpace(char32_t character, const DialectRules& rules);

bool StartsLineComment(char first, char second, const DialectRules& rules);

// If `text` opens a comment that holds SQL, as in /*!40101 SET ... */, the size of that opening.
// Otherwise 0. It looks at no more than kMaxOpeningBytes.
size_t ExecutableCommentOpening(std::string_view text, const DialectRules& rules);
inline constexpr size_t kMaxOpeningBytes = 9;

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_CHARACTERS_H_
