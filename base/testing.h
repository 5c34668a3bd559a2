// Assertions on statuses, for tests.

#ifndef MINISQL_BASE_TESTING_H_
#define MINISQL_BASE_TESTING_H_

#include <gtest/gtest.h>

#include "base/error.h"

namespace minisql::testing {

inline const absl::Status& StatusOf(const absl::Status& status) { return status; }

template <typename T>
const absl::Status& StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

// Holds if `status` has `code` and its message contains `part`.
inline ::testing::AssertionResult HasCode(const absl::Status& status, ErrorCode code,
                                          std::string_view part = "") {
  if (CodeOf(status) == code && MessageOf(status).find(part) != std::string_view::npos) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure() << NameOf(CodeOf(status)) << ": " << MessageOf(status);
}

}  // namespace minisql::testing

// Examples: ASSERT_OK(file->Sync()); EXPECT_ERROR(Open(), ErrorCode::kBusy, "another process");
#define EXPECT_ERROR(result, ...) \
  EXPECT_TRUE(::minisql::testing::HasCode(::minisql::testing::StatusOf(result), __VA_ARGS__))
#define EXPECT_OK(...) EXPECT_ERROR((__VA_ARGS__), ::minisql::ErrorCode::kOk)
#define ASSERT_OK(...)                                                               \
  ASSERT_TRUE(::minisql::testing::HasCode(::minisql::testing::StatusOf(__VA_ARGS__), \
                                          ::minisql::ErrorCode::kOk))

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define ASSERT_OK_AND_ASSIGN(target, ...)               \
  auto MINISQL_JOIN(result_, __LINE__) = (__VA_ARGS__); \
  ASSERT_OK(MINISQL_JOIN(result_, __LINE__));           \
  target = *std::move(MINISQL_JOIN(result_, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)

#endif  // MINISQL_BASE_TESTING_H_
