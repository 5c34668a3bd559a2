// The scalar functions. Aggregates belong to the executor.

#ifndef MINISQL_FRONTEND_FUNCTIONS_FUNCTION_H_
#define MINISQL_FRONTEND_FUNCTIONS_FUNCTION_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/arena.h"
#include "base/env.h"
#include "base/error.h"
#include "base/value.h"

namespace minisql {

// What a function may use beside its arguments. Keep one for each run of a statement.
struct FunctionContext {
  Env* env = nullptr;
  Arena* arena = nullptr;  // Takes the bytes of results.
  // Read from `env` at first use while it is 0, so that 'now' is one moment in a statement.
  int64_t now_micros = 0;

  // The connection's.
  int64_t last_insert_rowid = 0;
  int64_t changes = 0;
  int64_t total_changes = 0;
  std::string_view database;
};

using Arguments = std::span<const Value>;

struct ScalarFunction {
  enum class Stability : uint8_t {
    kConstant,      // The arguments decide the result.
    kPerStatement,  // It may read the clock or the connection: not to be folded into a plan.
    kVolatile,      // Each call may differ.
  };
  static constexpr size_t kAnyNumber = 1000;

  std::string_view name;  // In lower case.
  size_t min_arguments = 0;
  size_t max_arguments = 0;
  // The result may point into an argument. One that would pass kMaxRowBytes fails with kLimit.
  absl::StatusOr<Value> (*call)(Arguments arguments, FunctionContext& context) = nullptr;
  Stability stability = Stability::kConstant;
};

// Fails with kNotFound and a suggestion, with kUnsupported for the window and JSON functions, or
// with kInvalid for a wrong number of arguments. min() and max() are here with two or more.
//
// coalesce(), ifnull() and iif() are here too, but SQL evaluates only the arguments that they need,
// which is up to the caller.
absl::StatusOr<const ScalarFunction*> FindScalarFunction(std::string_view name,
                                                         size_t argument_count);

std::span<const ScalarFunction> ScalarFunctions();

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_FUNCTION_H_
