#include "frontend/query/compilation.h"

#include "frontend/executor/table_reader.h"
#include "frontend/planner/planner.h"

namespace minisql {

absl::StatusOr<const plan::Plan*> Compilation::PlanQuery(const bound::Select& select,
                                                         std::span<const bool> wanted) const {
  const auto rows_of = [&](const Table& table) {
    return exec::EstimateRows(context, stamp, table);
  };
  return plan::PlanQuery(select, {arena, counts, rows_of, optimize}, wanted);
}

absl::StatusOr<const plan::Plan*> Compilation::PlanExpressions(bound::Exprs expressions) const {
  const auto rows_of = [&](const Table& table) {
    return exec::EstimateRows(context, stamp, table);
  };
  return plan::PlanExpressions(expressions, {arena, counts, rows_of, optimize});
}

}  // namespace minisql
