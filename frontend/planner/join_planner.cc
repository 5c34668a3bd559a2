// Makes the operators for a join whose order has been chosen.

#include "frontend/planner/join_planner.h"

#include <algorithm>
#include <utility>

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Source;

bool IsStable(const Expr* term) {
  return term == nullptr || !term->Has(bound::kReadsOuter | bound::kVolatile);
}

// Whether it gives the same rows each time that it is read in a statement.
bool IsStable(const Source& source) {
  if (source.kind == Source::Kind::kWorkingRows) return false;
  if (source.kind == Source::Kind::kSelect) return !source.select->correlated;
  return IsStable(source.on) && (source.left == nullptr || IsStable(*source.left)) &&
         (source.right == nullptr || IsStable(*source.right));
}

// All of one step's operator but its left child, which is planned after it.
struct PendingStep {
  exec::JoinPlan plan;
  exec::Operator* right = nullptr;  // Null for a lookup.
  exec::HashKeys keys;
  exec::TableAccess access;
  std::span<const exec::TableAccess> branches;  // In place of `access`, for an OR.
  exec::SortKeys row_key;
  NodeList<const Expr*> filter;  // On its result.

  exec::Operator* NewJoin(exec::Frame& frame, exec::Operator* left) const {
    if (right != nullptr) return exec::NewHashJoin(frame, left, right, plan, keys);
    if (branches.empty()) return exec::NewLookupJoin(frame, left, access, plan);
    return exec::NewBranchJoin(frame, left, branches, row_key, plan);
  }
};

class StepPlanner {
 public:
  StepPlanner(Planner& planner, const JoinGraph& graph) : planner_(planner), graph_(graph) {}

  PendingStep Plan(const JoinStep& step, ItemSet before) {
    const JoinItem& item = graph_.items()[step.item];
    PendingStep pending = {.plan = {.kind = item.kind}};
    JoinKeys keys;
    NodeList<const Expr*> terms;
    for (const JoinTerm* term : item.shared) {
      if (!IsSubset(term->items, before | Bit(step.item))) continue;
      if (!graph_.Joins(*term, step.item, before)) {
        pending.filter.Add(planner_.arena(), term->expr);
      } else if (const int side = term->ProbeSide(step.item, before);
                 side >= 0 && step.lookup == nullptr) {
        keys.Add(planner_.arena(), *term->expr, side);
      } else if (step.lookup == nullptr || !step.lookup->Answers(term->expr)) {
        terms.Add(planner_.arena(), term->expr);
      }
    }
    planner_.Use(pending.filter.span());
    planner_.Use(terms.span());
    pending.plan.left_slots = NeededOf(before);
    if (step.lookup != nullptr && !step.lookup->branches.empty()) {
      pending.branches = planner_.PlanBranches(*item.source, *step.lookup, item.local.span(),
                                               /*lookup=*/true, &terms, &pending.row_key);
      pending.plan.right_slots = pending.branches[0].slots;
    } else if (step.lookup != nullptr) {
      pending.access = planner_.PlanAccess(*item.source, *step.lookup, item.local.span(),
                                           /*lookup=*/true, &terms);
      pending.plan.right_slots = pending.access.slots;
    } else {
      pending.plan.right_slots = NeededOf(Bit(step.item));
      const bool reusable = planner_.repeated() && IsStable(*item.source) &&
                            std::all_of(item.local.begin(), item.local.end(),
                                        [](const Expr* term) { return IsStable(term); }) &&
                            std::all_of(keys.right.begin(), keys.right.end(),
                                        [](const auto& key) { return IsStable(key.expr); });
      pending.keys = keys.Use(planner_, reusable);
      pending.right = planner_.PlanFrom(item.source, item.local.span(), {}).root;
    }
    pending.plan.terms = terms.span();
    return pending;
  }

 private:
  exec::SlotList NeededOf(ItemSet items) const {
    NodeList<Slot> slots;
    for (size_t i = 0; i < graph_.items().size(); ++i) {
      if ((items & Bit(i)) == 0) continue;
      bound::ForEachTable(*graph_.items()[i].source,
                          [&](const Source& table) { planner_.AddNeeded(table.slots, &slots); });
    }
    return slots.span();
  }

  Planner& planner_;
  const JoinGraph& graph_;
};

}  // namespace

void JoinKeys::Add(NodeArena& arena, const Expr& equality, size_t left_side) {
  left.Add(arena, {equality.operands[left_side], equality.compares_as});
  right.Add(arena, {equality.operands[1 - left_side], equality.compares_as});
  null_matches.Add(arena, equality.op == ast::BinaryOp::kIs);
}

exec::HashKeys JoinKeys::Use(Planner& planner, bool reusable) const {
  for (const exec::SortKey& key : left) planner.Use(*key.expr);
  for (const exec::SortKey& key : right) planner.Use(*key.expr);
  return {left.span(), right.span(), null_matches.span(), reusable};
}

Planned PlanJoin(Planner& planner, const Source& join, bound::Exprs terms, const Demand& demand) {
  JoinGraph graph(planner, join, terms);
  const std::span<const JoinStep> steps = graph.ChooseOrder(demand);
  ItemSet before = 0;
  for (const JoinStep& step : steps) before |= Bit(step.item);
  const std::span<PendingStep> pending = planner.arena().NewArray<PendingStep>(steps.size());
  for (size_t i = steps.size(); i-- > 1;) {
    before &= ~Bit(steps[i].item);
    pending[i] = StepPlanner(planner, graph).Plan(steps[i], before);
  }

  // A full join adds rows at the end, in no order.
  const bool full = join.join == ast::JoinKind::kFull;
  const JoinItem& first = graph.items()[steps[0].item];
  const bool order_is_its_own = !full && first.source->kind == Source::Kind::kTable;
  Demand of_first;
  if (order_is_its_own || demand.order.empty()) {
    of_first = {.stops_early = demand.stops_early || demand.limit != nullptr,
                .order = demand.order};
  }
  Planned planned = planner.PlanFrom(first.source, first.local.span(), of_first);
  planned.ordered = demand.order.empty() || (order_is_its_own && planned.ordered);
  if (full) planned.leftmost = nullptr;
  const bool keeps_order =
      planner.repeated() || (planned.ordered && (of_first.stops_early || !demand.order.empty()));
  for (PendingStep& step : pending.subspan(1)) {
    step.keys.may_reorder = !keeps_order;
    planned.root = exec::NewFilter(planner.frame(), step.NewJoin(planner.frame(), planned.root),
                                   step.filter.span());
  }
  return planned;
}

}  // namespace minisql::plan
