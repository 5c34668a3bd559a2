#include "frontend/json/values.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/json/syntax.h"

namespace minisql::json {
namespace {

// The characters that have an escape of one letter, and those letters.
constexpr std::string_view kEscaped = "\"\\\b\f\n\r\t/";
constexpr std::string_view kEscapeLetters = "\"\\bfnrt/";

constexpr size_t kUnitBytes = std::string_view("\\u0000").size();

// Requires: `escape` starts with a valid \u.
char32_t UnitAt(std::string_view escape) {
  uint32_t unit = 0;
  std::from_chars(&escape[2], &escape[2] + 4, unit, 16);
  return unit;
}

char32_t TakeEscape(std::string_view* rest) {
  if (const char letter = (*rest)[1]; letter != 'u') {
    rest->remove_prefix(2);
    return static_cast<unsigned char>(kEscaped[kEscapeLetters.find(letter)]);
  }
  const char32_t high = UnitAt(*rest);
  rest->remove_prefix(kUnitBytes);
  if ((high & 0xfc00) != 0xd800 || !rest->starts_with("\\u")) return high;
  const char32_t low = UnitAt(*rest);
  if ((low & 0xfc00) != 0xdc00) return high;
  rest->remove_prefix(kUnitBytes);
  return 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff);
}

}  // namespace

std::string_view TypeName(Element element) {
  // In the order of Kind.
  constexpr std::string_view kNames[] = {"null", "true",  "false", "integer",
                                         "text", "array", "object"};
  const bool is_real = element.kind() == Kind::kNumber &&
                       element.text().find_first_of(".eE") != std::string_view::npos;
  return is_real ? "real" : kNames[static_cast<size_t>(element.kind())];
}

std::string_view CompactText(Element element, Arena* arena) {
  const std::string_view text = element.text();
  if (!element.is_container() || std::ranges::none_of(text, IsSpace)) return text;
  std::string compact;
  AppendCompact(&compact, text);
  return arena->Copy(compact);
}

Value ToValue(Element element, Arena* arena) {
  switch (element.kind()) {
    case Kind::kNull:
      return {};
    case Kind::kTrue:
    case Kind::kFalse:
      return Value::Bool(element.kind() == Kind::kTrue);
    case Kind::kNumber:
      return ParseNumber(element.text());
    case Kind::kString:
      return Value::Text(Unquote(element.text(), arena));
    default:
      return Value::Text(CompactText(element, arena));
  }
}

std::string_view Unquote(std::string_view string, Arena* arena) {
  std::string_view rest = string.substr(1, string.size() - 2);
  size_t escape = rest.find('\\');
  if (escape == std::string_view::npos) return rest;
  std::string text;
  for (; escape != std::string_view::npos; escape = rest.find('\\')) {
    text += rest.substr(0, escape);
    rest.remove_prefix(escape);
    AppendCharacter(&text, TakeEscape(&rest));
  }
  return arena->Copy(text.append(rest));
}

void AppendString(std::string* out, std::string_view text) {
  *out += '"';
  while (true) {
    const size_t plain = std::ranges::find_if(text, NeedsEscape) - text.begin();
    *out += text.substr(0, plain);
    if (plain == text.size()) break;
    if (const size_t which = kEscaped.find(text[plain]); which != std::string_view::npos) {
      *out += {'\\', kEscapeLetters[which]};
    } else {
      *out += fmt::format("\\u{:04x}", static_cast<int>(text[plain]));
    }
    text.remove_prefix(plain + 1);
  }
  *out += '"';
}

absl::Status AppendValue(std::string* out, Value value) {
  char digits[kMaxNumberTextBytes];
  if (value.is_null()) {
    *out += "null";
  } else if (value.is_int()) {
    out->append(digits, WriteInt(digits, value.as_int()));
  } else if (value.is_float() && std::isinf(value.as_float())) {
    *out += value.as_float() < 0 ? "-9.0e+999" : "9.0e+999";
  } else if (value.is_float()) {
    out->append(digits, WriteFloat(digits, value.as_float()));
  } else if (value.is_text()) {
    AppendString(out, value.bytes());
  } else {
    return Error(ErrorCode::kType, "JSON cannot hold BLOB values; hex() makes text of one");
  }
  return absl::OkStatus();
}

}  // namespace minisql::json
