#include "frontend/executor/ranges.h"

#include <algorithm>
#include <string>

#include "base/call_stack.h"
#include "base/row_encoding.h"
#include "base/text/name.h"
#include "frontend/executor/subquery.h"
#include "frontend/functions/conversion.h"
#include "proto/catalog.pb.h"

namespace minisql::exec {
namespace {

using Op = ast::BinaryOp;

constexpr uint8_t kHasLow = catalog::RANGE_FLAG_HAS_LOW;
constexpr uint8_t kLowOpen = catalog::RANGE_FLAG_LOW_OPEN;
constexpr uint8_t kHasHigh = catalog::RANGE_FLAG_HAS_HIGH;
constexpr uint8_t kHighOpen = catalog::RANGE_FLAG_HIGH_OPEN;

// A subquery with more values is left to the filter, whose set can spill.
constexpr size_t kMaxMembers = 50'000;
// LIKE ignores case and most indexes do not, so each letter of a prefix doubles the ranges.
constexpr size_t kMaxPrefixLetters = 6;
constexpr size_t kMaxPrefixBytes = 256;

bool IsLetter(char c) { return FoldCase(c) >= 'a' && FoldCase(c) <= 'z'; }

}  // namespace

void RangeWriter::Reset() {
  count_ = 0;
  chunk_starts_.clear();
}

absl::Status RangeWriter::Append(Row row, ByteWriter& out) {
  // Nearly every seek is for one key, which needs no intervals.
  if (std::all_of(seek_.begin(), seek_.end(), [](const SeekColumn& column) {
        return column.restriction->kind == Restriction::Kind::kCompare &&
               column.restriction->op == Op::kEqual;
      })) {
    for (size_t i = 0; i < seek_.size(); ++i) {
      RETURN_IF_ERROR(evaluator_.EvaluateAt(*seek_[i].restriction->value, row, &prefix_[i]));
      if (prefix_[i].is_null()) return absl::OkStatus();
    }
    WriteRange(seek_.size(), nullptr, out);
    return absl::OkStatus();
  }
  intervals_.clear();
  column_starts_.assign(1, 0);
  for (const SeekColumn& column : seek_) {
    collation_ = CollationOf(column.order);
    RETURN_IF_ERROR(Push(*column.restriction, row));
    if (column.order.descending != reverse_) {
      std::reverse(intervals_.begin() + column_starts_.back(), intervals_.end());
    }
    column_starts_.push_back(intervals_.size());
  }
  if (seek_.size() > kShallowDepth) RETURN_IF_ERROR(CheckStack(seek_.size() * kWalkBytes));
  Write(0, out);
  if (intervals_.size() > kChunkRanges) std::vector<Interval>().swap(intervals_);
  return absl::OkStatus();
}

absl::Status RangeWriter::Push(const Restriction& restriction, Row row) {
  if (!evaluator_.frame().HasStack()) return StackTooSmall();
  const size_t begin = intervals_.size();
  Value value;
  if (restriction.value != nullptr) {
    RETURN_IF_ERROR(evaluator_.EvaluateAt(*restriction.value, row, &value));
  }
  switch (restriction.kind) {
    case Restriction::Kind::kCompare:
      PushComparison(restriction.op, value);
      return absl::OkStatus();
    case Restriction::Kind::kAll:
      for (size_t i = 0; i < restriction.parts.size(); ++i) {
        const size_t middle = intervals_.size();
        RETURN_IF_ERROR(Push(*restriction.parts[i], row));
        if (i > 0) Intersect(begin, middle);
      }
      return absl::OkStatus();
    case Restriction::Kind::kAny:
      for (const Restriction* part : restriction.parts) RETURN_IF_ERROR(Push(*part, row));
      break;
    case Restriction::Kind::kInList:
      RETURN_IF_ERROR(PushList(*restriction.term, row));
      break;
    case Restriction::Kind::kInSubquery:
      RETURN_IF_ERROR(PushMembers(*restriction.term));
      break;
    case Restriction::Kind::kPrefix:
      PushPrefix(*restriction.term, value);
      break;
  }
  Unite(begin);
  return absl::OkStatus();
}

void RangeWriter::PushComparison(Op op, Value value) {
  if (value.is_null() && op != Op::kIs && op != Op::kIsNot) return;
  if (op == Op::kEqual || op == Op::kIs) return intervals_.push_back(Point(value));
  const bool open = op != Op::kLessOrEqual && op != Op::kGreaterOrEqual;
  if (op != Op::kGreater && op != Op::kGreaterOrEqual && !value.is_null()) {
    intervals_.push_back(
        {.high = value, .low_open = op != Op::kIsNot, .high_open = open, .has_high = true});
  }
  if (op != Op::kLess && op != Op::kLessOrEqual) {
    intervals_.push_back({.low = value, .low_open = open});
  }
}

absl::Status RangeWriter::PushList(const bound::Expr& in, Row row) {
  for (const bound::Expr* item : in.operands.subspan(1)) {
    Value value;
    RETURN_IF_ERROR(evaluator_.EvaluateAt(*item, row, &value));
    PushComparison(Op::kEqual, value);
  }
  return absl::OkStatus();
}

absl::Status RangeWriter::PushMembers(const bound::Expr& in) {
  SubqueryRunner& runner = *evaluator_.frame().subqueries[in.subquery->number];
  ASSIGN_OR_RETURN(const Spool* members, runner.Members());
  const size_t begin = intervals_.size();
  size_t bytes = 0;
  Spool::Reader reader(*members);
  while (members->size() <= kMaxMembers && bytes <= 32 * kMaxMembers) {
    std::string_view packed;
    ASSIGN_OR_RETURN(const bool found, reader.Next(&packed));
    if (!found) return absl::OkStatus();
    Value value;
    RETURN_IF_ERROR(UnpackValues(evaluator_.bytes().Copy(packed), 1, &value));
    PushComparison(Op::kEqual, value);
    bytes += packed.size();
  }
  intervals_.resize(begin);
  PushComparison(Op::kIsNot, Value());
  return absl::OkStatus();
}

void RangeWriter::PushPrefix(const bound::Expr& match, Value pattern) {
  if (pattern.is_null()) return;
  Arena& arena = evaluator_.bytes();
  const bool like = match.kind == bound::Kind::kLike;
  const bool tries_cases = like && collation_ == Collation::kBinary;
  std::string prefix;
  std::vector<size_t> letters;
  for (const char c : ToText(pattern, &arena).substr(0, kMaxPrefixBytes)) {
    if (c == '\0' || (like ? c == '%' || c == '_' : c == '*' || c == '?' || c == '[')) break;
    if (tries_cases && IsLetter(c)) {
      if (letters.size() == kMaxPrefixLetters) break;
      letters.push_back(prefix.size());
    }
    prefix.push_back(c);
  }
  // No text has this byte.
  prefix.push_back('\xff');
  for (size_t cases = 0; cases < size_t{1} << letters.size(); ++cases) {
    for (size_t i = 0; i < letters.size(); ++i) {
      prefix[letters[i]] = static_cast<char>(FoldCase(prefix[letters[i]]) - 32 * (cases >> i & 1));
    }
    const std::string_view high = arena.Copy(prefix);
    intervals_.push_back({.low = Value::Text(high.substr(0, high.size() - 1)),
                          .high = Value::Text(high),
                          .has_high = true});
  }
}

bool RangeWriter::StartsBefore(const Interval& a, const Interval& b) const {
  const int order = Order(a.low, b.low);
  return order != 0 ? order < 0 : !a.low_open && b.low_open;
}

bool RangeWriter::EndsBefore(const Interval& a, const Interval& b) const {
  if (!a.has_high || !b.has_high) return a.has_high;
  const int order = Order(a.high, b.high);
  return order != 0 ? order < 0 : a.high_open && !b.high_open;
}

void RangeWriter::Unite(size_t begin) {
  if (intervals_.size() - begin < 2) return;
  std::sort(intervals_.begin() + begin, intervals_.end(),
            [this](const Interval& a, const Interval& b) { return StartsBefore(a, b); });
  size_t last = begin;
  for (size_t i = begin + 1; i < intervals_.size(); ++i) {
    Interval& open = intervals_[last];
    const Interval next = intervals_[i];
    const int gap = open.has_high ? Order(next.low, open.high) : -1;
    if (gap > 0 || (gap == 0 && next.low_open && open.high_open)) {
      intervals_[++last] = next;
    } else if (EndsBefore(open, next)) {
      open = {open.low, next.high, open.low_open, next.high_open, next.has_high};
    }
  }
  intervals_.resize(last + 1);
}

void RangeWriter::Intersect(size_t begin, size_t middle) {
  const size_t end = intervals_.size();
  for (size_t i = begin, j = middle; i < middle && j < end;) {
    const Interval a = intervals_[i];
    const Interval b = intervals_[j];
    const Interval& start = StartsBefore(a, b) ? b : a;
    const bool a_ends_first = EndsBefore(a, b);
    const Interval& stop = a_ends_first ? a : b;
    const int width = stop.has_high ? Order(stop.high, start.low) : 1;
    if (width > 0 || (width == 0 && !start.low_open && !stop.high_open)) {
      intervals_.push_back({start.low, stop.high, start.low_open, stop.high_open, stop.has_high});
    }
    ++(a_ends_first ? i : j);
  }
  intervals_.erase(intervals_.begin() + begin, intervals_.begin() + end);
}

void RangeWriter::Write(size_t column, ByteWriter& out) {
  for (size_t i = column_starts_[column]; i < column_starts_[column + 1]; ++i) {
    const Interval& interval = intervals_[i];
    prefix_[column] = interval.low;
    if (column + 1 < seek_.size()) {
      Write(column + 1, out);
    } else if (interval.has_high && Order(interval.low, interval.high) == 0) {
      WriteRange(column + 1, nullptr, out);
    } else {
      WriteRange(column, &interval, out);
    }
  }
}

void RangeWriter::WriteRange(size_t equal, const Interval* next, ByteWriter& out) {
  if (count_ > 0 && count_ % kChunkRanges == 0) chunk_starts_.push_back(out.size());
  ++count_;
  uint8_t flags = 0;
  if (next != nullptr) flags |= kHasLow | (next->low_open ? kLowOpen : 0);
  if (next != nullptr && next->has_high) flags |= kHasHigh | (next->high_open ? kHighOpen : 0);
  out.Byte(flags);
  out.Varint(equal);
  for (size_t i = 0; i < equal; ++i) AppendValue(out, prefix_[i]);
  if ((flags & kHasLow) != 0) AppendValue(out, next->low);
  if ((flags & kHasHigh) != 0) AppendValue(out, next->high);
}

}  // namespace minisql::exec
