// Ways to look at a plan, and to rewrite it, without knowing each operation.

#ifndef MINISQL_FRONTEND_PLAN_WALK_H_
#define MINISQL_FRONTEND_PLAN_WALK_H_

#include "absl/functional/function_ref.h"
#include "frontend/plan/plan.h"

namespace minisql::plan {

// For std::visit(), with a lambda for each operation of interest.
template <typename... Lambdas>
struct Overloaded : Lambdas... {
  using Lambdas::operator()...;
};

// Visits the expressions that the step itself evaluates.
void ForEachExpr(const Step& step, absl::FunctionRef<void(const bound::Expr&)> visit);

// Visits the slots that the steps above it may read.
void ForEachOutput(const Step& step, absl::FunctionRef<void(Slots)> visit);
bool Produces(const Step& step, Slot slot);

// The step's inputs, each passed through `rewrite`. If none changes, it is the same span.
template <typename Rewrite>
Inputs RewrittenInputs(NodeArena& arena, const Step& step, const Rewrite& rewrite) {
  std::span<const Step*> copy;
  for (size_t i = 0; i < step.inputs.size(); ++i) {
    const Step* input = rewrite(step.inputs[i]);
    if (input == step.inputs[i]) continue;
    if (copy.empty()) copy = arena.CopyArray(step.inputs);
    copy[i] = input;
  }
  return copy.empty() ? step.inputs : copy;
}

// The same operation over those inputs.
template <typename Rewrite>
const Step* RewriteInputs(NodeArena& arena, const Step* step, const Rewrite& rewrite) {
  const Inputs inputs = RewrittenInputs(arena, *step, rewrite);
  return inputs.data() == step->inputs.data() ? step : NewStep(arena, step->operation, inputs);
}

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLAN_WALK_H_
