#include "frontend/functions/pattern.h"

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"

namespace minisql {
namespace {

constexpr size_t kMaxPatternBytes = 50'000;

char32_t Take(std::string_view* text) {
  const auto byte = static_cast<unsigned char>(text->front());
  if (byte >= 0x80) return TakeCharacter(text);
  text->remove_prefix(1);
  return byte;
}

char32_t Fold(char32_t c) { return c < 0x80 ? FoldCase(static_cast<char>(c)) : c; }

// `any_run` is the wildcard for any text. `take_one` removes from a pattern what stands for one
// character, and says whether it stands for the given one.
//
// After a mismatch it is enough to let the last wildcard take one more character: whatever an
// earlier one could take instead, this one can take too.
template <typename TakeOne>
bool Matches(std::string_view text, std::string_view pattern, std::optional<char> any_run,
             TakeOne take_one) {
  std::optional<std::string_view> after_wildcard;
  std::string_view retry;
  while (true) {
    if (!pattern.empty() && pattern.front() == any_run) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      after_wildcard = pattern;
      retry = text;
    } else if (text.empty()) {
      return pattern.empty();
    } else if (pattern.empty() || !take_one(&pattern, Take(&text))) {
      if (!after_wildcard) return false;
      Take(&retry);
      text = retry;
      pattern = *after_wildcard;
    }
  }
}

// Starts after the `[` of `[^a-z]`. A set that is never closed matches nothing.
bool TakeSet(std::string_view* pattern, char32_t character) {
  const bool inverted = pattern->starts_with('^');
  if (inverted) pattern->remove_prefix(1);
  bool found = false;
  if (pattern->starts_with(']')) found = Take(pattern) == character;
  std::optional<char32_t> low;
  while (!pattern->empty()) {
    const char32_t member = Take(pattern);
    if (member == ']') return found != inverted;
    if (member == '-' && low && !pattern->empty() && !pattern->starts_with(']')) {
      const char32_t high = Take(pattern);
      found |= character >= *low && character <= high;
      low.reset();
    } else {
      found |= character == member;
      low = member;
    }
  }
  return false;
}

absl::Status CheckPattern(std::string_view pattern) {
  if (pattern.size() <= kMaxPatternBytes) return absl::OkStatus();
  return Error(ErrorCode::kLimit, "the pattern passes the limit of {} bytes", kMaxPatternBytes);
}

}  // namespace

bool MatchesLike(std::string_view text, std::string_view pattern, std::optional<char32_t> escape,
                 bool heeds_case) {
  const auto same = [=](char32_t a, char32_t b) {
    return heeds_case ? a == b : Fold(a) == Fold(b);
  };
  const std::optional<char> any_run = escape == U'%' ? std::nullopt : std::optional('%');
  return Matches(text, pattern, any_run, [&](std::string_view* rest, char32_t character) {
    const char32_t wanted = Take(rest);
    if (wanted == escape) return !rest->empty() && same(Take(rest), character);
    return wanted == '_' || same(wanted, character);
  });
}

bool MatchesGlob(std::string_view text, std::string_view pattern) {
  return Matches(text, pattern, '*', [](std::string_view* rest, char32_t character) {
    const char32_t wanted = Take(rest);
    return wanted == '[' ? TakeSet(rest, character) : wanted == '?' || wanted == character;
  });
}

absl::StatusOr<Value> Like(Value text, Value pattern, std::optional<Value> escape, Arena* arena,
                           bool heeds_case) {
  std::optional<char32_t> escape_character;
  if (escape) {
    if (escape->is_null()) return Value();
    std::string_view rest = ToText(*escape, arena);
    if (!rest.empty()) escape_character = Take(&rest);
    if (!escape_character || !rest.empty()) {
      return Error(ErrorCode::kInvalid, "ESCAPE takes a single character");
    }
  }
  if (text.is_null() || pattern.is_null()) return Value();
  const std::string_view pattern_text = ToText(pattern, arena);
  RETURN_IF_ERROR(CheckPattern(pattern_text));
  return Value::Bool(MatchesLike(ToText(text, arena), pattern_text, escape_character, heeds_case));
}

absl::StatusOr<Value> Glob(Value text, Value pattern, Arena* arena) {
  if (text.is_null() || pattern.is_null()) return Value();
  const std::string_view pattern_text = ToText(pattern, arena);
  RETURN_IF_ERROR(CheckPattern(pattern_text));
  return Value::Bool(MatchesGlob(ToText(text, arena), pattern_text));
}

constinit const ScalarFunction kLikeHeedingCase = {
    "like",
    2,
    3,
    {functions::Gives<DataType::kInteger>, DataType::kText},
    [](Arguments arguments, FunctionContext& context) {
      return Like(arguments[1], arguments[0],
                  arguments.size() > 2 ? std::optional(arguments[2]) : std::nullopt, context.arena,
                  /*heeds_case=*/true);
    }};

}  // namespace minisql
