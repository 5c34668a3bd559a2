#include "frontend/planner/join_graph.h"

#include <algorithm>

#include "base/limits.h"
#include "frontend/plan/walk.h"

namespace minisql::plan {

using bound::Expr;

const Pairing* PairingOf(const Step& step) {
  if (const auto* join = step.As<Join>()) return &join->pairing;
  const auto* call = step.As<FunctionJoin>();
  return call != nullptr && call->source->is_lateral() ? &call->pairing : nullptr;
}

int JoinTerm::ProbeSide(size_t item, ItemSet before) const {
  for (int side = 0; side < 2; ++side) {
    if (sides[1 - side] == Bit(item) && sides[side] != 0 && IsSubset(sides[side], before))
      return side;
  }
  return -1;
}

JoinGraph::JoinGraph(Planning& planning, const SlotReads& reads, const Step& root,
                     bound::Exprs terms)
    : planning_(planning), reads_(reads) {
  if (PairingOf(root)->kind == ast::JoinKind::kFull) {
    items_.Add(planning_.arena(), {root.input(0)});
    AddOuterItem(root, Bit(0));
  } else {
    AddStep(root);
  }
  MINISQL_ASSERT(items_.size() <= kMaxJoinTables);
  AddTerms(terms, JoinTerm::kWhere);
  const std::span<uint8_t> item_of = planning_.slot_notes();
  for (size_t i = 0; i < items_.size(); ++i) {
    ForEachOutput(*items_[i].step, [&](Slots slots) {
      std::fill_n(item_of.begin() + Number(slots.first), slots.count, i);
    });
    if (const bound::Source* function = items_[i].function()) {
      for (const Expr* argument : function->arguments) items_[i].after |= ItemsOf(*argument);
    }
  }
  AssignTerms();
}

void JoinGraph::AddStep(const Step& step) {
  if (const auto* filter = step.As<Filter>()) {
    AddStep(*step.input());
    return AddTerms(filter->terms, JoinTerm::kWhere);
  }
  const Pairing* pairing = PairingOf(step);
  if (pairing == nullptr || pairing->kind == ast::JoinKind::kFull)
    return items_.Add(planning_.arena(), {&step});
  const ItemSet earlier = all_items();
  AddStep(*step.input(0));
  const Join* join = step.As<Join>();
  if (join == nullptr) return AddLateralItem(*step.As<FunctionJoin>());
  const ItemSet left = all_items() & ~earlier;
  if (join->pairing.kind == ast::JoinKind::kLeft) return AddOuterItem(step, left);
  const size_t right = items_.size();
  AddStep(*step.input(1));
  for (size_t i = right; join->order_is_fixed && i < items_.size(); ++i) items_[i].after |= left;
  AddTerms(join->pairing.terms, JoinTerm::kWhere);
}

void JoinGraph::AddOuterItem(const Step& join, ItemSet left) {
  const auto item = static_cast<int>(items_.size());
  const Pairing& pairing = join.As<Join>()->pairing;
  const Step* step = join.input(1);
  for (const size_t first = terms_.size();
       pairing.kind == ast::JoinKind::kLeft && step->As<Filter>() != nullptr;
       step = step->input()) {
    const size_t outer_end = terms_.size();
    AddTerms(step->As<Filter>()->terms, item);
    // As everywhere, inner terms come first.
    std::rotate(terms_.begin() + first, terms_.begin() + outer_end, terms_.end());
  }
  AddTerms(pairing.terms, item);
  // One of the left items, whatever its terms read: it must not come first.
  items_.Add(planning_.arena(), {step, pairing.kind, left & -left});
}

void JoinGraph::AddLateralItem(const FunctionJoin& join) {
  const bool is_outer = join.pairing.kind == ast::JoinKind::kLeft;
  AddTerms(join.pairing.terms, is_outer ? static_cast<int>(items_.size()) : JoinTerm::kWhere);
  items_.Add(planning_.arena(), {NewLoneCall(planning_.arena(), *join.source), join.pairing.kind});
}

void JoinGraph::AddTerms(bound::Exprs terms, int owner) {
  for (const Expr* term : terms) terms_.Add(planning_.arena(), {term, owner});
}

ItemSet JoinGraph::ItemsOf(const Expr& expr) const {
  const std::span<const uint8_t> item_of = planning_.slot_notes();
  ItemSet items = 0;
  bound::ForEachSlot(expr, [&](Slot slot) { items |= Bit(item_of[Number(slot)]); });
  return items;
}

void JoinGraph::AssignTerms() {
  const bool full = items_.back().kind == ast::JoinKind::kFull;
  for (JoinTerm& term : terms_) {
    term.items = ItemsOf(*term.expr);
    if (IsEquality(*term.expr)) {
      for (size_t side = 0; side < 2; ++side) term.sides[side] = ItemsOf(term.expr->operand(side));
    }
    if (term.owner != JoinTerm::kWhere) {
      items_[term.owner].after |= term.items & ~Bit(term.owner);
      term.items |= Bit(term.owner);
    } else if (full || term.items == 0 || term.expr->Has(bound::kVolatile)) {
      term.items = all_items();
    }
    for (size_t i = 0; i < items_.size(); ++i) {
      if ((term.items & Bit(i)) == 0) continue;
      const bool local =
          term.items == Bit(i) && !full && Joins(term, i, 0) && !term.expr->Has(bound::kVolatile);
      if (local) {
        items_[i].local.Add(planning_.arena(), term.expr);
      } else if (term.owner == JoinTerm::kWhere || term.owner == static_cast<int>(i)) {
        items_[i].shared.Add(planning_.arena(), &term);
      }
    }
  }
}

bool JoinGraph::Joins(const JoinTerm& term, size_t item, ItemSet before) const {
  return IsSubset(term.items, before | Bit(item)) &&
         (items_[item].kind == ast::JoinKind::kInner || term.owner == static_cast<int>(item));
}

bound::Exprs JoinGraph::LookupTerms(size_t item, ItemSet before) const {
  NodeList<const Expr*> terms;
  for (const Expr* term : items_[item].local) terms.Add(planning_.arena(), term);
  for (const JoinTerm* term : items_[item].shared) {
    if (Joins(*term, item, before)) terms.Add(planning_.arena(), term->expr);
  }
  return terms.span();
}

}  // namespace minisql::plan
