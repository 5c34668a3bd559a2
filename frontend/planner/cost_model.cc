#include "frontend/planner/cost_model.h"

namespace minisql::plan {
namespace {

constexpr double kSeekCost = 12;
constexpr double kFetchedRowCost = 12;  // Of a row of the table, found through an index.
constexpr double kSortedRowCost = 12;
constexpr double kHashedRowCost = 3;
constexpr double kProbeCost = 1;
constexpr double kPairCost = 0.5;

// What a reader that stops early is taken to want: so many rows, and at least this share.
constexpr double kEarlyRows = 500;
constexpr double kLeastEarlyShare = 0.01;

// Small tables all cost the same, since they may grow.
constexpr double kFewestRows = 10;
constexpr double kRecursionRows = 1000;
constexpr double kRowsPerGroup = 10;

double RowsOf(Planning& planning, const bound::Select& select);

double RowsOf(Planning& planning, const bound::Source& source) {
  switch (source.kind) {
    case bound::Source::Kind::kTable:
      return std::max(kFewestRows, planning.RowsOf(*source.table));
    case bound::Source::Kind::kSelect:
      return RowsOf(planning, *source.select);
    case bound::Source::Kind::kJoin:
      return std::max(RowsOf(planning, *source.left), RowsOf(planning, *source.right));
    case bound::Source::Kind::kFilter:
      return RowsOf(planning, *source.left);
    case bound::Source::Kind::kGivenRows:
      return 1;
    default:
      return kFewestRows;
  }
}

// It looks at the bound query, since a shared one has no plan yet.
double RowsOf(Planning& planning, const bound::Select& select) {
  double& rows = planning.select_rows()[select.number];
  if (rows > 0) return rows;
  if (!planning.HasStack()) return kFewestRows;
  for (const bound::Core& core : select.cores) {
    if (core.recursive) {
      rows += kRecursionRows;
    } else if (core.from == nullptr || (core.aggregated && core.group_by.empty())) {
      const size_t value_rows = core.values.size() / core.outputs.size();
      rows += std::max(1.0, static_cast<double>(value_rows));
    } else {
      rows += std::max(kFewestRows,
                       RowsOf(planning, *core.from) / (core.aggregated ? kRowsPerGroup : 1));
    }
  }
  if (select.limit != nullptr && select.limit->value.is_int() && select.limit->value.as_int() > 0) {
    rows = std::min(rows, static_cast<double>(select.limit->value.as_int()));
  }
  return rows;
}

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

double EstimateRows(Planning& planning, const Step& source) {
  return std::visit(
      [&](const auto& operation) {
        if constexpr (requires { operation.source; }) return RowsOf(planning, *operation.source);
        double rows = 1;
        for (const Step* input : source.inputs)
          rows = std::max(rows, EstimateRows(planning, *input));
        return rows;
      },
      source.operation);
}

double ReadCost(const Reading& reading, double rows) {
  return reading.seeks * kSeekCost + rows * (reading.covering ? 1 : kFetchedRowCost);
}

double SortCost(double rows) { return rows * kSortedRowCost; }

double DistinctCost(double rows) { return rows * kHashedRowCost; }

double HashJoinCost(double built_rows, double probing_rows, double pairs) {
  return built_rows * kHashedRowCost + probing_rows * kProbeCost + pairs * kPairCost;
}

double OnwardCost(double rows) { return rows * kSeekCost; }

double EarlyShare(double rows) { return std::clamp(kEarlyRows / rows, kLeastEarlyShare, 1.0); }

}  // namespace minisql::plan
