// The table of table-valued functions, and generate_series().

#include "frontend/functions/table_function.h"

#include <vector>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"

namespace minisql {
namespace functions {
namespace {

// As in SQLite 3.40, a negative step gives the rows of its opposite, backwards.
class Series final : public FunctionRows {
 public:
  absl::Status Start(Arguments arguments, Arena*) override {
    const int64_t start = ToInt(arguments[0]);
    const int64_t stop = arguments.size() > 1 ? ToInt(arguments[1]) : UINT32_MAX;
    const int64_t step = arguments.size() > 2 ? ToInt(arguments[2]) : 1;
    has_more_ = start <= stop;
    step_ = step == 0 ? 1 : step;
    const uint64_t stride = step < 0 ? -step_ : step_;
    const uint64_t first = start;
    const uint64_t last = stop - (stop - first) % stride;
    value_ = (step < 0 ? last : first) - step_;
    last_ = step < 0 ? first : last;
    return absl::OkStatus();
  }

  bool Next() override {
    if (!has_more_) return false;
    value_ += step_;
    has_more_ = value_ != last_;
    return true;
  }

  Value Get(size_t, Arena*) override { return Value::Int(static_cast<int64_t>(value_)); }

 private:
  // They are unsigned so that they may wrap around.
  uint64_t value_ = 0;
  uint64_t last_ = 0;
  uint64_t step_ = 1;
  bool has_more_ = false;
};

std::unique_ptr<FunctionRows> NewSeries() { return std::make_unique<Series>(); }

constexpr TableFunction::Column kSeriesColumns[] = {{"value", DataType::kInteger}};
constexpr TableFunction kSeries = {"generate_series", 1,    3,        DataType::kInteger,
                                   kSeriesColumns,    1000, NewSeries};

}  // namespace
}  // namespace functions

absl::StatusOr<const TableFunction*> FindTableFunction(std::string_view name, size_t argument_count,
                                                       std::span<const TableFunction> others) {
  Suggestion suggestion(name);
  std::vector<const TableFunction*> all = {&functions::kSeries, &functions::kJsonEach,
                                           &functions::kJsonTree};
  for (const TableFunction& other : others) all.push_back(&other);
  for (const TableFunction* function : all) {
    suggestion.Consider(function->name);
    if (!SameName(function->name, name)) continue;
    RETURN_IF_ERROR(functions::CheckArgumentCount(function->name, function->min_arguments,
                                                  function->max_arguments, argument_count));
    return function;
  }
  return WithDetail(Fault::kNoTable, name,
                    Error(ErrorCode::kNotFound, "there is no table-valued function \"{}\"{}",
                          Excerpt(name), suggestion.Text()));
}

}  // namespace minisql
