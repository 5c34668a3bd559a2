// Comparisons, BETWEEN, IN and ANY. All of SQLite's rules of affinity and collation are applied
// here, once, so that expressions, index seeks and hash joins cannot disagree about them.

#include <algorithm>

#include "base/limits.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/binder/binder.h"

namespace minisql::bound {
namespace {

using Op = ast::BinaryOp;

// Each column of a row value may add a level to the tree.
constexpr size_t kMaxRowValueWidth = kMaxNesting;

Collation CollationBetween(const Expr& left, const Expr& right) {
  return left.collation_source >= right.collation_source ? left.collation : right.collation;
}

// NOT (a op b) is (a Opposite(op) b), also where one is NULL.
Op Opposite(Op op) {
  switch (op) {
    case Op::kEqual:
      return Op::kNotEqual;
    case Op::kNotEqual:
      return Op::kEqual;
    case Op::kLess:
      return Op::kGreaterOrEqual;
    case Op::kLessOrEqual:
      return Op::kGreater;
    case Op::kGreater:
      return Op::kLessOrEqual;
    case Op::kGreaterOrEqual:
      return Op::kLess;
    case Op::kIs:
      return Op::kIsNot;
    default:
      return Op::kIs;
  }
}

// Gives the column of `column = constant`, written either way round, or else null.
const Expr* EquatedColumn(const Expr& expr) {
  if (expr.kind != Kind::kCompare || expr.op != Op::kEqual) return nullptr;
  for (size_t side = 0; side < 2; ++side) {
    if (expr.operand(side).kind == Kind::kColumn && expr.operand(1 - side).traits == 0) {
      return expr.operands[side];
    }
  }
  return nullptr;
}

bool IsRow(const ast::Expr& expr) {
  return expr.kind == ast::ExprKind::kRow || expr.kind == ast::ExprKind::kSubquery;
}

}  // namespace

absl::StatusOr<std::span<const Expr*>> Binder::BindRow(const ast::Expr& from, Scope& scope) {
  if (from.kind == ast::ExprKind::kRow) return BindAll(from.operands, scope);
  if (from.kind != ast::ExprKind::kSubquery) {
    const ast::Expr* const one = &from;
    return BindAll({&one, 1}, scope);
  }
  ASSIGN_OR_RETURN(Subquery * subquery, BindSubquery(from.As<ast::Subquery>(), scope));
  const auto row = arena_.NewArray<const Expr*>(subquery->select->columns.size());
  for (size_t i = 0; i < row.size(); ++i) row[i] = ScalarOf(*subquery, i);
  return row;
}

const Expr* Binder::Convert(const Expr* expr, Affinity affinity) {
  if (IsUnchangedBy(affinity, expr->type)) return expr;
  if (expr->affinity == affinity && expr->affinity_applied) return expr;
  if (expr->kind == Kind::kConstant) {
    Arena scratch;
    Expr* converted = arena_.New<Expr>(*expr);
    converted->value = arena_.Copy(ApplyAffinity(expr->value, affinity, &scratch));
    converted->type = InferType(*converted);
    return converted;
  }
  Expr* converted = NewExpr(arena_, Kind::kAffinity, {expr});
  converted->affinity = affinity;
  converted->type = InferType(*converted);
  return converted;
}

const Expr* Binder::NewComparison(Op op, const Expr* left, const Expr* right) {
  Expect(*left, right->type);
  Expect(*right, left->type);
  const Affinity affinity = ComparisonAffinity(left->affinity, right->affinity);
  Expr* expr = NewExpr(arena_, Kind::kCompare, {Convert(left, affinity), Convert(right, affinity)});
  expr->op = op;
  expr->compares_as = CollationBetween(*left, *right);
  return expr;
}

const Expr* Binder::NewNot(const Expr* operand) {
  const auto is_comparison = [](const Expr* expr) { return expr->kind == Kind::kCompare; };
  if (!options_.optimize) return NewExpr(arena_, Kind::kNot, {operand});
  if (is_comparison(operand)) {
    Expr* opposite = arena_.New<Expr>(*operand);
    opposite->op = Opposite(operand->op);
    return opposite;
  }
  const Exprs parts = operand->operands;
  if ((operand->kind != Kind::kAnd && operand->kind != Kind::kOr) || parts.size() > 2 ||
      !std::all_of(parts.begin(), parts.end(), is_comparison)) {
    return NewExpr(arena_, Kind::kNot, {operand});
  }
  // So NOT BETWEEN becomes two ranges.
  return NewExpr(arena_, operand->kind == Kind::kAnd ? Kind::kOr : Kind::kAnd,
                 {NewNot(parts.front()), NewNot(parts.back())});
}

const Expr* Binder::NewInList(Exprs operands, Collation collation) {
  Expr* list = NewExpr(arena_, Kind::kInList, operands);
  list->compares_as = collation;
  list->number = counts_.lists++;
  return list;
}

const Expr* Binder::NewOr(Exprs operands) {
  // `a = 1 OR a = 2 OR ...` is a list, which is searched and not walked.
  const Expr* column = options_.optimize ? EquatedColumn(*operands[0]) : nullptr;
  const bool is_list =
      column != nullptr && std::all_of(operands.begin(), operands.end(), [&](const Expr* term) {
        const Expr* other = EquatedColumn(*term);
        return other != nullptr && other->slot == column->slot &&
               term->compares_as == operands[0]->compares_as;
      });
  if (!is_list) return NewExpr(arena_, Kind::kOr, operands);
  const auto list = arena_.NewArray<const Expr*>(operands.size() + 1);
  list[0] = column;
  for (size_t i = 0; i < operands.size(); ++i) {
    list[i + 1] = operands[i]->operands[operands[i]->operand(0).kind == Kind::kColumn];
  }
  return NewInList(list, operands[0]->compares_as);
}

void Binder::Share(const Expr** expr, NodeList<Expr*>* lets) {
  const Expr& value = **expr;
  if (value.operands.empty() && !value.Has(kVolatile)) return;
  Expr* let = NewExpr(arena_, Kind::kLet, {&value});
  let->slot = counts_.NewSlots(1).first;
  lets->Add(arena_, let);

  Expr* use = arena_.New<Expr>(value);
  use->kind = Kind::kOuter;
  use->traits &= ~kHasSubquery;
  use->slot = let->slot;
  use->column = nullptr;
  use->operands = {};
  use->height = 1;
  *expr = use;
}

const Expr* Binder::Within(const NodeList<Expr*>& lets, const Expr* body) {
  for (const Expr* let : lets) {
    Expr* outer = NewExpr(arena_, Kind::kLet, {let->operands[0], body});
    outer->slot = let->slot;
    body = outer;
  }
  return body;
}

absl::Status Binder::CheckComparable(const Expr& column, const Expr& literal, Span span) const {
  if (RulesOf(dialect_).compares_any_types) return absl::OkStatus();
  if (literal.kind != Kind::kConstant || !literal.value.is_text()) return absl::OkStatus();
  if ((column.kind != Kind::kColumn && column.kind != Kind::kOuter) || column.column == nullptr) {
    return absl::OkStatus();
  }
  const StorageType type = column.column->type;
  const bool numeric =
      type == StorageType::kInt || type == StorageType::kFloat || type == StorageType::kNumeric;
  if (!numeric || !ParseNumber(literal.value.bytes()).is_null()) return absl::OkStatus();
  return Fail(span, ErrorCode::kType,
              "column {} is {}, and cannot be compared with the text '{}', which is not a number; "
              "the sqlite dialect allows that",
              column.column->name, column.column->declared_type, Excerpt(literal.value.bytes()));
}

Binder::ExprOr Binder::CompareRows(Op op, Exprs left, Exprs right, Span span) {
  if (left.size() != right.size()) {
    return Fail(span, ErrorCode::kInvalid, "a row of {} cannot be compared with a row of {}",
                left.size(), right.size());
  }
  if (left.size() == 1) return NewComparison(op, left[0], right[0]);
  if (op == Op::kEqual || op == Op::kNotEqual || op == Op::kIs || op == Op::kIsNot) {
    const auto pairs = arena_.NewArray<const Expr*>(left.size());
    for (size_t i = 0; i < left.size(); ++i) pairs[i] = NewComparison(op, left[i], right[i]);
    return NewExpr(arena_, op == Op::kEqual || op == Op::kIs ? Kind::kAnd : Kind::kOr, pairs);
  }
  if (left.size() > kMaxRowValueWidth) return TooDeep(span);
  // (a, b) < (x, y) is a <= x AND iif(a = x, b < y, a < x). An index can answer the first half.
  const bool less = op == Op::kLess || op == Op::kLessOrEqual;
  const Expr* rest = NewComparison(op, left.back(), right.back());
  for (size_t i = left.size() - 1; i-- > 0;) {
    NodeList<Expr*> lets;
    const Expr* a = left[i];
    const Expr* b = right[i];
    Share(&a, &lets);
    Share(&b, &lets);
    const Expr* weak = NewComparison(less ? Op::kLessOrEqual : Op::kGreaterOrEqual, a, b);
    const Expr* strict = NewComparison(less ? Op::kLess : Op::kGreater, a, b);
    const Expr* decided =
        NewExpr(arena_, Kind::kCase, {NewComparison(Op::kEqual, a, b), rest, strict});
    rest = Within(lets, NewExpr(arena_, Kind::kAnd, {weak, decided}));
  }
  return rest;
}

Binder::ExprOr Binder::BindComparison(const ast::Binary& from, Scope& scope) {
  const ast::Expr& second = *from.operands[1];
  const bool is = from.op == Op::kIs || from.op == Op::kIsNot;
  if (is && second.kind == ast::ExprKind::kLiteral && second.As<ast::Literal>().is_boolean) {
    ASSIGN_OR_RETURN(const Expr* operand, BindExpr(*from.operands[0], scope));
    Expr* truth = NewExpr(arena_, Kind::kTruth, {operand});
    truth->number = second.As<ast::Literal>().value.as_int();
    return from.op == Op::kIs ? truth : NewNot(truth);
  }
  ASSIGN_OR_RETURN(const Exprs left, BindRow(*from.operands[0], scope));
  ASSIGN_OR_RETURN(const Exprs right, BindRow(second, scope));
  if (!is && !IsRow(second) && !IsRow(*from.operands[0])) {
    RETURN_IF_ERROR(CheckComparable(*left[0], *right[0], second.span));
    RETURN_IF_ERROR(CheckComparable(*right[0], *left[0], from.operands[0]->span));
  }
  return CompareRows(from.op, left, right, from.span);
}

Binder::ExprOr Binder::BindBetween(const ast::Expr& from, Scope& scope) {
  ASSIGN_OR_RETURN(const std::span<const Expr*> value, BindRow(*from.operands[0], scope));
  if (value.size() > kMaxRowValueWidth) return TooDeep(from.span);
  NodeList<Expr*> lets;
  for (const Expr*& part : value) Share(&part, &lets);
  const Expr* ends[2] = {};
  for (size_t i = 0; i < 2; ++i) {
    ASSIGN_OR_RETURN(const Exprs end, BindRow(*from.operands[i + 1], scope));
    ASSIGN_OR_RETURN(ends[i], CompareRows(i == 0 ? Op::kGreaterOrEqual : Op::kLessOrEqual, value,
                                          end, from.span));
  }
  const Expr* both = NewExpr(arena_, Kind::kAnd, ends);
  return Within(lets, from.negated ? NewNot(both) : both);
}

Binder::ExprOr Binder::BindInList(const ast::Expr& from, Scope& scope) {
  ASSIGN_OR_RETURN(const std::span<const Expr*> value, BindRow(*from.operands[0], scope));
  const auto operands = arena_.NewArray<const Expr*>(from.operands.size());
  if (operands.size() == 1) return NewConstant(arena_, Value::Bool(from.negated));
  const Expr* in = nullptr;
  if (value.size() == 1) {
    // The items have no say in the affinity or the collation.
    operands[0] = Convert(value[0], value[0]->affinity);
    for (size_t i = 1; i < operands.size(); ++i) {
      ASSIGN_OR_RETURN(const Expr* item, BindExpr(*from.operands[i], scope));
      Expect(*item, value[0]->type);
      Expect(*value[0], item->type);
      operands[i] = Convert(item, value[0]->affinity);
    }
    const bool one_constant = operands.size() == 2 && operands[1]->kind == Kind::kConstant;
    in = NewInList(operands,
                   one_constant ? CollationBetween(*value[0], *operands[1]) : value[0]->collation);
  } else {
    if (value.size() > kMaxRowValueWidth) return TooDeep(from.span);
    NodeList<Expr*> lets;
    for (const Expr*& part : value) Share(&part, &lets);
    for (size_t i = 1; i < operands.size(); ++i) {
      ASSIGN_OR_RETURN(const Exprs item, BindRow(*from.operands[i], scope));
      ASSIGN_OR_RETURN(operands[i], CompareRows(Op::kEqual, value, item, from.operands[i]->span));
    }
    in = Within(lets, NewExpr(arena_, Kind::kOr, operands.subspan(1)));
  }
  return from.negated ? NewNot(in) : in;
}

Binder::ExprOr Binder::BindInSubquery(const ast::Subquery& from, Scope& scope) {
  ASSIGN_OR_RETURN(const std::span<const Expr*> values, BindRow(*from.operands[0], scope));
  ASSIGN_OR_RETURN(Subquery * subquery, BindSubquery(from, scope));
  const NodeList<const Expr*>& outputs = subquery->select->cores.back().outputs;
  if (outputs.size() != values.size()) {
    return Fail(from.select->span, ErrorCode::kInvalid,
                "this subquery has {} columns, where {} expects {}", outputs.size(),
                from.all                ? "ALL"
                : from.op == Op::kEqual ? "IN"
                                        : "ANY",
                values.size());
  }
  // `x > ALL (q)` is `NOT x <= ANY (q)`.
  const Op op = from.all ? Opposite(from.op) : from.op;
  if (op != Op::kEqual && values.size() > 1) {
    return Fail(from.span, ErrorCode::kUnsupported,
                "a row value can be compared with a query only by = ANY and <> ALL");
  }
  subquery->affinities = arena_.NewArray<Affinity>(values.size());
  subquery->collations = arena_.NewArray<Collation>(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    subquery->affinities[i] = ComparisonAffinity(values[i]->affinity, outputs[i]->affinity);
    subquery->collations[i] = CollationBetween(*values[i], *outputs[i]);
    Expect(*values[i], subquery->select->columns[i].data_type);
    values[i] = Convert(values[i], subquery->affinities[i]);
  }
  Expr* any = NewSubqueryExpr(op == Op::kEqual ? Kind::kInSubquery : Kind::kAny, *subquery, values);
  any->op = op;
  return from.negated != from.all ? NewNot(any) : any;
}

}  // namespace minisql::bound
