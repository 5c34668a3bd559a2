// Expressions, by precedence climbing.
//
// In `1 + 2 * 3 = 7`, ReadExpr(kOr) reads the operand 1 and meets `+`. For the right side it calls
// ReadExpr(kProduct), which takes `2 * 3` and stops at `=`, since that binds more loosely. Back in
// the first loop, the sum becomes the left side of `=`.

#include <algorithm>
#include <array>
#include <utility>

#include "base/call_stack.h"
#include "base/limits.h"
#include "base/text/number.h"
#include "frontend/parser/query_grammar.h"

namespace minisql::syntax {
namespace {

using ast::BinaryOp;
using ast::Expr;
using ast::ExprKind;

constexpr int64_t kMaxParameters = 1'000'000;
// By the time it is planned, each takes some hundred bytes.
constexpr size_t kMaxOperands = 2'000'000;

struct Infix {
  Symbol symbol;
  Precedence precedence = Precedence::kNone;
  BinaryOp op = BinaryOp::kEqual;  // Of punctuation. Each keyword has a rule of its own.
};

constexpr std::array<Infix, std::size(kSpellings)> kInfixes = [] {
  constexpr Infix kList[] = {
      {"OR", Precedence::kOr},
      {"AND", Precedence::kAnd},
      {"=", Precedence::kEquality, BinaryOp::kEqual},
      {"<>", Precedence::kEquality, BinaryOp::kNotEqual},
      {"IS", Precedence::kEquality},
      {"ISNULL", Precedence::kEquality},
      {"NOTNULL", Precedence::kEquality},
      {"NOT", Precedence::kEquality},
      {"IN", Precedence::kEquality},
      {"BETWEEN", Precedence::kEquality},
      {"LIKE", Precedence::kEquality},
      {"GLOB", Precedence::kEquality},
      {"REGEXP", Precedence::kEquality},
      {"MATCH", Precedence::kEquality},
      {"<", Precedence::kOrder, BinaryOp::kLess},
      {"<=", Precedence::kOrder, BinaryOp::kLessOrEqual},
      {">", Precedence::kOrder, BinaryOp::kGreater},
      {">=", Precedence::kOrder, BinaryOp::kGreaterOrEqual},
      {"&", Precedence::kBits, BinaryOp::kBitAnd},
      {"|", Precedence::kBits, BinaryOp::kBitOr},
      {"<<", Precedence::kBits, BinaryOp::kShiftLeft},
      {">>", Precedence::kBits, BinaryOp::kShiftRight},
      {"+", Precedence::kSum, BinaryOp::kAdd},
      {"-", Precedence::kSum, BinaryOp::kSubtract},
      {"*", Precedence::kProduct, BinaryOp::kMultiply},
      {"/", Precedence::kProduct, BinaryOp::kDivide},
      {"%", Precedence::kProduct, BinaryOp::kRemainder},
      {"||", Precedence::kConcat, BinaryOp::kConcat},
      {"->", Precedence::kConcat},
      {"->>", Precedence::kConcat},
      {"::", Precedence::kCollate},
      {"COLLATE", Precedence::kCollate},
  };
  std::array<Infix, std::size(kSpellings)> by_symbol{};
  for (const Infix& infix : kList) by_symbol[infix.symbol.index()] = infix;
  return by_symbol;
}();

constexpr Precedence Above(Precedence precedence) {
  return static_cast<Precedence>(static_cast<int>(precedence) + 1);
}

}  // namespace

void QueryGrammar::CheckNesting(size_t levels) {
  if (levels <= kShallowDepth) return;
  CheckLimit(levels, kMaxNesting, "levels of nesting in expressions and queries");
  // The room is for walks of the finished tree, which may be taller than the parser ever recursed.
  if (!failed() && !StackHasRoom(levels * kWalkBytes)) Fail(token().span, StackTooSmall());
}

bool QueryGrammar::IsOperator(Symbol symbol) {
  return kInfixes[symbol.index()].precedence != Precedence::kNone;
}

ast::ExprList QueryGrammar::Operands(std::initializer_list<const Expr*> operands) {
  return Keep(operands);
}

Expr* QueryGrammar::Finish(Expr* expr, ExprKind kind, size_t start, ast::ExprList operands) {
  expr->kind = kind;
  expr->span = SpanFrom(start);
  expr->operands = operands;
  for (const Expr* operand : operands) {
    expr->height = std::max<uint16_t>(expr->height, operand->height + 1);
  }
  CheckNesting(expr->height);
  CheckLimit(operand_count_ += operands.size(), kMaxOperands, "terms in one statement");
  tallest_ = std::max<size_t>(tallest_, expr->height);
  return expr;
}

ast::Literal* QueryGrammar::NewLiteral(Value value, Span span) {
  auto* literal = New<ast::Literal>();
  literal->value = value;
  literal->span = span;
  return literal;
}

const Expr* QueryGrammar::NewBinary(BinaryOp op, const Expr* left, const Expr* right) {
  if (op == BinaryOp::kDivide && rules().divides_exactly)
    left = NewBinary(BinaryOp::kMultiply, left, NewLiteral(Value::Float(1), left->span));
  auto* binary = New<ast::Binary>();
  binary->op = op;
  return Finish(binary, ExprKind::kBinary, left->span.offset, Operands({left, right}));
}

const Expr* QueryGrammar::ReadExpr(Precedence loosest) {
  const Expr* left = ReadOperand();
  while (true) {
    const Precedence precedence = Is(TokenKind::kWord) && Is(Symbol())
                                      ? PrecedenceOfWord()
                                      : kInfixes[token().symbol.index()].precedence;
    if (precedence < loosest) return left;
    left = ReadOperator(left, precedence);
  }
}

ast::ExprList QueryGrammar::ReadExprs() {
  return CommaList([&] { return ReadExpr(); });
}

const Expr* QueryGrammar::ReadOperator(const Expr* left, Precedence precedence) {
  const Symbol symbol = token().symbol;
  switch (symbol.index()) {
    case Case("OR"):
      return ReadChain(left, ExprKind::kOr, precedence);
    case Case("AND"):
      return ReadChain(left, ExprKind::kAnd, precedence);
    case Case("IS"):
      return ReadIs(left);
    case Case("ISNULL"):
      return NewBinary(BinaryOp::kIs, left, ReadLiteral({}));
    case Case("NOTNULL"):
      return NewBinary(BinaryOp::kIsNot, left, ReadLiteral({}));
    case Case("COLLATE"): {
      Advance();
      auto* collate = New<ast::Collate>();
      collate->collation = ReadName("a collation");
      return Finish(collate, ExprKind::kCollate, left->span.offset, Operands({left}));
    }
    case Case("->"):
    case Case("->>"): {
      const ast::Name name = {symbol.spelling(), token().span};
      Advance();
      return NewCall(name, left->span.offset, Operands({left, ReadExpr(Above(precedence))}));
    }
    case Case("::"):
      FailUnsupported("the :: cast is", "write CAST(value AS type)");
      return left;
    default:
      break;
  }
  if (Is(TokenKind::kWord))
    return precedence == Precedence::kProduct ? ReadDivOrMod(left) : ReadNegatable(left);
  Advance();
  const BinaryOp op = kInfixes[symbol.index()].op;
  if (precedence == Precedence::kSum && IsIntervalOperand())
    return ReadIntervalOperand(left, op == BinaryOp::kAdd);
  if (op < BinaryOp::kIs &&
      (Is("ALL") || ((IsWord("ANY") || IsWord("SOME")) && Peek().symbol == "("))) {
    return ReadQuantified(left, op);
  }
  return NewBinary(op, left, ReadExpr(Above(precedence)));
}

// Starts at ANY, SOME or ALL.
const Expr* QueryGrammar::ReadQuantified(const Expr* left, BinaryOp op) {
  const bool all = Is("ALL");
  Advance();
  Expect("(");
  if (!IsSelect() && !Is("(")) FailExpecting("a query");
  auto* subquery = static_cast<ast::Subquery*>(
      ReadSubquery(ExprKind::kInSelect, left->span.offset, Operands({left})));
  subquery->op = op;
  subquery->all = all;
  return subquery;
}

const Expr* QueryGrammar::ReadChain(const Expr* first, ExprKind kind, Precedence precedence) {
  const Symbol symbol = token().symbol;
  Items<const Expr*> terms = {first};
  while (Accept(symbol)) terms.push_back(ReadExpr(Above(precedence)));
  return Finish(New<Expr>(), kind, first->span.offset, Keep(terms));
}

const Expr* QueryGrammar::ReadIs(const Expr* left) {
  Advance();
  bool negated = Accept("NOT");
  if (Accept("DISTINCT")) {
    Expect("FROM");
    negated = !negated;
  }
  return NewBinary(negated ? BinaryOp::kIsNot : BinaryOp::kIs, left, ReadExpr(Precedence::kOrder));
}

// The operators that NOT may stand before.
const Expr* QueryGrammar::ReadNegatable(const Expr* left) {
  const Nesting nesting(this);
  const size_t start = left->span.offset;
  const bool negated = Accept("NOT");
  if (Is("NULL")) return NewBinary(BinaryOp::kIsNot, left, ReadLiteral({}));
  Expr* expr = nullptr;
  if (Accept("IN")) {
    expr = ReadIn(left);
  } else if (Accept("BETWEEN")) {
    const Expr* low = ReadExpr(Precedence::kNot);
    Expect("AND");
    const Expr* high = ReadExpr(Precedence::kOrder);
    expr = Finish(New<Expr>(), ExprKind::kBetween, start, Operands({left, low, high}));
  } else if (Accept("LIKE")) {
    Items<const Expr*> operands = {left, ReadExpr(Precedence::kOrder)};
    if (Accept("ESCAPE")) operands.push_back(ReadExpr(Precedence::kOrder));
    expr = Finish(New<Expr>(), ExprKind::kLike, start, Keep(operands));
  } else if (Accept("GLOB")) {
    const Expr* pattern = ReadExpr(Precedence::kOrder);
    expr = Finish(New<Expr>(), ExprKind::kGlob, start, Operands({left, pattern}));
  } else if (Is("REGEXP") || IsWord("RLIKE")) {
    const ast::Name name = {rules().FunctionNamed("regexp"), token().span};
    Advance();
    const Expr* call = NewCall(name, start, Operands({ReadExpr(Precedence::kOrder), left}));
    if (!negated) return call;
    auto* negation = New<ast::Unary>();
    negation->op = ast::UnaryOp::kNot;
    return Finish(negation, ExprKind::kUnary, start, Operands({call}));
  } else {
    if (Is("MATCH")) FailUnsupported("full-text search (MATCH) is");
    FailExpecting("IN, BETWEEN, LIKE, GLOB, REGEXP or NULL after NOT");
    return left;
  }
  expr->negated = negated;
  return expr;
}

Expr* QueryGrammar::ReadIn(const Expr* left) {
  const size_t start = left->span.offset;
  if (Is(TokenKind::kString) || !IsName(token())) {
    Expect("(");
    if (IsSelect()) return ReadSubquery(ExprKind::kInSelect, start, Operands({left}));
    Items<const Expr*> operands = {left};
    if (!Is(")")) {
      do {
        operands.push_back(ReadExpr());
      } while (Accept(","));
    }
    Expect(")");
    return Finish(New<Expr>(), ExprKind::kInList, start, Keep(operands));
  }
  auto* source = New<ast::Source>();
  const size_t table_start = offset();
  ReadTableOrCall(source);
  source->span = SpanFrom(table_start);
  auto* subquery = New<ast::Subquery>();
  subquery->select = NewSelectAllFrom(source);
  return Finish(subquery, ExprKind::kInSelect, start, Operands({left}));
}

// Starts after the opening parenthesis.
Expr* QueryGrammar::ReadSubquery(ExprKind kind, size_t start, ast::ExprList operands) {
  const size_t outer_tallest = std::exchange(tallest_, 0);
  auto* subquery = New<ast::Subquery>();
  subquery->select = ReadSelect();
  Expect(")");
  subquery->height = static_cast<uint16_t>(std::exchange(tallest_, outer_tallest));
  return Finish(subquery, kind, start, operands);
}

ast::Literal* QueryGrammar::ReadLiteral(Value value) {
  ast::Literal* literal = NewLiteral(value, token().span);
  Advance();
  return literal;
}

const Expr* QueryGrammar::ReadOperand() {
  switch (token().kind) {
    case TokenKind::kString:
      // As in SQLite, it names a table if a column follows.
      if (TextOf({token().end(), 1}) == "." && Peek().symbol == ".") return ReadColumnOrCall();
      return ReadLiteral(token().value);
    case TokenKind::kNumber:
    case TokenKind::kBlob:
      return ReadLiteral(token().value);
    case TokenKind::kParameter:
      return ReadParameter();
    case TokenKind::kDoubleQuoted:
      if (token().text().empty() || (rules().double_quotes_make_strings && Peek().symbol != ".")) {
        return ReadLiteral(token().value);
      }
      return ReadColumnOrCall();
    default:
      break;
  }
  switch (token().symbol.index()) {
    case Case("NULL"):
      return ReadLiteral({});
    case Case("("):
      return ReadParenthesized();
    case Case("-"):
      return ReadPrefixed(ast::UnaryOp::kNegate, Precedence::kPrefix);
    case Case("+"):
      return ReadPrefixed(ast::UnaryOp::kPlus, Precedence::kPrefix);
    case Case("~"):
      return ReadPrefixed(ast::UnaryOp::kBitNot, Precedence::kPrefix);
    case Case("NOT"):
      return ReadPrefixed(ast::UnaryOp::kNot, Precedence::kNot);
    case Case("CASE"):
      return ReadCase();
    case Case("CAST"):
      return Peek().symbol == "(" ? ReadCast() : ReadColumnOrCall();
    case Case("EXISTS"): {
      const size_t start = offset();
      Advance();
      Expect("(");
      return ReadSubquery(ExprKind::kExists, start, {});
    }
    case Case("TRUE"):
    case Case("FALSE"): {
      if (Peek().symbol == ".") return ReadColumnOrCall();
      ast::Literal* literal = ReadLiteral(Value::Bool(Is("TRUE")));
      literal->is_boolean = true;
      return literal;
    }
    case Case("DEFAULT"):
      FailUnsupported("DEFAULT as a value is", "leave the column out of the column list");
      break;
    case Case("@@"):
      FailUnsupported("@@variables in expressions are");
      break;
    default:
      if (IsName(token())) return ReadColumnOrCall();
      FailExpecting("an expression");
  }
  return ReadLiteral({});
}

const Expr* QueryGrammar::ReadPrefixed(ast::UnaryOp op, Precedence precedence) {
  const size_t start = offset();
  Advance();
  if (op == ast::UnaryOp::kNegate && Is(TokenKind::kNumber)) return ReadNegativeNumber(start);
  const Nesting nesting(this);
  auto* unary = New<ast::Unary>();
  unary->op = op;
  return Finish(unary, ExprKind::kUnary, start, Operands({ReadExpr(precedence)}));
}

const Expr* QueryGrammar::ReadNegativeNumber(size_t start) {
  const Value number = token().value;
  const std::string_view digits = TextOf(token().span);
  Value negative;
  if (number.is_int()) {
    negative = number.as_int() == INT64_MIN ? Value::Float(0x1p63) : Value::Int(-number.as_int());
  } else if (number.as_float() == 0x1p63) {
    negative = ParseNumber("-" + std::string(digits));  // The least integer has no positive twin.
  } else {
    negative = Value::Float(-number.as_float());
  }
  Advance();
  return NewLiteral(negative, SpanFrom(start));
}

const Expr* QueryGrammar::ReadParenthesized() {
  const size_t start = offset();
  Advance();
  if (IsSelect()) return ReadSubquery(ExprKind::kSubquery, start, {});
  const Nesting nesting(this);
  const Expr* first = ReadExpr();
  if (Accept(")")) {
    // The node is still this parser's own.
    const_cast<Expr*>(first)->span = SpanFrom(start);
    return first;
  }
  Items<const Expr*> items = {first};
  while (Accept(",")) items.push_back(ReadExpr());
  Expect(")");
  return Finish(New<Expr>(), ExprKind::kRow, start, Keep(items));
}

const Expr* QueryGrammar::ReadCase() {
  const Nesting nesting(this);
  const size_t start = offset();
  Advance();
  auto* expr = New<ast::Case>();
  Items<const Expr*> operands;
  expr->has_base = !Is("WHEN");
  if (expr->has_base) operands.push_back(ReadExpr());
  do {
    Expect("WHEN");
    operands.push_back(ReadExpr());
    Expect("THEN");
    operands.push_back(ReadExpr());
  } while (Is("WHEN"));
  expr->has_else = Accept("ELSE");
  if (expr->has_else) operands.push_back(ReadExpr());
  Expect("END");
  return Finish(expr, ExprKind::kCase, start, Keep(operands));
}

const Expr* QueryGrammar::ReadCast() {
  const Nesting nesting(this);
  const size_t start = offset();
  Advance();
  Expect("(");
  const Expr* operand = ReadExpr();
  Expect("AS");
  auto* cast = New<ast::Cast>();
  cast->type = ReadTypeName();
  Expect(")");
  return Finish(cast, ExprKind::kCast, start, Operands({operand}));
}

const Expr* QueryGrammar::ReadColumnOrCall() {
  const bool double_quoted = Is(TokenKind::kDoubleQuoted);
  const bool is_clock = Is("CURRENT_DATE") || Is("CURRENT_TIME") || Is("CURRENT_TIMESTAMP");
  const ast::Name first = {token().text(), token().span};
  Advance();
  if (const Expr* special = Is("(") ? ReadSpecialCall(first) : nullptr) return special;
  if (Is("(") || is_clock) return ReadCall(first);
  auto* column = New<ast::Column>();
  column->name = first;
  while (column->database.empty() && Accept(".")) {
    column->database = column->table;
    column->table = column->name;
    column->name = ReadName("a column name");
  }
  column->double_quoted = double_quoted && column->table.empty();
  return Finish(column, ExprKind::kColumn, first.span.offset, {});
}

const Expr* QueryGrammar::ReadParameter() {
  const std::string_view text = token().text();
  auto number = static_cast<int64_t>(parameters_.size()) + 1;
  if (text[0] != '?') {
    number = parameter_indexes_.try_emplace(text, parameters_.size()).first->second + 1;
  } else if (text.size() > 1) {
    number = ParseIntPrefix(text.substr(1));
  }
  auto* parameter = New<ast::Parameter>();
  if (number < 1 || number > kMaxParameters) {
    Fail(token().span, Error(ErrorCode::kLimit, "parameters are numbered from 1 to the limit of {}",
                             kMaxParameters));
  } else {
    parameter->index = static_cast<uint32_t>(number - 1);
    if (parameter->index >= parameters_.size()) parameters_.resize(number);
    if (text[0] != '?') parameters_[parameter->index] = text;
  }
  const size_t start = offset();
  Advance();
  return Finish(parameter, ExprKind::kParameter, start, {});
}

}  // namespace minisql::syntax
