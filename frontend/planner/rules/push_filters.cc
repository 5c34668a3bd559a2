//   SELECT * FROM (SELECT shop, count(*) FROM item GROUP BY shop) WHERE shop = 3
//
// counts only the items of that shop, which an index can then find.

#include <algorithm>

#include "frontend/plan/walk.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Exprs;
using bound::Kind;

// Whether values that the key takes for equal are alike to every term too, unlike 1 and 1.0.
bool IsExact(const SortKey& key) {
  const Expr& expr = *key.expr;
  if (expr.kind != Kind::kColumn || key.collation != Collation::kBinary) return false;
  // A NUMERIC column has one form for each number.
  return (expr.type != DataType::kAny && expr.type != DataType::kNumber) ||
         (expr.column != nullptr && expr.column->type == StorageType::kNumeric);
}

template <typename Predicate>
bool ReadsOnly(const Expr& term, const Predicate& predicate) {
  bool only = true;
  bound::ForEachSlot(term, [&](Slot slot) { only = only && predicate(slot); });
  return only;
}

// Whether the term keeps or drops all rows with equal keys together.
bool ReadsOnlyKeys(const Expr& term, SortKeys keys) {
  return ReadsOnly(term, [&](Slot slot) {
    return std::ranges::any_of(
        keys, [&](const SortKey& key) { return IsExact(key) && key.expr->slot == slot; });
  });
}

// The column that a Project copies to `slot`, or null if it computes that.
const Expr* ColumnBehind(const Project& project, Slot slot) {
  const auto found = std::ranges::find(project.assignments, slot, &Assignment::slot);
  return found != project.assignments.end() && found->expr->kind == Kind::kColumn ? found->expr
                                                                                  : nullptr;
}

// `expr` with each column replaced.
template <typename Replace>
const Expr* Substitute(const Expr* expr, NodeArena& arena, const Replace& replace) {
  if (expr->kind == Kind::kColumn) return replace(*expr);
  if (!expr->Has(bound::kReadsRow)) return expr;
  const std::span<const Expr*> operands = arena.CopyArray(expr->operands);
  for (const Expr*& operand : operands) operand = Substitute(operand, arena, replace);
  Expr* copy = arena.New<Expr>(*expr);
  copy->operands = operands;
  return copy;
}

class Pusher {
 public:
  explicit Pusher(Planning& planning) : planning_(planning), arena_(planning.arena()) {}

  // The rows of `step` for which all of `terms` hold.
  const Step* Push(const Step* step, Exprs terms) {
    if (!planning_.HasStack()) return step;
    if (const auto* filter = step->As<Filter>())
      return Push(step->input(), Both(filter->terms, terms));
    if (step->As<Join>() != nullptr) return PushIntoJoin(*step, terms);
    NodeList<const Expr*> below;
    NodeList<const Expr*> above;
    for (const Expr* term : terms) {
      const Expr* moved = IsMovable(*term) ? MoveBelow(*step, term) : nullptr;
      (moved != nullptr ? below : above).Add(arena_, moved != nullptr ? moved : term);
    }
    const auto push = [&](const Step* input) { return Push(input, below.span()); };
    return NewFilter(arena_, above.span(), RewriteInputs(arena_, step, push));
  }

 private:
  static bool IsMovable(const Expr& term) {
    return term.Has(bound::kReadsRow) && !term.Has(bound::kVolatile);
  }

  Exprs Both(Exprs first, Exprs second) {
    NodeList<const Expr*> all;
    for (const Exprs terms : {first, second}) {
      for (const Expr* term : terms) all.Add(arena_, term);
    }
    return all.span();
  }

  // The term as the step's inputs would test it, or null if they cannot.
  [[gnu::noinline]] const Expr* MoveBelow(const Step& step, const Expr* term) {
    // Below, it would run for more rows, and need not give the same answer each time.
    if (term->Has(bound::kHasSubquery)) return nullptr;
    const auto if_on = [&](SortKeys keys) { return ReadsOnlyKeys(*term, keys) ? term : nullptr; };
    return std::visit(
        Overloaded{[&](const Derived& derived) { return MoveInto(*derived.source, term); },
                   [&](const Project& project) -> const Expr* {
                     const auto passes = [&](Slot slot) {
                       return std::ranges::count(project.assignments, slot, &Assignment::slot) == 0;
                     };
                     if (project.extends) return ReadsOnly(*term, passes) ? term : nullptr;
                     if (!ReadsOnly(*term, [&](Slot slot) { return ColumnBehind(project, slot); }))
                       return nullptr;
                     return Substitute(term, arena_, [&](const Expr& column) {
                       return ColumnBehind(project, column.slot);
                     });
                   },
                   [&](const Window& window) {
                     return planning_.optimize() ? if_on(window.partition) : nullptr;
                   },
                   [&](const Append&) { return term; },
                   [&](const Sort& sort) { return sort.unique ? if_on(sort.keys) : term; },
                   [&](const Distinct& distinct) { return if_on(distinct.keys); },
                   [&](const SetTest& test) { return if_on(test.keys); },
                   [&](const Grouping& grouping) {
                     return planning_.optimize() ? if_on(grouping.keys) : nullptr;
                   },
                   [&](const FunctionJoin& join) {
                     const auto is_left = [&](Slot slot) {
                       return !join.source->slots.contains(slot);
                     };
                     return ReadsOnly(*term, is_left) ? term : nullptr;
                   },
                   [](const auto&) -> const Expr* { return nullptr; }},
        step.operation);
  }

  const Expr* MoveInto(const bound::Source& source, const Expr* term) {
    const bound::Select& select = *source.select;
    if (!planning_.optimize() || select.limit != nullptr || select.recursive()) {
      return nullptr;
    }
    return Substitute(term, arena_, [&](const Expr& column) {
      Expr* inner = arena_.New<Expr>(column);
      inner->slot = select.slots[source.slots.position(column.slot)];
      return inner;
    });
  }

  [[gnu::noinline]] const Step* PushIntoJoin(const Step& step, Exprs terms) {
    Join join = *step.As<Join>();
    const bool is_inner = join.pairing.kind == ast::JoinKind::kInner;
    const bool is_full = join.pairing.kind == ast::JoinKind::kFull;
    NodeList<const Expr*> sides[2];
    const auto moves_to = [&](size_t side, const Expr* term) {
      const bool moves = !is_full && IsMovable(*term) && ReadsOnly(*term, [&](Slot slot) {
        return Produces(*step.input(side), slot);
      });
      if (moves) sides[side].Add(arena_, term);
      return moves;
    };
    // A left join's own terms cannot drop a left row, and those above it must see its NULLs.
    NodeList<const Expr*> own;
    NodeList<const Expr*> above;
    for (const Expr* term : join.pairing.terms) {
      if (!moves_to(1, term) && !(is_inner && moves_to(0, term))) own.Add(arena_, term);
    }
    for (const Expr* term : terms) {
      if (moves_to(0, term) || (is_inner && moves_to(1, term))) continue;
      (is_inner && IsMovable(*term) ? own : above).Add(arena_, term);
    }
    join.pairing.terms = own.span();
    const Step* left = Push(step.input(0), sides[0].span());
    const Step* right = Push(step.input(1), sides[1].span());
    return NewFilter(arena_, above.span(), NewStep(arena_, join, {left, right}));
  }

  Planning& planning_;
  NodeArena& arena_;
};

}  // namespace

const Step* PushFilters(Planning& planning, const Step* root) {
  return Pusher(planning).Push(root, {});
}

}  // namespace minisql::plan
