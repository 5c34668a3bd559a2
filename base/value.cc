#include "base/value.h"

namespace minisql {
namespace {

template <typename T>
int Order(T a, T b) {
  return a < b ? -1 : a > b;
}

// Converting either side to the other's type would round: neither holds all of the other's values.
int CompareIntWithFloat(int64_t a, double b) {
  if (b >= 0x1p63) return -1;
  if (b < -0x1p63) return 1;
  const auto whole = static_cast<int64_t>(b);
  return a != whole ? Order(a, whole) : Order(static_cast<double>(whole), b);
}

}  // namespace

int internal::CompareAnyTypes(Value a, Value b) {
  if (a.type() == b.type()) {
    if (a.has_bytes()) return a.bytes().compare(b.bytes());
    return a.is_float() ? Order(a.as_float(), b.as_float()) : Order(a.as_int(), b.as_int());
  }
  if (a.is_int() && b.is_float()) return CompareIntWithFloat(a.as_int(), b.as_float());
  if (a.is_float() && b.is_int()) return -CompareIntWithFloat(b.as_int(), a.as_float());
  return Order(a.type(), b.type());
}

}  // namespace minisql
