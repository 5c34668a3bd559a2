// What the files that define functions share.

#ifndef MINISQL_FRONTEND_FUNCTIONS_FAMILIES_H_
#define MINISQL_FRONTEND_FUNCTIONS_FAMILIES_H_

#include <cstdint>
#include <span>
#include <string_view>

#include "base/data_type.h"
#include "base/error_detail.h"
#include "base/limits.h"
#include "frontend/functions/function.h"
#include "frontend/functions/table_function.h"

namespace minisql::functions {

using Result = absl::StatusOr<Value>;
using Types = std::span<const DataType>;
using Family = std::span<const ScalarFunction>;

inline constexpr size_t kAnyNumber = ScalarFunction::kAnyNumber;

// The rule for a result whose type does not depend on the arguments.
template <DataType type>
DataType Gives(Types) {
  return type;
}

Family TextFunctions();
Family MathFunctions();
Family TimeFunctions();
Family JsonFunctions();
Family RegexpFunctions();
Family MySqlTextFunctions();
Family MySqlMathFunctions();
Family MySqlTimeFunctions();
Family MySqlTimeFormatFunctions();

extern const TableFunction kJsonEach;
extern const TableFunction kJsonTree;

// Fails with kInvalid unless `count` is from `least` to `most`.
absl::Status CheckArgumentCount(std::string_view name, size_t least, size_t most, size_t count);

// printf() and format().
Result Printf(Arguments arguments, FunctionContext& context);
// What round() gives: the float nearest to printf('%.*f', decimals, number).
double RoundToDecimals(double number, int decimals);

Result DateFormat(Arguments arguments, FunctionContext& context);
// Where `part` first is in `text`, or npos. Its time is linear.
size_t Find(std::string_view text, std::string_view part);
// ToInt(), but it rounds a float, as MySQL does with an argument that is a count.
int64_t RoundedInt(Value value);

// To be called before the memory is taken.
inline absl::Status CheckResultSize(uint64_t bytes) {
  if (bytes <= kMaxRowBytes) return absl::OkStatus();
  return WithDetail(Fault::kTooLarge, "",
                    Error(ErrorCode::kLimit, "the value would pass the limit of {} MiB for a row",
                          kMaxRowBytes / kMiB));
}

inline Result TextResult(std::string_view text, FunctionContext& context) {
  RETURN_IF_ERROR(CheckResultSize(text.size()));
  return Value::Text(context.arena->Copy(text));
}

// `function`, but NULL if any argument is.
template <Result (*function)(Arguments, FunctionContext&)>
Result UnlessNull(Arguments arguments, FunctionContext& context) {
  for (const Value argument : arguments) {
    if (argument.is_null()) return Value();
  }
  return function(arguments, context);
}

}  // namespace minisql::functions

#endif  // MINISQL_FRONTEND_FUNCTIONS_FAMILIES_H_
