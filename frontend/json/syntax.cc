#include "frontend/json/syntax.h"

#include <array>

#include "absl/strings/ascii.h"
#include "frontend/json/element.h"

namespace minisql::json {
namespace {

// Each Read method moves past what it accepts. If it returns false, it has stopped at the fault.
class Checker {
 public:
  explicit Checker(std::string_view text) : at_(text.data()), limit_(at_ + text.size()) {}

  bool ReadDocument() {
    do {
      if (!ReadToEndOfValue()) return false;
      while (depth_ > 0 && AcceptToken(closers_[depth_ - 1])) --depth_;
    } while (depth_ > 0 && AcceptToken(',') && ReadKeyIfDue());
    SkipSpace();
    return depth_ == 0 && at_ == limit_;
  }

  const char* at() const { return at_; }
  bool is_too_deep() const { return is_too_deep_; }

 private:
  // Enters containers until it has passed a value that has no children.
  bool ReadToEndOfValue() {
    while (true) {
      SkipSpace();
      if (Peek() != '[' && Peek() != '{') return ReadScalar();
      is_too_deep_ = depth_ == kMaxDepth;
      if (is_too_deep_) return false;
      const char closer = *at_++ == '[' ? ']' : '}';
      if (AcceptToken(closer)) return true;
      closers_[depth_++] = closer;
      if (!ReadKeyIfDue()) return false;
    }
  }

  bool ReadKeyIfDue() {
    return closers_[depth_ - 1] == ']' ||
           (AcceptToken('"') && ReadRestOfString() && AcceptToken(':'));
  }

  bool ReadScalar() {
    if (Accept('"')) return ReadRestOfString();
    if (Peek() == 't') return ReadWord("true");
    if (Peek() == 'f') return ReadWord("false");
    if (Peek() == 'n') return ReadWord("null");
    Accept('-');
    if (!Accept('0') && !ReadDigits()) return false;
    if (Accept('.') && !ReadDigits()) return false;
    if (!Accept('e') && !Accept('E')) return true;
    if (!Accept('+')) Accept('-');
    return ReadDigits();
  }

  bool ReadRestOfString() {
    while (true) {
      while (!NeedsEscape(Peek())) ++at_;
      if (Accept('"')) return true;
      if (!Accept('\\') || !ReadEscape()) return false;
    }
  }

  bool ReadEscape() {
    if (!Accept('u')) {
      return std::string_view("\"\\/bfnrt").find(Peek()) != std::string_view::npos &&
             Accept(Peek());
    }
    for (int i = 0; i < 4; ++i, ++at_) {
      if (!absl::ascii_isxdigit(Peek())) return false;
    }
    return true;
  }

  bool ReadWord(std::string_view word) {
    if (!std::string_view(at_, limit_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  bool ReadDigits() {
    const char* const start = at_;
    while (absl::ascii_isdigit(Peek())) ++at_;
    return at_ != start;
  }

  // NUL is valid nowhere, so it can stand for the end.
  char Peek() const { return at_ == limit_ ? '\0' : *at_; }
  bool Accept(char c) {
    if (Peek() != c) return false;
    ++at_;
    return true;
  }
  void SkipSpace() {
    while (IsSpace(Peek())) ++at_;
  }
  bool AcceptToken(char c) {
    SkipSpace();
    return Accept(c);
  }

  const char* at_;
  const char* const limit_;
  size_t depth_ = 0;
  bool is_too_deep_ = false;
  std::array<char, kMaxDepth> closers_;  // Of the open containers.
};

}  // namespace

Verdict CheckSyntax(std::string_view text) {
  Checker checker(text);
  const bool is_valid = checker.ReadDocument();
  return {is_valid, checker.is_too_deep(), static_cast<size_t>(checker.at() - text.data())};
}

}  // namespace minisql::json
