// LIKE and GLOB. Matching takes at most the product of the two lengths, and does not recurse.

#ifndef MINISQL_FRONTEND_FUNCTIONS_PATTERN_H_
#define MINISQL_FRONTEND_FUNCTIONS_PATTERN_H_

#include <optional>
#include <string_view>

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/functions/function.h"

namespace minisql {

// LIKE ignores the case of ASCII letters, and GLOB does not.
bool MatchesLike(std::string_view text, std::string_view pattern,
                 std::optional<char32_t> escape = std::nullopt, bool heeds_case = false);
bool MatchesGlob(std::string_view text, std::string_view pattern);

// The operators, on values of any type. They fail if the pattern is over 50,000 bytes or the escape
// is not one character.
absl::StatusOr<Value> Like(Value text, Value pattern, std::optional<Value> escape, Arena* arena,
                           bool heeds_case = false);
absl::StatusOr<Value> Glob(Value text, Value pattern, Arena* arena);

// like(pattern, text[, escape]), under PRAGMA case_sensitive_like.
extern const ScalarFunction kLikeHeedingCase;

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_PATTERN_H_
