// The functions that give rows, and stand in FROM.

#ifndef MINISQL_FRONTEND_FUNCTIONS_TABLE_FUNCTION_H_
#define MINISQL_FRONTEND_FUNCTIONS_TABLE_FUNCTION_H_

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

#include "frontend/functions/function.h"

namespace minisql {

struct Context;
struct TableFunction;

// Walks the rows of one call after another.
class FunctionRows {
 public:
  virtual ~FunctionRows() = default;

  // Comes before each Start(), for a function that looks at the store.
  virtual void Prepare(const TableFunction&, Context&) {}
  // Begins a call, and stands before its first row. Requires: no argument is NULL. Their bytes and
  // those that it takes from `arena` must stay for as long as the call's values are used.
  virtual absl::Status Start(Arguments arguments, Arena* arena) = 0;
  // Returns false at the end, and must then not be called before the next Start().
  virtual bool Next() = 0;
  // A column of the row. It is computed only if it is asked for.
  virtual Value Get(size_t column, Arena* arena) = 0;
};

// Each gives no rows if an argument is NULL.
struct TableFunction {
  struct Column {
    std::string_view name;
    DataType type = DataType::kAny;
    // It is JSON in those rows where the next column says "array" or "object".
    bool may_be_json = false;
  };

  std::string_view name;  // In lower case.
  size_t min_arguments = 0;
  size_t max_arguments = 0;
  DataType argument_type = DataType::kAny;  // What a `?` calls for.
  std::span<const Column> columns;
  double usual_rows = 0;  // For the planner.
  std::unique_ptr<FunctionRows> (*make)() = nullptr;
  // For one that describes the schema: the connection that it belongs to.
  void* owner = nullptr;
};

// Fails with kNotFound and a suggestion, or with kInvalid for a wrong number of arguments.
absl::StatusOr<const TableFunction*> FindTableFunction(std::string_view name, size_t argument_count,
                                                       std::span<const TableFunction> others);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_TABLE_FUNCTION_H_
