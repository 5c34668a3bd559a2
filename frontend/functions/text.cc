// Functions on text and blobs. Positions count characters in text, and bytes in a blob.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <string>
#include <utility>

#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/functions/pattern.h"
#include "frontend/parser/quote.h"

namespace minisql::functions {
namespace {

using enum DataType;

constexpr size_t kNotFound = std::string_view::npos;

Result Length(Arguments arguments, FunctionContext& context) {
  const std::string_view bytes = ToText(arguments[0], context.arena);
  return Value::Int(arguments[0].is_blob() ? bytes.size() : CountCharacters(bytes));
}

Result OctetLength(Arguments arguments, FunctionContext& context) {
  return Value::Int(ToText(arguments[0], context.arena).size());
}

constexpr char ToUpper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c; }

template <char (*change)(char)>
Result ChangeCase(Arguments arguments, FunctionContext& context) {
  const std::string_view text = ToText(arguments[0], context.arena);
  char* changed = context.arena->Allocate(text.size());
  std::ranges::transform(text, changed, change);
  return Value::Text({changed, text.size()});
}

DataType TypeOfSubstr(Types arguments) {
  return arguments[0] == kBlob || arguments[0] == kAny ? arguments[0] : kText;
}

// Positions start at 1, and a negative one counts from the end. A negative count takes what comes
// before the position.
Result Substr(Arguments arguments, FunctionContext& context) {
  constexpr int64_t kFar = int64_t{1} << 40;  // Past any text, and far from overflow.
  const bool is_blob = arguments[0].is_blob();
  std::string_view bytes = ToText(arguments[0], context.arena);
  const int64_t position = std::clamp(ToInt(arguments[1]), -kFar, kFar);
  const int64_t count =
      arguments.size() > 2 ? std::clamp(ToInt(arguments[2]), -kFar, kFar) : 2 * kFar;
  int64_t from = position - 1;
  if (position < 0) from = position + (is_blob ? bytes.size() : CountCharacters(bytes));
  const size_t begin = std::max<int64_t>(std::min(from, from + count), 0);
  const size_t end = std::max<int64_t>(std::max(from, from + count), 0);
  if (is_blob) return Value::Blob(bytes.substr(std::min(begin, bytes.size()), end - begin));
  bytes.remove_prefix(FirstCharacters(bytes, begin).size());
  return Value::Text(FirstCharacters(bytes, end - begin));
}

Result Instr(Arguments arguments, FunctionContext& context) {
  const std::string_view text = ToText(arguments[0], context.arena);
  const size_t at = Find(text, ToText(arguments[1], context.arena));
  if (at == kNotFound) return Value::Int(0);
  const bool blobs = arguments[0].is_blob() && arguments[1].is_blob();
  return Value::Int(1 + (blobs ? at : CountCharacters(text.substr(0, at))));
}

// As in SQLite, a number stays one if the part to replace is empty.
DataType TypeOfReplace(Types arguments) {
  return IsNumeric(arguments[0]) || arguments[0] == kAny ? kAny : kText;
}

Result Replace(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null() || arguments[1].is_null()) return Value();
  std::string_view text = ToText(arguments[0], context.arena);
  const std::string_view old_part = ToText(arguments[1], context.arena);
  if (old_part.empty()) return arguments[0].is_number() ? arguments[0] : Value::Text(text);
  if (arguments[2].is_null()) return Value();
  const std::string_view new_part = ToText(arguments[2], context.arena);
  std::string result;
  for (size_t at = 0; (at = Find(text, old_part)) != kNotFound;) {
    RETURN_IF_ERROR(CheckResultSize(result.size() + at + new_part.size()));
    result.append(text.substr(0, at)).append(new_part);
    text.remove_prefix(at + old_part.size());
  }
  return TextResult(result.append(text), context);
}

template <bool left, bool right>
Result Trim(Arguments arguments, FunctionContext& context) {
  std::string_view text = ToText(arguments[0], context.arena);
  const std::string_view unwanted =
      arguments.size() > 1 ? ToText(arguments[1], context.arena) : " ";
  while (left && !text.empty()) {
    size_t size = 1;
    while (size < text.size() && IsContinuationByte(text[size])) ++size;
    if (Find(unwanted, text.substr(0, size)) == kNotFound) break;
    text.remove_prefix(size);
  }
  while (right && !text.empty()) {
    size_t last = text.size() - 1;
    while (last > 0 && IsContinuationByte(text[last])) --last;
    if (Find(unwanted, text.substr(last)) == kNotFound) break;
    text = text.substr(0, last);
  }
  return Value::Text(text);
}

// NULLs are left out.
Result Join(Arguments parts, std::string_view separator, FunctionContext& context) {
  std::string result;
  std::string_view before;
  for (const Value part : parts) {
    if (part.is_null()) continue;
    result.append(before).append(ToText(part, context.arena));
    RETURN_IF_ERROR(CheckResultSize(result.size()));
    before = separator;
  }
  return TextResult(result, context);
}

Result ConcatAll(Arguments arguments, FunctionContext& context) {
  return Join(arguments, "", context);
}

Result ConcatWithSeparator(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_null()) return Value();
  return Join(arguments.subspan(1), ToText(arguments[0], context.arena), context);
}

Result Char(Arguments arguments, FunctionContext& context) {
  std::string text;
  for (const Value argument : arguments) {
    const int64_t code = ToInt(argument);
    AppendCharacter(&text, std::in_range<uint32_t>(code) ? code : kReplacementCharacter);
  }
  return TextResult(text, context);
}

Result Unicode(Arguments arguments, FunctionContext& context) {
  std::string_view text = ToText(arguments[0], context.arena);
  return text.empty() ? Value() : Value::Int(TakeCharacter(&text));
}

Result Hex(Arguments arguments, FunctionContext& context) {
  const std::string_view bytes = ToText(arguments[0], context.arena);
  RETURN_IF_ERROR(CheckResultSize(2 * bytes.size()));
  std::string digits;
  AppendHex(&digits, bytes);
  return TextResult(digits, context);
}

// Removes `count` hex digits from the front of `text`, if it has them.
std::optional<uint32_t> TakeHex(std::string_view* text, size_t count) {
  uint32_t number = 0;
  if (text->size() < count) return std::nullopt;
  const char* end = text->data() + count;
  if (std::from_chars(text->data(), end, number, 16).ptr != end) return std::nullopt;
  text->remove_prefix(count);
  return number;
}

Result Unhex(Arguments arguments, FunctionContext& context) {
  std::string_view digits = ToText(arguments[0], context.arena);
  const size_t size = digits.size() / 2;
  char* bytes = context.arena->Allocate(size);
  for (size_t i = 0; !digits.empty(); ++i) {
    const std::optional<uint32_t> byte = TakeHex(&digits, 2);
    if (!byte) return Value();
    bytes[i] = static_cast<char>(*byte);
  }
  return Value::Blob({bytes, size});
}

// Newer versions of sqlite3 dump text that has control characters as unistr('a\u000ab').
Result Unistr(Arguments arguments, FunctionContext& context) {
  std::string_view rest = ToText(arguments[0], context.arena);
  std::string text;
  for (size_t at = 0; (at = rest.find('\\')) != kNotFound;) {
    text.append(rest.substr(0, at));
    rest.remove_prefix(at + 1);
    const char mark = rest.empty() ? '\0' : rest[0];
    if (mark == '\\' || mark == 'u' || mark == '+' || mark == 'U') rest.remove_prefix(1);
    const std::optional<uint32_t> code = mark == '\\' ? '\\'
                                                      : TakeHex(&rest, mark == 'U'   ? 8
                                                                       : mark == '+' ? 6
                                                                                     : 4);
    if (!code) return Error(ErrorCode::kInvalid, "unistr() found a backslash that is no escape");
    AppendCharacter(&text, *code);
  }
  return TextResult(text.append(rest), context);
}

Result Quote(Arguments arguments, FunctionContext& context) {
  const Value value = arguments[0];
  if (value.is_float() && std::isfinite(value.as_float())) {
    const std::string text = FloatText(value.as_float());
    if (Compare(ParseNumber(text), value) == 0) return TextResult(text, context);
  }
  if (!value.is_text()) return TextResult(QuoteValue(value), context);
  std::string text;
  AppendInQuotes(&text, value.bytes(), '\'');
  return TextResult(text, context);
}

// As functions, these take the pattern first.
Result LikeFunction(Arguments arguments, FunctionContext& context) {
  const auto escape = arguments.size() > 2 ? std::optional(arguments[2]) : std::nullopt;
  return Like(arguments[1], arguments[0], escape, context.arena);
}

Result GlobFunction(Arguments arguments, FunctionContext& context) {
  return Glob(arguments[1], arguments[0], context.arena);
}

constexpr ScalarFunction kFunctions[] = {
    {"char", 0, kAnyNumber, {Gives<kText>, kInteger}, Char},
    {"char_length", 1, 1, {Gives<kInteger>, kText}, UnlessNull<Length>},
    {"character_length", 1, 1, {Gives<kInteger>, kText}, UnlessNull<Length>},
    {"concat", 1, kAnyNumber, {Gives<kText>, kText}, ConcatAll},
    {"concat_ws", 2, kAnyNumber, {Gives<kText>, kText}, ConcatWithSeparator},
    {"format", 0, kAnyNumber, {Gives<kText>, kText, kAny}, Printf},
    {"glob", 2, 2, {Gives<kInteger>, kText}, GlobFunction},
    {"hex", 1, 1, {Gives<kText>, kAny}, Hex},
    {"instr", 2, 2, {Gives<kInteger>, kAny}, UnlessNull<Instr>},
    {"length", 1, 1, {Gives<kInteger>, kAny}, UnlessNull<Length>},
    {"like", 2, 3, {Gives<kInteger>, kText}, LikeFunction},
    {"lower", 1, 1, {Gives<kText>, kText}, UnlessNull<ChangeCase<FoldCase>>},
    {"ltrim", 1, 2, {Gives<kText>, kText}, UnlessNull<Trim<true, false>>},
    {"octet_length", 1, 1, {Gives<kInteger>, kAny}, UnlessNull<OctetLength>},
    {"printf", 0, kAnyNumber, {Gives<kText>, kText, kAny}, Printf},
    {"quote", 1, 1, {Gives<kText>, kAny}, Quote},
    {"replace", 3, 3, {TypeOfReplace, kText}, Replace},
    {"rtrim", 1, 2, {Gives<kText>, kText}, UnlessNull<Trim<false, true>>},
    {"substr", 2, 3, {TypeOfSubstr, kAny, kInteger}, UnlessNull<Substr>},
    {"substring", 2, 3, {TypeOfSubstr, kAny, kInteger}, UnlessNull<Substr>},
    {"trim", 1, 2, {Gives<kText>, kText}, UnlessNull<Trim<true, true>>},
    {"unhex", 1, 1, {Gives<kBlob>, kText}, UnlessNull<Unhex>},
    {"unicode", 1, 1, {Gives<kInteger>, kText}, Unicode},
    {"unistr", 1, 1, {Gives<kText>, kText}, UnlessNull<Unistr>},
    {"upper", 1, 1, {Gives<kText>, kText}, UnlessNull<ChangeCase<ToUpper>>},
};

}  // namespace

// string_view::find is quadratic on repetitive text, and memmem is not.
size_t Find(std::string_view text, std::string_view part) {
  if (part.empty()) return 0;
  if (part.size() > text.size()) return kNotFound;
  const void* found = memmem(text.data(), text.size(), part.data(), part.size());
  return found == nullptr ? kNotFound : static_cast<const char*>(found) - text.data();
}

Family TextFunctions() { return kFunctions; }

}  // namespace minisql::functions
