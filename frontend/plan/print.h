#ifndef MINISQL_FRONTEND_PLAN_PRINT_H_
#define MINISQL_FRONTEND_PLAN_PRINT_H_

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "frontend/plan/plan.h"

namespace minisql::plan {

// The plan as a tree with a line for each step, and then the trees of its subqueries. Projects are
// left out. `note` gives what to add to a step's line.
std::vector<std::string> Print(const Plan& plan, absl::FunctionRef<std::string(const Step&)> note);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLAN_PRINT_H_
