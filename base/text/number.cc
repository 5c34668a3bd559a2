#include "base/text/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "base/bytes.h"

namespace minisql {
namespace {

constexpr bool IsDigit(char c) { return c >= '0' && c <= '9'; }
constexpr bool IsSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

void SkipSpace(std::string_view* text) {
  while (!text->empty() && IsSpace(text->front())) text->remove_prefix(1);
}

// Returns whether the sign was a minus.
bool TakeSign(std::string_view* text) {
  const bool negative = text->starts_with('-');
  if (negative || text->starts_with('+')) text->remove_prefix(1);
  return negative;
}

std::string_view TakeDigits(std::string_view* text) {
  const std::string_view digits(text->begin(), std::ranges::find_if_not(*text, IsDigit));
  text->remove_prefix(digits.size());
  return digits;
}

std::optional<int64_t> IntOf(std::string_view digits, bool negative) {
  int64_t number = 0;
  for (const char digit : digits) {
    if (__builtin_mul_overflow(number, 10, &number) ||
        __builtin_add_overflow(number, negative ? '0' - digit : digit - '0', &number)) {
      return std::nullopt;
    }
  }
  return number;
}

// from_chars does not say at which end a number is out of range. Its power of ten does.
bool IsHuge(std::string_view whole, std::string_view fraction, std::string_view exponent) {
  const size_t first = whole.find_first_not_of('0');
  const double power = first != std::string_view::npos
                           ? static_cast<double>(whole.size() - first)
                           : -static_cast<double>(fraction.find_first_not_of('0'));
  return power + static_cast<double>(ParseIntPrefix(exponent)) > 0;
}

// Removes the number that starts `text`. Gives NULL if there is none.
Value TakeNumber(std::string_view* text) {
  SkipSpace(text);
  const bool negative = TakeSign(text);
  const char* start = text->data();
  const std::string_view whole = TakeDigits(text);
  std::string_view fraction;
  if (text->starts_with('.')) {
    text->remove_prefix(1);
    fraction = TakeDigits(text);
  }
  if (whole.empty() && fraction.empty()) return {};

  std::string_view exponent;
  if (text->starts_with('e') || text->starts_with('E')) {
    std::string_view rest = text->substr(1);
    TakeSign(&rest);
    if (!TakeDigits(&rest).empty()) {
      exponent = {text->data() + 1, rest.data()};
      *text = rest;
    }
  }
  if (text->data() == start + whole.size()) {
    if (const std::optional<int64_t> number = IntOf(whole, negative)) return Value::Int(*number);
  }
  double number = 0;
  if (std::from_chars(start, text->data(), number).ec != std::errc()) {
    number = IsHuge(whole, fraction, exponent) ? std::numeric_limits<double>::infinity() : 0;
  }
  return Value::Float(negative ? -number : number);
}

}  // namespace

char* WriteInt(char* to, int64_t number) {
  return std::to_chars(to, to + kMaxNumberTextBytes, number).ptr;
}

char* WriteFloat(char* to, double number) {
  if (std::isinf(number)) return CopyBytes(to, number < 0 ? "-Inf" : "Inf");
  if (number == 0) return CopyBytes(to, "0.0");
  // An exact tie goes away from zero in SQLite, and to the even digit in to_chars.
  const long double nudged = static_cast<long double>(number) * (1 + 0x1p-63L);
  const bool may_tie = std::abs(number) < 1e18 && ExactInt(number * 0x1p4) != std::nullopt &&
                       std::abs(number) >= 1e11;
  char* const limit = to + kMaxNumberTextBytes;
  char* end = may_tie ? std::to_chars(to, limit, nudged, std::chars_format::general, 15).ptr
                      : std::to_chars(to, limit, number, std::chars_format::general, 15).ptr;
  if (std::find(to, end, '.') != end) return end;
  char* exponent = std::find(to, end, 'e');
  std::copy_backward(exponent, end, end + 2);
  CopyBytes(exponent, ".0");
  return end + 2;
}

char* WriteExactFloat(char* to, double number) {
  if (std::isinf(number)) return CopyBytes(to, number < 0 ? "-9e999" : "9e999");
  const double size = std::abs(number);
  if (size != 0 && (size < 1e-4 || size >= 1e16)) {
    return std::to_chars(to, to + kMaxNumberTextBytes, number, std::chars_format::scientific).ptr;
  }
  char* end = std::to_chars(to, to + kMaxNumberTextBytes, number, std::chars_format::fixed).ptr;
  return std::find(to, end, '.') == end ? CopyBytes(end, ".0") : end;
}

std::string FloatText(double number) {
  char text[kMaxNumberTextBytes];
  return {text, WriteFloat(text, number)};
}

std::string ExactFloatText(double number) {
  char text[kMaxNumberTextBytes];
  return {text, WriteExactFloat(text, number)};
}

Value ParseNumber(std::string_view text) {
  const Value number = TakeNumber(&text);
  SkipSpace(&text);
  return text.empty() ? number : Value();
}

Value ParseNumberPrefix(std::string_view text) {
  const Value number = TakeNumber(&text);
  return number.is_null() ? Value::Int(0) : number;
}

int64_t ParseIntPrefix(std::string_view text) {
  SkipSpace(&text);
  const bool negative = TakeSign(&text);
  return IntOf(TakeDigits(&text), negative).value_or(negative ? INT64_MIN : INT64_MAX);
}

}  // namespace minisql
