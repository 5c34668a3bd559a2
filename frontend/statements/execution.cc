#include "frontend/statements/execution.h"

namespace minisql {

absl::Status WithoutPlace(const absl::Status& status, std::string_view prefix) {
  if (status.ok() || (prefix.empty() && !SpanOf(status))) return status;
  const absl::Status bare = Error(CodeOf(status), "{}{}", prefix, MessageOf(status));
  return IsFromForeignKey(status) ? FromForeignKey(bare) : bare;
}

absl::Status RequireCurrentSchema(Execution& execution) {
  ASSIGN_OR_RETURN(
      const bool was_stale,
      execution.connection.RefreshSchema(execution.context.call, execution.context.transaction));
  return was_stale ? Error(ErrorCode::kSchemaChanged, "the schema has changed") : absl::OkStatus();
}

}  // namespace minisql
