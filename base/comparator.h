// SQL's comparison operators, for the frontend's expressions and for the conditions of a scan.

#ifndef MINISQL_BASE_COMPARATOR_H_
#define MINISQL_BASE_COMPARATOR_H_

#include <cstddef>
#include <cstdint>

#include "base/value.h"

namespace minisql {

// One operator, as the outcomes that it accepts. So a loop needs no branch to ask which it is.
class Comparator {
 public:
  // In the order of ast::BinaryOp and of catalog.Comparison.
  enum class Kind : uint8_t {
    kEqual,
    kNotEqual,
    kLess,
    kLessOrEqual,
    kGreater,
    kGreaterOrEqual,
    kIs,
    kIsNot,
  };

  explicit Comparator(Kind kind)
      : outcomes_(kOutcomes[static_cast<size_t>(kind)]), takes_null_(kind >= Kind::kIs) {}

  // Whether the result is NULL. That of IS and IS NOT never is.
  bool IsUnknown(Value a, Value b) const { return (a.is_null() || b.is_null()) && !takes_null_; }

  // Whether the result is true. `order(a, b)` is Compare(), or its like for another collation.
  template <typename Order>
  [[gnu::always_inline]] bool Holds(Value a, Value b, const Order& order) const {
    if (a.is_int() && b.is_int()) return HoldsForNumbers(a.as_int(), b.as_int());
    if (a.is_float() && b.is_float()) return HoldsForNumbers(a.as_float(), b.as_float());
    return HoldsByOrder(a, b, order);
  }

  // The same, without first asking whether both are numbers of one type.
  template <typename Order>
  [[gnu::always_inline]] bool HoldsByOrder(Value a, Value b, const Order& order) const {
    if (IsUnknown(a, b)) [[unlikely]]
      return false;
    return HoldsForNumbers(order(a, b), 0);
  }

  // Requires: neither is NaN.
  template <typename Number>
  bool HoldsForNumbers(Number a, Number b) const {
    return (outcomes_ >> ((a >= b) + (a > b)) & 1) != 0;
  }

 private:
  // By Kind. Bits 0, 1 and 2: it holds if the left side is less, equal or greater.
  static constexpr uint8_t kOutcomes[] = {0b010, 0b101, 0b001, 0b011, 0b100, 0b110, 0b010, 0b101};

  uint8_t outcomes_;
  bool takes_null_;
};

}  // namespace minisql

#endif  // MINISQL_BASE_COMPARATOR_H_
