// A tree of joins, flattened into items and terms, and the choice of an order for it.
//
// 1. Inner joins dissolve: their ON terms are as good as WHERE terms.
// 2. The right side of an outer join is one item, however many tables it has. Its ON terms are its
//    own, and are tested while it is joined. It comes after the items that they read.
// 3. Every other term is tested once all items that it reads have been joined. So a WHERE term
//    never moves below an outer join that could give its columns NULLs.
// 4. A full join is a graph of its own, of two items.
// 5. A function that reads other items comes after them, and is called for each row so far.

#ifndef MINISQL_FRONTEND_PLANNER_JOIN_GRAPH_H_
#define MINISQL_FRONTEND_PLANNER_JOIN_GRAPH_H_

#include <cstddef>
#include <cstdint>
#include <span>

#include "frontend/binder/bound.h"
#include "frontend/planner/access_path.h"
#include "frontend/planner/demand.h"
#include "frontend/planner/planning.h"

namespace minisql::plan {

// A bit for each item.
using ItemSet = uint64_t;
constexpr ItemSet Bit(size_t item) { return ItemSet{1} << item; }
constexpr bool IsSubset(ItemSet part, ItemSet whole) { return (part & ~whole) == 0; }

// Null unless the step is a join that a graph can take apart.
const Pairing* PairingOf(const Step& step);

struct JoinTerm {
  static constexpr int kWhere = -1;

  const bound::Expr* expr = nullptr;
  int owner = kWhere;     // The item in whose outer join it is an ON term.
  ItemSet items = 0;      // That must be there before it is tested.
  ItemSet sides[2] = {};  // What the operands of an equality read.
  double selectivity = 1;

  // Which operand the items `before` give, if the other is `item`'s alone; otherwise -1.
  int ProbeSide(size_t item, ItemSet before) const;
};

struct JoinItem {
  // Null unless it is a stored table.
  const bound::Source* table() const {
    return step->As<Scan>() != nullptr ? step->As<Scan>()->source : nullptr;
  }

  // Null unless it is a function. If that reads other items, its step only stands for one call.
  const bound::Source* function() const {
    const FunctionJoin* call = step->As<FunctionJoin>();
    return call != nullptr && step->input()->As<Values>() != nullptr ? call->source : nullptr;
  }
  bool is_lateral() const { return function() != nullptr && function()->is_lateral(); }

  const Step* step = nullptr;
  ast::JoinKind kind = ast::JoinKind::kInner;  // kInner, kLeft or kFull.
  ItemSet after = 0;
  // What can be tested on its own rows, and the other terms that it takes part in.
  NodeList<const bound::Expr*> local;
  NodeList<const JoinTerm*> shared;
};

// The joining of one more item.
struct JoinMove {
  uint8_t item = 0;
  // If set, it seeks in the item for each row so far. Otherwise it hashes the item.
  const AccessPath* lookup = nullptr;
};

class JoinGraph {
 public:
  JoinGraph(Planning& planning, const SlotReads& reads, const Step& root, bound::Exprs terms);

  std::span<const JoinItem> items() const { return items_.span(); }
  // Whether the term is tested as part of joining `item` to `before`, and not on the result.
  bool Joins(const JoinTerm& term, size_t item, ItemSet before) const;
  // The terms that a lookup in `item` could use.
  bound::Exprs LookupTerms(size_t item, ItemSet before) const;

  // The cheapest order that it finds: greedy, from each of the likely first items.
  std::span<const JoinMove> ChooseOrder(const Demand& demand);

 private:
  // join_graph.cc
  void AddStep(const Step& step);
  void AddOuterItem(const Step& join, ItemSet left);
  void AddLateralItem(const FunctionJoin& join);
  void AddTerms(bound::Exprs terms, int owner);
  ItemSet ItemsOf(const bound::Expr& expr) const;
  ItemSet all_items() const { return items_.size() == 64 ? ~ItemSet{0} : Bit(items_.size()) - 1; }
  void AssignTerms();

  // join_order.cc
  struct Estimate;
  struct Choice;
  void EstimateItems(std::span<Estimate> estimates, const Demand& demand);
  double Selectivity(const JoinTerm& term, std::span<const Estimate> estimates) const;
  Choice Consider(size_t number, ItemSet before, double rows, Estimate& estimate) const;
  double Extend(std::span<JoinMove> moves, std::span<Estimate> estimates,
                const Demand& demand) const;

  Planning& planning_;
  const SlotReads& reads_;
  NodeList<JoinItem> items_;
  NodeList<JoinTerm> terms_;
};

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_JOIN_GRAPH_H_
