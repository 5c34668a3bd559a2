#include "frontend/planner/planner.h"

#include "base/call_stack.h"
#include "frontend/plan/walk.h"
#include "frontend/planner/planning.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

// Each query is several levels of a plan.
constexpr size_t kShallowSelects = 2;

class Planner {
 public:
  Planner(const PlannerInput& input, size_t height)
      : plan_(*input.arena.New<Plan>()),
        planning_(input, plan_),
        all_reads_(input.arena.NewArray<bool>(input.counts.slots)),
        reads_above_(input.arena.NewArray<bool>(input.counts.slots)) {
    const bound::Counts& counts = input.counts;
    plan_.counts = &counts;
    plan_.subqueries = input.arena.NewArray<SubqueryPlan>(counts.subqueries);
    plan_.shared = input.arena.NewArray<const Step*>(counts.selects);
    plan_.deep = counts.walk_height > kShallowDepth || height > kShallowDepth ||
                 counts.selects > kShallowSelects;
  }

  void PlanRoot(const bound::Select& select, std::span<const bool> wanted) {
    for (size_t i = 0; i < select.slots.count; ++i) {
      if (wanted.empty() || wanted[i]) Want(select.slots[i]);
    }
    plan_.root = PlanTree(select, {});
  }

  void NoteSubqueries(const bound::Expr& expr) {
    if (!expr.Has(bound::kHasSubquery)) return;
    if (expr.is_subquery() && plan_.subqueries[expr.subquery->number].subquery == nullptr) {
      SubqueryPlan& entry = plan_.subqueries[expr.subquery->number];
      entry.subquery = expr.subquery;
      const bound::Select& select = *expr.subquery->select;
      const bool takes_all = expr.kind >= bound::Kind::kInSubquery;
      Await({&select,
             &entry.root,
             expr.kind != bound::Kind::kExists,
             {.limit = takes_all ? LimitId::kNone : LimitId::kOneRow,
              .any_order = expr.kind != bound::Kind::kScalar,
              .repeated = select.correlated}});
    }
    for (const bound::Expr* operand : expr.operands) NoteSubqueries(*operand);
  }

  // Plans the trees that the others have turned out to need.
  absl::StatusOr<const Plan*> Finish() {
    for (size_t i = 0; i < waiting_.size(); ++i) {
      const WaitingTree tree = waiting_[i];
      if (*tree.root != nullptr) continue;
      const Slots result = tree.select->slots;
      for (size_t column = 0; tree.has_columns && column < result.count; ++column)
        Want(result[column]);
      *tree.root = PlanTree(*tree.select, tree.use);
    }
    RETURN_IF_ERROR(planning_.status());
    return &plan_;
  }

 private:
  struct WaitingTree {
    const bound::Select* select = nullptr;
    const Step** root = nullptr;
    bool has_columns = true;  // Or else it only matters whether it has a row.
    TreeUse use;
  };

  void Await(const WaitingTree& tree) { waiting_.Add(planning_.arena(), tree); }
  void Want(Slot slot) {
    all_reads_.Add(slot);
    reads_above_.Add(slot);
  }

  const Step* PlanTree(const bound::Select& select, const TreeUse& use) {
    const bool optimize = planning_.optimize();
    const Step* root = Translate(planning_, select);
    if (optimize) {
      root = DropSorts(planning_, root, use.any_order);
      root = DropOuterJoins(planning_, root);
    }
    // ChooseMethods() places the terms of a join anew, so that alone is not worth the rule's time.
    if (!optimize || root->Contains<Derived>() || root->Contains<Grouping>())
      root = PushFilters(planning_, root);
    root = DropUnreadColumns(planning_, root, all_reads_);
    if (optimize) root = ChooseMethods(planning_, root, all_reads_, use);
    root = CarryColumns(planning_, root, reads_above_);
    Survey(*root, use.repeated);
    return root;
  }

  // Counts the scans of a finished tree, and notes the other trees that it needs.
  void Survey(const Step& step, bool repeated) {
    if (!planning_.HasStack()) return;
    if (!plan_.subqueries.empty()) {
      ForEachExpr(step, [&](const bound::Expr& expr) { NoteSubqueries(expr); });
    }
    if (step.As<Scan>() != nullptr) plan_.scans += repeated ? 2 : 1;
    if (step.As<SystemScan>() != nullptr || step.As<LookupJoin>() != nullptr) plan_.scans += 2;
    if (const auto* scan = step.As<SharedScan>()) {
      Await({scan->source->select, &plan_.shared[scan->source->select->number]});
    }
    for (size_t i = 0; i < step.inputs.size(); ++i) {
      Survey(*step.input(i), repeated || (i == 1 && step.As<Recursion>() != nullptr));
    }
  }

  Plan& plan_;
  Planning planning_;
  // No two trees have a slot in common, so these serve them all.
  SlotReads all_reads_;
  SlotReads reads_above_;
  NodeList<WaitingTree> waiting_;
};

}  // namespace

absl::StatusOr<const Plan*> PlanQuery(const bound::Select& select, const PlannerInput& input,
                                      std::span<const bool> wanted) {
  Planner planner(input, select.height);
  planner.PlanRoot(select, wanted);
  return planner.Finish();
}

absl::StatusOr<const Plan*> PlanExpressions(bound::Exprs expressions, const PlannerInput& input) {
  Planner planner(input, 0);
  for (const bound::Expr* expr : expressions) planner.NoteSubqueries(*expr);
  return planner.Finish();
}

}  // namespace minisql::plan
