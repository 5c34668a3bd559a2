// LIKE and GLOB. Matching takes at most the product of the two lengths, and does not recurse.

#ifndef MINISQL_FRONTEND_FUNCTIONS_PATTERN_H_
#define MINISQL_FRONTEND_FUNCTIONS_PATTERN_H_

#include <optional>
#include <string_view>

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"

namespace minisql {

// LIKE ignores the case of ASCII letters, and GLOB does not.
bool MatchesLike(std::string_view text, std::string_view pattern,
                 std::optional<char32_t> escape = std::nullopt);
bool MatchesGlob(std::string_view text, std::string_view pattern);

// The operators, on values of any type. They fail if the pattern is over 50,000 bytes or the escape
// is not one character.
absl::StatusOr<Value> Like(Value text, Value pattern, std::optional<Value> escape, Arena* arena);
absl::StatusOr<Value> Glob(Value text, Value pattern, Arena* arena);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_FUNCTIONS_PATTERN_H_
