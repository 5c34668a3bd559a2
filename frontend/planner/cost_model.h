// The one cost model: all that the planner assumes of data, and all that it knows of time. Costs
// are in rows read by a scan.
//
// The store keeps no statistics on values. So the guesses are fixed, and put the whole primary key
// first, then equality on an index, then ranges, and a full scan last.

#ifndef MINISQL_FRONTEND_PLANNER_COST_MODEL_H_
#define MINISQL_FRONTEND_PLANNER_COST_MODEL_H_

#include <algorithm>

#include "frontend/binder/bound.h"
#include "frontend/plan/plan.h"
#include "frontend/planner/planning.h"

namespace minisql::plan {

// How many rows.

// Of an index that is not unique.
inline constexpr double kRowsPerValue = 10;
inline constexpr double kSubqueryValues = 25;

// The share of a table that lies in a range of an index.
inline constexpr double kOneEndShare = 1.0 / 4;
inline constexpr double kTwoEndsShare = 1.0 / 64;
inline constexpr double kUnequalShare = 0.95;

// The share of rows that pass a term of which no index tells more.
inline constexpr double kEqualShare = 0.1;
inline constexpr double kOtherShare = 0.33;
double ShareOf(const bound::Expr& term);

// Whether it is `a = b` or `a IS b`, which a hash table can answer.
bool IsEquality(const bound::Expr& term);

struct RowEstimate {
  double rows = 1;
  // As if it had no filters. That says how many different values it may have.
  double unfiltered = 1;
};
// Requires: ChooseMethods() has not seen the step yet.
RowEstimate EstimateRows(Planning& planning, const Step& step);

// What reading a table through an index takes.
struct Reading {
  // Of a table with so many.
  double RowsOf(double table_rows) const {
    return std::min(table_rows, std::max(rows, share * table_rows));
  }

  double seeks = 1;
  // It reads about `rows` rows, or `share` of the table if that is more.
  double rows = 0;
  double share = 0;
  bool covering = false;  // The table itself is not read through the index.
};

// What they cost.

double ReadCost(const Reading& reading, double rows);
double SortCost(double rows);
// `pairs` is how many have equal keys.
double HashJoinCost(double built_rows, double probing_rows, double pairs);
// What each row of a join's result is likely to cost the steps that follow.
double OnwardCost(double rows);
// How much is left of the work for `rows` rows, if they come in order and their reader stops early.
double EarlyShare(double rows);

// The ways to read one table are ranked by the same costs, but with caution: the table may grow
// while the plan is kept, and a scan that was not needed is the worst mistake.

// The table is taken to have so many rows.
inline constexpr double kLargeTableRows = 1e6;

struct Ranking {
  Reading reading;
  bool drops_duplicates = false;
  bool needs_sort = false;
  bool stops_early = false;
};
// `result_rows` is how many rows all terms together are known to leave.
double RankingCost(const Ranking& ranking, double result_rows);

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLANNER_COST_MODEL_H_
