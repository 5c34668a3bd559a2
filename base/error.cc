#include "base/error.h"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

#include "absl/strings/cord.h"

namespace minisql {
namespace {

constexpr char kCodePayload[] = "minisql/code";
constexpr char kSpanPayload[] = "minisql/span";
constexpr char kForeignKeyPayload[] = "minisql/foreign-key";

struct CodeInfo {
  std::string_view name;
  absl::StatusCode canonical;
};

// In the order of ErrorCode.
constexpr CodeInfo kCodes[] = {
    {"ok", absl::StatusCode::kOk},
    {"syntax", absl::StatusCode::kInvalidArgument},
    {"not_found", absl::StatusCode::kNotFound},
    {"exists", absl::StatusCode::kAlreadyExists},
    {"type", absl::StatusCode::kInvalidArgument},
    {"constraint", absl::StatusCode::kFailedPrecondition},
    {"invalid", absl::StatusCode::kInvalidArgument},
    {"unsupported", absl::StatusCode::kUnimplemented},
    {"limit", absl::StatusCode::kResourceExhausted},
    {"encoding", absl::StatusCode::kInvalidArgument},
    {"login", absl::StatusCode::kUnauthenticated},
    {"permission", absl::StatusCode::kPermissionDenied},
    {"busy", absl::StatusCode::kAborted},
    {"conflict", absl::StatusCode::kAborted},
    {"schema_changed", absl::StatusCode::kAborted},
    {"transaction_lost", absl::StatusCode::kAborted},
    {"cancelled", absl::StatusCode::kCancelled},
    {"timeout", absl::StatusCode::kDeadlineExceeded},
    {"unavailable", absl::StatusCode::kUnavailable},
    {"fenced", absl::StatusCode::kFailedPrecondition},
    {"outcome_unknown", absl::StatusCode::kUnknown},
    {"corrupt", absl::StatusCode::kDataLoss},
    {"io", absl::StatusCode::kInternal},
    {"internal", absl::StatusCode::kInternal},
};
static_assert(std::size(kCodes) == static_cast<size_t>(ErrorCode::kInternal) + 1);

}  // namespace

#ifdef MINISQL_ASSERTIONS
bool internal::assertions_are_on = true;
#else
bool internal::assertions_are_on = std::getenv("MINISQL_ASSERTIONS") != nullptr;
#endif

std::string_view NameOf(ErrorCode code) { return kCodes[static_cast<size_t>(code)].name; }

ErrorCode ErrorCodeNamed(std::string_view name) {
  for (size_t i = 0; i < std::size(kCodes); ++i) {
    if (kCodes[i].name == name) return static_cast<ErrorCode>(i);
  }
  return ErrorCode::kInternal;
}

absl::Status internal::FormatError(ErrorCode code, fmt::string_view format, fmt::format_args args) {
  const CodeInfo& info = kCodes[static_cast<size_t>(code)];
  absl::Status status(info.canonical, fmt::vformat(format, args));
  // Not from a std::string: Clang and the GCC that built Abseil mangle that constructor
  // differently.
  status.SetPayload(kCodePayload,
                    absl::Cord(absl::string_view(info.name.data(), info.name.size())));
  return status;
}

void internal::AssertionFailed(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: assertion failed: %s\n", file, line, condition);
  std::abort();
}

ErrorCode internal::CodeOfFailure(const absl::Status& status) {
  if (const auto name = status.GetPayload(kCodePayload)) return ErrorCodeNamed(std::string(*name));
  switch (status.code()) {
    case absl::StatusCode::kInvalidArgument:
      return ErrorCode::kInvalid;
    case absl::StatusCode::kUnimplemented:
      return ErrorCode::kUnsupported;
    case absl::StatusCode::kResourceExhausted:
      return ErrorCode::kLimit;
    case absl::StatusCode::kUnauthenticated:
      return ErrorCode::kLogin;
    case absl::StatusCode::kCancelled:
      return ErrorCode::kCancelled;
    case absl::StatusCode::kDeadlineExceeded:
      return ErrorCode::kTimeout;
    case absl::StatusCode::kUnavailable:
      return ErrorCode::kUnavailable;
    default:
      return ErrorCode::kInternal;
  }
}

absl::Status At(Span span, absl::Status status) {
  if (!status.ok() && !status.GetPayload(kSpanPayload)) {
    const absl::string_view bytes(reinterpret_cast<const char*>(&span), sizeof span);
    status.SetPayload(kSpanPayload, absl::Cord(bytes));
  }
  return status;
}

std::optional<Span> SpanOf(const absl::Status& status) {
  const auto payload = status.GetPayload(kSpanPayload);
  if (!payload || payload->size() != sizeof(Span)) return std::nullopt;
  Span span;
  std::memcpy(&span, std::string(*payload).data(), sizeof span);
  return span;
}

absl::Status FromForeignKey(absl::Status status) {
  if (CodeOf(status) == ErrorCode::kConstraint) status.SetPayload(kForeignKeyPayload, absl::Cord());
  return status;
}

bool IsFromForeignKey(const absl::Status& status) {
  return status.GetPayload(kForeignKeyPayload).has_value();
}

}  // namespace minisql
