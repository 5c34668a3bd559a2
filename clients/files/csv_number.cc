#include "clients/files/csv_number.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <string>

#include "base/text/number.h"
#include "clients/files/csv_reader.h"

namespace minisql {
namespace {

bool Take(std::string_view* text, std::string_view prefix) {
  if (!text->starts_with(prefix)) return false;
  text->remove_prefix(prefix.size());
  return true;
}

// Moves the leading digits to `plain`, and returns how many there were.
size_t TakeDigits(std::string_view* text, std::string* plain) {
  size_t count = 0;
  while (count < text->size() && (*text)[count] >= '0' && (*text)[count] <= '9') ++count;
  plain->append(text->data(), count);
  text->remove_prefix(count);
  return count;
}

std::string SignificantDigits(std::string_view number) {
  std::string digits;
  for (const char c : number.substr(0, number.find('e'))) {
    if (c >= '0' && c <= '9' && (c != '0' || !digits.empty())) digits.push_back(c);
  }
  digits.erase(digits.find_last_not_of('0') + 1);
  return digits;
}

// Whether `number`, printed with as many digits as `plain` has, gives those digits again.
bool KeepsDigits(std::string_view plain, double number) {
  constexpr size_t kAlwaysKept = std::numeric_limits<double>::digits10;
  if (std::isnormal(number) && plain.size() <= kAlwaysKept) return true;
  const std::string digits = SignificantDigits(plain);
  if (digits.empty()) return true;
  char printed[64];
  const auto [end, error] = std::to_chars(printed, std::end(printed), number,
                                          std::chars_format::scientific, digits.size() - 1);
  return error == std::errc() && SignificantDigits({printed, end}) == digits;
}

// Whether digits that were grouped by points are also an IPv4 address.
bool MayBeAddress(std::string_view digits) {
  if (digits.size() < 10 || digits.size() > 12 || digits[0] == '-') return false;
  for (; digits.size() >= 3; digits.remove_suffix(3)) {
    if (digits.substr(digits.size() - 3) > "255") return false;
  }
  return true;
}

}  // namespace

std::optional<CsvNumber> ReadCsvNumber(std::string_view field, DecimalMark mark) {
  const std::string_view decimal = mark == DecimalMark::kPoint ? "." : ",";
  const std::string_view other = mark == DecimalMark::kPoint ? "," : ".";
  std::string_view rest = TrimField(field);
  CsvNumber number;
  std::string plain;
  if (Take(&rest, "-") || Take(&rest, "\u2212")) {
    plain.push_back('-');
  } else if (Take(&rest, "+")) {
    number.faithful = false;
  }

  const bool leading_zero = rest.starts_with('0');
  size_t digits = TakeDigits(&rest, &plain);
  if (leading_zero && digits > 1) number.faithful = false;
  if (digits >= 1 && digits <= 3 && !leading_zero && !rest.empty()) {
    const std::string_view group_marks[] = {other, " ", "\u00a0", "\u202f", "'", "\u2019"};
    for (const std::string_view group_mark : group_marks) {
      if (!rest.starts_with(group_mark)) continue;
      while (Take(&rest, group_mark)) {
        if (TakeDigits(&rest, &plain) != 3) return std::nullopt;
      }
      number.grouped = group_mark == other;
      if (group_mark == " " && !rest.starts_with(decimal)) number.faithful = false;
      if (group_mark == "." && rest.empty() && MayBeAddress(plain)) number.faithful = false;
      break;
    }
  }

  number.has_decimal_mark = Take(&rest, decimal);
  if (number.has_decimal_mark) {
    plain.push_back('.');
    const size_t fraction = TakeDigits(&rest, &plain);
    if (fraction == 0) number.faithful = false;
    digits += fraction;
  }
  if (digits == 0) return std::nullopt;

  const bool has_exponent = Take(&rest, "e") || Take(&rest, "E");
  if (has_exponent) {
    const bool negative = Take(&rest, "-");
    if (!negative && !Take(&rest, "+") && !number.has_decimal_mark) number.faithful = false;
    plain.append(negative ? "e-" : "e");
    if (TakeDigits(&rest, &plain) == 0) return std::nullopt;
  }
  if (!rest.empty()) return std::nullopt;

  number.value = ParseNumber(plain);
  if (number.value.is_float()) {
    const bool huge_integer = !number.has_decimal_mark && !has_exponent;
    if (huge_integer || !KeepsDigits(plain, number.value.as_float())) number.faithful = false;
  }
  return number;
}

bool IsCsvNumber(std::string_view field) {
  return ReadCsvNumber(field, DecimalMark::kPoint) || ReadCsvNumber(field, DecimalMark::kComma);
}

}  // namespace minisql
