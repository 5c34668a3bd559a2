// REGEXP, by RE2, whose time is linear in the text whatever the pattern.

#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <memory>

#include "base/text/utf8.h"
#include "base/thread_scratch.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"

namespace minisql::functions {
namespace {

using enum DataType;

constexpr size_t kMaxPatternBytes = 64 * kKiB;
// For one pattern's program, and the states that matching adds to it.
constexpr size_t kMaxCompiledBytes = 4 * kMiB;
constexpr size_t kCachedPatterns = 16;

// The patterns that a thread has used last, the latest first.
class PatternCache {
 public:
  // The result is valid until the next call.
  absl::StatusOr<const RE2*> Get(std::string_view pattern, bool ignore_case) {
    auto found = std::ranges::find_if(patterns_, [&](const std::unique_ptr<RE2>& known) {
      return known != nullptr && known->pattern() == pattern &&
             known->options().case_sensitive() != ignore_case;
    });
    if (found == patterns_.end()) {
      ASSIGN_OR_RETURN(*--found, Compile(pattern, ignore_case));
    }
    std::rotate(patterns_.begin(), found, found + 1);
    return patterns_.front().get();
  }

 private:
  static absl::StatusOr<std::unique_ptr<RE2>> Compile(std::string_view pattern, bool ignore_case) {
    if (pattern.size() > kMaxPatternBytes) {
      return Error(ErrorCode::kLimit, "a regular expression has at most {} KiB",
                   kMaxPatternBytes / kKiB);
    }
    RE2::Options options(RE2::Quiet);
    options.set_case_sensitive(!ignore_case);
    options.set_max_mem(kMaxCompiledBytes);
    options.set_never_capture(true);
    auto compiled =
        std::make_unique<RE2>(re2::StringPiece(pattern.data(), pattern.size()), options);
    if (compiled->ok()) return compiled;
    return Error(compiled->error_code() == RE2::ErrorPatternTooLarge ? ErrorCode::kLimit
                                                                     : ErrorCode::kInvalid,
                 "cannot use the regular expression '{}': {}", Excerpt(pattern),
                 Excerpt(compiled->error()));
  }

  std::array<std::unique_ptr<RE2>, kCachedPatterns> patterns_;
};

// As with like(), the pattern comes first.
template <bool ignore_case>
Result Regexp(Arguments arguments, FunctionContext& context) {
  ASSIGN_OR_RETURN(const RE2* pattern, ThreadScratch<PatternCache>().Get(
                                           ToText(arguments[0], context.arena), ignore_case));
  const std::string_view text = ToText(arguments[1], context.arena);
  return Value::Bool(
      pattern->Match({text.data(), text.size()}, 0, text.size(), RE2::UNANCHORED, nullptr, 0));
}

constexpr ScalarFunction kFunctions[] = {
    {"mysql_regexp", 2, 2, {Gives<kInteger>, kText}, UnlessNull<Regexp<true>>},
    {"regexp", 2, 2, {Gives<kInteger>, kText}, UnlessNull<Regexp<false>>},
};

}  // namespace

Family RegexpFunctions() { return kFunctions; }

}  // namespace minisql::functions
