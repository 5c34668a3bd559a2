// SQL text to tokens.

#ifndef MINISQL_FRONTEND_PARSER_LEXER_H_
#define MINISQL_FRONTEND_PARSER_LEXER_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/parser/dialect.h"
#include "frontend/parser/symbol.h"

namespace minisql::syntax {

inline constexpr std::string_view kBackslashAdvice =
    "; write a quote in a string as '', or use --dialect mysql for \\'";

enum class TokenKind : uint8_t {
  kEnd,
  kError,
  kPunctuation,
  kWord,          // A keyword or a bare name.
  kQuotedName,    // `name` or [name].
  kDoubleQuoted,  // A name or a string.
  kNumber,
  kString,
  kBlob,
  kParameter,
};

struct Token {
  TokenKind kind = TokenKind::kEnd;
  Symbol symbol;  // Of punctuation and of keywords.
  Span span;
  // A literal's value. For a word, a name or a parameter, its text without quotes and escapes.
  Value value;

  std::string_view text() const { return value.bytes(); }
  size_t end() const { return span.offset + span.length; }
};

// Copying a lexer saves its place. It takes memory from the arena only for a literal or a name
// whose bytes differ from its text.
class Lexer {
 public:
  Lexer(std::string_view sql, Dialect dialect, Arena* arena);

  // Moves on by one token. After kEnd or kError it stays there.
  void Advance();

  const Token& token() const { return token_; }
  const DialectRules& rules() const { return *rules_; }
  // Requires: the token is kError.
  const absl::Status& error() const { return error_; }

  // Makes kEnd the current token, and every later one.
  void Stop();

 private:
  char Peek(size_t ahead = 0) const { return at_ + ahead < sql_.size() ? sql_[at_ + ahead] : '\0'; }

  bool SkipSpaceAndComments();
  void Scan();
  void ScanWord();
  bool ScanPrefixedLiteral(std::string_view prefix);
  bool ScanAfterCharacterSet(std::string_view name);
  void ScanNumber();
  void ScanHexNumber();
  void ScanQuoted(TokenKind kind, char closer);
  void ScanPunctuation();
  void ScanParameter();
  void SkipWordCharacters();
  void SetBlob(std::string_view hex_digits);
  void Take(Symbol symbol, size_t size);
  void CheckEncoding(size_t from);
  void FailAtCharacter();
  void Fail(Span span, absl::Status error);

  std::string_view sql_;
  Arena* arena_;
  size_t at_ = 0;
  const DialectRules* rules_;
  bool all_utf8_;
  bool in_executable_comment_ = false;
  Token token_;
  absl::Status error_;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_LEXER_H_
