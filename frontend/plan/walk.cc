#include "frontend/plan/walk.h"

namespace minisql::plan {
namespace {

class ExprWalk {
 public:
  explicit ExprWalk(absl::FunctionRef<void(const bound::Expr&)> visit) : visit_(visit) {}

  void operator()(const Scan& scan) const {
    for (const SeekColumn& column : scan.seek) Visit(*column.restriction);
    for (const Condition& condition : scan.conditions) visit_(*condition.value);
  }
  void operator()(const SystemScan&) const {}
  void operator()(const SharedScan&) const {}
  void operator()(const WorkingScan&) const {}
  void operator()(const GivenScan&) const {}
  void operator()(const Values& values) const { Visit(values.values); }
  void operator()(const Filter& filter) const { Visit(filter.terms); }
  void operator()(const Project& project) const { Visit(project.assignments); }
  void operator()(const Derived&) const {}
  void operator()(const Grouping& grouping) const {
    Visit(grouping.keys);
    for (const bound::Aggregate& aggregate : grouping.aggregates) {
      Visit(aggregate.arguments);
      for (const bound::OrderTerm& term : aggregate.order) visit_(*term.expr);
    }
    Visit(grouping.kept);
  }
  void operator()(const Window& window) const {
    Visit(window.partition);
    Visit(window.order);
    for (const bound::WindowCall& call : window.calls) {
      Visit(call.call.arguments);
      if (call.frame.start.offset != nullptr) visit_(*call.frame.start.offset);
      if (call.frame.end.offset != nullptr) visit_(*call.frame.end.offset);
    }
  }
  void operator()(const Distinct& distinct) const { Visit(distinct.keys); }
  void operator()(const Sort& sort) const { Visit(sort.keys); }
  void operator()(const Limit& limit) const {
    visit_(*limit.count);
    if (limit.offset != nullptr) visit_(*limit.offset);
  }
  void operator()(const Append&) const {}
  void operator()(const SetTest& test) const { Visit(test.keys); }
  void operator()(const Recursion& recursion) const {
    Visit(recursion.distinct_keys);
    Visit(recursion.order);
  }
  void operator()(const Join& join) const {
    Visit(join.pairing.terms);
    if (join.keys == nullptr) return;
    Visit(join.keys->left);
    Visit(join.keys->right);
  }
  void operator()(const LookupJoin& join) const {
    Visit(join.pairing.terms);
    Visit(join.row_key);
    for (const Scan& branch : join.branches) (*this)(branch);
  }
  void operator()(const FunctionJoin& join) const {
    Visit(join.pairing.terms);
    Visit(join.source->arguments);
  }

 private:
  void Visit(bound::Exprs exprs) const {
    for (const bound::Expr* expr : exprs) visit_(*expr);
  }
  void Visit(SortKeys keys) const {
    for (const SortKey& key : keys) visit_(*key.expr);
  }
  void Visit(Assignments assignments) const {
    for (const Assignment& assignment : assignments) visit_(*assignment.expr);
  }
  void Visit(const Restriction& restriction) const {
    if (restriction.value != nullptr) visit_(*restriction.value);
    if (restriction.kind == Restriction::Kind::kInList)
      Visit(restriction.term->operands.subspan(1));
    if (restriction.kind == Restriction::Kind::kInSubquery) visit_(*restriction.term);
    for (const Restriction* part : restriction.parts) Visit(*part);
  }

  absl::FunctionRef<void(const bound::Expr&)> visit_;
};

// Each visits the slots that the operation fills itself, and says whether those of its first input
// pass through.
class OutputWalk {
 public:
  OutputWalk(const Step& step, absl::FunctionRef<void(Slots)> visit) : step_(step), visit_(visit) {}

  template <typename T>
    requires requires(T operation) { operation.source; }
  bool operator()(const T& operation) const {
    return Only(operation.source->slots);
  }
  bool operator()(const Values& values) const { return Only(values.slots); }
  bool operator()(const Recursion& recursion) const { return Only(recursion.select->slots); }
  bool operator()(const Project& project) const {
    for (const Assignment& assignment : project.assignments) visit_({assignment.slot, 1});
    return project.extends;
  }
  bool operator()(const Window& window) const {
    for (const bound::WindowCall& call : window.calls) visit_({call.call.slot, 1});
    return true;
  }
  bool operator()(const Grouping& grouping) const {
    for (const bound::Aggregate& aggregate : grouping.aggregates) visit_({aggregate.slot, 1});
    for (const Assignment& kept : grouping.kept) visit_({kept.slot, 1});
    return false;
  }
  bool operator()(const Join&) const {
    ForEachOutput(*step_.input(1), visit_);
    return true;
  }
  bool operator()(const LookupJoin& join) const {
    visit_(join.branches[0].source->slots);
    return true;
  }
  bool operator()(const FunctionJoin& join) const {
    visit_(join.source->slots);
    return true;
  }
  bool operator()(const Filter&) const { return true; }
  bool operator()(const Distinct&) const { return true; }
  bool operator()(const Sort&) const { return true; }
  bool operator()(const Limit&) const { return true; }
  bool operator()(const Append&) const { return true; }
  bool operator()(const SetTest&) const { return true; }

 private:
  bool Only(Slots slots) const {
    visit_(slots);
    return false;
  }

  const Step& step_;
  absl::FunctionRef<void(Slots)> visit_;
};

}  // namespace

void ForEachExpr(const Step& step, absl::FunctionRef<void(const bound::Expr&)> visit) {
  std::visit(ExprWalk(visit), step.operation);
}

void ForEachOutput(const Step& step, absl::FunctionRef<void(Slots)> visit) {
  for (const Step* at = &step; std::visit(OutputWalk(*at, visit), at->operation);) at = at->input();
}

bool Produces(const Step& step, Slot slot) {
  bool found = false;
  ForEachOutput(step, [&](Slots slots) { found |= slots.contains(slot); });
  return found;
}

}  // namespace minisql::plan
