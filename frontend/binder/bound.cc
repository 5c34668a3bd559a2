#include "frontend/binder/bound.h"

#include <algorithm>

namespace minisql::bound {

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

bool Same(const Expr& a, const Expr& b) {
  if (&a == &b) return true;
  if (a.kind != b.kind || a.operands.size() != b.operands.size() || a.Has(kVolatile)) return false;
  if (a.op != b.op || a.cast_to != b.cast_to || a.compares_as != b.compares_as) return false;
  if (a.slot != b.slot || a.collation != b.collation || a.affinity != b.affinity) return false;
  if (a.kind != Kind::kInList && a.number != b.number) return false;
  if (a.value.type() != b.value.type() || Compare(a.value, b.value) != 0) return false;
  if (a.kind == Kind::kCall && a.function != b.function) return false;
  if (a.is_subquery() && a.subquery != b.subquery) return false;
  return std::equal(a.operands.begin(), a.operands.end(), b.operands.begin(),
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
