//   a LEFT JOIN b ON ... WHERE b.x = 1   is an inner join, whose order is then free.

#include "frontend/plan/walk.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;

// The terms that a row must pass on its way up, the nearest first.
struct TermsAbove {
  bound::Exprs terms;
  const TermsAbove* next = nullptr;
};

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

bool RejectsNullsOf(const Step& side, const TermsAbove* above) {
  bool rejects = false;
  for (; above != nullptr && !rejects; above = above->next) {
    for (const Expr* term : above->terms) {
      ForEachStrictColumn(
          *term, [&](const Expr& column) { rejects = rejects || Produces(side, column.slot); });
    }
  }
  return rejects;
}

const Step* Rewrite(Planning& planning, const Step* step, const TermsAbove* above) {
  if (!step->Contains<Join>() || !planning.HasStack()) return step;
  NodeArena& arena = planning.arena();
  const Join* join = step->As<Join>();
  if (join == nullptr || join->pairing.kind == ast::JoinKind::kFull) {
    const Filter* filter = step->As<Filter>();
    const TermsAbove all = {filter != nullptr ? filter->terms : bound::Exprs(), above};
    return RewriteInputs(arena, step, [&](const Step* input) {
      return Rewrite(planning, input, filter != nullptr ? &all : nullptr);
    });
  }
  const bool was_inner = join->pairing.kind == ast::JoinKind::kInner;
  const bool is_inner = was_inner || RejectsNullsOf(*step->input(1), above);
  // The terms of a left join hold only of its right side, and those above it only of its left.
  const TermsAbove own = {join->pairing.terms, is_inner ? above : nullptr};
  const auto rewrite = [&](const Step* input) {
    return Rewrite(planning, input, is_inner || input == step->input(1) ? &own : above);
  };
  if (is_inner == was_inner) return RewriteInputs(arena, step, rewrite);
  Join inner = *join;
  inner.pairing.kind = ast::JoinKind::kInner;
  return NewStep(arena, inner, RewrittenInputs(arena, *step, rewrite));
}

}  // namespace

const Step* DropOuterJoins(Planning& planning, const Step* root) {
  return Rewrite(planning, root, nullptr);
}

}  // namespace minisql::plan
