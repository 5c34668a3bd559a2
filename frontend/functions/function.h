// The scalar functions. Aggregates belong to the executor.

#ifndef MINISQL_FRONTEND_FUNCTIONS_FUNCTION_H_
#define MINISQL_FRONTEND_FUNCTIONS_FUNCTION_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/arena.h"
#include "base/data_type.h"
#include "base/env.h"
#include "base/error.h"
#include "base/value.h"

namespace minisql {

class HostFunction;

// What a function may use beside its arguments. Keep one for each run of a statement.
struct FunctionContext {
  Env* env = nullptr;
  Arena* arena = nullptr;  // Takes the bytes of results.
  // Read from `env` at first use while it is 0, so that 'now' is one moment in a statement.
  int64_t now_micros = 0;
  // Set whenever a function uses it.
  bool saw_clock = false;

  // The connection's.
  int64_t last_insert_rowid = 0;
  int64_t changes = 0;
  int64_t total_changes = 0;
  std::string_view database;
  // Set by a function whose result depends on what the statement has changed so far.
  bool saw_changes = false;

  // What a trigger's RAISE asked for, when it last made a statement fail.
  enum class Raised : uint8_t { kNothing, kIgnore, kFail, kAbort, kRollback };
  Raised raised = Raised::kNothing;
};

using Arguments = std::span<const Value>;

// The types that a function gives and calls for. It has no default, so every function states one.
struct FunctionSignature {
  using ResultRule = DataType (*)(std::span<const DataType> arguments);

  // The last type given holds for all later arguments too.
  constexpr FunctionSignature(ResultRule rule, DataType all)
      : FunctionSignature(rule, all, all, all) {}
  constexpr FunctionSignature(ResultRule rule, DataType first, DataType rest)
      : FunctionSignature(rule, first, rest, rest) {}
  constexpr FunctionSignature(ResultRule rule, DataType first, DataType second, DataType rest)
      : result(rule), arguments{first, second, rest} {}

  ResultRule result;
  std::array<DataType, 3> arguments;
};

struct ScalarFunction {
  enum class Stability : uint8_t {
    kConstant,      // The arguments decide the result.
    kPerStatement,  // It may read the clock or the connection: not to be folded into a plan.
    kVolatile,      // Each call may differ.
  };
  // See json.h.
  struct JsonRole {
    bool gives = false;  // Its result is JSON, or NULL.
    // Unless the step is zero, these arguments must come as JSON.
    uint8_t first_argument = 0;
    uint8_t argument_step = 0;
  };
  static constexpr size_t kAnyNumber = 1000;

  std::string_view name;  // In lower case.
  size_t min_arguments = 0;
  size_t max_arguments = 0;
  FunctionSignature signature;
  // The result may point into an argument. One that would pass kMaxRowBytes fails with kLimit.
  absl::StatusOr<Value> (*call)(Arguments arguments, FunctionContext& context) = nullptr;
  Stability stability = Stability::kConstant;
  JsonRole json;
  // In place of `call`.
  HostFunction* host = nullptr;
};

// Fails with kNotFound and a suggestion, or with kInvalid for a wrong number of arguments.
// min() and max() are here with two or more.
//
// coalesce(), ifnull() and iif() are here too, but SQL evaluates only the arguments that they need,
// which is up to the caller.
absl::StatusOr<const ScalarFunction*> FindScalarFunction(std::string_view name,
                                                         size_t argument_count);

std::span<const ScalarFunction> ScalarFunctions();

// A type that has every result of `function` for arguments of these types.
// Requires: it takes that many arguments.
DataType ResultTypeOf(const ScalarFunction& function, std::span<const DataType> arguments);

// The type that a `?` at `position`, from 0, calls for, or kAny. It is advice: every function
// takes values of every type.
DataType ArgumentTypeOf(const ScalarFunction& function, size_t position);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_FUNCTION_H_
