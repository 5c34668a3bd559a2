// Arithmetic on numbers, for the frontend's expressions and for the sums that the catalog makes in
// `SET n = n + 1`. Integers give an integer, unless it would overflow. All else gives a float.

#ifndef MINISQL_BASE_ARITHMETIC_H_
#define MINISQL_BASE_ARITHMETIC_H_

#include <cstdint>

#include "base/value.h"

namespace minisql {

// In each operation, OnInts() returns false if the result does not fit.

struct Addition {
  static bool OnInts(int64_t a, int64_t b, int64_t* c) { return !__builtin_add_overflow(a, b, c); }
  static double OnFloats(double a, double b) { return a + b; }
};

struct Subtraction {
  static bool OnInts(int64_t a, int64_t b, int64_t* c) { return !__builtin_sub_overflow(a, b, c); }
  static double OnFloats(double a, double b) { return a - b; }
};

struct Multiplication {
  static bool OnInts(int64_t a, int64_t b, int64_t* c) { return !__builtin_mul_overflow(a, b, c); }
  static double OnFloats(double a, double b) { return a * b; }
};

// The common cases, small enough for a loop over many values: two floats, or two integers that do
// not overflow. For all others it returns false, and leaves `*result` alone.
template <typename Operation>
[[gnu::always_inline]] inline bool TryToCalculateQuickly(Value a, Value b, Value* result) {
  int64_t whole = 0;
  if (a.is_int() && b.is_int() && Operation::OnInts(a.as_int(), b.as_int(), &whole)) {
    *result = Value::Int(whole);
    return true;
  }
  if (!a.is_float() || !b.is_float()) return false;
  *result = Value::Float(Operation::OnFloats(a.as_float(), b.as_float()));
  return true;
}

// Returns false, and leaves `*result` alone, unless both values are numbers.
template <typename Operation>
[[gnu::always_inline]] inline bool TryToCalculate(Value a, Value b, Value* result) {
  if (TryToCalculateQuickly<Operation>(a, b, result)) return true;
  if (!a.is_number() || !b.is_number()) return false;
  const auto real = [](Value number) {
    return number.is_int() ? static_cast<double>(number.as_int()) : number.as_float();
  };
  *result = Value::Float(Operation::OnFloats(real(a), real(b)));
  return true;
}

}  // namespace minisql

#endif  // MINISQL_BASE_ARITHMETIC_H_
