// From conditions on the columns of an index to the ranges of it to read. This happens when a scan
// starts, because only then are parameters and outer values known.
//
//   a IN (2, 1) AND (b < 5 OR b BETWEEN 3 AND 7 OR b > 9)   on an index (a, b) reads
//   a = 1, b <= 7      a = 1, b > 9      a = 2, b <= 7      a = 2, b > 9

#ifndef MINISQL_FRONTEND_EXECUTOR_RANGES_H_
#define MINISQL_FRONTEND_EXECUTOR_RANGES_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/bytes.h"
#include "base/error.h"
#include "base/key.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/evaluator.h"
#include "frontend/plan/scan.h"

namespace minisql::exec {

using plan::Restriction;
using plan::Seek;
using plan::SeekColumn;

// Writes ranges as ScanRequest.ranges has them. They do not overlap, and follow the index's order.
class RangeWriter {
 public:
  // How many ranges go into one request.
  static constexpr size_t kChunkRanges = 2048;

  RangeWriter(Evaluator& evaluator, Seek seek, bool reverse)
      : evaluator_(evaluator),
        seek_(seek),
        reverse_(reverse),
        prefix_(evaluator.frame().arena().NewArray<Value>(seek.size())) {}

  void Reset();
  // Appends the ranges for one row of the current batch.
  absl::Status Append(Row row, ByteWriter& out);

  // Since Reset(): how many ranges there are, and where each chunk after the first starts.
  size_t count() const { return count_; }
  const std::vector<size_t>& chunk_starts() const { return chunk_starts_; }

 private:
  // NULL is the least value. So an open `low` of NULL means all values but NULL.
  struct Interval {
    Value low;
    Value high;
    bool low_open = false;
    bool high_open = false;
    bool has_high = false;
  };
  static Interval Point(Value value) { return {.low = value, .high = value, .has_high = true}; }

  // These push sorted, disjoint intervals onto `intervals_`.
  absl::Status Push(const Restriction& restriction, Row row);
  void PushComparison(ast::BinaryOp op, Value value);
  absl::Status PushList(const bound::Expr& in, Row row);
  absl::Status PushMembers(const bound::Expr& in);
  void PushPrefix(const bound::Expr& match, Value pattern);

  // These combine the intervals from `begin` on.
  void Unite(size_t begin);
  void Intersect(size_t begin, size_t middle);

  int Order(Value a, Value b) const { return CompareAs(a, b, collation_); }
  bool StartsBefore(const Interval& a, const Interval& b) const;
  bool EndsBefore(const Interval& a, const Interval& b) const;
  void Write(size_t column, ByteWriter& out);
  void WriteRange(size_t equal, const Interval* next, ByteWriter& out);

  Evaluator& evaluator_;
  Seek seek_;
  bool reverse_;
  std::span<Value> prefix_;
  Collation collation_ = Collation::kBinary;  // Of the column in hand.
  std::vector<Interval> intervals_;
  std::vector<size_t> column_starts_;
  size_t count_ = 0;
  std::vector<size_t> chunk_starts_;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_RANGES_H_
