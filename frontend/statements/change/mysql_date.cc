#include "frontend/statements/change/mysql_date.h"

#include <fmt/core.h>

#include <string>

#include "absl/strings/ascii.h"
#include "base/text/name.h"

namespace minisql {
namespace {

struct Field {
  std::string_view separators;  // One of them comes before it.
  size_t min_digits;
  size_t max_digits;
  int largest;
};

// From the year to the second. MySQL's zero date has month 0.
constexpr Field kFields[] = {{"", 4, 4, 9999}, {"-/.", 1, 2, 12}, {"-/.", 1, 2, 31},
                             {" T", 1, 2, 23}, {":", 1, 2, 59},   {":", 1, 2, 59}};

// Removes the field from the front of `text`, if it is there.
bool Take(const Field& field, std::string_view* text, int* number) {
  const size_t start = field.separators.empty() ? 0 : 1;
  if (text->empty() || (start == 1 && field.separators.find(text->front()) == text->npos)) {
    return false;
  }
  size_t end = start;
  int value = 0;
  for (; end < text->size() && end - start < field.max_digits && absl::ascii_isdigit((*text)[end]);
       ++end) {
    value = 10 * value + (*text)[end] - '0';
  }
  if (end - start < field.min_digits || value > field.largest) return false;
  text->remove_prefix(end);
  *number = value;
  return true;
}

}  // namespace

Value AsMySqlDate(Value value, std::string_view declared_type, Arena& arena) {
  if (!value.is_text()) return value;
  std::string_view rest = value.bytes();
  int parts[std::size(kFields)] = {};
  size_t count = 0;
  while (count < std::size(kFields) && Take(kFields[count], &rest, &parts[count])) ++count;
  const bool has_fraction = count == std::size(kFields) && rest.starts_with('.');
  if (count < 3 || (!rest.empty() && !has_fraction)) return value;
  std::string text = fmt::format("{:04}-{:02}-{:02}", parts[0], parts[1], parts[2]);
  if (count > 3 || !SameName(declared_type, "DATE")) {
    text += fmt::format(" {:02}:{:02}:{:02}{}", parts[3], parts[4], parts[5], rest);
  }
  return Value::Text(arena.Copy(text));
}

}  // namespace minisql
