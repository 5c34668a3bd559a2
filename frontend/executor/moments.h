#ifndef MINISQL_FRONTEND_EXECUTOR_MOMENTS_H_
#define MINISQL_FRONTEND_EXECUTOR_MOMENTS_H_

#include <cmath>
#include <cstdint>

#include "base/value.h"
#include "frontend/binder/bound.h"
#include "frontend/functions/conversion.h"

namespace minisql::exec {

// What a variance needs to know of some numbers. It sums squared distances from their mean, since
// sums of the squares themselves would cancel where the numbers are large and close together.
struct Moments {
  static Moments Of(Value value) {
    if (value.is_null()) return {};
    value = ToNumber(value);
    return {value.is_int() ? static_cast<long double>(value.as_int()) : value.as_float(), 0, 1};
  }

  void Add(const Moments& other) {
    if (other.count == 0) return;
    const long double distance = other.mean - mean;
    const long double share = static_cast<long double>(other.count) / (count + other.count);
    squares += other.squares + distance * distance * share * count;
    mean += distance * share;
    count += other.count;
  }

  // Requires: `kind` is a variance or a standard deviation.
  Value Result(bound::AggregateKind kind) const {
    using enum bound::AggregateKind;
    const int64_t divisor = kind == kVarSamp || kind == kStddevSamp ? count - 1 : count;
    if (divisor <= 0) return {};
    const long double variance = squares / divisor;
    const bool is_root = kind == kStddevPop || kind == kStddevSamp;
    return Value::Float(static_cast<double>(is_root ? std::sqrt(variance) : variance));
  }

  long double mean = 0;
  long double squares = 0;
  int64_t count = 0;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_MOMENTS_H_
