#ifndef MINISQL_FRONTEND_PLANNER_IMPLICATION_H_
#define MINISQL_FRONTEND_PLANNER_IMPLICATION_H_

#include "frontend/binder/bound.h"

namespace minisql::plan {

// Whether `condition` is sure to be true of a row for which all of `terms` are. It may miss that:
// it knows equal expressions, AND and OR, bounds and lists of constants, and what rules out NULL.
bool Implies(bound::Exprs terms, const bound::Expr& condition);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_IMPLICATION_H_
