#include "frontend/functions/operators.h"

#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"

namespace minisql {
namespace {

// `on_ints` returns whether it overflowed.
template <typename OnInts, typename OnFloats>
Value Arithmetic(Value a, Value b, OnInts on_ints, OnFloats on_floats) {
  if (a.is_null() || b.is_null()) return {};
  a = ToNumber(a);
  b = ToNumber(b);
  int64_t result = 0;
  if (a.is_int() && b.is_int() && !on_ints(a.as_int(), b.as_int(), &result)) {
    return Value::Int(result);
  }
  return Value::Float(on_floats(ToFloat(a), ToFloat(b)));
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

Value Add(Value a, Value b) {
  return Arithmetic(
      a, b, [](int64_t x, int64_t y, int64_t* sum) { return __builtin_add_overflow(x, y, sum); },
      [](double x, double y) { return x + y; });
}

Value Subtract(Value a, Value b) {
  return Arithmetic(
      a, b, [](int64_t x, int64_t y, int64_t* rest) { return __builtin_sub_overflow(x, y, rest); },
      [](double x, double y) { return x - y; });
}

Value Multiply(Value a, Value b) {
  return Arithmetic(
      a, b, [](int64_t x, int64_t y, int64_t* all) { return __builtin_mul_overflow(x, y, all); },
      [](double x, double y) { return x * y; });
}

Value Divide(Value a, Value b) {
  if (!IsTrue(b)) return {};
  const auto on_ints = [](int64_t x, int64_t y, int64_t* quotient) {
    if (x == INT64_MIN && y == -1) return true;
    *quotient = x / y;
    return false;
  };
  return Arithmetic(a, b, on_ints, [](double x, double y) { return x / y; });
}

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
