// The rule ChooseMethods(). It works from the top down, and tells each step what is wanted of it.
//
// choose.cc has all that stands above FROM, choose_scan.cc the tables, and choose_join.cc the
// joins.

#ifndef MINISQL_FRONTEND_PLANNER_CHOOSER_H_
#define MINISQL_FRONTEND_PLANNER_CHOOSER_H_

#include <span>

#include "frontend/plan/plan.h"
#include "frontend/planner/access_path.h"
#include "frontend/planner/demand.h"
#include "frontend/planner/join_graph.h"
#include "frontend/planner/planning.h"

namespace minisql::plan {

struct Chosen {
  const Step* step = nullptr;
  bool ordered = false;        // As Demand::order asked. It means nothing if that is empty.
  bool follows_queue = false;  // Its rows come in the order of a WorkingScan's.
};

// Collects the keys of a hash join.
class HashKeyList {
 public:
  // Operand `left_side` of the equality is the one that probes.
  void Add(NodeArena& arena, const bound::Expr& equality, size_t left_side);
  // Null if there are none.
  const HashKeys* Finish(NodeArena& arena) const;

 private:
  NodeList<SortKey> left_;
  NodeList<SortKey> right_;
  NodeList<bool> null_matches_;
};

class Chooser {
 public:
  Chooser(Planning& planning, const SlotReads& reads, bool repeated)
      : planning_(planning), arena_(planning.arena()), reads_(reads), repeated_(repeated) {}

  // The rows of `step` for which all of `terms` hold.
  Chosen Choose(const Step* step, const Demand& demand, bound::Exprs terms = {});

 private:
  using TermList = NodeList<const bound::Expr*>;

  // Those with large frames are not inlined, since a deep plan has many levels of the others.

  // choose.cc
  Chosen ChooseFiltered(const Step* step, const Demand& demand, bound::Exprs terms);
  // Any that are not listed give no order, and want all of their inputs.
  Chosen ChooseFor(const Step* step, const Demand& demand);
  [[gnu::noinline]] Chosen ChooseSort(const Step& step, Sort sort, const Demand& demand);
  [[gnu::noinline]] Chosen ChooseWindow(const Step* step, const Window& window,
                                        const Demand& demand);
  [[gnu::noinline]] Chosen ChooseRecursion(const Step& step, Recursion recursion);
  [[gnu::noinline]] const Step* ChooseExtremeInput(const Grouping& grouping, const Step* input);
  // For a step that keeps the order of its one input.
  Chosen PassOn(const Step* step, const Demand& demand);
  // For a step that does not.
  Chosen ChooseInputs(const Step* step, const Demand& demand);
  // The demand, with each column of its order replaced by what `replace` gives for its slot.
  template <typename Replace>
  Demand Renamed(Demand demand, const Replace& replace);

  // choose_scan.cc
  [[gnu::noinline]] Chosen ChooseScan(const bound::Source& table, const Demand& demand,
                                      bound::Exprs terms);
  const Step* ChooseCachedSearch(const bound::Source& table, bound::Exprs terms);
  // One for each branch of the path, or for the path. Gives in `rest` the terms that are left.
  std::span<Scan> ScansFor(const bound::Source& table, const AccessPath& path, bound::Exprs terms,
                           TermList* rest);
  // What tells the table's rows apart.
  SortKeys RowKeyOf(const bound::Source& table);

  // choose_join.cc
  [[gnu::noinline]] Chosen ChooseJoin(const Step& root, const Demand& demand, bound::Exprs terms);
  const Step* JoinOneMore(const JoinGraph& graph, const JoinMove& move, ItemSet before,
                          const Step* left, bool keeps_order);
  // Whether it gives the same rows each time that it is opened in a statement.
  bool IsStable(const Step& step, bool is_in_derived = false);

  Planning& planning_;
  NodeArena& arena_;
  const SlotReads& reads_;
  // Whether the step in hand may run many times in one statement.
  bool repeated_;
};

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_CHOOSER_H_
