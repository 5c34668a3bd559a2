#include "frontend/planner/join_graph.h"

#include <algorithm>

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;
using bound::Source;

// Calls `visit` with each column that makes the term fail by being NULL.
template <typename Visit>
void ForEachStrictColumn(const Expr& term, const Visit& visit) {
  size_t strict_operands = 0;
  if (term.kind == Kind::kInList || term.kind == Kind::kLike || term.kind == Kind::kGlob) {
    strict_operands = 1;
  } else if (term.kind == Kind::kCompare && term.op < ast::BinaryOp::kIs) {
    strict_operands = 2;
  }
  for (const Expr* operand : term.operands.first(strict_operands)) {
    if (operand->kind == Kind::kAffinity) operand = operand->operands[0];
    if (operand->kind == Kind::kColumn) visit(*operand);
  }
}

}  // namespace

bool IsEquality(const Expr& term) {
  return term.kind == Kind::kCompare && !term.Has(bound::kVolatile) &&
         (term.op == ast::BinaryOp::kEqual || term.op == ast::BinaryOp::kIs);
}

int JoinTerm::ProbeSide(size_t item, ItemSet before) const {
  for (int side = 0; side < 2; ++side) {
    if (sides[1 - side] == Bit(item) && sides[side] != 0 && IsSubset(sides[side], before))
      return side;
  }
  return -1;
}

JoinGraph::JoinGraph(Planner& planner, const Source& root, bound::Exprs terms) : planner_(planner) {
  if (root.join == ast::JoinKind::kFull) {
    items_.Add(planner_.arena(), {root.left});
    AddOuterItem(root, Bit(0));
  } else {
    AddSource(root);
  }
  for (const Expr* term : terms) AddTerms(term, JoinTerm::kWhere);
  const std::span<uint8_t> item_of = planner_.slot_notes();
  for (size_t i = 0; i < items_.size(); ++i) {
    bound::ForEachTable(*items_[i].source, [&](const Source& table) {
      std::fill_n(item_of.begin() + Number(table.slots.first), table.slots.count, i);
    });
  }
  if (planner_.optimize()) DropNeedlessOuterJoins();
  AssignTerms();
}

void JoinGraph::AddSource(const Source& source) {
  const bool dissolves =
      source.kind == Source::Kind::kFilter ||
      (source.kind == Source::Kind::kJoin && source.join != ast::JoinKind::kFull);
  if (!dissolves) return items_.Add(planner_.arena(), {&source});
  const ItemSet earlier = all_items();
  AddSource(*source.left);
  const ItemSet left = all_items() & ~earlier;
  if (source.join == ast::JoinKind::kLeft) return AddOuterItem(source, left);
  const size_t right = items_.size();
  if (source.right != nullptr) AddSource(*source.right);
  // As in SQLite, CROSS JOIN is how one fixes the order.
  for (size_t i = right; source.join == ast::JoinKind::kCross && i < items_.size(); ++i) {
    items_[i].after |= left;
  }
  AddTerms(source.on, JoinTerm::kWhere);
}

void JoinGraph::AddOuterItem(const Source& join, ItemSet left) {
  const auto item = static_cast<int>(items_.size());
  const Source* source = join.right;
  for (; join.join == ast::JoinKind::kLeft && source->kind == Source::Kind::kFilter;
       source = source->left) {
    AddTerms(source->on, item);
  }
  AddTerms(join.on, item);
  // One of the left items, whatever its terms read: it must not come first.
  items_.Add(planner_.arena(), {source, join.join, left & -left});
}

void JoinGraph::AddTerms(const Expr* condition, int owner) {
  if (condition == nullptr) return;
  NodeList<const Expr*> parts;
  Flatten(condition, Kind::kAnd, planner_.arena(), &parts);
  for (const Expr* part : parts) terms_.Add(planner_.arena(), {part, owner});
}

ItemSet JoinGraph::ItemsOf(const Expr& expr) const {
  const std::span<const uint8_t> item_of = planner_.slot_notes();
  ItemSet items = 0;
  bound::ForEachSlot(expr, [&](Slot slot) { items |= Bit(item_of[Number(slot)]); });
  return items;
}

// A left join is an inner one if a WHERE term rejects the rows that it would add.
void JoinGraph::DropNeedlessOuterJoins() {
  for (size_t i = items_.size(); i-- > 0;) {
    if (items_[i].kind != ast::JoinKind::kLeft) continue;
    bool rejected = false;
    for (const JoinTerm& term : terms_) {
      if (term.owner != JoinTerm::kWhere) continue;
      ForEachStrictColumn(*term.expr,
                          [&](const Expr& column) { rejected |= ItemsOf(column) == Bit(i); });
    }
    if (!rejected) continue;
    items_[i].kind = ast::JoinKind::kInner;
    items_[i].after = 0;
    for (JoinTerm& term : terms_) {
      if (term.owner == static_cast<int>(i)) term.owner = JoinTerm::kWhere;
    }
  }
}

void JoinGraph::AssignTerms() {
  const bool full = items_.back().kind == ast::JoinKind::kFull;
  for (JoinTerm& term : terms_) {
    term.items = ItemsOf(*term.expr);
    if (planner_.optimize() && IsEquality(*term.expr)) {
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
        items_[i].local.Add(planner_.arena(), term.expr);
      } else if (term.owner == JoinTerm::kWhere || term.owner == static_cast<int>(i)) {
        items_[i].shared.Add(planner_.arena(), &term);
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
  for (const Expr* term : items_[item].local) terms.Add(planner_.arena(), term);
  for (const JoinTerm* term : items_[item].shared) {
    if (Joins(*term, item, before)) terms.Add(planner_.arena(), term->expr);
  }
  return terms.span();
}

}  // namespace minisql::plan
