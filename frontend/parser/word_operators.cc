// MySQL's DIV, MOD, RLIKE and INTERVAL. These words are names too, so each is an operator only
// where the tokens after it leave no other reading.

#include <algorithm>
#include <optional>
#include <string_view>

#include "frontend/parser/query_grammar.h"
#include "frontend/parser/token_text.h"

namespace minisql::syntax {
namespace {

using ast::Expr;

constexpr std::string_view kUnits[] = {"MICROSECOND",
                                       "SECOND",
                                       "MINUTE",
                                       "HOUR",
                                       "DAY",
                                       "WEEK",
                                       "MONTH",
                                       "QUARTER",
                                       "YEAR",
                                       "YEAR_MONTH",
                                       "DAY_HOUR",
                                       "DAY_MINUTE",
                                       "DAY_SECOND",
                                       "HOUR_MINUTE",
                                       "HOUR_SECOND",
                                       "MINUTE_SECOND",
                                       "HOUR_MICROSECOND",
                                       "DAY_MICROSECOND",
                                       "MINUTE_MICROSECOND",
                                       "SECOND_MICROSECOND"};

// How far a unit is looked for, which keeps parsing linear.
constexpr int kMaxTokensAhead = 200;

std::optional<std::string_view> UnitOf(const Token& token) {
  const auto* unit =
      std::ranges::find_if(kUnits, [&](std::string_view word) { return IsAnyWord(token, {word}); });
  return unit != std::end(kUnits) ? std::optional(*unit) : std::nullopt;
}

bool IsSign(const Token& token) { return token.symbol == "-" || token.symbol == "+"; }

// Whether it is an operand by itself: a literal, a parameter or a name.
bool IsAtom(const Token& token) {
  return token.kind > TokenKind::kPunctuation &&
         (!token.symbol.is_reserved() || token.symbol == "NULL");
}

// Whether the token may be the first after a result column. The second and third tell WINDOW from
// a name.
bool EndsResultColumn(Lexer lexer) {
  const Token token = lexer.token();
  if (token.symbol == "WINDOW") {
    lexer.Advance();
    lexer.Advance();
    return lexer.token().symbol == "AS";
  }
  constexpr Symbol kFollowers[] = {",",         ")",      ";",     "FROM",     "WHERE",
                                   "GROUP",     "HAVING", "ORDER", "LIMIT",    "UNION",
                                   "INTERSECT", "EXCEPT", "ON",    "RETURNING"};
  return token.kind == TokenKind::kEnd || std::ranges::count(kFollowers, token.symbol) != 0;
}

// Passes operands with arithmetic between them, and gives whether a unit comes next.
bool SkipToUnit(Lexer& lexer) {
  bool after_operand = false;
  int open = 0;
  for (int passed = 0; passed < kMaxTokensAhead; ++passed, lexer.Advance()) {
    const Token& token = lexer.token();
    const Symbol symbol = token.symbol;
    if (symbol == "(" || symbol == "CASE") {
      ++open;
    } else if (open > 0) {
      open -= symbol == ")" || symbol == "END";
      after_operand = true;
    } else if (!after_operand) {
      if (!IsSign(token) && !IsAtom(token)) return false;
      after_operand = !IsSign(token);
    } else if (IsSign(token) || symbol == "*" || symbol == "/" || symbol == "%" || symbol == ".") {
      after_operand = false;
    } else {
      return UnitOf(token).has_value();
    }
  }
  return false;
}

}  // namespace

Precedence QueryGrammar::PrecedenceOfWord() const {
  const Precedence precedence = IsWord("DIV") || IsWord("MOD") ? Precedence::kProduct
                                : IsWord("RLIKE")              ? Precedence::kEquality
                                                               : Precedence::kNone;
  if (precedence == Precedence::kNone) return precedence;
  Lexer next = Mark();
  next.Advance();
  return EndsResultColumn(next) ? Precedence::kNone : precedence;
}

const Expr* QueryGrammar::ReadDivOrMod(const Expr* left) {
  const size_t start = left->span.offset;
  const bool divides = IsWord("DIV");
  Advance();
  auto* binary = New<ast::Binary>();
  binary->op = divides ? ast::BinaryOp::kDivide : ast::BinaryOp::kModulo;
  Finish(binary, ast::ExprKind::kBinary, start, Operands({left, ReadExpr(Precedence::kConcat)}));
  if (!divides) return binary;
  auto* whole = New<ast::Cast>();
  whole->type.kind = ast::TypeKind::kInt;
  return Finish(whole, ast::ExprKind::kCast, start, Operands({binary}));
}

bool QueryGrammar::IsIntervalOperand() const {
  if (!IsWord("INTERVAL")) return false;
  Lexer lexer = Mark();
  lexer.Advance();
  const Token first = lexer.token();
  if (first.kind == TokenKind::kNumber || first.kind == TokenKind::kParameter ||
      first.symbol == "(" || first.symbol == "CASE" || first.symbol == "NULL") {
    return true;
  }
  // In `x + interval LIKE day` and `x + interval OFFSET day`, the keyword is no column.
  if (first.symbol.is_keyword() && (IsOperator(first.symbol) || Peek(2).symbol != "("))
    return false;
  if (IsAnyWord(first, {"DIV", "RLIKE"}) || (IsAnyWord(first, {"MOD"}) && Peek(2).symbol != "(") ||
      !SkipToUnit(lexer)) {
    return false;
  }
  // `SELECT x + interval - 1 day FROM t` is a difference with an alias.
  lexer.Advance();
  return !IsSign(first) || parentheses() != column_parentheses_ || !EndsResultColumn(lexer);
}

const Expr* QueryGrammar::ReadIntervalOperand(const Expr* left, bool adds) {
  const Nesting nesting(this);
  const ast::Name name = {adds ? "date_add" : "date_sub", token().span};
  Advance();
  const Expr* count = ReadExpr();
  const std::optional<std::string_view> unit = UnitOf(token());
  if (!unit) FailExpecting("a unit such as DAY");
  const Expr* unit_text = ReadLiteral(Value::Text(unit.value_or("")));
  return NewCall(name, left->span.offset, Operands({left, count, unit_text}));
}

}  // namespace minisql::syntax
