// Functions on numbers. All but abs() and round() give NULL for text that is not wholly a number.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/error_detail.h"
#include "base/text/number.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"

namespace minisql::functions {
namespace {

using enum DataType;

// A number, or NULL.
Value StrictNumber(Value value) {
  if (value.is_text()) return ParseNumber(value.bytes());
  return value.is_number() ? value : Value();
}

// NaN for what is no number. Most functions hand it on, and Value::Float() makes it NULL.
double Real(Value value) {
  const Value number = StrictNumber(value);
  return number.is_null() ? NAN : ToFloat(number);
}

DataType TypeOfAbs(Types arguments) {
  if (IsNumeric(arguments[0])) return arguments[0];
  return arguments[0] == kAny ? kNumber : kReal;
}

Result Abs(Arguments arguments, FunctionContext&) {
  if (!arguments[0].is_int()) return Value::Float(std::abs(ToFloat(arguments[0])));
  if (arguments[0].as_int() == INT64_MIN)
    return WithDetail(Fault::kOverflow, "", Error(ErrorCode::kType, "integer overflow in abs()"));
  return Value::Int(std::abs(arguments[0].as_int()));
}

Result Round(Arguments arguments, FunctionContext&) {
  constexpr int64_t kMaxDecimals = 30;
  const double number = ToFloat(arguments[0]);
  const int64_t decimals = arguments.size() > 1 ? ToInt(arguments[1]) : 0;
  if (std::abs(number) > 0x1p52) return Value::Float(number);  // It has no fraction.
  if (decimals <= 0) return Value::Float(std::trunc(number + std::copysign(0.5, number)) + 0.0);
  return Value::Float(RoundToDecimals(number, static_cast<int>(std::min(decimals, kMaxDecimals))));
}

Result Sign(Arguments arguments, FunctionContext&) {
  const double number = Real(arguments[0]);
  return std::isnan(number) ? Value() : Value::Int((number > 0) - (number < 0));
}

DataType TypeOfWhole(Types arguments) { return IsNumeric(arguments[0]) ? arguments[0] : kNumber; }

// An integer stays one.
template <double (*function)(double)>
Result Whole(Arguments arguments, FunctionContext&) {
  const Value number = StrictNumber(arguments[0]);
  return number.is_float() ? Value::Float(function(number.as_float())) : number;
}

template <double (*function)(double)>
Result OfOne(Arguments arguments, FunctionContext&) {
  return Value::Float(function(Real(arguments[0])));
}

template <double (*function)(double, double)>
Result OfTwo(Arguments arguments, FunctionContext&) {
  const double x = Real(arguments[0]);
  const double y = Real(arguments[1]);
  return std::isnan(x) || std::isnan(y) ? Value() : Value::Float(function(x, y));
}

template <double (*logarithm)(double)>
double OfPositive(double x) {
  return x > 0 ? logarithm(x) : NAN;
}

// log(x) has base 10, and log(base, x) any base above 1.
Result Log(Arguments arguments, FunctionContext&) {
  const double x = Real(arguments.back());
  if (arguments.size() == 1) return Value::Float(OfPositive<std::log10>(x));
  const double base = Real(arguments[0]);
  return base > 1 ? Value::Float(OfPositive<std::log>(x) / std::log(base)) : Value();
}

double Degrees(double radians) { return radians * (180 / std::numbers::pi); }
double Radians(double degrees) { return degrees * (std::numbers::pi / 180); }
Result Pi(Arguments, FunctionContext&) { return Value::Float(std::numbers::pi); }

constexpr ScalarFunction kFunctions[] = {
    {"abs", 1, 1, {TypeOfAbs, kNumber}, UnlessNull<Abs>},
    {"acos", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::acos>},
    {"acosh", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::acosh>},
    {"asin", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::asin>},
    {"asinh", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::asinh>},
    {"atan", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::atan>},
    {"atan2", 2, 2, {Gives<kReal>, kNumber}, OfTwo<std::atan2>},
    {"atanh", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::atanh>},
    {"ceil", 1, 1, {TypeOfWhole, kNumber}, Whole<std::ceil>},
    {"ceiling", 1, 1, {TypeOfWhole, kNumber}, Whole<std::ceil>},
    {"cos", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::cos>},
    {"cosh", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::cosh>},
    {"degrees", 1, 1, {Gives<kReal>, kNumber}, OfOne<Degrees>},
    {"exp", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::exp>},
    {"floor", 1, 1, {TypeOfWhole, kNumber}, Whole<std::floor>},
    {"ln", 1, 1, {Gives<kReal>, kNumber}, OfOne<OfPositive<std::log>>},
    {"log", 1, 2, {Gives<kReal>, kNumber}, Log},
    {"log10", 1, 1, {Gives<kReal>, kNumber}, Log},
    {"log2", 1, 1, {Gives<kReal>, kNumber}, OfOne<OfPositive<std::log2>>},
    {"mod", 2, 2, {Gives<kReal>, kNumber}, OfTwo<std::fmod>},
    {"pi", 0, 0, {Gives<kReal>, kNumber}, Pi},
    {"pow", 2, 2, {Gives<kReal>, kNumber}, OfTwo<std::pow>},
    {"power", 2, 2, {Gives<kReal>, kNumber}, OfTwo<std::pow>},
    {"radians", 1, 1, {Gives<kReal>, kNumber}, OfOne<Radians>},
    {"round", 1, 2, {Gives<kReal>, kNumber, kInteger}, UnlessNull<Round>},
    {"sign", 1, 1, {Gives<kInteger>, kNumber}, Sign},
    {"sin", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::sin>},
    {"sinh", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::sinh>},
    {"sqrt", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::sqrt>},
    {"tan", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::tan>},
    {"tanh", 1, 1, {Gives<kReal>, kNumber}, OfOne<std::tanh>},
    {"trunc", 1, 1, {TypeOfWhole, kNumber}, Whole<std::trunc>},
};

}  // namespace

Family MathFunctions() { return kFunctions; }

}  // namespace minisql::functions
