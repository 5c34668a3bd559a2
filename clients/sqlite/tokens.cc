#include "clients/sqlite/tokens.h"

#include "absl/strings/ascii.h"
#include "base/text/name.h"

namespace minisql::sqlite {
namespace {

using enum Token::Kind;

bool IsWordByte(char byte) {
  return absl::ascii_isalnum(byte) || byte == '_' || byte == '$' ||
         static_cast<unsigned char>(byte) >= 0x80;
}

}  // namespace

Token Tokens::Next() {
  const char* const start = at_;
  const Token::Kind kind = Scan();
  return {kind, {start, at_}};
}

Token::Kind Tokens::ScanUpTo(std::string_view closer, Token::Kind kind) {
  for (; Peek() != '\0'; ++at_) {
    if (Peek() != closer[0] || (closer.size() > 1 && Peek(1) != closer[1])) continue;
    at_ += closer.size();
    return kind;
  }
  return closer == "\n" ? kind : kUnclosed;
}

Token::Kind Tokens::Scan() {
  const char first = Peek();
  if (first == '\0') return kEnd;
  ++at_;
  switch (first) {
    case ';':
      return kSemicolon;
    case '-':
      return Peek() == '-' ? ScanUpTo("\n", kSpace) : kOther;
    case '/':
      return Peek() == '*' ? (++at_, ScanUpTo("*/", kSpace)) : kOther;
    case '[':
      return ScanUpTo("]", kQuoted);
    case '\'':
    case '"':
    case '`':
      for (;; ++at_) {
        const Token::Kind kind = ScanUpTo({&first, 1}, kQuoted);
        if (Peek() != first) return kind;
      }
    case '?':
      while (absl::ascii_isdigit(Peek())) ++at_;
      return kParameter;
    default:
      if (absl::ascii_isspace(first)) return kSpace;
      const bool is_sign = first == ':' || first == '@' || first == '$';
      if (is_sign ? !IsWordByte(Peek()) : !IsWordByte(first)) return kOther;
      while (IsWordByte(Peek())) ++at_;
      return is_sign ? kParameter : kWord;
  }
}

StatementExtent TakeStatement(Tokens& tokens) {
  enum class State { kStart, kAfterCreate, kPlain, kInTrigger, kAfterStep, kAfterEnd };
  using enum State;
  State state = kStart;
  StatementExtent extent;
  for (Token token = tokens.Next(); token.kind != kEnd; token = tokens.Next()) {
    extent.is_cut_off = token.kind == kUnclosed;
    if (token.kind == kSpace || (extent.is_cut_off && token.text.starts_with('/'))) continue;
    if (token.kind == kSemicolon) {
      extent.is_closed = state != kInTrigger && state != kAfterStep;
      if (extent.is_closed && extent.has_words) break;
      if (!extent.is_closed) state = kAfterStep;
      continue;
    }
    extent.has_words = true;
    extent.is_closed = false;
    const auto is = [&](std::string_view word) { return SameName(token.text, word); };
    if (state == kStart) {
      state = is("CREATE") ? kAfterCreate : is("EXPLAIN") ? kStart : kPlain;
    } else if (state == kAfterCreate) {
      state = is("TRIGGER") ? kInTrigger : is("TEMP") || is("TEMPORARY") ? kAfterCreate : kPlain;
    } else if (state != kPlain) {
      state = state == kAfterStep && is("END") ? kAfterEnd : kInTrigger;
    }
  }
  extent.end = tokens.position();
  return extent;
}

}  // namespace minisql::sqlite
