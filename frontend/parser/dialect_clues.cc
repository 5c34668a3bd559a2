#include "frontend/parser/dialect_clues.h"

#include <algorithm>
#include <initializer_list>
#include <string>
#include <utility>

#include "base/arena.h"
#include "base/text/name.h"
#include "frontend/parser/characters.h"
#include "frontend/parser/lexer.h"
#include "frontend/parser/token_text.h"

namespace minisql::syntax {
namespace {

constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kAdvice =
    "run it with --dialect mysql or --dialect standard, or start it with PRAGMA dialect = ...";

// What one statement shows. The first two are described in the header.
struct Findings {
  bool habit = false;
  bool foreign_word = false;
  bool backticks = false;
  // Only MySQL writes this.
  bool proof = false;
  // It asks MySQL to read strings by the standard rules.
  bool standard_mode = false;
};

bool EndsStatement(const Token& token) {
  return token.kind == TokenKind::kEnd || token.kind == TokenKind::kError || token.symbol == ";";
}

void ExamineSet(const Token& token, Findings* findings) {
  findings->habit |=
      token.kind == TokenKind::kParameter || IsAnyWord(token, {"foreign_key_checks", "autocommit"});
  findings->proof |=
      token.symbol == "@@" || IsAnyWord(token, {"names", "sql_mode", "unique_checks", "time_zone"});
  if (token.kind == TokenKind::kString || token.kind == TokenKind::kDoubleQuoted) {
    findings->standard_mode |= FoldName(token.text()).find("no_backslash_escapes") != kNone;
  }
}

// `depth` counts the parentheses around `token`.
void ExamineDefinition(const Token& last, const Token& token, int depth, Findings* findings) {
  findings->foreign_word |= token.symbol == "AUTOINCREMENT" || last.symbol == "WITHOUT";
  findings->habit |= token.symbol == "AUTO_INCREMENT" ||
                     (IsAnyWord(last, {"comment"}) && token.kind == TokenKind::kString);
  findings->proof |=
      depth == 0 && token.symbol == "=" && IsAnyWord(last, {"engine", "charset", "definer"});
}

Findings Examine(std::string_view sql) {
  Findings findings;
  Arena arena;
  Lexer lexer(sql, Dialect::kMySql, &arena);
  lexer.Advance();
  const Token first = lexer.token();
  findings.proof = ExecutableCommentOpening(sql, RulesOf(Dialect::kStandard)) != 0;
  findings.habit = IsAnyWord(first, {"lock"});
  bool names_database = first.symbol == "USE";
  findings.foreign_word = first.symbol == "PRAGMA";
  bool defines = first.symbol == "CREATE" || first.symbol == "ALTER" || first.symbol == "DROP";
  int depth = 0;
  for (Token last; !EndsStatement(lexer.token()); last = lexer.token(), lexer.Advance()) {
    const Token& token = lexer.token();
    if (token.kind == TokenKind::kQuotedName) {
      (sql[token.span.offset] == '`' ? findings.backticks : findings.foreign_word) = true;
    }
    findings.foreign_word |= last.symbol == "BEGIN" && token.symbol == "TRANSACTION";
    depth += (token.symbol == "(") - (token.symbol == ")");
    // In a view, a trigger or a partial index, `engine = 1` is about a column.
    defines &= token.symbol != "SELECT" && token.symbol != "TRIGGER" && token.symbol != "WHERE";
    if (defines) ExamineDefinition(last, token, depth, &findings);
    if (first.symbol == "SET") ExamineSet(token, &findings);
    names_database |= (last.symbol == "CREATE" || last.symbol == "DROP") &&
                      last.span.offset == first.span.offset &&
                      (token.symbol == "DATABASE" || token.symbol == "SCHEMA");
    if (token.symbol == "VALUES") break;
  }
  // SQLite has backticks, but no such statements.
  findings.habit |= names_database && findings.backticks;
  return findings;
}

// Most of a long script is rows, which must not be read twice for nothing.
bool IsPlainInsert(std::string_view sql, bool backticks_are_news) {
  constexpr std::string_view kInsert = "insert";
  return SameName(sql.substr(0, kInsert.size()), kInsert) &&
         !(backticks_are_news && sql.find('`') != kNone);
}

// Whether `sql` ends in a token that `dialect` cannot read, or within parentheses.
bool IsBrokenIn(Dialect dialect, std::string_view sql) {
  Arena arena;
  Lexer lexer(sql, dialect, &arena);
  int depth = 0;
  do {
    lexer.Advance();
    depth += (lexer.token().symbol == "(") - (lexer.token().symbol == ")");
  } while (!EndsStatement(lexer.token()));
  return lexer.token().kind == TokenKind::kError || depth != 0;
}

// The first backslash of `sql` that MySQL's tools could have written as an escape. There is none
// if another shows that they did not write this, as the second in 'C:\new\files' does.
std::optional<Span> FindEscape(std::string_view sql) {
  constexpr std::string_view kWrittenByTools = "'\"\\nr0Z";
  constexpr std::string_view kWrittenByHand = "tb%_";
  if (sql.find('\\') == kNone) return std::nullopt;
  std::optional<Span> escape;
  Arena arena;
  Lexer lexer(sql, Dialect::kMySql, &arena);
  for (lexer.Advance(); !EndsStatement(lexer.token()); lexer.Advance()) {
    const Token& token = lexer.token();
    if (token.kind == TokenKind::kQuotedName) continue;
    const std::string_view text = sql.substr(token.span.offset, token.span.length);
    for (size_t at = 0; (at = text.find('\\', at)) != kNone; at += 2) {
      if (kWrittenByTools.find(text[at + 1]) != kNone) {
        if (!escape) escape = Span{token.span.offset + at, 2};
      } else if (kWrittenByHand.find(text[at + 1]) == kNone) {
        return std::nullopt;
      }
    }
  }
  if (lexer.token().kind != TokenKind::kError) return escape;
  // In 'C:\', only the standard reading makes sense.
  if (!IsBrokenIn(Dialect::kStandard, sql)) return std::nullopt;
  const size_t quote = sql.find("\\'");
  return escape || quote == kNone ? escape : Span{quote, 2};
}

}  // namespace

absl::StatusOr<std::optional<Dialect>> DialectClues::Weigh(std::string_view statement,
                                                           size_t line) {
  if (++statements_ == 1) starts_as_dump_ = statement == kFirstStatementOfDumps;
  if (statements_ == 2 && starts_as_dump_) {
    for (const DialectRules& rules : Dialects()) {
      if (statement == rules.second_statement_of_dumps) return rules.dialect;
    }
  }

  const Findings findings =
      IsPlainInsert(statement, !has_backticks_) ? Findings() : Examine(statement);
  if (findings.standard_mode) return Dialect::kStandard;
  has_backticks_ |= findings.backticks;
  has_habit_ |= findings.habit;
  has_foreign_word_ |= findings.foreign_word;
  if (findings.proof || (has_backticks_ && has_habit_ && !has_foreign_word_)) {
    if (line_with_escapes_ == 0) return Dialect::kMySql;
    return Error(ErrorCode::kInvalid,
                 "this is MySQL's SQL, but the backslashes of the statement in line {} were not "
                 "read as escapes, so the script stops here; {}",
                 line_with_escapes_, kAdvice);
  }

  const bool suspect = (has_backticks_ || has_habit_) && !has_foreign_word_;
  if (!suspect && line_with_escapes_ != 0) return std::nullopt;
  const std::optional<Span> escape = FindEscape(statement);
  if (!escape) return std::nullopt;
  if (suspect) {
    return At(*escape, Error(ErrorCode::kInvalid,
                             "this script may be MySQL's, where this backslash is an escape, so it "
                             "stops here; {}",
                             kAdvice));
  }
  line_with_escapes_ = line;
  return std::nullopt;
}

}  // namespace minisql::syntax
