// SQL's operators on values of any type, as in SQLite: NULL gives NULL, text counts as the number
// it starts with, integers that overflow become floats, and division by zero gives NULL.

#ifndef MINISQL_FRONTEND_FUNCTIONS_OPERATORS_H_
#define MINISQL_FRONTEND_FUNCTIONS_OPERATORS_H_

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"

namespace minisql {

Value Add(Value a, Value b);
Value Subtract(Value a, Value b);
Value Multiply(Value a, Value b);
Value Divide(Value a, Value b);
Value Remainder(Value a, Value b);
Value Negate(Value a);

Value BitAnd(Value a, Value b);
Value BitOr(Value a, Value b);
Value BitNot(Value a);
Value ShiftLeft(Value a, Value b);
Value ShiftRight(Value a, Value b);

Value Not(Value a);

// Fails with kLimit if the result would pass kMaxRowBytes.
absl::StatusOr<Value> Concat(Value a, Value b, Arena* arena);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_OPERATORS_H_
