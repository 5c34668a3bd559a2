// SQL text as SQLite cuts it, for the calls that are about text alone: where a statement ends, and
// where its parameters are. It reads no further than it must, since a script is prepared one
// statement at a time, each with all the rest behind it.

#ifndef MINISQL_CLIENTS_SQLITE_TOKENS_H_
#define MINISQL_CLIENTS_SQLITE_TOKENS_H_

#include <cstdint>
#include <string_view>

namespace minisql::sqlite {

struct Token {
  enum class Kind : uint8_t {
    kEnd,
    kSpace,  // Or a comment.
    kWord,
    kQuoted,  // A string or a name.
    kParameter,
    kSemicolon,
    kUnclosed,  // A quote or a comment, with all the rest.
    kOther,
  };

  Kind kind;
  std::string_view text;
};

// The text ends at its first zero byte, or at `end` if that is not null.
class Tokens {
 public:
  explicit Tokens(const char* sql, const char* end = nullptr) : at_(sql), end_(end) {}
  explicit Tokens(std::string_view sql)
      : Tokens(sql.empty() ? "" : sql.data(), sql.empty() ? nullptr : sql.end()) {}

  Token Next();
  const char* position() const { return at_; }

 private:
  char Peek(int ahead = 0) const {
    return end_ != nullptr && end_ - at_ <= ahead ? '\0' : at_[ahead];
  }
  Token::Kind Scan();
  Token::Kind ScanUpTo(std::string_view closer, Token::Kind kind);

  const char* at_;
  const char* end_;
};

struct StatementExtent {
  // After its semicolon, or else at the end of the text.
  const char* end = nullptr;
  // It has more than space, comments and semicolons.
  bool has_words = false;
  bool is_closed = false;
  // It ends within a quote or a comment.
  bool is_cut_off = false;
};

// Reads the next statement, and any empty ones before it. Only `; END ;` ends a trigger.
StatementExtent TakeStatement(Tokens& tokens);

}  // namespace minisql::sqlite

#endif  // MINISQL_CLIENTS_SQLITE_TOKENS_H_
