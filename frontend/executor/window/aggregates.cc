// Aggregates over frames, at constant cost for each row on average.
//
// An aggregate is a *rule*: it sums up one row as a State, and joins the States of two neighboring
// ranges. Nothing is ever taken out of a State. So min() needs no more than count() does, and a
// large float leaves no error behind when it leaves the frame.
//
// A Slider keeps the State of a range that moves forward, in two parts:
//
//   rows       3  4  5 | 6  7        The *front* has a State for each of its rows, up to its end.
//   front   3..5  4..5  5            The *back* has one for all of its rows.
//   back                 6..7
//
// Rows 4 to 7 are then one join. A new row is joined to the back. When the range's start passes the
// front, all its rows become the new front; that happens to each row at most once.

#include <algorithm>
#include <memory>

#include "base/limits.h"
#include "frontend/executor/accumulator.h"
#include "frontend/executor/moments.h"
#include "frontend/executor/packing.h"
#include "frontend/executor/window/functions.h"
#include "frontend/functions/conversion.h"

namespace minisql::exec {
namespace {

using bound::AggregateKind;

// Every rule has a State whose default is that of no rows, and these:
//
//   State Of(uint64_t row);
//   void Join(State& left, const State& right);
//   absl::StatusOr<Value> Result(std::span<const State> ranges, Arena& arena);
class Rule {
 public:
  explicit Rule(const WindowInputs& inputs) : inputs_(inputs) {}
  void Reset() {}

 protected:
  const bound::Aggregate& call() const { return inputs_.call.call; }
  const ScratchValues& values() const { return *inputs_.arguments[0]; }
  // It is valid until the next call.
  Value ValueAt(uint64_t row) {
    const ScratchValues::Cell cell = values().CellAt(row);
    if (!cell.value.has_bytes()) return cell.value;
    bytes_.Reset();
    return values().Read(cell, bytes_);
  }

  WindowInputs inputs_;
  Arena bytes_;
};

template <typename AnyRule, typename State>
State Joined(AnyRule& rule, std::span<const State> ranges) {
  State all = ranges[0];
  for (const State& range : ranges.subspan(1)) rule.Join(all, range);
  return all;
}

struct CountRule : Rule {
  using Rule::Rule;
  using State = int64_t;

  State Of(uint64_t row) const { return !values().CellAt(row).value.is_null(); }
  static void Join(State& left, State right) { left += right; }
  Value Result(std::span<const State> ranges, Arena&) { return Value::Int(Joined(*this, ranges)); }
};

struct SumRule : Rule {
  using Rule::Rule;
  struct State {
    __int128 exact = 0;
    double approximate = 0;
    uint64_t count : 63 = 0;
    uint64_t has_float : 1 = 0;
  };

  State Of(uint64_t row) {
    Value value = ValueAt(row);
    if (value.is_null()) return {};
    if (value.is_text()) value = ApplyAffinity(value, Affinity::kNumeric, nullptr);
    if (value.is_int()) return {value.as_int(), static_cast<double>(value.as_int()), 1, 0};
    return {0, ToFloat(value), 1, 1};
  }
  static void Join(State& left, const State& right) {
    left.exact += right.exact;
    left.approximate += right.approximate;
    left.count += right.count;
    left.has_float |= right.has_float;
  }
  absl::StatusOr<Value> Result(std::span<const State> ranges, Arena&) {
    const State all = Joined(*this, ranges);
    if (call().kind == AggregateKind::kTotal) return Value::Float(all.approximate);
    if (all.count == 0) return Value();
    if (call().kind == AggregateKind::kAvg)
      return Value::Float(all.approximate / static_cast<double>(all.count));
    if (all.has_float) return Value::Float(all.approximate);
    if (all.exact < INT64_MIN || all.exact > INT64_MAX) return SumOverflows(call());
    return Value::Int(static_cast<int64_t>(all.exact));
  }
};

struct SpreadRule : Rule {
  using Rule::Rule;
  using State = Moments;

  State Of(uint64_t row) { return Moments::Of(ValueAt(row)); }
  static void Join(State& left, const State& right) { left.Add(right); }
  Value Result(std::span<const State> ranges, Arena&) {
    return Joined(*this, ranges).Result(call().kind);
  }
};

struct ExtremeRule : Rule {
  using Rule::Rule;
  using State = ScratchValues::Cell;

  State Of(uint64_t row) const { return values().CellAt(row); }
  // Of equal values the first stays.
  void Join(State& left, const State& right) {
    if (right.value.is_null()) return;
    if (!left.value.is_null()) {
      bytes_.Reset();
      const int order = CompareAs(values().Read(right, bytes_), values().Read(left, bytes_),
                                  call().arguments[0]->collation);
      if (call().kind == AggregateKind::kMin ? order >= 0 : order <= 0) return;
    }
    left = right;
  }
  Value Result(std::span<const State> ranges, Arena& arena) {
    return values().Read(Joined(*this, ranges), arena);
  }
};

// It writes each row's separator and text once, end to end. Those of a range are then one piece.
class ConcatRule : public Rule {
 public:
  struct State {
    uint64_t start = 0;
    uint64_t end = 0;
    uint32_t separator = 0;  // The size of the first one.
    bool has_text = false;
  };

  explicit ConcatRule(const WindowInputs& inputs)
      : Rule(inputs), pieces_(inputs.pages), text_(inputs.pages) {}

  void Reset() {
    pieces_.Clear();
    text_.Clear();
  }
  State Of(uint64_t row) {
    while (pieces_.size() <= row) pieces_.Append(Write(pieces_.size()));
    return pieces_[row];
  }
  static void Join(State& left, const State& right) {
    if (!left.has_text) {
      left = right;
    } else if (right.has_text) {
      left.end = std::max(left.end, right.end);
    }
  }
  absl::StatusOr<Value> Result(std::span<const State> ranges, Arena& arena) {
    const auto first = std::ranges::find_if(ranges, &State::has_text);
    if (first == ranges.end()) return Value();
    uint64_t size = 0;
    for (const State& range : ranges) size += range.end - range.start;
    if (size - first->separator > kMaxRowBytes) return ResultTooLarge(call());
    char* const text = arena.Allocate(size);
    char* to = text;
    for (const State& range : ranges) {
      text_.Read(range.start, range.end - range.start, to);
      to += range.end - range.start;
    }
    return Value::Text({text + first->separator, size - first->separator});
  }

 private:
  State Write(uint64_t row) {
    bytes_.Reset();
    const Value value = values().Read(row, bytes_);
    if (value.is_null()) return {};
    const std::string_view separator =
        inputs_.arguments.size() > 1 ? ToText(inputs_.arguments[1]->Read(row, bytes_), &bytes_)
                                     : ",";
    const uint64_t start = text_.size();
    text_.Append(separator);
    text_.Append(ToText(value, &bytes_));
    return {start, text_.size(), static_cast<uint32_t>(separator.size()), true};
  }

  ScratchArray<State> pieces_;
  ScratchBytes text_;
};

template <typename AnyRule>
class Slider {
 public:
  using State = typename AnyRule::State;

  explicit Slider(ScratchPages& pages) : front_(pages) {}

  void Reset() {
    middle_ = end_ = 0;
    back_ = State();
  }

  // Requires: neither end lies before that of an earlier range that had rows.
  State MoveTo(RowRange range, AnyRule& rule) {
    if (range.size() == 0) return State();
    if (range.start > middle_) MakeFront(range, rule);
    for (; end_ < range.end; ++end_) rule.Join(back_, rule.Of(end_));
    if (range.start == middle_) return back_;
    State all = front_[middle_ - 1 - range.start];
    rule.Join(all, back_);
    return all;
  }

 private:
  void MakeFront(RowRange range, AnyRule& rule) {
    front_.Clear();
    State rest = State();
    for (uint64_t row = range.end; row-- > range.start;) {
      State from_here = rule.Of(row);
      rule.Join(from_here, rest);
      front_.Append(rest = from_here);
    }
    middle_ = end_ = range.end;
    back_ = State();
  }

  ScratchArray<State> front_;  // Its last row comes first.
  State back_ = State();
  uint64_t middle_ = 0;
  uint64_t end_ = 0;
};

template <typename AnyRule>
class OverFrame : public WindowComputer {
 public:
  using State = typename AnyRule::State;

  explicit OverFrame(const WindowInputs& inputs)
      : rule_(inputs), before_(inputs.pages), after_(inputs.pages) {}

  void Reset() override {
    rule_.Reset();
    before_.Reset();
    after_.Reset();
  }

  absl::StatusOr<Value> Compute(const WindowRow&, const FrameRanges& frame, Arena& arena) override {
    State ranges[3] = {before_.MoveTo(frame[0], rule_)};
    size_t count = 1;
    if (frame[1].size() > 0) ranges[count++] = rule_.Of(frame[1].start);
    if (frame[2].size() > 0) ranges[count++] = after_.MoveTo(frame[2], rule_);
    return rule_.Result(std::span<const State>(ranges, count), arena);
  }

 private:
  AnyRule rule_;
  Slider<AnyRule> before_;
  Slider<AnyRule> after_;
};

class CountOfRows : public WindowComputer {
 public:
  absl::StatusOr<Value> Compute(const WindowRow&, const FrameRanges& frame, Arena&) override {
    return Value::Int(static_cast<int64_t>(frame[0].size() + frame[1].size() + frame[2].size()));
  }
};

}  // namespace

std::unique_ptr<WindowComputer> NewAggregateComputer(const WindowInputs& inputs) {
  switch (inputs.call.call.kind) {
    case AggregateKind::kCount:
      if (inputs.arguments.empty()) return std::make_unique<CountOfRows>();
      return std::make_unique<OverFrame<CountRule>>(inputs);
    case AggregateKind::kSum:
    case AggregateKind::kTotal:
    case AggregateKind::kAvg:
      return std::make_unique<OverFrame<SumRule>>(inputs);
    case AggregateKind::kMin:
    case AggregateKind::kMax:
      return std::make_unique<OverFrame<ExtremeRule>>(inputs);
    case AggregateKind::kGroupConcat:
      return std::make_unique<OverFrame<ConcatRule>>(inputs);
    case AggregateKind::kHost:
      return NewHostComputer(inputs);
    default:
      return std::make_unique<OverFrame<SpreadRule>>(inputs);
  }
}

}  // namespace minisql::exec
