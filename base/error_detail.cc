#include "base/error_detail.h"

#include <algorithm>
#include <iterator>

#include "absl/strings/cord.h"

namespace minisql {
namespace {

constexpr char kDetailPayload[] = "minisql/detail";

// In the order of Fault.
// clang-format off
constexpr std::string_view kNames[] = {
    "unique", "primary_key", "not_null", "unique_expression", "check", "foreign_key", "raised",
    "key_type", "column_type", "no_table", "no_view", "no_index", "no_trigger", "no_column",
    "no_function", "no_collation", "no_database", "no_savepoint", "ambiguous_column",
    "column_exists", "argument_count", "too_many_arguments", "misplaced_aggregate",
    "no_column_to_insert", "value_count", "name_taken", "in_transaction", "no_transaction",
    "overflow", "malformed_json", "too_large", "read_only", "not_a_store", "sqlite_file", "denied",
    "ignored", "commit_refused", "host"};
// clang-format on
static_assert(std::size(kNames) == static_cast<size_t>(Fault::kHost) + 1);

}  // namespace

absl::Status WithDetail(Fault fault, std::string_view subject, absl::Status status) {
  return WithDetailText(fmt::format("{} {}", kNames[static_cast<size_t>(fault)], subject),
                        std::move(status));
}

std::optional<ErrorDetail> DetailOf(const absl::Status& status) {
  const std::string text = DetailText(status);
  const size_t space = text.find(' ');
  const auto* const name = std::ranges::find(kNames, std::string_view(text).substr(0, space));
  if (space == std::string::npos || name == std::end(kNames)) return std::nullopt;
  return ErrorDetail{static_cast<Fault>(name - kNames), text.substr(space + 1)};
}

bool HasFault(const absl::Status& status, Fault fault) {
  if (status.ok()) return false;
  const std::optional<ErrorDetail> detail = DetailOf(status);
  return detail && detail->fault == fault;
}

std::string DetailText(const absl::Status& status) {
  const auto payload = status.GetPayload(kDetailPayload);
  return payload ? std::string(*payload) : std::string();
}

absl::Status WithDetailText(std::string_view text, absl::Status status) {
  if (!text.empty())
    status.SetPayload(kDetailPayload, absl::Cord(absl::string_view(text.data(), text.size())));
  return status;
}

absl::Status Reworded(const absl::Status& status, std::string_view message) {
  absl::Status other = WithDetailText(DetailText(status), Error(CodeOf(status), "{}", message));
  return IsFromForeignKey(status) ? FromForeignKey(std::move(other)) : other;
}

}  // namespace minisql
