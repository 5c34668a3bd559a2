#include "frontend/executor/build.h"

#include "base/call_stack.h"
#include "frontend/executor/operators.h"
#include "frontend/executor/subquery.h"
#include "frontend/plan/print.h"

namespace minisql::exec {

class Builder {
 public:
  Builder(const plan::Plan& plan, Frame& frame) : plan_(plan), frame_(frame) {}

  // Gives null if the stack is too small.
  Operator* Build(const plan::Step& step) {
    if (plan_.deep && !StackHasRoom()) return nullptr;
    const std::span<Operator*> children = frame_.arena().NewArray<Operator*>(step.inputs.size());
    for (size_t i = 0; i < children.size(); ++i) {
      children[i] = Build(*step.inputs[i]);
      if (children[i] == nullptr) return nullptr;
    }
    Operator* made = std::visit([&](const auto& operation) { return Make(operation, children); },
                                step.operation);
    if (made != nullptr) made->step_ = &step;
    return made;
  }

 private:
  // What the steps that read one common table have in common.
  struct CommonTable {
    Materialization* rows = nullptr;
    WorkingRows working;
  };

  CommonTable& StateOf(const bound::Select& select) {
    if (tables_.empty()) tables_ = frame_.arena().NewArray<CommonTable>(plan_.counts->selects);
    return tables_[select.number];
  }

  template <typename T>
  Operator* Make(const T& operation, Children children) {
    return NewOperator(frame_, operation, children);
  }
  Operator* Make(const plan::WorkingScan& scan, Children) {
    return NewOperator(frame_, scan, StateOf(*scan.source->select).working);
  }
  Operator* Make(const plan::Recursion& recursion, Children children) {
    return NewOperator(frame_, recursion, children, StateOf(*recursion.select).working);
  }
  Operator* Make(const plan::SharedScan& scan, Children) {
    const bound::Select& select = *scan.source->select;
    Materialization*& rows = StateOf(select).rows;
    if (rows == nullptr) {
      Operator* root = Build(*plan_.shared[select.number]);
      if (root == nullptr) return nullptr;
      rows = NewMaterialization(frame_, root, select.slots);
    }
    return NewOperator(frame_, scan, rows);
  }

  const plan::Plan& plan_;
  Frame& frame_;
  std::span<CommonTable> tables_;
};

absl::StatusOr<Operator*> BuildOperators(const plan::Plan& plan, Frame& frame) {
  NodeArena& arena = frame.arena();
  frame.slots = arena.NewArray<Vector>(plan.counts->slots);
  frame.subqueries = arena.NewArray<SubqueryRunner*>(plan.subqueries.size());
  frame.lists = arena.NewArray<ValueList*>(plan.counts->lists);
  frame.limits = arena.NewArray<uint64_t>(plan.limit_count);
  frame.limit(plan::LimitId::kNone) = UINT64_MAX;
  frame.limit(plan::LimitId::kOneRow) = 1;
  frame.single_scan = plan.root != nullptr && plan.scans <= 1;
  frame.deep = plan.deep;

  Builder builder(plan, frame);
  for (const auto [subquery, step] : plan.subqueries) {
    if (step == nullptr) continue;
    Operator* root = builder.Build(*step);
    if (root == nullptr) return StackTooSmall();
    frame.subqueries[subquery->number] = frame.Make<SubqueryRunner>(frame, *subquery, root);
  }
  if (plan.root == nullptr) return nullptr;
  Operator* root = builder.Build(*plan.root);
  if (root == nullptr) return StackTooSmall();
  return root;
}

std::vector<std::string> Explain(const plan::Plan& plan, const Frame& frame) {
  return plan::Print(plan, [&](const plan::Step& step) -> std::string {
    if (!frame.analyzing()) return "";
    const Operator::Statistics& statistics = frame.OperatorOf(step)->statistics();
    if (statistics.opens == 0) return " [never run]";
    std::string text = fmt::format(" [rows={} time={:.3f}ms calls={}", statistics.rows,
                                   static_cast<double>(statistics.micros) / 1000, statistics.calls);
    if (statistics.opens > 1) text += fmt::format(" runs={}", statistics.opens);
    return text + (statistics.spilled ? " spilled]" : "]");
  });
}

}  // namespace minisql::exec
