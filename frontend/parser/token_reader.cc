#include "frontend/parser/token_reader.h"

#include <algorithm>
#include <string>
#include <utility>

#include "base/limits.h"
#include "base/text/utf8.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/token_text.h"

namespace minisql::syntax {
namespace {

// A statement of nothing but short values makes a tree 40 times its size.
constexpr size_t kMaxTreeBytes = 640 * kMiB;

std::string KeywordSuggestion(std::string_view word) {
  return Symbol::OfWord(word).is_keyword() ? "" : DidYouMean(word, Keywords());
}

}  // namespace

TokenReader::TokenReader(std::string_view sql, Dialect dialect, Arena* arena)
    : sql_(sql), arena_(arena), lexer_(sql, dialect, arena) {
  Advance();
}

void TokenReader::Advance() {
  previous_end_ = token().end();
  parentheses_ += ptrdiff_t{Is("(")} - ptrdiff_t{Is(")")};
  lexer_.Advance();
  if (Is(TokenKind::kError)) [[unlikely]] {
    Fail(token().span, lexer_.error());
  } else if (tree_bytes_ > kMaxTreeBytes) [[unlikely]] {
    Fail(token().span, Error(ErrorCode::kLimit,
                             "the statement has too many terms: it passes the limit of {} MiB "
                             "once parsed; cut it into several",
                             kMaxTreeBytes / kMiB));
  }
}

Token TokenReader::Peek(int ahead) const {
  Lexer lexer = lexer_;
  while (ahead-- > 0) lexer.Advance();
  return lexer.token();
}

bool TokenReader::AcceptAnyWord(std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return AcceptWord(word); });
}

void TokenReader::ExpectWord(std::string_view word) {
  if (!AcceptWord(word)) FailExpecting(word);
}

bool TokenReader::IsName(const Token& token) {
  return (token.kind == TokenKind::kWord && !token.symbol.is_reserved()) ||
         token.kind == TokenKind::kQuotedName || token.kind == TokenKind::kDoubleQuoted ||
         token.kind == TokenKind::kString;
}

ast::Name TokenReader::ReadName(std::string_view what) {
  const Span span = token().span;
  if (!IsName(token())) [[unlikely]] {
    if (token().symbol.is_reserved()) {
      Fail(span, Error(ErrorCode::kSyntax,
                       "expected {} but found the keyword {}; as a name it is written \"{}\"", what,
                       token().symbol.spelling(), token().text()));
    }
    FailExpecting(what);
    return {};
  }
  const ast::Name name = {token().text(), span};
  if (!Is(TokenKind::kWord) && (name.empty() || name.text.find('\0') != std::string_view::npos)) {
    FailSyntax(span, "a name cannot be empty or hold a NUL character");
  }
  Advance();
  return name;
}

ast::QualifiedName TokenReader::ReadQualifiedName(std::string_view what) {
  const ast::Name first = ReadName(what);
  if (!Accept(".")) return {.name = first};
  return {.database = first, .name = ReadName(what)};
}

ast::List<ast::Name> TokenReader::ReadColumnNames() {
  Expect("(");
  const auto names = CommaList(kMaxColumns, "columns", [&] { return ReadName("a column name"); });
  Expect(")");
  return names;
}

bool TokenReader::AcceptAlias(ast::Name* alias) {
  if (!Accept("AS")) {
    if (!IsName(token()) || token().symbol.belongs_to_join()) return false;
    if (Is("WINDOW") && Peek(2).symbol == "AS") return false;
    if (Is(TokenKind::kWord)) bare_alias_ = token().span;
  }
  if (IsName(token()) && token().text().empty()) {
    alias->span = token().span;
    Advance();
  } else {
    *alias = ReadName("an alias");
  }
  return true;
}

int64_t TokenReader::ReadCount(std::string_view what) {
  if (!Is(TokenKind::kNumber) || !token().value.is_int() || token().value.as_int() < 0) {
    FailExpecting(what);
    return 0;
  }
  const int64_t count = token().value.as_int();
  Advance();
  return count;
}

Value TokenReader::ReadSettingValue() {
  if (Accept("-")) return Value::Int(-ReadCount("a whole number"));
  Accept("+");
  Value value;
  if (Is("TRUE") || Is("FALSE")) {
    value = Value::Bool(Is("TRUE"));
  } else if (Is(TokenKind::kEnd) || Is(TokenKind::kPunctuation) || Is(TokenKind::kParameter)) {
    FailExpecting("a value");
  } else if (!Is("NULL")) {
    value = token().value;
  }
  Advance();
  return value;
}

std::string_view TokenReader::SqlSince(Lexer mark, Dialect dialect) {
  return failed() ? "" : KeepText(WriteTokens(sql_, mark, previous_end_, dialect));
}

void TokenReader::Fail(Span span, absl::Status error) {
  if (!failed()) status_ = At(span, std::move(error));
  lexer_.Stop();
}

void TokenReader::FailSyntax(Span span, std::string_view message) {
  Fail(span, Error(ErrorCode::kSyntax, "{}", message));
}

void TokenReader::FailExpecting(std::string_view what) {
  if (failed()) return;
  // In `SELECT a FORM t`, FORM passes for an alias, and the error shows only at `t`.
  if (bare_alias_.length != 0 && bare_alias_.offset + bare_alias_.length == previous_end_) {
    const std::string_view word = TextOf(bare_alias_);
    if (const std::string advice = KeywordSuggestion(word); !advice.empty() && word.size() > 3) {
      return Fail(bare_alias_, Error(ErrorCode::kSyntax, "unexpected \"{}\"{}", word, advice));
    }
  }
  if (!rules().backslash_escapes && !Is(TokenKind::kEnd) &&
      sql_.substr(0, previous_end_).ends_with("\\'")) {
    return Fail({previous_end_ - 2, 2},
                Error(ErrorCode::kSyntax, "this ends the string{}", kBackslashAdvice));
  }
  if (Is(TokenKind::kEnd)) {
    return Fail({previous_end_, 0},
                Error(ErrorCode::kSyntax, "expected {} but the statement ends here", what));
  }
  Fail(token().span, Error(ErrorCode::kSyntax, "expected {} but found \"{}\"{}", what,
                           Excerpt(TextOf(token().span), 40),
                           Is(TokenKind::kWord) ? KeywordSuggestion(token().text()) : ""));
}

void TokenReader::FailExpectingSymbol(Symbol symbol) {
  const std::string spelling(symbol.spelling());
  FailExpecting(symbol.is_keyword() ? spelling : '"' + spelling + '"');
}

void TokenReader::FailUnsupported(std::string_view feature, std::string_view advice) {
  Fail(token().span, Error(ErrorCode::kUnsupported, "{} not supported{}{}", feature,
                           advice.empty() ? "" : "; ", advice));
}

}  // namespace minisql::syntax
