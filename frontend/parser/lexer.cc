#include "frontend/parser/lexer.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/parser/characters.h"

namespace minisql::syntax {
namespace {

constexpr size_t kKeywordSlots = 1024;

// Keywords have only capitals and underscores, and this makes one of those of no other word byte.
constexpr uint8_t AsInKeyword(char c) { return c & ~0x20; }

constexpr size_t KeywordSlot(std::string_view word) {
  return (AsInKeyword(word[0]) * 97 + AsInKeyword(word[word.size() / 2]) * 31 +
          AsInKeyword(word.back()) * 7 + word.size()) %
         kKeywordSlots;
}

// An open-addressed table of indexes into kSpellings.
constexpr std::array<uint8_t, kKeywordSlots> kKeywordTable = [] {
  std::array<uint8_t, kKeywordSlots> table{};
  for (size_t i = kFirstKeyword.index(); i < std::size(kSpellings); ++i) {
    size_t slot = KeywordSlot(kSpellings[i]);
    while (table[slot] != 0) slot = (slot + 1) % kKeywordSlots;
    table[slot] = static_cast<uint8_t>(i);
  }
  return table;
}();

constexpr bool IsHexDigit(char c) {
  return IsDigit(c) || (FoldCase(c) >= 'a' && FoldCase(c) <= 'f');
}
constexpr int HexValue(char c) { return IsDigit(c) ? c - '0' : FoldCase(c) - 'a' + 10; }

bool IsCharacterSet(std::string_view word) {
  constexpr std::string_view kNames[] = {"_binary",  "_ascii",   "_utf8",
                                         "_utf8mb3", "_utf8mb4", "_latin1"};
  return std::ranges::any_of(kNames, [&](auto name) { return SameName(name, word); });
}

constexpr char MySqlEscape(char c) {
  constexpr std::string_view kLetters = "0bnrtZ";
  constexpr std::string_view kMeanings("\0\b\n\r\t\x1a", kLetters.size());
  const size_t index = kLetters.find(c);
  return index == std::string_view::npos ? c : kMeanings[index];
}

std::string_view Unescape(std::string_view body, char quote, bool backslashes, Arena* arena) {
  char* const start = arena->Allocate(body.size());
  char* to = start;
  for (size_t i = 0; i < body.size(); ++i) {
    if (backslashes && body[i] == '\\') {
      ++i;
      if (body[i] == '%' || body[i] == '_') *to++ = '\\';  // MySQL keeps these for LIKE.
      *to++ = MySqlEscape(body[i]);
    } else {
      *to++ = body[i];
      if (body[i] == quote) ++i;
    }
  }
  return {start, to};
}

// A string that is never closed was often closed with a curly quote, or by MySQL's rules.
std::string_view HintForUnclosed(std::string_view before, std::string_view rest) {
  if (before.find("\\'") != std::string_view::npos) return kBackslashAdvice;
  const bool curly = rest.find("\u2019") != std::string_view::npos ||
                     rest.find("\u201d") != std::string_view::npos;
  return curly ? "; a curly quote (\u2019 or \u201d) does not close it" : "";
}

}  // namespace

Symbol Symbol::OfWord(std::string_view word) {
  Symbol symbol;
  if (word.empty()) return symbol;
  for (size_t slot = KeywordSlot(word);; slot = (slot + 1) % kKeywordSlots) {
    symbol.index_ = kKeywordTable[slot];
    if (symbol.index_ == 0 || std::ranges::equal(symbol.spelling(), word, {}, {}, AsInKeyword))
      return symbol;
  }
}

Lexer::Lexer(std::string_view sql, Dialect dialect, Arena* arena)
    : sql_(sql), arena_(arena), rules_(&RulesOf(dialect)), all_utf8_(IsUtf8(sql)) {}

void Lexer::Stop() {
  at_ = sql_.size();
  in_executable_comment_ = false;
  token_ = {.span = {at_, 0}};
}

void Lexer::Advance() {
  if (token_.kind == TokenKind::kError) return;
  const size_t previous_end = at_;
  // Most tokens follow the last one at once, or after one space.
  if (Peek() == ' ') ++at_;
  const char next = Peek();
  if (!IsWordByte(next) && next != ',' && next != '(' && next != ')' && !SkipSpaceAndComments())
    return;
  token_.symbol = {};
  token_.span.offset = at_;
  Scan();
  if (token_.kind == TokenKind::kError) return;
  token_.span.length = at_ - token_.span.offset;
  if (!all_utf8_) [[unlikely]]
    CheckEncoding(previous_end);
}

void Lexer::CheckEncoding(size_t from) {
  size_t to = at_;
  // MySQL's dumps write a blob as a string of its bare bytes.
  if (rules_->strings_hold_bytes &&
      (token_.kind == TokenKind::kString || token_.kind == TokenKind::kBlob)) {
    if (!IsUtf8(token_.text())) {
      token_.kind = TokenKind::kBlob;
      token_.value = Value::Blob(token_.text());
    }
    to = token_.span.offset;
  }
  const size_t bad = from + ValidUtf8Prefix(sql_.substr(from, to - from));
  if (bad == to) return;
  Fail({bad, 1}, Error(ErrorCode::kEncoding,
                       "byte 0x{:02x} is not UTF-8; name the text's encoding, as in "
                       "--encoding windows-1252 or --encoding gbk",
                       static_cast<uint8_t>(sql_[bad])));
}

bool Lexer::SkipSpaceAndComments() {
  while (at_ < sql_.size()) {
    const char c = sql_[at_];
    if (IsSpace(c)) {
      ++at_;
    } else if (StartsLineComment(c, Peek(1), *rules_)) {
      while (at_ < sql_.size() && !IsLineEnd(sql_[at_])) ++at_;
    } else if (c == '/' && Peek(1) == '*') {
      if (const size_t size = ExecutableCommentOpening(sql_.substr(at_), *rules_); size != 0) {
        at_ += size;
        in_executable_comment_ = true;
      } else if (const size_t end = sql_.find("*/", at_ + 2); end != std::string_view::npos) {
        at_ = end + 2;
      } else if (rules_->comments_may_stay_open) {
        at_ = sql_.size();
      } else {
        Fail({at_, 2}, Error(ErrorCode::kSyntax, "this comment is never closed with */"));
        return false;
      }
    } else if (c == '*' && in_executable_comment_ && Peek(1) == '/') {
      at_ += 2;
      in_executable_comment_ = false;
    } else if (!IsAscii(c)) {
      std::string_view rest = sql_.substr(at_);
      if (!IsWideSpace(TakeCharacter(&rest), *rules_)) break;
      at_ = sql_.size() - rest.size();
    } else {
      break;
    }
  }
  return true;
}

void Lexer::Scan() {
  if (at_ == sql_.size()) {
    token_.kind = TokenKind::kEnd;
    return;
  }
  const char c = sql_[at_];
  if (IsDigit(c) || (c == '.' && IsDigit(Peek(1)))) return ScanNumber();
  if (IsLetter(c) || c == '_' || !IsAscii(c)) return ScanWord();
  switch (c) {
    case '\'':
      return ScanQuoted(TokenKind::kString, c);
    case '"':
      return ScanQuoted(TokenKind::kDoubleQuoted, c);
    case '`':
      return ScanQuoted(TokenKind::kQuotedName, c);
    case '[':
      return ScanQuoted(TokenKind::kQuotedName, ']');
    case '?':
    case '#':  // Where it starts no comment.
    case ':':
    case '@':
    case '$':
      return ScanParameter();
    default:
      return ScanPunctuation();
  }
}

void Lexer::SkipWordCharacters() {
  while (true) {
    at_ = std::find_if_not(sql_.begin() + at_, sql_.end(), [](char c) { return IsWordByte(c); }) -
          sql_.begin();
    if (IsAscii(Peek())) return;
    std::string_view rest = sql_.substr(at_);
    const char32_t character = TakeCharacter(&rest);
    if (!rules_->names_take_any_character && (IsUnicodeSpace(character) || LookalikeOf(character)))
      return;
    at_ = sql_.size() - rest.size();
  }
}

void Lexer::ScanWord() {
  const size_t start = at_;
  SkipWordCharacters();
  if (at_ == start) return FailAtCharacter();
  const std::string_view word = sql_.substr(start, at_ - start);
  if (Peek() == ' ' && Peek(1) == '\'' && rules_->has_mysql_tokens && SameName(word, "_binary"))
    ++at_;
  if (Peek() == '\'' && ScanPrefixedLiteral(word)) return;
  if (word[0] == '_' && rules_->hex_makes_blobs && ScanAfterCharacterSet(word)) return;
  token_.kind = TokenKind::kWord;
  token_.symbol = Symbol::OfWord(word);
  token_.value = Value::Text(word);
}

// X'00ff', and MySQL's N'text', _utf8mb4'text', _binary'bytes' and b'101'.
bool Lexer::ScanPrefixedLiteral(std::string_view prefix) {
  const bool is_mysqls = SameName(prefix, "n") || SameName(prefix, "b") || IsCharacterSet(prefix);
  if (!SameName(prefix, "x") && !(is_mysqls && rules_->has_mysql_tokens)) return false;
  ScanQuoted(TokenKind::kString, '\'');
  if (token_.kind == TokenKind::kError) return true;
  const std::string_view body = token_.text();
  const Span span = {token_.span.offset, at_ - token_.span.offset};
  if (SameName(prefix, "x")) {
    if (body.size() % 2 == 0 && std::ranges::all_of(body, IsHexDigit)) {
      SetBlob(body);
    } else {
      Fail(span, Error(ErrorCode::kSyntax, "a blob is written as pairs of hex digits: X'00ff'"));
    }
  } else if (SameName(prefix, "b")) {
    uint64_t bits = 0;
    const auto [end, error] = std::from_chars(body.begin(), body.end(), bits, 2);
    token_.kind = TokenKind::kNumber;
    token_.value = Value::Int(static_cast<int64_t>(bits));
    if (!body.empty() && (error != std::errc() || end != body.end())) {
      Fail(span, Error(ErrorCode::kSyntax, "a bit value is up to 64 zeros and ones: b'101'"));
    }
  } else if (SameName(prefix, "_binary")) {
    token_.kind = TokenKind::kBlob;
    token_.value = Value::Blob(body);
  }
  return true;
}

// _binary 0xFF and _utf8 'text', in which the character set says whether the bytes are text.
bool Lexer::ScanAfterCharacterSet(std::string_view name) {
  size_t gap = 0;
  while (IsSpace(Peek(gap))) ++gap;
  const bool is_literal = Peek(gap) == '\'' ||
                          (FoldCase(Peek(gap)) == 'x' && Peek(gap + 1) == '\'') ||
                          (Peek(gap) == '0' && Peek(gap + 1) == 'x');
  if (!is_literal || !IsCharacterSet(name)) return false;
  at_ += gap;
  Scan();
  if (token_.kind == TokenKind::kError) return true;
  const bool is_text = !SameName(name, "_binary") && IsUtf8(token_.text());
  token_.kind = is_text ? TokenKind::kString : TokenKind::kBlob;
  token_.value = is_text ? Value::Text(token_.text()) : Value::Blob(token_.text());
  return true;
}

// An odd count of digits has a zero in front.
void Lexer::SetBlob(std::string_view hex_digits) {
  const size_t size = (hex_digits.size() + 1) / 2;
  char* bytes = arena_->Allocate(size);
  size_t from = 0;
  for (size_t i = 0; i < size; ++i) {
    const int high = i == 0 && hex_digits.size() % 2 == 1 ? 0 : HexValue(hex_digits[from++]);
    bytes[i] = static_cast<char>(high << 4 | HexValue(hex_digits[from++]));
  }
  token_.kind = TokenKind::kBlob;
  token_.value = Value::Blob({bytes, size});
}

void Lexer::ScanNumber() {
  const size_t start = at_;
  token_.kind = TokenKind::kNumber;
  if (Peek() == '0' && FoldCase(Peek(1)) == 'x' && IsHexDigit(Peek(2))) {
    ScanHexNumber();
  } else {
    uint64_t whole = 0;
    while (IsDigit(Peek())) whole = whole * 10 + (sql_[at_++] - '0');
    const size_t whole_end = at_;
    if (Peek() == '.') {
      for (++at_; IsDigit(Peek());) ++at_;
    }
    if (FoldCase(Peek()) == 'e') {
      const size_t digits = Peek(1) == '+' || Peek(1) == '-' ? 2 : 1;
      if (IsDigit(Peek(digits))) {
        for (at_ += digits; IsDigit(Peek());) ++at_;
      }
    }
    constexpr size_t kDigitsThatAlwaysFit = 18;
    token_.value = at_ == whole_end && at_ - start <= kDigitsThatAlwaysFit
                       ? Value::Int(static_cast<int64_t>(whole))
                       : ParseNumber(sql_.substr(start, at_ - start));
  }
  const size_t end = at_;
  SkipWordCharacters();
  if (at_ == end) return;
  Fail({start, at_ - start},
       Error(ErrorCode::kSyntax, "\"{}\" is not a number; quote a name that starts with a digit",
             Excerpt(sql_.substr(start, at_ - start))));
}

void Lexer::ScanHexNumber() {
  const size_t start = at_;
  for (at_ += 2; IsHexDigit(Peek());) ++at_;
  const std::string_view digits = sql_.substr(start + 2, at_ - start - 2);
  if (rules_->hex_makes_blobs) return SetBlob(digits);
  uint64_t bits = 0;
  if (std::from_chars(digits.begin(), digits.end(), bits, 16).ec != std::errc()) {
    return Fail({start, at_ - start},
                Error(ErrorCode::kSyntax, "this number has over 64 bits; a blob is written X'..'"));
  }
  token_.value = Value::Int(static_cast<int64_t>(bits));
}

void Lexer::ScanQuoted(TokenKind kind, char closer) {
  const size_t start = at_++;
  const bool backslashes = rules_->backslash_escapes && kind != TokenKind::kQuotedName;
  bool escaped = false;
  while (true) {
    if (backslashes) {
      for (; at_ < sql_.size() && sql_[at_] != closer; ++at_) {
        if (sql_[at_] != '\\') continue;
        escaped = true;
        ++at_;
      }
    } else {
      at_ = sql_.find(closer, at_);
    }
    if (at_ >= sql_.size()) {
      return Fail({start, 1}, Error(ErrorCode::kSyntax, "this {} is never closed with {}{}",
                                    kind == TokenKind::kString ? "string" : "quoted name", closer,
                                    HintForUnclosed(sql_.substr(0, start), sql_.substr(start))));
    }
    ++at_;
    if (closer == ']' || Peek() != closer) break;
    ++at_;
    escaped = true;
  }
  const std::string_view body = sql_.substr(start + 1, at_ - start - 2);
  token_.kind = kind;
  token_.value = Value::Text(escaped ? Unescape(body, closer, backslashes, arena_) : body);
}

void Lexer::ScanParameter() {
  const size_t start = at_;
  const char sign = Peek();
  if (sign == ':' && Peek(1) == ':') return Take("::", 2);
  if (sign == '@' && Peek(1) == '@') return Take("@@", 2);
  ++at_;
  if (sign == '?') {
    while (IsDigit(Peek())) ++at_;
  } else {
    SkipWordCharacters();
    if (at_ == start + 1) {
      at_ = start;
      return sign == '@' ? Take("@", 1) : FailAtCharacter();
    }
  }
  token_.kind = TokenKind::kParameter;
  token_.value = Value::Text(sql_.substr(start, at_ - start));
}

void Lexer::ScanPunctuation() {
  const char next = Peek(1);
  switch (Peek()) {
    case '(':
      return Take("(", 1);
    case ')':
      return Take(")", 1);
    case ',':
      return Take(",", 1);
    case ';':
      return Take(";", 1);
    case '.':
      return Take(".", 1);
    case '+':
      return Take("+", 1);
    case '-':
      if (next != '>') return Take("-", 1);
      return Peek(2) == '>' ? Take("->>", 3) : Take("->", 2);
    case '*':
      return Take("*", 1);
    case '/':
      return Take("/", 1);
    case '%':
      return Take("%", 1);
    case '&':
      return next == '&' ? Take("AND", 2) : Take("&", 1);
    case '~':
      return Take("~", 1);
    case '|':
      if (next != '|') return Take("|", 1);
      return rules_->pipes_mean_or ? Take("OR", 2) : Take("||", 2);
    case '=':
      return Take("=", next == '=' ? 2 : 1);
    case '!':
      return next == '=' ? Take("<>", 2) : FailAtCharacter();
    case '<':
      if (next == '=') return Peek(2) == '>' ? Take("IS", 3) : Take("<=", 2);
      if (next == '>') return Take("<>", 2);
      return next == '<' ? Take("<<", 2) : Take("<", 1);
    case '>':
      if (next == '=') return Take(">=", 2);
      return next == '>' ? Take(">>", 2) : Take(">", 1);
    default:
      return FailAtCharacter();
  }
}

void Lexer::Take(Symbol symbol, size_t size) {
  token_.kind = TokenKind::kPunctuation;
  token_.symbol = symbol;
  at_ += size;
}

void Lexer::FailAtCharacter() {
  std::string_view rest = sql_.substr(at_);
  const char32_t character = TakeCharacter(&rest);
  const std::string_view text(sql_.data() + at_, rest.data());
  const Span span = {at_, text.size()};
  const auto code = static_cast<uint32_t>(character);
  if (const std::optional<Lookalike> lookalike = LookalikeOf(character)) {
    Fail(span, Error(ErrorCode::kSyntax, "the {} {} (U+{:04X}) is not SQL; write {} instead",
                     lookalike->name, text, code, lookalike->ascii));
  } else if (character < ' ' || character == 0x7f) {
    Fail(span, Error(ErrorCode::kSyntax, "unexpected control character U+{:04X}", code));
  } else {
    Fail(span, Error(ErrorCode::kSyntax, "unexpected character \"{}\"", text));
  }
}

void Lexer::Fail(Span span, absl::Status error) {
  token_ = {.kind = TokenKind::kError, .span = span};
  error_ = At(span, std::move(error));
}

}  // namespace minisql::syntax
