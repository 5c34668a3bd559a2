#include "frontend/planner/implication.h"

#include <algorithm>
#include <optional>

#include "base/call_stack.h"
#include "base/key.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;
using Op = ast::BinaryOp;

// `subject op constant`, whichever way round it was written.
struct Bound {
  const Expr* subject;
  Op op;
  Value constant;
  Collation collation;
};

std::optional<Bound> AsBound(const Expr& expr) {
  if (expr.kind != Kind::kCompare) return std::nullopt;
  const size_t side = expr.operand(0).kind == Kind::kConstant ? 1 : 0;
  if (expr.operand(1 - side).kind != Kind::kConstant) return std::nullopt;
  return Bound{expr.operands[side], side == 0 ? expr.op : bound::Mirror(expr.op),
               expr.operand(1 - side).value, expr.compares_as};
}

bool CanWalk(const Expr& expr) {
  return expr.height <= kShallowDepth || StackHasRoom(expr.height * kWalkBytes);
}

bool IsLower(Op op) { return op == Op::kGreater || op == Op::kGreaterOrEqual; }
bool IsUpper(Op op) { return op == Op::kLess || op == Op::kLessOrEqual; }

bool BoundImplies(const Bound& known, const Bound& wanted) {
  if (known.collation != wanted.collation || !Same(*known.subject, *wanted.subject)) return false;
  if (known.constant.is_null() || wanted.constant.is_null())
    return known.op == wanted.op && known.constant.is_null() == wanted.constant.is_null();
  if (known.collation.own_order() != nullptr) return false;
  const int order = CompareAsKeys(known.constant, wanted.constant, OrderOf(known.collation));
  const bool is_exact = known.op == Op::kEqual || known.op == Op::kIs;
  if (order == 0) {
    if (known.op == wanted.op) return true;
    if (wanted.op == Op::kEqual || wanted.op == Op::kIs) return is_exact;
    if (wanted.op == Op::kGreaterOrEqual) return is_exact || IsLower(known.op);
    return wanted.op == Op::kLessOrEqual && (is_exact || IsUpper(known.op));
  }
  const bool is_beyond = is_exact || (order > 0 ? IsLower(known.op) : IsUpper(known.op));
  return is_beyond && (wanted.op == Op::kNotEqual || wanted.op == Op::kIsNot ||
                       (order > 0 ? IsLower(wanted.op) : IsUpper(wanted.op)));
}

// Whether `expr` is NULL if `part` is.
bool IsNullWith(const Expr& expr, const Expr& part) {
  if (Same(expr, part)) return true;
  if (expr.kind == Kind::kInList)
    return expr.operands.size() > 1 && IsNullWith(expr.operand(0), part);
  constexpr Kind kStrict[] = {Kind::kNegate, Kind::kBitNot,   Kind::kNot,
                              Kind::kCast,   Kind::kAffinity, Kind::kArithmetic};
  const bool is_strict = std::ranges::count(kStrict, expr.kind) != 0 ||
                         (expr.kind == Kind::kCompare && expr.op < Op::kIs);
  return is_strict && std::ranges::any_of(expr.operands, [&](const Expr* operand) {
           return IsNullWith(*operand, part);
         });
}

bool ListImplies(const Bound& known, const Expr& list) {
  return std::ranges::any_of(list.operands.subspan(1), [&](const Expr* item) {
    return item->kind == Kind::kConstant && !item->value.is_null() &&
           BoundImplies(known, {list.operands[0], Op::kEqual, item->value, list.compares_as});
  });
}

bool TermImplies(const Expr& term, const Expr& condition) {
  if (Same(term, condition)) return true;
  const auto implies = [&](const Expr* part) { return TermImplies(*part, condition); };
  if (term.kind == Kind::kAnd) return std::ranges::any_of(term.operands, implies);
  if (term.kind == Kind::kOr) return std::ranges::all_of(term.operands, implies);
  const std::optional<Bound> known = AsBound(term);
  if (condition.kind == Kind::kInList) return known && ListImplies(*known, condition);
  const std::optional<Bound> wanted = AsBound(condition);
  if (!wanted) return false;
  if (wanted->op == Op::kIsNot && wanted->constant.is_null() && IsNullWith(term, *wanted->subject))
    return true;
  return known && BoundImplies(*known, *wanted);
}

}  // namespace

bool Implies(bound::Exprs terms, const Expr& condition) {
  if (!CanWalk(condition)) return false;
  const auto follows = [&](const Expr* part) { return Implies(terms, *part); };
  if (condition.kind == Kind::kAnd) return std::ranges::all_of(condition.operands, follows);
  if (condition.kind == Kind::kOr && std::ranges::any_of(condition.operands, follows)) return true;
  return std::ranges::any_of(
      terms, [&](const Expr* term) { return CanWalk(*term) && TermImplies(*term, condition); });
}

}  // namespace minisql::plan
