#include <algorithm>
#include <utility>

#include "frontend/plan/walk.h"
#include "frontend/planner/chooser.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {

using bound::Expr;
using bound::Kind;

const Step* ChooseMethods(Planning& planning, const Step* root, const SlotReads& reads,
                          const TreeUse& use) {
  return Chooser(planning, reads, use.repeated).Choose(root, {.limit = use.limit}).step;
}

Chosen Chooser::Choose(const Step* step, const Demand& demand, bound::Exprs terms) {
  if (!planning_.HasStack()) return {step};
  if (terms.empty() && step->As<Filter>() == nullptr) return ChooseFiltered(step, demand, {});
  // What does not depend on the row is tested once, first. Subqueries are tested last. Otherwise an
  // inner term stays before an outer one, which may fail on the rows that it keeps out.
  NodeList<bound::Exprs> outermost_first;
  outermost_first.Add(arena_, terms);
  const Step* input = step;
  for (; input->As<Filter>() != nullptr; input = input->input())
    outermost_first.Add(arena_, input->As<Filter>()->terms);
  TermList fixed;
  TermList varying;
  for (const bool costly : {false, true}) {
    for (size_t i = outermost_first.size(); i-- > 0;) {
      for (const Expr* term : outermost_first[i]) {
        if (term->Has(bound::kHasSubquery) == costly)
          (term->varies() ? varying : fixed).Add(arena_, term);
      }
    }
  }
  Chosen chosen = ChooseFiltered(input, demand, varying.span());
  chosen.step = NewFilter(arena_, fixed.span(), chosen.step);
  return chosen;
}

Chosen Chooser::ChooseFiltered(const Step* step, const Demand& demand, bound::Exprs terms) {
  if (const auto* scan = step->As<Scan>()) return ChooseScan(*scan->source, demand, terms);
  if (PairingOf(*step) != nullptr) return ChooseJoin(*step, demand, terms);
  Chosen chosen = ChooseFor(step, terms.empty() ? demand : demand.Loosened());
  chosen.step = NewFilter(arena_, terms, chosen.step);
  return chosen;
}

template <typename Replace>
Demand Chooser::Renamed(Demand demand, const Replace& replace) {
  const std::span<SortKey> order = arena_.CopyArray(demand.order);
  for (SortKey& key : order) {
    if (key.expr->kind == Kind::kColumn) key.expr = replace(*key.expr);
  }
  demand.order = order;
  return demand;
}

Chosen Chooser::ChooseFor(const Step* step, const Demand& demand) {
  return std::visit(
      Overloaded{
          [&](const WorkingScan&) { return Chosen{.step = step, .follows_queue = true}; },
          [&](const Values& values) {
            return Chosen{step, values.values.size() == values.slots.count};
          },
          [&](const Project& project) {
            return PassOn(step, Renamed(demand, [&](const Expr& column) {
                            const auto found = std::ranges::find(project.assignments, column.slot,
                                                                 &Assignment::slot);
                            return found != project.assignments.end() ? found->expr : &column;
                          }));
          },
          [&](const Derived& derived) {
            const bound::Source& source = *derived.source;
            // Walking an index for its order pays only if that ends early, and would keep a
            // subquery from hashing its table.
            if (!demand.order.empty() && (repeated_ || !demand.may_stop()))
              return ChooseInputs(step, {});
            return PassOn(step, Renamed(demand, [&](const Expr& column) -> const Expr* {
                            if (!source.slots.contains(column.slot)) return &column;
                            return bound::NewColumn(
                                arena_, source.select->slots[source.slots.position(column.slot)],
                                nullptr);
                          }));
          },
          [&](const Distinct&) {
            const Chosen chosen = PassOn(step, demand.Loosened());
            return Chosen{chosen.step, chosen.ordered};
          },
          [&](const Grouping& grouping) {
            const auto choose = [&](const Step* input) {
              return ChooseExtremeInput(grouping, input);
            };
            return Chosen{RewriteInputs(arena_, step, choose), grouping.keys.empty()};
          },
          [&](const Window& window) { return ChooseWindow(step, window, demand); },
          [&](const Sort& sort) { return ChooseSort(*step, sort, demand.UnlessOrdered()); },
          [&](const Limit& limit) { return ChooseInputs(step, {.limit = limit.id}); },
          [&](const Append&) { return ChooseInputs(step, demand.UnlessOrdered()); },
          [&](const Recursion& recursion) { return ChooseRecursion(*step, recursion); },
          [&](const auto&) { return ChooseInputs(step, {}); }},
      step->operation);
}

Chosen Chooser::PassOn(const Step* step, const Demand& demand) {
  Chosen chosen = Choose(step->input(), demand);
  chosen.step = RewriteInputs(arena_, step, [&](const Step*) { return chosen.step; });
  return chosen;
}

Chosen Chooser::ChooseInputs(const Step* step, const Demand& demand) {
  return {
      RewriteInputs(arena_, step, [&](const Step* input) { return Choose(input, demand).step; })};
}

Chosen Chooser::ChooseSort(const Step& step, Sort sort, const Demand& demand) {
  if (sort.unique) return ChooseInputs(&step, {});
  const Chosen input = Choose(step.input(), {demand.limit, demand.stops_early, sort.keys});
  if (input.ordered) return {input.step};
  sort.limit = demand.limit;
  return {NewStep(arena_, sort, {input.step})};
}

// Its rows are in the order of its keys.
Chosen Chooser::ChooseWindow(const Step* step, const Window& window, const Demand& demand) {
  const size_t partition_keys = window.partition.size();
  bool ordered = demand.order.size() <= partition_keys + window.order.size();
  for (size_t i = 0; ordered && i < demand.order.size(); ++i) {
    const SortKey& key =
        i < partition_keys ? window.partition[i] : window.order[i - partition_keys];
    const SortKey& wanted = demand.order[i];
    ordered = key.collation == wanted.collation && key.descending == wanted.descending &&
              key.nulls_first == wanted.nulls_first && bound::Same(*key.expr, *wanted.expr);
  }
  const Demand below =
      ordered && window.streams ? Demand{demand.limit, demand.stops_early} : Demand();
  return {ChooseInputs(step, below).step, ordered};
}

Chosen Chooser::ChooseRecursion(const Step& step, Recursion recursion) {
  const Step* first = Choose(step.input(0), {}).step;
  const bool was_repeated = std::exchange(repeated_, true);
  const Chosen further = Choose(step.input(1), {});
  repeated_ = was_repeated;
  recursion.batched = further.follows_queue;
  return {NewStep(arena_, recursion, {first, further.step})};
}

// A lone min() or max() needs only the first row of an index.
const Step* Chooser::ChooseExtremeInput(const Grouping& grouping, const Step* input) {
  const bound::Aggregate* only =
      grouping.aggregates.size() == 1 ? grouping.aggregates.data() : nullptr;
  const bool is_max = only != nullptr && only->kind == bound::AggregateKind::kMax;
  const bool is_min = only != nullptr && only->kind == bound::AggregateKind::kMin;
  if (!grouping.keys.empty() || !(is_min || is_max) || only->arguments[0]->kind != Kind::kColumn) {
    return Choose(input, {}).step;
  }
  // NULLs would come first for min(), and may be skipped unless one of their rows could supply the
  // other columns.
  const Expr* column = only->arguments[0];
  const Step* source = input->As<Filter>() != nullptr ? input->input() : input;
  TermList terms;
  if (is_min &&
      (column->column == nullptr || !column->column->not_null || source->As<Scan>() == nullptr)) {
    if (!grouping.kept.empty()) return Choose(input, {}).step;
    Expr* not_null =
        bound::NewExpr(arena_, Kind::kCompare, {column, bound::NewConstant(arena_, Value())});
    not_null->op = ast::BinaryOp::kIsNot;
    terms.Add(arena_, not_null);
  }
  const SortKey order = {column, column->collation, is_max, is_min};
  const Chosen rows =
      Choose(input, {.limit = LimitId::kOneRow, .order = {&order, 1}}, terms.span());
  if (!rows.ordered) return rows.step;
  return NewStep(arena_,
                 Limit{bound::NewConstant(arena_, Value::Int(1)), nullptr, planning_.NewLimit()},
                 {rows.step});
}

}  // namespace minisql::plan
