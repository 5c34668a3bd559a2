#include "frontend/statements/change/keyed_row.h"

#include <vector>

namespace minisql {
namespace {

using bound::Expr;
using bound::Kind;

bool IsGiven(const Expr& expr) {
  return expr.kind == Kind::kConstant || expr.kind == Kind::kParameter;
}

bool IsColumn(const Expr& expr, Slot slot) {
  return expr.kind == Kind::kColumn && expr.slot == slot;
}

}  // namespace

bool KeyedRow::TakeTerm(const Expr& term, const bound::Source& source) {
  if (term.kind != Kind::kCompare || term.op != ast::BinaryOp::kEqual) return false;
  const size_t side = term.operand(0).kind == Kind::kColumn ? 0 : 1;
  const Expr& other = term.operand(1 - side);
  const Part part =
      other.kind == Kind::kAffinity ? Part{other.operands[0], other.affinity} : Part{&other};
  const std::vector<KeyColumn>& key = source.table->key();
  for (size_t i = 0; i < key.size(); ++i) {
    if (!IsColumn(term.operand(side), source.slots[key[i].column])) continue;
    const Collation collation = CollationOf(key[i].order);
    if (parts_[i].value != nullptr || term.compares_as != collation) return false;
    parts_[i] = part;
    return IsGiven(*part.value);
  }
  return false;
}

std::optional<KeyedRow> KeyedRow::Find(const bound::Change& change, NodeArena& arena) {
  const bound::Core& core = change.rows->cores[0];
  if (change.rows->limit != nullptr || core.where.size() != 1 ||
      core.from->kind != bound::Source::Kind::kTable)
    return std::nullopt;
  const bound::Exprs terms =
      core.where[0]->kind == Kind::kAnd ? core.where[0]->operands : bound::Exprs(core.where.span());
  const size_t key_size = change.table->key().size();
  if (terms.size() != key_size) return std::nullopt;

  KeyedRow row;
  row.parts_ = arena.NewArray<Part>(key_size + change.columns.size());
  for (const Expr* term : terms) {
    if (!row.TakeTerm(*term, *core.from)) return std::nullopt;
  }
  for (size_t i = key_size; const uint32_t column : change.columns) {
    const Expr& value = *core.outputs[i];
    Part& part = row.parts_[i++] = {&value};
    if (IsGiven(value)) continue;
    const bool adds = value.op == ast::BinaryOp::kAdd;
    if (value.kind != Kind::kArithmetic || (!adds && value.op != ast::BinaryOp::kSubtract) ||
        !IsColumn(value.operand(0), core.from->slots[column]) || !IsGiven(value.operand(1)) ||
        !IsNumeric(change.table->columns[column].type)) {
      return std::nullopt;
    }
    part = {.value = value.operands[1], .use = adds ? Use::kPlus : Use::kMinus};
    row.added_columns_.Add(arena, column);
  }
  // OR REPLACE looks at the new values.
  if (!row.added_columns_.empty() && change.on_conflict == ast::OnConflict::kReplace)
    return std::nullopt;
  return row;
}

bool KeyedRow::Fill(std::span<const Value> parameters, Arena& bytes, std::span<Value> row) const {
  for (Value* next = row.data(); const auto [expr, affinity, use] : parts_) {
    Value& value = *next++ = expr->kind == Kind::kConstant ? expr->value : parameters[expr->number];
    if (affinity != Affinity::kNone) value = ApplyAffinity(value, affinity, &bytes);
    if (use == Use::kAsItIs) continue;
    if (!value.is_number()) return false;
    if (use == Use::kPlus) continue;
    if (value.is_int() && value.as_int() == INT64_MIN) return false;
    value = value.is_int() ? Value::Int(-value.as_int()) : Value::Float(-value.as_float());
  }
  return true;
}

}  // namespace minisql
