// What every rule of the grammar needs: the current token, memory for nodes, and a way to fail.
//
// Rules return nodes, not statuses. The first failure is kept and ends the input, so from then on
// every loop stops and every rule returns at once, with a node that is safe to read and never used.

#ifndef MINISQL_FRONTEND_PARSER_TOKEN_READER_H_
#define MINISQL_FRONTEND_PARSER_TOKEN_READER_H_

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string_view>
#include <type_traits>

#include "absl/container/inlined_vector.h"
#include "base/arena.h"
#include "base/error.h"
#include "base/text/name.h"
#include "frontend/parser/ast.h"
#include "frontend/parser/lexer.h"

namespace minisql::syntax {

// A list while it is being read.
template <typename T>
using Items = absl::InlinedVector<T, sizeof(T) <= sizeof(void*) ? 16 : 2>;

class TokenReader {
 public:
  TokenReader(std::string_view sql, Dialect dialect, Arena* arena);

  const absl::Status& status() const { return status_; }

 protected:
  const Token& token() const { return lexer_.token(); }
  bool failed() const { return !status_.ok(); }
  const DialectRules& rules() const { return lexer_.rules(); }
  void Advance();
  Token Peek(int ahead = 1) const;

  bool Is(Symbol symbol) const { return token().symbol == symbol; }
  bool Is(TokenKind kind) const { return token().kind == kind; }
  bool Is(Symbol first, Symbol second) const { return Is(first) && Peek().symbol == second; }
  bool Accept(Symbol symbol) { return Is(symbol) && (Advance(), true); }
  bool Accept(Symbol first, Symbol second) {
    return Is(first, second) && (Advance(), Advance(), true);
  }
  void Expect(Symbol symbol) {
    if (!Accept(symbol)) FailExpectingSymbol(symbol);
  }

  // For words too rare to be keywords.
  bool IsWord(std::string_view word) const {
    return Is(TokenKind::kWord) && SameName(token().text(), word);
  }
  bool AcceptWord(std::string_view word) { return IsWord(word) && (Advance(), true); }
  bool AcceptAnyWord(std::initializer_list<std::string_view> words);
  void ExpectWord(std::string_view word);

  // As in SQLite, a string may stand where only a name can.
  static bool IsName(const Token& token);
  // `what` is for the error: "a table name".
  ast::Name ReadName(std::string_view what);
  ast::QualifiedName ReadQualifiedName(std::string_view what);
  // (a, b, c)
  ast::List<ast::Name> ReadColumnNames();
  // `AS name`, or a name that cannot be the next keyword. Returns whether there was one.
  bool AcceptAlias(ast::Name* alias);
  int64_t ReadCount(std::string_view what);
  // A literal with its sign, or a word as text.
  Value ReadSettingValue();

  size_t offset() const { return token().span.offset; }
  // From `start` to the end of the last token that was passed.
  Span SpanFrom(size_t start) const {
    return {start, previous_end_ > start ? previous_end_ - start : 0};
  }
  std::string_view TextOf(Span span) const { return sql_.substr(span.offset, span.length); }

  // How many of those that were passed are still open.
  ptrdiff_t parentheses() const { return parentheses_; }

  Lexer Mark() const { return lexer_; }
  // The tokens passed since Mark(), without comments, for `dialect` to read.
  std::string_view SqlSince(Lexer mark, Dialect dialect);

  template <typename T>
  T* New() {
    return new (Allocate<T>(1)) T();
  }
  template <typename T>
  ast::List<T> Keep(const T* items, size_t count) {
    T* kept = Allocate<T>(count);
    std::uninitialized_copy_n(items, count, kept);
    return {kept, count};
  }
  template <typename Container>
  auto Keep(const Container& items) {
    return Keep(std::data(items), std::size(items));
  }
  // Reads `rule, rule, ...`.
  template <typename Rule>
  auto CommaList(Rule rule) {
    Items<decltype(rule())> items;
    do {
      items.push_back(rule());
    } while (Accept(","));
    return Keep(items);
  }
  // The same, failing past `limit` items. `what` is for the error: "result columns".
  template <typename Rule>
  auto CommaList(size_t limit, std::string_view what, Rule rule) {
    size_t count = 0;
    return CommaList([&] {
      CheckLimit(++count, limit, what);
      return rule();
    });
  }
  void CheckLimit(size_t count, size_t limit, std::string_view what) {
    if (count > limit) [[unlikely]]
      Fail(token().span, Error(ErrorCode::kLimit, "too many {}: the limit is {}", what, limit));
  }
  std::string_view KeepText(std::string_view text) { return arena_->Copy(text); }

  [[gnu::cold]] void Fail(Span span, absl::Status error);
  [[gnu::cold]] void FailSyntax(Span span, std::string_view message);
  [[gnu::cold]] void FailExpecting(std::string_view what);
  [[gnu::cold]] void FailExpectingSymbol(Symbol symbol);
  // `feature` ends with its verb: "triggers are", "REGEXP is".
  [[gnu::cold]] void FailUnsupported(std::string_view feature, std::string_view advice = "");

 private:
  template <typename T>
  T* Allocate(size_t count) {
    static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= kAlignment);
    if (count == 0) return nullptr;
    // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer.
    return reinterpret_cast<T*>(AllocateAligned(count * sizeof(T)));
  }
  char* AllocateAligned(size_t size) {
    tree_bytes_ += size;
    char* bytes = arena_->Allocate(size + kAlignment);
    return bytes + -reinterpret_cast<uintptr_t>(bytes) % kAlignment;
  }

  static constexpr size_t kAlignment = 8;

  std::string_view sql_;
  Arena* arena_;
  Lexer lexer_;
  size_t previous_end_ = 0;
  ptrdiff_t parentheses_ = 0;
  size_t tree_bytes_ = 0;
  // The last alias without AS. If an error follows it, it may be a misspelt keyword.
  Span bare_alias_;
  absl::Status status_;
};

}  // namespace minisql::syntax

#endif  // MINISQL_FRONTEND_PARSER_TOKEN_READER_H_
