// It works from the top down. So when it comes to a step, the slots that are marked as read are
// just those that the step must pass on.

#include "frontend/plan/walk.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

// Those that copy their operation are not inlined, so that a deep plan takes less stack.
class Carrier {
 public:
  Carrier(Planning& planning, const Step& step, SlotReads& reads)
      : planning_(planning), arena_(planning.arena()), step_(step), reads_(reads) {}

  [[gnu::noinline]] const Step* operator()(const Scan& given) {
    Scan scan = given;
    scan.slots = reads_.OutputsOf(step_, arena_);
    return NewStep(arena_, scan);
  }
  [[gnu::noinline]] const Step* operator()(const Derived& given) {
    Derived derived = given;
    derived.slots = reads_.OutputsOf(step_, arena_);
    return Rebuilt(derived);
  }
  [[gnu::noinline]] const Step* operator()(const Sort& given) {
    Sort sort = given;
    sort.slots = reads_.OutputsOf(step_, arena_);
    return Rebuilt(sort);
  }
  [[gnu::noinline]] const Step* operator()(const Window& given) {
    Window window = given;
    window.slots = reads_.OutputsOf(*step_.input(), arena_);
    return Rebuilt(window);
  }
  [[gnu::noinline]] const Step* operator()(const Join& given) {
    Join join = given;
    CarryLeft(join.pairing);
    join.pairing.right_slots = reads_.OutputsOf(*step_.input(1), arena_);
    return Rebuilt(join);
  }
  [[gnu::noinline]] const Step* operator()(const LookupJoin& given) {
    LookupJoin join = given;
    CarryLeft(join.pairing);
    for (const SortKey& key : join.row_key) reads_.Add(*key.expr);
    NodeList<Slot> right;
    reads_.List(join.branches[0].source->slots, arena_, &right);
    const std::span<Scan> branches = arena_.CopyArray(join.branches);
    for (Scan& branch : branches) branch.slots = right.span();
    join.pairing.right_slots = right.span();
    join.branches = branches;
    return Rebuilt(join);
  }
  [[gnu::noinline]] const Step* operator()(const FunctionJoin& given) {
    FunctionJoin join = given;
    CarryLeft(join.pairing);
    NodeList<Slot> right;
    reads_.List(join.source->slots, arena_, &right);
    join.pairing.right_slots = right.span();
    return Rebuilt(join);
  }
  template <typename T>
  const Step* operator()(const T& operation) {
    const Inputs inputs = CarryBelow();
    return inputs.data() == step_.inputs.data() ? &step_ : NewStep(arena_, operation, inputs);
  }

 private:
  // Its terms read the pairs, whereas keys and seeks read each side's own rows.
  void CarryLeft(Pairing& pairing) {
    for (const bound::Expr* term : pairing.terms) reads_.Add(*term);
    pairing.left_slots = reads_.OutputsOf(*step_.input(0), arena_);
  }

  Inputs CarryBelow() {
    reads_.Add(step_);
    return RewrittenInputs(
        arena_, step_, [&](const Step* input) { return CarryColumns(planning_, input, reads_); });
  }

  template <typename T>
  const Step* Rebuilt(const T& operation) {
    return NewStep(arena_, operation, CarryBelow());
  }

  Planning& planning_;
  NodeArena& arena_;
  const Step& step_;
  SlotReads& reads_;
};

}  // namespace

const Step* CarryColumns(Planning& planning, const Step* root, SlotReads& reads) {
  if (!planning.HasStack()) return root;
  return std::visit(Carrier(planning, *root, reads), root->operation);
}

}  // namespace minisql::plan
