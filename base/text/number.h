// Numbers as text, and text as numbers. Nothing here depends on the locale.

#ifndef MINISQL_BASE_TEXT_NUMBER_H_
#define MINISQL_BASE_TEXT_NUMBER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/value.h"

namespace minisql {

inline constexpr size_t kMaxNumberTextBytes = 32;

// Each Write function needs room for kMaxNumberTextBytes, and returns the end of what it wrote.

char* WriteInt(char* to, int64_t number);

// The text that a float has in SQL, as in SQLite: 15 digits and always a point, so "0.3" for
// 0.1 + 0.2, "100.0", "1.0e+20", "Inf".
char* WriteFloat(char* to, double number);

// The shortest text that reads back as the same float, in SQL and in JSON. It always has a point
// or an exponent: "0.30000000000000004", "100.0", "1e+20", and "9e999" for infinity.
char* WriteExactFloat(char* to, double number);

std::string FloatText(double number);
std::string ExactFloatText(double number);

// The number that all of `text` spells, white space around it aside, or NULL. It is an integer if
// it is written as one and fits, and otherwise a float: "5" is 5, "5.0" is 5.0, "5x" is NULL.
Value ParseNumber(std::string_view text);

// The same for the longest prefix that is a number, or 0: "1.5x" is 1.5, "x" is 0.
Value ParseNumberPrefix(std::string_view text);

// The integer that `text` starts with, clamped to 64 bits, or 0: "1.9e3" is 1.
int64_t ParseIntPrefix(std::string_view text);

// The integer equal to `number`, if there is one.
inline std::optional<int64_t> ExactInt(double number) {
  if (!(number >= -0x1p63 && number < 0x1p63)) return std::nullopt;
  const auto whole = static_cast<int64_t>(number);
  if (static_cast<double>(whole) != number) return std::nullopt;
  return whole;
}

}  // namespace minisql

#endif  // MINISQL_BASE_TEXT_NUMBER_H_
