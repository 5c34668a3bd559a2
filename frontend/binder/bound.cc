#include "frontend/binder/bound.h"

#include <algorithm>

namespace minisql::bound {
namespace {

// The slots of two kLets that stand in the same place, the innermost pair first.
struct LetPair {
  Slot a;
  Slot b;
  const LetPair* outer;
};

bool SameSlot(const Expr& a, const Expr& b, const LetPair* lets) {
  if (a.slot == b.slot || a.kind == Kind::kLet) return true;
  while (lets != nullptr && lets->a != a.slot) lets = lets->outer;
  return lets != nullptr && lets->b == b.slot;
}

bool SameWithin(const Expr& a, const Expr& b, const LetPair* lets) {
  if (&a == &b) return true;
  if (a.kind != b.kind || a.operands.size() != b.operands.size() || a.Has(kVolatile)) return false;
  if (a.op != b.op || a.cast_to != b.cast_to || a.compares_as != b.compares_as) return false;
  if (!SameSlot(a, b, lets) || a.collation != b.collation || a.affinity != b.affinity) return false;
  if (a.kind != Kind::kInList && a.number != b.number) return false;
  if (a.value.type() != b.value.type() || Compare(a.value, b.value) != 0) return false;
  if (a.kind == Kind::kCall && a.function != b.function &&
      (a.function->host == nullptr || a.function->host != b.function->host)) {
    return false;
  }
  if (a.is_subquery() && a.subquery != b.subquery) return false;
  const LetPair own = {a.slot, b.slot, lets};
  if (a.kind == Kind::kLet) lets = &own;
  return std::equal(a.operands.begin(), a.operands.end(), b.operands.begin(),
                    [lets](const Expr* x, const Expr* y) { return SameWithin(*x, *y, lets); });
}

}  // namespace

Expr* NewExpr(NodeArena& arena, Kind kind, Exprs operands) {
  Expr* expr = arena.New<Expr>();
  expr->kind = kind;
  const std::span<const Expr*> copy = arena.NewArray<const Expr*>(operands.size());
  std::copy(operands.begin(), operands.end(), copy.begin());
  expr->operands = copy;
  for (const Expr* operand : operands) {
    expr->traits |= operand->traits;
    expr->height = std::max<uint16_t>(expr->height, operand->height + 1);
    if (operand->collation_source == CollationSource::kExplicit &&
        expr->collation_source == CollationSource::kNone) {
      expr->collation_source = CollationSource::kExplicit;
      expr->collation = operand->collation;
    }
  }
  const bool is_complete =
      kind != Kind::kArithmetic && kind != Kind::kCall && kind != Kind::kScalar;
  if (is_complete) expr->type = InferType(*expr);
  return expr;
}

Expr* NewConstant(NodeArena& arena, Value value) {
  Expr* expr = arena.New<Expr>();
  expr->value = arena.Copy(value);
  expr->type = TypeOf(value);
  return expr;
}

Expr* NewColumn(NodeArena& arena, Slot slot, const Column* column) {
  Expr* expr = arena.New<Expr>();
  expr->kind = Kind::kColumn;
  expr->traits = kReadsRow;
  expr->slot = slot;
  expr->column = column;
  if (column != nullptr) {
    expr->type = column->data_type;
    expr->affinity = column->affinity;
    expr->affinity_applied = column->affinity_applied;
    expr->collation = column->collation;
    expr->collation_source = CollationSource::kColumn;
  }
  return expr;
}

Expr* NewArithmetic(NodeArena& arena, ast::BinaryOp op, const Expr* left, const Expr* right) {
  Expr* expr = NewExpr(arena, Kind::kArithmetic, {left, right});
  expr->op = op;
  expr->type = InferType(*expr);
  return expr;
}

const Expr* NewLacksKey(NodeArena& arena, const Core& core, size_t key) {
  static constexpr Column kSet = {.name = "set", .data_type = DataType::kInteger};
  const Expr* code = NewColumn(arena, core.group_slots[core.group_by.size()], &kSet);
  const Expr* shifted = NewArithmetic(arena, ast::BinaryOp::kShiftRight, code,
                                      NewConstant(arena, Value::Int(static_cast<int64_t>(key))));
  return NewArithmetic(arena, ast::BinaryOp::kBitAnd, shifted, NewConstant(arena, Value::Int(1)));
}

bool Same(const Expr& a, const Expr& b) { return SameWithin(a, b, nullptr); }

bool Same(std::span<const OrderTerm> a, std::span<const OrderTerm> b) {
  return std::ranges::equal(a, b, [](const OrderTerm& x, const OrderTerm& y) {
    return x.collation == y.collation && x.descending == y.descending &&
           x.nulls_first == y.nulls_first && Same(*x.expr, *y.expr);
  });
}

bool Same(const Aggregate& a, const Aggregate& b) {
  return a.kind == b.kind && a.host == b.host && a.ends_with_filter == b.ends_with_filter &&
         a.distinct == b.distinct && Same(a.order, b.order) &&
         std::ranges::equal(a.arguments, b.arguments,
                            [](const Expr* x, const Expr* y) { return Same(*x, *y); });
}

bool Source::is_lateral() const {
  return std::ranges::any_of(arguments, [](const Expr* expr) { return expr->Has(kReadsRow); });
}

bool Provides(const Source& source, Slot slot) {
  bool found = false;
  ForEachTable(source, [&](const Source& table) { found |= table.slots.contains(slot); });
  return found;
}

ast::BinaryOp Mirror(ast::BinaryOp op) {
  switch (op) {
    case ast::BinaryOp::kLess:
      return ast::BinaryOp::kGreater;
    case ast::BinaryOp::kLessOrEqual:
      return ast::BinaryOp::kGreaterOrEqual;
    case ast::BinaryOp::kGreater:
      return ast::BinaryOp::kLess;
    case ast::BinaryOp::kGreaterOrEqual:
      return ast::BinaryOp::kLessOrEqual;
    default:
      return op;
  }
}

}  // namespace minisql::bound
