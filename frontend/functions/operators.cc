#include "frontend/functions/operators.h"

#include <cstdint>

#include "base/arithmetic.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"

namespace minisql {
namespace {

// Requires: the divisor is not zero.
struct Division {
  static bool OnInts(int64_t a, int64_t b, int64_t* quotient) {
    if (a == INT64_MIN && b == -1) return false;
    *quotient = a / b;
    return true;
  }
  static double OnFloats(double a, double b) { return a / b; }
};

template <typename Operation>
Value Calculate(Value a, Value b) {
  Value result;
  if (!a.is_null() && !b.is_null()) TryToCalculate<Operation>(ToNumber(a), ToNumber(b), &result);
  return result;
}

// A negative count shifts the other way.
Value Shift(Value a, Value b, bool left) {
  if (a.is_null() || b.is_null()) return {};
  const int64_t bits = ToInt(a);
  const int64_t count = ToInt(b);
  if (count < 0) left = !left;
  if (count <= -64 || count >= 64) return Value::Int(!left && bits < 0 ? -1 : 0);
  const int64_t distance = count < 0 ? -count : count;
  return Value::Int(left ? static_cast<int64_t>(static_cast<uint64_t>(bits) << distance)
                         : bits >> distance);
}

}  // namespace

Value Add(Value a, Value b) { return Calculate<Addition>(a, b); }
Value Subtract(Value a, Value b) { return Calculate<Subtraction>(a, b); }
Value Multiply(Value a, Value b) { return Calculate<Multiplication>(a, b); }
Value Divide(Value a, Value b) { return IsTrue(b) ? Calculate<Division>(a, b) : Value(); }

// Floats lose their fractions first, but the result is still a float.
Value Remainder(Value a, Value b) {
  const int64_t divisor = ToInt(b);
  if (a.is_null() || divisor == 0) return {};
  const int64_t rest = divisor == -1 ? 0 : ToInt(a) % divisor;
  return ToNumber(a).is_int() && ToNumber(b).is_int() ? Value::Int(rest)
                                                      : Value::Float(static_cast<double>(rest));
}

Value Negate(Value a) { return Subtract(Value::Int(0), a); }

Value BitAnd(Value a, Value b) {
  return a.is_null() || b.is_null() ? Value() : Value::Int(ToInt(a) & ToInt(b));
}

Value BitOr(Value a, Value b) {
  return a.is_null() || b.is_null() ? Value() : Value::Int(ToInt(a) | ToInt(b));
}

Value BitNot(Value a) { return a.is_null() ? a : Value::Int(~ToInt(a)); }
Value ShiftLeft(Value a, Value b) { return Shift(a, b, /*left=*/true); }
Value ShiftRight(Value a, Value b) { return Shift(a, b, /*left=*/false); }
Value Not(Value a) { return a.is_null() ? a : Value::Bool(!IsTrue(a)); }

absl::StatusOr<Value> Concat(Value a, Value b, Arena* arena) {
  if (a.is_null() || b.is_null()) return Value();
  const std::string_view first = ToText(a, arena);
  const std::string_view second = ToText(b, arena);
  const size_t size = first.size() + second.size();
  RETURN_IF_ERROR(functions::CheckResultSize(size));
  char* bytes = arena->Allocate(size);
  CopyBytes(CopyBytes(bytes, first), second);
  return Value::Text({bytes, size});
}

}  // namespace minisql
