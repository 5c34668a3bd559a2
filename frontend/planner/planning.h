#ifndef MINISQL_FRONTEND_PLANNER_PLANNING_H_
#define MINISQL_FRONTEND_PLANNER_PLANNING_H_

#include <cstddef>
#include <span>

#include "base/call_stack.h"
#include "base/error.h"
#include "frontend/planner/planner.h"

namespace minisql::plan {

// Which slots the steps that were visited so far read.
class SlotReads {
 public:
  explicit SlotReads(std::span<bool> marks) : marks_(marks) {}

  bool Has(Slot slot) const { return marks_[Number(slot)]; }
  void Add(Slot slot) { marks_[Number(slot)] = true; }
  void Add(const bound::Expr& expr);
  // Adds all that `step` reads of its inputs. Requires: the steps above it have been added.
  void Add(const Step& step);
  // Appends those that are read.
  void List(Slots slots, NodeArena& arena, NodeList<Slot>* list) const;
  // Those of the step's outputs that are read.
  SlotList OutputsOf(const Step& step, NodeArena& arena) const;

 private:
  std::span<bool> marks_;
};

// What the translation and the rules share while one plan is made.
class Planning {
 public:
  Planning(const PlannerInput& input, Plan& plan) : input_(input), plan_(plan) {}

  NodeArena& arena() const { return input_.arena; }
  const bound::Counts& counts() const { return input_.counts; }
  bool optimize() const { return input_.optimize; }
  const absl::Status& status() const { return status_; }

  // Whether there is room for one more level and its walks. If not, planning fails in the end, and
  // the caller returns anything that lets it get there.
  bool HasStack() { return !plan_.deep || LookAtStack(); }
  LimitId NewLimit() { return static_cast<LimitId>(plan_.limit_count++); }
  // If it cannot be known, planning fails in the end.
  double RowsOf(const Table& table);

  // Room for a note on each slot, and on each Select. It is zero at first.
  std::span<uint8_t> slot_notes();
  std::span<double> select_rows();

 private:
  bool LookAtStack();

  const PlannerInput& input_;
  Plan& plan_;
  absl::Status status_;
  std::span<uint8_t> slot_notes_;
  std::span<double> select_rows_;
};

// Appends the operands of nested ANDs, or of nested ORs.
void Flatten(const bound::Expr* expr, bound::Kind kind, NodeArena& arena,
             NodeList<const bound::Expr*>* parts);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_PLANNING_H_
