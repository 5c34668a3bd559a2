#include "frontend/executor/window/functions.h"

#include <optional>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/parser/quote.h"

namespace minisql::exec {
namespace {

using enum bound::WindowFunction;

Value Count(uint64_t count) { return Value::Int(static_cast<int64_t>(count)); }

Value Share(uint64_t part, uint64_t whole) {
  return Value::Float(whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole));
}

std::optional<int64_t> WholeNumber(Value value) {
  if (value.is_int()) return value.as_int();
  return value.is_float() ? ExactInt(value.as_float()) : std::nullopt;
}

class BuiltIn : public WindowComputer {
 public:
  explicit BuiltIn(const WindowInputs& inputs) : inputs_(inputs) {}

  absl::StatusOr<Value> Compute(const WindowRow& row, const FrameRanges& frame,
                                Arena& arena) override {
    const uint64_t rows = inputs_.partition.rows;
    switch (inputs_.call.function) {
      case kRowNumber:
        return Count(row.number + 1);
      case kRank:
        return Count(row.group_start + 1);
      case kDenseRank:
        return Count(row.group + 1);
      case kPercentRank:
        return Share(row.group_start, rows - 1);
      case kCumeDist:
        return Share(row.group_end, rows);
      case kNtile:
        return Tile(row.number, arena);
      case kLag:
      case kLead:
        return Neighbor(row.number, arena);
      case kFirstValue:
        return Nth(frame, 0, arena);
      case kLastValue:
        return Nth(frame, frame[0].size() + frame[1].size() + frame[2].size() - 1, arena);
      default: {
        const Value given = Argument(1, row.number, arena);
        const std::optional<int64_t> n =
            WholeNumber(ApplyAffinity(given, Affinity::kNumeric, &arena));
        if (!n || *n < 1) return NotPositive("second argument", given);
        return Nth(frame, *n - 1, arena);
      }
    }
  }

 private:
  Value Argument(size_t number, uint64_t row, Arena& arena) const {
    return inputs_.arguments[number]->Read(row, arena);
  }

  absl::Status NotPositive(std::string_view which, Value given) const {
    const bound::Aggregate& call = inputs_.call.call;
    return At(call.span,
              Error(ErrorCode::kType, "the {} of {}() must be a whole number from 1 up, not {}",
                    which, call.name, Excerpt(QuoteValue(given))));
  }

  // The first row says how many tiles there are. The larger ones come first.
  absl::StatusOr<Value> Tile(uint64_t row, Arena& arena) {
    if (row == 0) {
      const Value given = Argument(0, 0, arena);
      if (ToInt(given) < 1) return NotPositive("argument", given);
      tiles_ = ToInt(given);
    }
    const uint64_t size = inputs_.partition.rows / tiles_;
    const uint64_t large = inputs_.partition.rows % tiles_;
    const uint64_t in_large = large * (size + 1);
    return Count(1 + (row < in_large ? row / (size + 1) : large + (row - in_large) / size));
  }

  Value Neighbor(uint64_t row, Arena& arena) const {
    const size_t count = inputs_.arguments.size();
    const std::optional<int64_t> offset =
        count > 1 ? WholeNumber(ToNumber(Argument(1, row, arena))) : 1;
    // What lies before the first row wraps around to a large number.
    const auto distance = static_cast<uint64_t>(offset.value_or(0));
    const uint64_t other = inputs_.call.function == kLead ? row + distance : row - distance;
    if (offset && other < inputs_.partition.rows) return Argument(0, other, arena);
    return count > 2 ? Argument(2, row, arena) : Value();
  }

  // From 0. Past the frame's end it is NULL.
  Value Nth(const FrameRanges& frame, uint64_t position, Arena& arena) const {
    for (const RowRange& range : frame) {
      if (position < range.size()) return Argument(0, range.start + position, arena);
      position -= range.size();
    }
    return {};
  }

  WindowInputs inputs_;
  uint64_t tiles_ = 1;
};

}  // namespace

std::unique_ptr<WindowComputer> NewBuiltInComputer(const WindowInputs& inputs) {
  return std::make_unique<BuiltIn>(inputs);
}

}  // namespace minisql::exec
