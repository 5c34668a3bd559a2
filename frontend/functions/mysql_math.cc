// MySQL's functions on numbers. Text counts as the number that it starts with.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "base/text/number.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/parser/quote.h"

namespace minisql::functions {
namespace {

using enum DataType;

// More than any float has on either side of its point.
constexpr int64_t kMaxDigits = 400;

// A number as decimal digits. A float most likely stands for one of MySQL's exact decimals, so it
// counts as its first 15 digits: 0.29 is not 0.28999...
class Digits {
 public:
  // Requires: it is finite.
  explicit Digits(Value number) {
    char text[kMaxDigits];
    char* end = text;
    if (number.is_int()) {
      end = WriteInt(text, number.as_int());
    } else {
      double real = number.as_float();
      if (std::abs(real) < 1e15) real = ToFloat(ParseNumber(FloatText(real)));
      end = std::to_chars(text, std::end(text), real, std::chars_format::fixed).ptr;
    }
    negative_ = text[0] == '-';
    digits_.append(text + negative_, end);
    whole_ = std::min(digits_.find('.'), digits_.size());
    digits_.erase(whole_, 1);
  }

  // Leaves so many decimals. Fewer than none make zeros before the point. Halves round away from 0.
  void Cut(int64_t decimals, bool rounds) {
    const int64_t kept = whole_ + decimals;
    const bool up = rounds && kept > 0 && kept < std::ssize(digits_) && digits_[kept] >= '5';
    digits_.resize(std::max<int64_t>(kept, 0), '0');
    for (int64_t i = kept - 1; up && ++digits_[i] > '9'; --i) digits_[i] = '0';
    digits_.resize(std::max(kept, whole_), '0');
  }

  std::string Text(bool groups_thousands) const {
    const size_t first = digits_.find_first_not_of('0');
    std::string text = negative_ && first != std::string::npos ? "-" : "";
    for (int64_t i = std::min<size_t>(first, whole_ - 1); i < whole_; ++i) {
      text += digits_[i];
      if (groups_thousands && i + 1 < whole_ && (whole_ - i) % 3 == 1) text += ',';
    }
    return std::ssize(digits_) == whole_ ? text : text + '.' + digits_.substr(whole_);
  }

 private:
  bool negative_;
  std::string digits_ = "0";  // The zero takes a carry.
  int64_t whole_;             // How many stand before the point.
};

bool IsInfinite(Value number) { return number.is_float() && std::isinf(number.as_float()); }

template <bool rounds>
Result Shorten(Arguments arguments, FunctionContext&) {
  const Value number = ToNumber(arguments[0]);
  const int64_t decimals = arguments.size() > 1 ? RoundedInt(arguments[1]) : 0;
  if (IsInfinite(number) || (number.is_int() && decimals >= 0)) return number;
  Digits digits(number);
  digits.Cut(std::clamp(decimals, -kMaxDigits, kMaxDigits), rounds);
  return ParseNumber(digits.Text(/*groups_thousands=*/false));
}

Result Format(Arguments arguments, FunctionContext& context) {
  constexpr int64_t kMaxDecimals = 38;
  const Value number = ToNumber(arguments[0]);
  if (IsInfinite(number)) return Value();
  Digits digits(number);
  digits.Cut(std::clamp<int64_t>(RoundedInt(arguments[1]), 0, kMaxDecimals), /*rounds=*/true);
  return TextResult(digits.Text(/*groups_thousands=*/true), context);
}

// log(x) is the natural one.
Result Log(Arguments arguments, FunctionContext&) {
  const double x = ToFloat(arguments.back());
  if (x <= 0) return Value();
  if (arguments.size() == 1) return Value::Float(std::log(x));
  const double base = ToFloat(arguments[0]);
  return base <= 0 || base == 1 ? Value() : Value::Float(std::log(x) / std::log(base));
}

Result Mod(Arguments arguments, FunctionContext&) {
  const Value a = ToNumber(arguments[0]);
  const Value b = ToNumber(arguments[1]);
  if (!a.is_int() || !b.is_int()) return Value::Float(std::fmod(ToFloat(a), ToFloat(b)));
  if (b.as_int() == 0) return Value();
  return Value::Int(b.as_int() == -1 ? 0 : a.as_int() % b.as_int());
}

// Of a number it gives the value, not the bytes of its text.
Result Hex(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_number()) {
    return TextResult(fmt::format("{:X}", static_cast<uint64_t>(RoundedInt(arguments[0]))),
                      context);
  }
  RETURN_IF_ERROR(CheckResultSize(2 * arguments[0].bytes().size()));
  std::string digits;
  AppendHex(&digits, arguments[0].bytes());
  return TextResult(digits, context);
}

Result Rand(Arguments, FunctionContext& context) {
  return Value::Float(static_cast<double>(context.env->Random() >> 11) * 0x1p-53);
}

constexpr ScalarFunction kFunctions[] = {
    {"mysql_format", 2, 2, {Gives<kText>, kNumber, kInteger}, UnlessNull<Format>},
    {"mysql_hex", 1, 1, {Gives<kText>, kAny}, UnlessNull<Hex>},
    {"mysql_log", 1, 2, {Gives<kReal>, kNumber}, UnlessNull<Log>},
    {"mysql_mod", 2, 2, {Gives<kNumber>, kNumber}, UnlessNull<Mod>},
    {"mysql_round", 1, 2, {Gives<kNumber>, kNumber, kInteger}, UnlessNull<Shorten<true>>},
    {"rand", 0, 0, {Gives<kReal>, kAny}, Rand, ScalarFunction::Stability::kVolatile},
    {"truncate", 2, 2, {Gives<kNumber>, kNumber, kInteger}, UnlessNull<Shorten<false>>},
};

}  // namespace

int64_t RoundedInt(Value value) {
  return ToInt(value.is_float() ? Value::Float(std::round(value.as_float())) : value);
}

Family MySqlMathFunctions() { return kFunctions; }

}  // namespace minisql::functions
