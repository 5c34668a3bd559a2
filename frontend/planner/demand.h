#ifndef MINISQL_FRONTEND_PLANNER_DEMAND_H_
#define MINISQL_FRONTEND_PLANNER_DEMAND_H_

#include "frontend/plan/plan.h"

namespace minisql::plan {

// What the reader of some rows wants of them.
struct Demand {
  bool may_stop() const { return stops_early || limit != LimitId::kNone; }
  // For the input of a step that may drop rows.
  Demand Loosened() const { return {.stops_early = may_stop(), .order = order}; }
  // For the input of a step that cannot give an order.
  Demand UnlessOrdered() const { return order.empty() ? *this : Demand(); }

  // It takes no more than so many.
  LimitId limit = LimitId::kNone;
  // It may well take few, but cannot say how few.
  bool stops_early = false;
  // An order that would save a sort. The other two count only if the rows come in it.
  SortKeys order;
};

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_DEMAND_H_
