// The order of a join, and for each step the choice between a hash table and index lookups.

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

#include "frontend/planner/cost_model.h"
#include "frontend/planner/join_graph.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;
using bound::Source;

// In a larger join, only the two smallest items and the largest are tried first.
constexpr size_t kMaxStarts = 8;
// A later start must be this much cheaper, so that small joins keep the order in which they were
// written.
constexpr double kWorthReordering = 0.8;

bool IsUniqueColumn(const Expr& expr, const Source* table) {
  if (expr.kind != Kind::kColumn || table == nullptr) return false;
  const std::vector<Index>& indexes = table->table->indexes;
  return std::any_of(indexes.begin(), indexes.end(), [&](const Index& index) {
    return index.unique && index.columns.size() == 1 &&
           table->slots[index.columns[0].column] == expr.slot;
  });
}

}  // namespace

struct JoinGraph::Estimate {
  double table_rows = 0;
  double rows = 0;  // That pass its local terms.
  double cost = 0;  // Of reading those.
  bool gives_order = false;

  // The best lookup, for the items that it was last joined to.
  ItemSet lookup_for = 0;
  const AccessPath* lookup = nullptr;
  double lookup_cost = 0;
};

struct JoinGraph::Choice {
  JoinMove move;
  double cost = 0;
  double rows = 0;
  bool connected = false;
};

void JoinGraph::EstimateItems(std::span<Estimate> estimates, const Demand& demand) {
  for (size_t i = 0; i < items_.size(); ++i) {
    const JoinItem& item = items_[i];
    Estimate& estimate = estimates[i];
    const RowEstimate rows = EstimateRows(planning_, *item.step);
    estimate.table_rows = rows.unfiltered;
    estimate.rows = estimate.cost = rows.rows;
    for (const Expr* term : item.local) estimate.rows *= ShareOf(*term);
    if (item.table() != nullptr) {
      AccessRequest request = {item.table(), item.local.span(), &reads_};
      const AccessPath path = ChooseAccessPath(request, planning_.arena());
      const double rows_read = path.reading.RowsOf(estimate.table_rows);
      estimate.cost = ReadCost(path.reading, rows_read);
      estimate.rows = std::min(estimate.rows, rows_read);
      request.order = demand.order;
      request.stops_early = demand.may_stop();
      estimate.gives_order =
          !demand.order.empty() && ChooseAccessPath(request, planning_.arena()).ordered;
    }
    estimate.rows = std::max(1.0, estimate.rows);
  }
  for (JoinTerm& term : terms_) term.selectivity = Selectivity(term, estimates);
}

// A key matches one row of its table. Without a key, the smaller table is taken to have the values.
double JoinGraph::Selectivity(const JoinTerm& term, std::span<const Estimate> estimates) const {
  const bound::Exprs parts = term.expr->operands;
  if (term.expr->kind == Kind::kOr && std::popcount(term.items) == 2 &&
      std::all_of(parts.begin(), parts.end(), [](const Expr* part) { return IsEquality(*part); })) {
    const double smaller = std::min(estimates[std::countr_zero(term.items)].table_rows,
                                    estimates[std::bit_width(term.items) - 1].table_rows);
    return std::min(kOtherShare, static_cast<double>(parts.size()) / smaller);
  }
  if (!std::has_single_bit(term.sides[0]) || !std::has_single_bit(term.sides[1])) {
    return ShareOf(*term.expr);
  }
  double keys = 0;
  double smaller = std::numeric_limits<double>::max();
  for (size_t side = 0; side < 2; ++side) {
    const size_t item = std::countr_zero(term.sides[side]);
    const double rows = estimates[item].table_rows;
    if (IsUniqueColumn(term.expr->operand(side), items_[item].table())) keys = std::max(keys, rows);
    smaller = std::min(smaller, rows);
  }
  return keys > 0 ? 1 / keys : std::min(kEqualShare, 1 / smaller);
}

JoinGraph::Choice JoinGraph::Consider(size_t number, ItemSet before, double rows,
                                      Estimate& estimate) const {
  const JoinItem& item = items_[number];
  double selectivity = 1;
  double key_selectivity = 1;
  ItemSet partners = 0;
  for (const JoinTerm* term : item.shared) {
    if (!Joins(*term, number, before)) continue;
    partners |= term->items;
    selectivity *= term->selectivity;
    if (term->ProbeSide(number, before) >= 0) key_selectivity *= term->selectivity;
  }
  Choice choice = {.move = {static_cast<uint8_t>(number)}, .connected = partners != 0};
  const double matches = estimate.rows * selectivity;
  choice.rows = std::clamp(
      rows * (item.kind == ast::JoinKind::kInner ? matches : std::max(1.0, matches)), 1.0, 1e100);
  if (item.is_lateral()) {
    choice.connected = true;
    choice.cost = rows * estimate.cost;
    return choice;
  }
  choice.cost =
      estimate.cost + HashJoinCost(estimate.rows, rows, rows * estimate.rows * key_selectivity);
  if (partners == 0 || item.table() == nullptr) return choice;

  if (estimate.lookup_for != partners) {
    estimate.lookup_for = partners;
    estimate.lookup = nullptr;
    const AccessPath path = ChooseAccessPath({.source = item.table(),
                                              .terms = LookupTerms(number, before),
                                              .reads = &reads_,
                                              .lookup = true},
                                             planning_.arena());
    double share = 1;
    bool uses_join = !path.branches.empty();
    for (const JoinTerm* term : item.shared) {
      if (!path.Answers(term->expr)) continue;
      uses_join = true;
      share *= term->selectivity;
    }
    if (uses_join) {
      // For a value that is no key, the sizes of the tables say more than the path's guess does.
      double rows_read = path.reading.RowsOf(estimate.table_rows);
      if (path.reading.share == 0 && path.seek.size() == 1 && rows_read > path.reading.seeks) {
        rows_read = std::max(1.0, estimate.table_rows * share);
      }
      estimate.lookup = planning_.arena().New<AccessPath>(path);
      estimate.lookup_cost = ReadCost(path.reading, rows_read);
    }
  }
  if (estimate.lookup != nullptr && rows * estimate.lookup_cost < choice.cost) {
    choice.cost = rows * estimate.lookup_cost;
    choice.move.lookup = estimate.lookup;
  }
  return choice;
}

// Fills the moves after the first, and returns the cost of all.
double JoinGraph::Extend(std::span<JoinMove> moves, std::span<Estimate> estimates,
                         const Demand& demand) const {
  const Estimate& first = estimates[moves[0].item];
  ItemSet joined = Bit(moves[0].item);
  double rows = first.rows;
  double cost = first.cost;
  const bool ordered = demand.order.empty() || first.gives_order;
  if (ordered && demand.may_stop()) {
    const double share = EarlyShare(rows);
    rows *= share;
    cost *= share;
  }
  for (JoinMove& move : moves.subspan(1)) {
    Choice best;
    double best_score = std::numeric_limits<double>::infinity();
    for (size_t i = 0; i < items_.size(); ++i) {
      if ((joined & Bit(i)) != 0 || !IsSubset(items_[i].after, joined)) continue;
      const Choice choice = Consider(i, joined, rows, estimates[i]);
      // Every later step pays for these rows, and a product of guesses is the riskiest.
      const double score = (choice.cost + OnwardCost(choice.rows)) *
                           (choice.connected || estimates[i].rows <= 1 ? 1 : 100);
      if (score >= best_score) continue;
      best = choice;
      best_score = score;
    }
    move = best.move;
    joined |= Bit(move.item);
    cost += best.cost;
    rows = best.rows;
  }
  return cost + (ordered ? 0 : SortCost(rows));
}

std::span<const JoinMove> JoinGraph::ChooseOrder(const Demand& demand) {
  NodeArena& arena = planning_.arena();
  std::span<JoinMove> best = arena.NewArray<JoinMove>(items_.size());
  for (size_t i = 0; i < best.size(); ++i) best[i].item = i;
  if (items_.back().kind == ast::JoinKind::kFull) return best;

  const std::span<Estimate> estimates = arena.NewArray<Estimate>(items_.size());
  EstimateItems(estimates, demand);
  NodeList<uint8_t> starts;
  for (size_t i = 0; i < items_.size(); ++i) {
    if (items_[i].after != 0) continue;
    // A recursion follows the order of its queue.
    if (items_[i].step->As<WorkingScan>() != nullptr) starts = {};
    starts.Add(arena, i);
    if (items_[i].step->As<WorkingScan>() != nullptr) break;
  }
  std::span<uint8_t> tried = starts.span();
  if (tried.size() > kMaxStarts) {
    std::sort(tried.begin(), tried.end(), [&](uint8_t a, uint8_t b) {
      return std::pair(estimates[a].rows, a) < std::pair(estimates[b].rows, b);
    });
    tried[2] = tried.back();
    tried = tried.first(3);
  }
  std::span<JoinMove> moves = arena.NewArray<JoinMove>(items_.size());
  double best_cost = std::numeric_limits<double>::infinity();
  for (const uint8_t start : tried) {
    moves[0] = {start};
    const double cost = Extend(moves, estimates, demand);
    if (cost >= best_cost * kWorthReordering) continue;
    best_cost = cost;
    std::swap(best, moves);
  }
  return best;
}

}  // namespace minisql::plan
