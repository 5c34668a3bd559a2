// Errors: an absl::Status that also carries MiniSQL's own code and, for SQL, a place in the text.

#ifndef MINISQL_BASE_ERROR_H_
#define MINISQL_BASE_ERROR_H_

#include <fmt/core.h>

#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace minisql {

// Users see these by name (kNotFound is "not_found"), so a name never changes.
enum class ErrorCode {
  kOk,
  kSyntax,           // The text is not SQL.
  kNotFound,         // No such table, column, tree, file...
  kExists,           // The name is taken.
  kType,             // A value does not fit where it is used.
  kConstraint,       // A key, NOT NULL, CHECK or foreign key would be broken.
  kInvalid,          // A request or statement that makes no sense, or not in this state.
  kUnsupported,      // A feature that MiniSQL does not have.
  kLimit,            // Something is too large, or there are too many.
  kEncoding,         // Bytes that are not text in the expected encoding.
  kLogin,            // Wrong or missing credentials.
  kPermission,       // This user may not.
  kBusy,             // The write lock, or the store, is held by another.
  kConflict,         // A transaction wants to write, but its snapshot is no longer the newest.
  kSchemaChanged,    // The request was planned on another schema version.
  kTransactionLost,  // The transaction has been rolled back as a whole.
  kCancelled,
  kTimeout,
  kUnavailable,     // A service cannot be reached.
  kFenced,          // Another index service has taken over the store.
  kOutcomeUnknown,  // A commit may or may not have happened.
  kCorrupt,         // Stored or received bytes are damaged.
  kIo,              // The operating system refused.
  kInternal,        // A bug.
};

std::string_view NameOf(ErrorCode code);
// Gives kInternal for a name that is not known.
ErrorCode ErrorCodeNamed(std::string_view name);

namespace internal {
[[gnu::cold]] absl::Status FormatError(ErrorCode code, fmt::string_view format,
                                       fmt::format_args args);
ErrorCode CodeOfFailure(const absl::Status& status);
[[noreturn]] void AssertionFailed(const char* condition, const char* file, int line);
extern bool assertions_are_on;
}  // namespace internal

// A failed assertion aborts, which a library must not do to its host. So they are on only in
// sanitized builds, where the environment has MINISQL_ASSERTIONS, and after TurnOnAssertions().
// Being a switch, they cost the tests no second build.
inline bool AssertionsAreOn() { return internal::assertions_are_on; }
// Requires: no other thread runs yet.
inline void TurnOnAssertions() { internal::assertions_are_on = true; }

// Example: return Error(ErrorCode::kNotFound, "there is no table \"{}\"", name);
template <typename... Args>
absl::Status Error(ErrorCode code, fmt::format_string<Args...> format, Args&&... args) {
  return internal::FormatError(code, format, fmt::make_format_args(args...));
}

// Also maps a status that was not made by Error().
inline ErrorCode CodeOf(const absl::Status& status) {
  return status.ok() ? ErrorCode::kOk : internal::CodeOfFailure(status);
}

inline std::string_view MessageOf(const absl::Status& status) {
  return {status.message().data(), status.message().size()};
}

// Bytes of a statement's text.
struct Span {
  size_t offset = 0;
  size_t length = 0;
};

// Gives an error its place, unless it has one already.
absl::Status At(Span span, absl::Status status);
std::optional<Span> SpanOf(const absl::Status& status);

// Marks a kConstraint error as a foreign key's own, or as that of a row which its action changed.
// No conflict clause applies to those. Other errors pass unchanged. The mark crosses transports.
absl::Status FromForeignKey(absl::Status status);
bool IsFromForeignKey(const absl::Status& status);

}  // namespace minisql

#define RETURN_IF_ERROR(...)                                              \
  do {                                                                    \
    if (absl::Status failure = (__VA_ARGS__); !failure.ok()) [[unlikely]] \
      return failure;                                                     \
  } while (false)

#define MINISQL_JOIN_EXPANDED(a, b) a##b
#define MINISQL_JOIN(a, b) MINISQL_JOIN_EXPANDED(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define MINISQL_ASSIGN_OR_RETURN(result, target, ...) \
  auto result = (__VA_ARGS__);                        \
  if (!result.ok()) [[unlikely]]                      \
    return std::move(result).status();                \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

// Example: ASSIGN_OR_RETURN(const PageGuard page, view.Pin(id));
#define ASSIGN_OR_RETURN(target, ...) \
  MINISQL_ASSIGN_OR_RETURN(MINISQL_JOIN(result_, __LINE__), target, __VA_ARGS__)

// Backs an invariant that no input can break. It is tested only while AssertionsAreOn().
#define MINISQL_ASSERT(condition)                                             \
  (__builtin_expect(::minisql::AssertionsAreOn(), false) && !(condition)      \
       ? ::minisql::internal::AssertionFailed(#condition, __FILE__, __LINE__) \
       : void())

#endif  // MINISQL_BASE_ERROR_H_
