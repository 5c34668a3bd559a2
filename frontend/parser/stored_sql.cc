#include "frontend/parser/stored_sql.h"

#include <algorithm>
#include <cstddef>

#include "base/arena.h"
#include "base/text/name.h"
#include "frontend/parser/lexer.h"
#include "frontend/parser/quote.h"
#include "frontend/parser/token_text.h"

namespace minisql {

using syntax::TokenKind;

absl::StatusOr<std::string> StandardSql(std::string_view sql, Dialect dialect) {
  if (dialect == Dialect::kStandard) return std::string(sql);
  Arena arena;
  syntax::Lexer lexer(sql, dialect, &arena);
  lexer.Advance();
  std::string standard = syntax::WriteTokens(sql, lexer, sql.size(), Dialect::kStandard);
  if (lexer.token().kind != TokenKind::kError) return standard;
  return Error(CodeOf(lexer.error()), "{}", MessageOf(lexer.error()));
}

std::string QuoteNameIn(Dialect dialect, std::string_view name) {
  std::string quoted = QuoteName(name);
  if (quoted != name && RulesOf(dialect).double_quotes_make_strings) {
    quoted.clear();
    AppendInQuotes(&quoted, name, '`');
  }
  return quoted;
}

std::string QuoteStringIn(Dialect dialect, std::string_view text) {
  std::string quoted;
  syntax::AppendString(&quoted, text, RulesOf(dialect));
  return quoted;
}

std::vector<Span> FindDoubleQuoted(std::string_view sql, Dialect dialect, std::string_view name) {
  std::vector<Span> spans;
  Arena arena;
  syntax::Lexer lexer(sql, dialect, &arena);
  while (true) {
    lexer.Advance();
    const syntax::Token& token = lexer.token();
    if (token.kind == TokenKind::kEnd || token.kind == TokenKind::kError) return spans;
    if (token.kind == TokenKind::kDoubleQuoted && SameName(token.text(), name)) {
      spans.push_back(token.span);
    }
  }
}

std::string ReplaceTokens(std::string_view sql, std::vector<Replacement> replacements) {
  std::ranges::sort(replacements, {}, [](const Replacement& r) { return r.span.offset; });
  std::string result;
  size_t done = 0;
  for (const auto& [span, text] : replacements) {
    if (span.offset < done) continue;
    syntax::AppendApart(&result, sql.substr(done, span.offset - done));
    syntax::AppendApart(&result, text);
    done = span.offset + span.length;
  }
  syntax::AppendApart(&result, sql.substr(done));
  return result;
}

}  // namespace minisql
