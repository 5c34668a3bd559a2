// MySQL's functions on text. Positions count characters in text, and bytes in a blob. Those that
// search or compare ignore case unless they are given a blob, as MySQL's default collations do.

#include <algorithm>
#include <string>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/functions/letter_case.h"

namespace minisql::functions {
namespace {

using enum DataType;

constexpr size_t kNotFound = std::string_view::npos;

// An argument, and the unit in which it is counted.
struct Units {
  Units(Value value, FunctionContext& context)
      : bytes(ToText(value, context.arena)), is_blob(value.is_blob()) {}

  int64_t size() const { return is_blob ? bytes.size() : CountCharacters(bytes); }
  // A negative count is as good as none.
  std::string_view First(int64_t count) const {
    count = std::max<int64_t>(count, 0);
    return is_blob ? bytes.substr(0, count) : FirstCharacters(bytes, count);
  }
  std::string_view After(int64_t count) const { return bytes.substr(First(count).size()); }
  // A value of the argument's kind.
  Value With(std::string_view part) const {
    return is_blob ? Value::Blob(part) : Value::Text(part);
  }

  std::string_view bytes;
  bool is_blob;
};

DataType TypeOfPart(Types arguments) {
  return arguments[0] == kBlob || arguments[0] == kAny ? arguments[0] : kText;
}

// What to compare `value` by, among these arguments. It has the size of the value's text.
std::string KeyOf(Value value, bool exact, FunctionContext& context) {
  const std::string_view text = ToText(value, context.arena);
  return exact ? std::string(text) : InCapitals(text);
}
bool HasBlob(Arguments arguments) { return std::ranges::any_of(arguments, &Value::is_blob); }

std::string Unpadded(std::string key) { return key.erase(key.find_last_not_of(' ') + 1); }

Result Left(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  return text.With(text.First(RoundedInt(arguments[1])));
}

Result Right(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  return text.With(text.After(text.size() - std::max<int64_t>(RoundedInt(arguments[1]), 0)));
}

// A position that the text does not have gives nothing, and so does a negative count.
Result Substring(Arguments arguments, FunctionContext& context) {
  Units text(arguments[0], context);
  const int64_t position = RoundedInt(arguments[1]);
  const int64_t skipped = position < 0 ? position + text.size() : position - 1;
  text.bytes = skipped < 0 ? "" : text.After(skipped);
  return text.With(arguments.size() > 2 ? text.First(RoundedInt(arguments[2])) : text.bytes);
}

Result SubstringIndex(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  const std::string_view separator = ToText(arguments[1], context.arena);
  const int64_t count = RoundedInt(arguments[2]);
  if (count == 0 || separator.empty()) return text.With("");
  // Gives how many separators it has passed, up to `most`, and leaves in `rest` what follows them.
  std::string_view rest;
  const auto pass = [&](int64_t most) {
    rest = text.bytes;
    int64_t passed = 0;
    for (size_t at = 0; passed < most && (at = Find(rest, separator)) != kNotFound; ++passed) {
      rest.remove_prefix(at + separator.size());
    }
    return passed;
  };
  if (count < 0) {
    pass(pass(INT64_MAX) + count + 1);
    return text.With(rest);
  }
  if (pass(count) < count) return text.With(text.bytes);
  return text.With({text.bytes.data(), rest.data() - separator.size()});
}

// `part` so many times.
absl::StatusOr<std::string> Repeated(std::string_view part, int64_t count) {
  std::string result;
  if (part.empty() || count <= 0) return result;
  RETURN_IF_ERROR(CheckResultSize(part.size() * std::min<uint64_t>(count, kMaxRowBytes + 1)));
  result.reserve(part.size() * count);
  while (count-- > 0) result += part;
  return result;
}

Result Repeat(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  ASSIGN_OR_RETURN(const std::string result, Repeated(text.bytes, RoundedInt(arguments[1])));
  return text.With(context.arena->Copy(result));
}

Result Space(Arguments arguments, FunctionContext& context) {
  return Repeat(std::array{Value::Text(" "), arguments[0]}, context);
}

template <bool left>
Result Pad(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  Units filler(arguments.size() > 2 ? arguments[2] : Value::Text(" "), context);
  filler.is_blob = text.is_blob;
  const int64_t size = RoundedInt(arguments[1]);
  if (size < 0) return Value();
  const int64_t missing = size - text.size();
  if (missing <= 0) return text.With(text.First(size));
  const int64_t step = filler.size();
  if (step == 0) return Value();
  ASSIGN_OR_RETURN(std::string result, Repeated(filler.bytes, missing / step));
  result += filler.First(missing % step);
  result.insert(left ? result.size() : 0, text.bytes);
  RETURN_IF_ERROR(CheckResultSize(result.size()));
  return text.With(context.arena->Copy(result));
}

Result Reverse(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  char* const reversed = context.arena->Allocate(text.bytes.size());
  for (std::string_view rest = text.bytes; !rest.empty();) {
    const char* start = rest.data();
    text.is_blob ? rest.remove_prefix(1) : static_cast<void>(TakeCharacter(&rest));
    std::copy(start, rest.data(), reversed + rest.size());
  }
  return text.With({reversed, text.bytes.size()});
}

// The parser gives it the text, what to take off it, and BOTH, LEADING or TRAILING.
Result Trim(Arguments arguments, FunctionContext& context) {
  const Units text(arguments[0], context);
  const std::string_view part = ToText(arguments[1], context.arena);
  const std::string_view side = ToText(arguments[2], context.arena);
  std::string_view rest = text.bytes;
  if (!part.empty() && !SameName(side, "trailing")) {
    while (rest.starts_with(part)) rest.remove_prefix(part.size());
  }
  if (!part.empty() && !SameName(side, "leading")) {
    while (rest.ends_with(part)) rest.remove_suffix(part.size());
  }
  return text.With(rest);
}

template <std::string (*change)(std::string_view)>
Result ChangeCase(Arguments arguments, FunctionContext& context) {
  if (arguments[0].is_blob()) return arguments[0];
  return TextResult(change(ToText(arguments[0], context.arena)), context);
}

Result Concat(Arguments arguments, FunctionContext& context) {
  std::string result;
  for (const Value part : arguments) {
    result += ToText(part, context.arena);
    RETURN_IF_ERROR(CheckResultSize(result.size()));
  }
  return TextResult(result, context);
}

Result Locate(Arguments arguments, FunctionContext& context) {
  const bool exact = HasBlob(arguments);
  const std::string key = KeyOf(arguments[1], exact, context);
  Units text(exact ? Value::Blob(key) : Value::Text(key), context);
  const int64_t start = arguments.size() > 2 ? RoundedInt(arguments[2]) : 1;
  if (start < 1 || start > std::max<int64_t>(text.size(), 1)) return Value::Int(0);
  const std::string_view rest = text.After(start - 1);
  const size_t at = Find(rest, KeyOf(arguments[0], exact, context));
  if (at == kNotFound) return Value::Int(0);
  text.bytes = rest.substr(0, at);
  return Value::Int(start + text.size());
}

Result Instr(Arguments arguments, FunctionContext& context) {
  return Locate(std::array{arguments[1], arguments[0]}, context);
}

Result FindInSet(Arguments arguments, FunctionContext& context) {
  const bool exact = HasBlob(arguments);
  const std::string wanted = KeyOf(arguments[0], exact, context);
  const std::string list = KeyOf(arguments[1], exact, context);
  for (size_t start = 0, place = 1; !list.empty() && start <= list.size(); ++place) {
    const size_t end = std::min(list.find(',', start), list.size());
    if (list.compare(start, end - start, wanted) == 0) return Value::Int(place);
    start = end + 1;
  }
  return Value::Int(0);
}

int CompareTexts(Value a, Value b, FunctionContext& context) {
  if (a.is_blob() || b.is_blob()) return ToText(a, context.arena).compare(ToText(b, context.arena));
  return Unpadded(KeyOf(a, false, context)).compare(Unpadded(KeyOf(b, false, context)));
}

Result Strcmp(Arguments arguments, FunctionContext& context) {
  return Value::Int(std::clamp(CompareTexts(arguments[0], arguments[1], context), -1, 1));
}

// If there is a number among the arguments, all count as numbers.
Result Field(Arguments arguments, FunctionContext& context) {
  const bool numbers = std::ranges::any_of(arguments, &Value::is_number);
  for (size_t i = 1; i < arguments.size() && !arguments[0].is_null(); ++i) {
    if (arguments[i].is_null()) continue;
    const int order = numbers ? Compare(ToNumber(arguments[0]), ToNumber(arguments[i]))
                              : CompareTexts(arguments[0], arguments[i], context);
    if (order == 0) return Value::Int(i);
  }
  return Value::Int(0);
}

Result Elt(Arguments arguments, FunctionContext& context) {
  const int64_t place = RoundedInt(arguments[0]);
  if (place < 1 || place >= std::ssize(arguments) || arguments[place].is_null()) return Value();
  return Value::Text(ToText(arguments[place], context.arena));
}

Result Ascii(Arguments arguments, FunctionContext& context) {
  const std::string_view text = ToText(arguments[0], context.arena);
  return Value::Int(text.empty() ? 0 : static_cast<uint8_t>(text[0]));
}

constexpr ScalarFunction kFunctions[] = {
    {"ascii", 1, 1, {Gives<kInteger>, kText}, UnlessNull<Ascii>},
    {"elt", 2, kAnyNumber, {Gives<kText>, kInteger, kText}, Elt},
    {"field", 2, kAnyNumber, {Gives<kInteger>, kAny}, Field},
    {"find_in_set", 2, 2, {Gives<kInteger>, kText}, UnlessNull<FindInSet>},
    {"lcase", 1, 1, {TypeOfPart, kText}, UnlessNull<ChangeCase<InSmallLetters>>},
    {"left", 2, 2, {TypeOfPart, kAny, kInteger}, UnlessNull<Left>},
    {"locate", 2, 3, {Gives<kInteger>, kAny, kAny, kInteger}, UnlessNull<Locate>},
    {"lpad", 2, 3, {TypeOfPart, kAny, kInteger, kText}, UnlessNull<Pad<true>>},
    {"mid", 2, 3, {TypeOfPart, kAny, kInteger}, UnlessNull<Substring>},
    {"mysql_concat", 1, kAnyNumber, {Gives<kText>, kText}, UnlessNull<Concat>},
    {"mysql_instr", 2, 2, {Gives<kInteger>, kAny}, UnlessNull<Instr>},
    {"mysql_trim", 3, 3, {TypeOfPart, kText}, UnlessNull<Trim>},
    {"repeat", 2, 2, {TypeOfPart, kText, kInteger}, UnlessNull<Repeat>},
    {"reverse", 1, 1, {TypeOfPart, kText}, UnlessNull<Reverse>},
    {"right", 2, 2, {TypeOfPart, kAny, kInteger}, UnlessNull<Right>},
    {"rpad", 2, 3, {TypeOfPart, kAny, kInteger, kText}, UnlessNull<Pad<false>>},
    {"space", 1, 1, {Gives<kText>, kInteger}, UnlessNull<Space>},
    {"strcmp", 2, 2, {Gives<kInteger>, kText}, UnlessNull<Strcmp>},
    {"substring_index", 3, 3, {TypeOfPart, kText, kText, kInteger}, UnlessNull<SubstringIndex>},
    {"ucase", 1, 1, {TypeOfPart, kText}, UnlessNull<ChangeCase<InCapitals>>},
};

}  // namespace

Family MySqlTextFunctions() { return kFunctions; }

}  // namespace minisql::functions
