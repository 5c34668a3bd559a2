#ifndef MINISQL_FRONTEND_PLANNER_COLUMN_ANALYSIS_H_
#define MINISQL_FRONTEND_PLANNER_COLUMN_ANALYSIS_H_

#include "frontend/binder/bound.h"
#include "frontend/plan/scan.h"
#include "frontend/planner/access_path.h"

namespace minisql::plan {

// A lookup seeks once for each row of a join, so it cannot afford more values than this.
inline constexpr double kMaxLookupValues = 100;

// What a term says about one column: that it has one of some `values`, or lies in ranges that
// cover a `share` of the table.
struct Finding {
  const Restriction* restriction = nullptr;
  double values = 0;
  double share = 0;
  bool exact = true;       // It says nothing else.
  bool may_widen = false;  // Its values may turn into a range when the scan starts.

  bool only_values() const { return share == 0; }
};

// Whether `expr` is that column of an index, or the expression that the column holds.
bool IsKeyColumn(const bound::Expr& expr, const bound::Source& source, const KeyColumn& key);

// What the request's terms say about one column of an index. Adds to `exact` the terms that the
// finding makes redundant.
Finding AnalyzeColumn(const AccessRequest& request, const KeyColumn& key, NodeArena& arena,
                      NodeList<const bound::Expr*>* exact);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_COLUMN_ANALYSIS_H_
