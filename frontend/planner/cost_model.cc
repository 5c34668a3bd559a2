#include "frontend/planner/cost_model.h"

#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

constexpr double kSeekCost = 12;
constexpr double kFetchedRowCost = 12;  // Of a row of the table, found through an index.
constexpr double kSortedRowCost = 12;
constexpr double kHashedRowCost = 3;
constexpr double kProbeCost = 1;
constexpr double kPairCost = 0.5;

// What a reader that stops early is taken to want: so many rows, and at least this share.
constexpr double kEarlyRows = 100;
constexpr double kLeastEarlyShare = 0.01;

// With caution, a scanned row counts so many times, and a reader stops only after so many rows.
constexpr double kScanCaution = 4;
constexpr double kCautiousEarlyRows = 2000;

// Small tables all cost the same, since they may grow.
constexpr double kFewestRows = 10;
constexpr double kRecursionRows = 1000;
constexpr double kRowsPerGroup = 10;

constexpr RowEstimate Exactly(double rows) { return {rows, rows}; }

class RowEstimator {
 public:
  RowEstimator(Planning& planning, const Step& step) : planning_(planning), step_(step) {}

  RowEstimate operator()(const Scan& scan) const {
    return Exactly(std::max(kFewestRows, planning_.RowsOf(*scan.source->table)));
  }
  RowEstimate operator()(const SharedScan& scan) const {
    // Its own plan is made later.
    const bound::Select& select = *scan.source->select;
    double& rows = planning_.select_rows()[select.number];
    if (rows == 0) rows = EstimateRows(planning_, *Translate(planning_, select)).rows;
    return Exactly(rows);
  }
  RowEstimate operator()(const SystemScan&) const { return Exactly(kFewestRows); }
  RowEstimate operator()(const WorkingScan&) const { return Exactly(kFewestRows); }
  RowEstimate operator()(const GivenScan&) const { return {}; }
  RowEstimate operator()(const Values& values) const {
    const size_t count = values.slots.count == 0 ? 1 : values.values.size() / values.slots.count;
    return Exactly(static_cast<double>(count));
  }
  RowEstimate operator()(const Recursion&) const { return Exactly(kRecursionRows); }
  RowEstimate operator()(const Filter& filter) const {
    RowEstimate estimate = Input();
    for (const bound::Expr* term : filter.terms)
      estimate.rows = std::max(1.0, estimate.rows * ShareOf(*term));
    return estimate;
  }
  RowEstimate operator()(const Grouping& grouping) const {
    if (grouping.keys.empty()) return {};
    const auto groups = [](double rows) {
      return std::max(std::min(rows, kFewestRows), rows / kRowsPerGroup);
    };
    const RowEstimate input = Input();
    const auto sets = static_cast<double>(std::max<size_t>(grouping.sets.size(), 1));
    return {sets * groups(input.rows), sets * groups(input.unfiltered)};
  }
  RowEstimate operator()(const Limit& limit) const {
    const RowEstimate input = Input();
    const Value count = limit.count->value;
    if (!count.is_int() || count.as_int() <= 0) return input;
    const auto most = static_cast<double>(count.as_int());
    return {std::min(input.rows, most), std::min(input.unfiltered, most)};
  }
  RowEstimate operator()(const Append&) const {
    RowEstimate sum = {0, 0};
    for (size_t i = 0; i < step_.inputs.size(); ++i) {
      const RowEstimate part = Input(i);
      sum = {sum.rows + part.rows, sum.unfiltered + part.unfiltered};
    }
    return sum;
  }
  RowEstimate operator()(const Join&) const {
    const RowEstimate left = Input(0);
    const RowEstimate right = Input(1);
    return {std::max(left.rows, right.rows), std::max(left.unfiltered, right.unfiltered)};
  }
  RowEstimate operator()(const FunctionJoin& join) const {
    const RowEstimate input = Input();
    const double each = join.source->function->usual_rows;
    return {input.rows * each, input.unfiltered * each};
  }
  template <typename T>
  RowEstimate operator()(const T&) const {
    return Input();
  }

 private:
  RowEstimate Input(size_t number = 0) const {
    return EstimateRows(planning_, *step_.input(number));
  }

  Planning& planning_;
  const Step& step_;
};

}  // namespace

bool IsEquality(const bound::Expr& term) {
  return term.kind == bound::Kind::kCompare && !term.Has(bound::kVolatile) &&
         (term.op == ast::BinaryOp::kEqual || term.op == ast::BinaryOp::kIs);
}

double ShareOf(const bound::Expr& term) {
  if (IsEquality(term)) return kEqualShare;
  const bool is_unequal = term.kind == bound::Kind::kCompare &&
                          (term.op == ast::BinaryOp::kNotEqual || term.op == ast::BinaryOp::kIsNot);
  return is_unequal ? kUnequalShare : kOtherShare;
}

RowEstimate EstimateRows(Planning& planning, const Step& step) {
  return planning.HasStack() ? std::visit(RowEstimator(planning, step), step.operation)
                             : RowEstimate();
}

double ReadCost(const Reading& reading, double rows) {
  return reading.seeks * kSeekCost + rows * (reading.covering ? 1 : kFetchedRowCost);
}

double SortCost(double rows) { return rows * kSortedRowCost; }

double HashJoinCost(double built_rows, double probing_rows, double pairs) {
  return built_rows * kHashedRowCost + probing_rows * kProbeCost + pairs * kPairCost;
}

double OnwardCost(double rows) { return rows * kSeekCost; }

double EarlyShare(double rows) { return std::clamp(kEarlyRows / rows, kLeastEarlyShare, 1.0); }

double RankingCost(const Ranking& ranking, double result_rows) {
  const Reading& reading = ranking.reading;
  const double rows = reading.RowsOf(kLargeTableRows);
  double cost = ReadCost(reading, reading.covering ? rows * kScanCaution : rows);
  if (ranking.drops_duplicates) cost += rows * (kHashedRowCost + kProbeCost);
  if (ranking.needs_sort) return cost + SortCost(result_rows);
  return ranking.stops_early ? cost * std::min(1.0, kCautiousEarlyRows / result_rows) : cost;
}

}  // namespace minisql::plan
