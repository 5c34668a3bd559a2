#include "frontend/executor/window/frame_finder.h"

#include <algorithm>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/functions/operators.h"
#include "frontend/parser/quote.h"

namespace minisql::exec {
namespace {

using ast::FrameEdge;

absl::StatusOr<Value> OffsetOf(const bound::Expr* expr, ast::FrameUnit unit, Evaluator& evaluator) {
  if (expr == nullptr) return Value();
  Value given;
  RETURN_IF_ERROR(evaluator.EvaluateAt(*expr, 0, &given));
  Value offset = given.is_text() ? ParseNumber(given.bytes()) : given;
  const bool counts = unit != ast::FrameUnit::kRange;
  if (counts && offset.is_float()) {
    const std::optional<int64_t> whole = ExactInt(offset.as_float());
    offset = whole ? Value::Int(*whole) : Value();
  }
  if (offset.is_number() && Compare(offset, Value::Int(0)) >= 0) return offset;
  return At(expr->span, Error(ErrorCode::kType, "a frame's offset must be a {} from 0 up, not {}",
                              counts ? "whole number" : "number", Excerpt(QuoteValue(given))));
}

}  // namespace

absl::StatusOr<FrameFinder> FrameFinder::Make(const bound::WindowFrame& frame, plan::SortKeys order,
                                              const WindowPartition& partition,
                                              Evaluator& evaluator) {
  FrameFinder finder(frame, partition);
  if (!order.empty()) finder.key_ = order[0];
  finder.start_ = {frame.start.edge};
  finder.end_ = {frame.end.edge, /*is_end=*/true};
  ASSIGN_OR_RETURN(finder.start_.offset, OffsetOf(frame.start.offset, frame.unit, evaluator));
  ASSIGN_OR_RETURN(finder.end_.offset, OffsetOf(frame.end.offset, frame.unit, evaluator));
  return finder;
}

FrameRanges FrameFinder::Find(const WindowRow& row) {
  const uint64_t start = Locate(start_, row);
  const uint64_t end = std::max(start, Locate(end_, row));
  if (exclusion_ == ast::FrameExclusion::kNoOthers) return {{{start, end}}};
  const auto within = [&](uint64_t number) { return std::clamp(number, start, end); };
  const RowRange current = {within(row.number), within(row.number + 1)};
  const RowRange excluded = exclusion_ == ast::FrameExclusion::kCurrentRow
                                ? current
                                : RowRange{within(row.group_start), within(row.group_end)};
  return {{{start, excluded.start},
           exclusion_ == ast::FrameExclusion::kTies ? current : RowRange(),
           {excluded.end, end}}};
}

uint64_t FrameFinder::Locate(Bound& bound, const WindowRow& row) const {
  const bool counts_rows = unit_ == ast::FrameUnit::kRows;
  if (bound.edge == FrameEdge::kFirst) return 0;
  if (bound.edge == FrameEdge::kLast) return partition_->rows;
  if (bound.edge == FrameEdge::kCurrent) {
    if (counts_rows) return row.number + bound.is_end;
    return bound.is_end ? row.group_end : row.group_start;
  }
  if (unit_ == ast::FrameUnit::kRange) return LocateByKey(bound, row);
  const uint64_t here = (counts_rows ? row.number : row.group) + bound.is_end;
  const auto offset = static_cast<uint64_t>(bound.offset.as_int());
  const uint64_t there =
      bound.edge == FrameEdge::kFollowing ? here + offset : here - std::min(here, offset);
  return counts_rows ? std::min(there, partition_->rows) : partition_->StartOf(there);
}

uint64_t FrameFinder::LocateByKey(Bound& bound, const WindowRow& row) const {
  const Value key = partition_->group_keys[row.group];
  const bool adds = (bound.edge == FrameEdge::kFollowing) != key_.descending;
  const Value limit = !key.is_number() ? Value()
                      : adds           ? Add(key, bound.offset)
                                       : Subtract(key, bound.offset);
  // As in SQLite, what is no number is near only to its peers.
  if (limit.is_null()) bound.group = std::max(bound.group, row.group + bound.is_end);
  for (; !limit.is_null() && bound.group < partition_->groups(); ++bound.group) {
    const Value other = partition_->group_keys[bound.group];
    const int order = other.is_null()   ? (key_.nulls_first ? -1 : 1)
                      : key_.descending ? Compare(limit, other)
                                        : Compare(other, limit);
    if (bound.is_end ? order > 0 : order >= 0) break;
  }
  return partition_->StartOf(bound.group);
}

}  // namespace minisql::exec
