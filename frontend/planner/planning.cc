#include "frontend/planner/planning.h"

#include "frontend/plan/walk.h"

namespace minisql::plan {

void SlotReads::Add(const bound::Expr& expr) {
  if (expr.Has(bound::kReadsRow)) bound::ForEachSlot(expr, [&](Slot slot) { Add(slot); });
}

void SlotReads::Add(const Step& step) {
  ForEachExpr(step, [&](const bound::Expr& expr) { Add(expr); });
  if (const auto* derived = step.As<Derived>()) {
    const bound::Source& source = *derived->source;
    for (size_t i = 0; i < source.slots.count; ++i) {
      if (Has(source.slots[i])) Add(source.select->slots[i]);
    }
  } else if (const auto* recursion = step.As<Recursion>()) {
    for (size_t i = 0; i < recursion->select->slots.count; ++i) Add(recursion->select->slots[i]);
  }
}

void SlotReads::List(Slots slots, NodeArena& arena, NodeList<Slot>* list) const {
  for (size_t i = 0; i < slots.count; ++i) {
    if (Has(slots[i])) list->Add(arena, slots[i]);
  }
}

SlotList SlotReads::OutputsOf(const Step& step, NodeArena& arena) const {
  NodeList<Slot> list;
  ForEachOutput(step, [&](Slots slots) { List(slots, arena, &list); });
  return list.span();
}

bool Planning::LookAtStack() {
  if (StackHasRoom(counts().walk_height * kWalkBytes)) return true;
  if (status_.ok()) status_ = StackTooSmall();
  return false;
}

double Planning::RowsOf(const Table& table) {
  const absl::StatusOr<double> rows = input_.rows_of(table);
  status_.Update(rows.status());
  return rows.value_or(0);
}

std::span<uint8_t> Planning::slot_notes() {
  if (slot_notes_.empty()) slot_notes_ = arena().NewArray<uint8_t>(counts().slots);
  return slot_notes_;
}

std::span<double> Planning::select_rows() {
  if (select_rows_.empty()) select_rows_ = arena().NewArray<double>(counts().selects);
  return select_rows_;
}

void Flatten(const bound::Expr* expr, bound::Kind kind, NodeArena& arena,
             NodeList<const bound::Expr*>* parts) {
  if (expr->kind != kind) return parts->Add(arena, expr);
  for (const bound::Expr* operand : expr->operands) Flatten(operand, kind, arena, parts);
}

}  // namespace minisql::plan
