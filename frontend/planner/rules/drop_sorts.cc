//   x IN (SELECT a FROM t GROUP BY a ORDER BY 1)   sorts nothing.

#include "frontend/plan/walk.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {

const Step* DropSorts(Planning& planning, const Step* root, bool any_order) {
  if (!root->Contains<Sort>() || !planning.HasStack()) return root;
  const Sort* sort = root->As<Sort>();
  if (sort != nullptr && !sort->unique && any_order)
    return DropSorts(planning, root->input(), true);
  // All others can show the order of their input: in which rows they keep, or in group_concat().
  const bool passes_order = root->As<Project>() != nullptr || root->As<Filter>() != nullptr ||
                            root->As<Distinct>() != nullptr || root->As<Append>() != nullptr ||
                            root->As<SetTest>() != nullptr;
  const bool hides_order = (passes_order && any_order) || (sort != nullptr && sort->unique);
  return RewriteInputs(planning.arena(), root,
                       [&](const Step* input) { return DropSorts(planning, input, hides_order); });
}

}  // namespace minisql::plan
