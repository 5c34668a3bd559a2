#include "frontend/plan/print_expr.h"

#include <algorithm>

#include "base/text/utf8.h"
#include "frontend/parser/quote.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;

constexpr int kMaxDepth = 5;

// In the order of their enums.
constexpr std::string_view kOperators[] = {"=",      "<>", "<", "<=", ">", ">=", "IS",
                                           "IS NOT", "+",  "-", "*",  "/", "%",  "MOD",
                                           "||",     "&",  "|", "<<", ">>"};
constexpr std::string_view kTypes[] = {"ANY",  "INT",  "FLOAT",   "NUMERIC",
                                       "TEXT", "BLOB", "DATETIME"};

std::string ClauseOf(Collation collation) {
  return collation == Collation::kBinary ? "" : fmt::format(" COLLATE {}", collation.name());
}

template <typename Enum, size_t kSize>
std::string_view Word(const std::string_view (&words)[kSize], Enum which) {
  return words[static_cast<size_t>(which)];
}

std::string Print(const Expr& expr, int depth);

// An operand, in parentheses if it has an operator of its own.
std::string PrintOperand(const Expr& expr, int depth) {
  constexpr Kind kInfix[] = {Kind::kArithmetic, Kind::kCompare, Kind::kAnd,  Kind::kOr,
                             Kind::kInList,     Kind::kLike,    Kind::kGlob, Kind::kInSubquery,
                             Kind::kLet,        Kind::kAny};
  const bool infix = std::find(std::begin(kInfix), std::end(kInfix), expr.kind) != std::end(kInfix);
  return infix ? "(" + Print(expr, depth) + ")" : Print(expr, depth);
}

std::string PrintTerm(const Expr& expr, int depth) {
  const bool logic = expr.kind == Kind::kAnd || expr.kind == Kind::kOr;
  return logic ? PrintOperand(expr, depth) : Print(expr, depth);
}

std::string Print(const Expr& expr, int depth) {
  if (depth > kMaxDepth) return "...";
  const auto operand = [&](size_t i) { return PrintOperand(expr.operand(i), depth + 1); };
  const auto list = [&](bound::Exprs items) {
    return ListText(items, ", ", [&](const Expr* item) { return Print(*item, depth + 1); });
  };
  switch (expr.kind) {
    case Kind::kConstant:
      return Excerpt(QuoteValue(expr.value));
    case Kind::kParameter:
      return fmt::format("?{}", expr.number + 1);
    case Kind::kColumn:
    case Kind::kOuter:
      if (expr.column == nullptr) return "value";
      if (expr.table_name != nullptr)
        return fmt::format("{}.{}", *expr.table_name, expr.column->name);
      return fmt::format("{}{}{}", expr.kind == Kind::kOuter ? "outer " : "", expr.column->name,
                         expr.Has(bound::kHasAggregate | bound::kHasWindow) ? "()" : "");
    case Kind::kLet:
      return fmt::format("{} for value = {}", operand(1), operand(0));
    case Kind::kNegate:
      return "-" + operand(0);
    case Kind::kBitNot:
      return "~" + operand(0);
    case Kind::kNot:
      return "NOT " + operand(0);
    case Kind::kTruth:
      return operand(0) + (expr.number != 0 ? " IS TRUE" : " IS FALSE");
    case Kind::kCast:
      return fmt::format("CAST({} AS {})", list(expr.operands), Word(kTypes, expr.cast_to));
    case Kind::kAffinity:
      if (expr.affinity == Affinity::kNone) return "+" + operand(0);
      // It matters to a reader only where it keeps an index from being used.
      if (!expr.varies()) return operand(0);
      return fmt::format("as_{}({})", expr.affinity == Affinity::kText ? "text" : "number",
                         list(expr.operands));
    case Kind::kArithmetic:
    case Kind::kCompare:
      return fmt::format("{} {} {}{}", operand(0), Word(kOperators, expr.op), operand(1),
                         ClauseOf(expr.compares_as));
    case Kind::kAnd:
    case Kind::kOr:
      return ListText(expr.operands, expr.kind == Kind::kAnd ? " AND " : " OR ",
                      [&](const Expr* term) { return PrintTerm(*term, depth + 1); });
    case Kind::kInList:
      return fmt::format("{} IN ({})", operand(0), list(expr.operands.subspan(1)));
    case Kind::kLike:
    case Kind::kGlob:
      return operand(0) + (expr.kind == Kind::kLike ? " LIKE " : " GLOB ") + operand(1);
    case Kind::kCase:
      return fmt::format("CASE({})", list(expr.operands));
    case Kind::kCoalesce:
      return fmt::format("coalesce({})", list(expr.operands));
    case Kind::kExtreme:
    case Kind::kCall:
      if (expr.function->name.starts_with("->"))
        return fmt::format("({} {} {})", operand(0), expr.function->name, operand(1));
      return fmt::format("{}({})", expr.function->name, list(expr.operands));
    case Kind::kScalar:
    case Kind::kExists:
      return fmt::format("{}subquery {}", expr.kind == Kind::kExists ? "EXISTS " : "",
                         expr.subquery->number + 1);
    case Kind::kInSubquery:
      return fmt::format("{} IN subquery {}",
                         list(expr.operands.subspan(expr.subquery->captures.size())),
                         expr.subquery->number + 1);
    case Kind::kAny:
      return fmt::format("{} {} ANY subquery {}", operand(expr.operands.size() - 1),
                         Word(kOperators, expr.op), expr.subquery->number + 1);
  }
  return "";
}

std::string Print(const Restriction& restriction, int depth) {
  if (restriction.term != nullptr) return Print(*restriction.term, depth);
  if (depth > kMaxDepth) return "...";
  const bool all = restriction.kind == Restriction::Kind::kAll;
  return ListText(restriction.parts, all ? " AND " : " OR ", [&](const Restriction* part) {
    return fmt::format(fmt::runtime(part->term != nullptr ? "{}" : "({})"),
                       Print(*part, depth + 1));
  });
}

}  // namespace

std::string TextOf(const Expr& expr) { return Print(expr, 0); }

std::string TextOfTerms(bound::Exprs terms) {
  if (terms.size() == 1) return TextOf(*terms[0]);
  return ListText(terms, " AND ", [](const Expr* term) { return PrintTerm(*term, 0); });
}

std::string TextOf(SortKeys keys) {
  return ListText(keys, ", ", [](const SortKey& key) {
    std::string text = TextOf(*key.expr).append(ClauseOf(key.collation));
    if (key.descending) text += " DESC";
    if (key.nulls_first == key.descending) text += key.nulls_first ? " NULLS FIRST" : " NULLS LAST";
    return text;
  });
}

std::string TextOf(const Restriction& restriction) { return Print(restriction, 0); }

}  // namespace minisql::plan
