// Makes the steps of a join, in the order that its graph chooses.

#include <algorithm>

#include "frontend/plan/walk.h"
#include "frontend/planner/chooser.h"

namespace minisql::plan {

using bound::Expr;

namespace {

// A nested loop would first hold all of a function's rows, which may have no end.
bool IsCalledForEachRow(const JoinItem& item) {
  if (item.function() == nullptr || item.kind == ast::JoinKind::kFull) return false;
  const auto is_volatile = [](const Expr* argument) { return argument->Has(bound::kVolatile); };
  return item.is_lateral() || std::ranges::none_of(item.function()->arguments, is_volatile);
}

}  // namespace

void HashKeyList::Add(NodeArena& arena, const Expr& equality, size_t left_side) {
  left_.Add(arena, {equality.operands[left_side], equality.compares_as});
  right_.Add(arena, {equality.operands[1 - left_side], equality.compares_as});
  null_matches_.Add(arena, equality.op == ast::BinaryOp::kIs);
}

const HashKeys* HashKeyList::Finish(NodeArena& arena) const {
  if (left_.empty()) return nullptr;
  return arena.New<HashKeys>(HashKeys{left_.span(), right_.span(), null_matches_.span()});
}

Chosen Chooser::ChooseJoin(const Step& root, const Demand& demand, bound::Exprs terms) {
  JoinGraph graph(planning_, reads_, root, terms);
  const std::span<const JoinMove> moves = graph.ChooseOrder(demand);
  // A full join adds rows at the end, in no order.
  const bool full = PairingOf(root)->kind == ast::JoinKind::kFull;
  const JoinItem& first = graph.items()[moves[0].item];
  const bool gives_order = !full && first.table() != nullptr;
  const Demand of_first = (gives_order ? demand : demand.UnlessOrdered()).Loosened();
  Chosen chosen = Choose(first.step, of_first, first.local.span());
  chosen.ordered = demand.order.empty() || (gives_order && chosen.ordered);
  chosen.follows_queue &= !full;
  const bool keeps_order =
      repeated_ || (chosen.ordered && (demand.may_stop() || !demand.order.empty()));
  ItemSet before = Bit(moves[0].item);
  for (const JoinMove& move : moves.subspan(1)) {
    chosen.step = JoinOneMore(graph, move, before, chosen.step, keeps_order);
    before |= Bit(move.item);
  }
  return chosen;
}

const Step* Chooser::JoinOneMore(const JoinGraph& graph, const JoinMove& move, ItemSet before,
                                 const Step* left, bool keeps_order) {
  const JoinItem& item = graph.items()[move.item];
  const bool hashes = move.lookup == nullptr && !item.is_lateral();
  HashKeyList keys;
  TermList terms;
  TermList on_result;
  for (const JoinTerm* term : item.shared) {
    if (!IsSubset(term->items, before | Bit(move.item))) continue;
    if (!graph.Joins(*term, move.item, before)) {
      on_result.Add(arena_, term->expr);
    } else if (const int side = term->ProbeSide(move.item, before); side >= 0 && hashes) {
      keys.Add(arena_, *term->expr, side);
    } else if (move.lookup == nullptr || !move.lookup->Answers(term->expr)) {
      terms.Add(arena_, term->expr);
    }
  }
  if (move.lookup != nullptr) {
    LookupJoin join = {.branches =
                           ScansFor(*item.table(), *move.lookup, item.local.span(), &terms)};
    join.pairing = {item.kind, terms.span()};
    if (join.branches.size() > 1) join.row_key = RowKeyOf(*item.table());
    return NewFilter(arena_, on_result.span(), NewStep(arena_, join, {left}));
  }
  const HashKeys* hash_keys = keys.Finish(arena_);
  if (hash_keys == nullptr && IsCalledForEachRow(item)) {
    TermList all;
    for (const TermList& some : {item.local, terms}) {
      for (const Expr* term : some) all.Add(arena_, term);
    }
    const FunctionJoin join = {{item.kind, all.span()}, item.function()};
    return NewFilter(arena_, on_result.span(), NewStep(arena_, join, {left}));
  }
  const Step* right = Choose(item.step, {}, item.local.span()).step;
  Join join = {
      .pairing = {item.kind, terms.span()}, .keys = hash_keys, .may_reorder = !keeps_order};
  const auto is_unstable = [](const SortKey& key) { return key.expr->Has(bound::kReadsOuter); };
  join.reusable = repeated_ && IsStable(*right) &&
                  (join.keys == nullptr || std::ranges::none_of(join.keys->right, is_unstable));
  return NewFilter(arena_, on_result.span(), NewStep(arena_, join, {left, right}));
}

// A query in FROM that is not correlated counts as one table, whatever functions it calls. But
// terms may have been pushed into it.
bool Chooser::IsStable(const Step& step, bool is_in_derived) {
  if (!planning_.HasStack()) return false;
  if (step.As<WorkingScan>() != nullptr) return is_in_derived;
  const Derived* derived = step.As<Derived>();
  bool stable = derived == nullptr || !derived->source->select->correlated;
  ForEachExpr(step, [&](const Expr& expr) {
    stable &= !expr.Has(bound::kReadsOuter) && (is_in_derived || !expr.Has(bound::kVolatile));
  });
  return stable && std::ranges::all_of(step.inputs, [&](const Step* input) {
           return IsStable(*input, is_in_derived || derived != nullptr);
         });
}

}  // namespace minisql::plan
