// ATTACH and DETACH.

#include <string>

#include "base/error_detail.h"
#include "frontend/statements/execution.h"

namespace minisql {
namespace {

constexpr std::string_view kNeedsName = "a database needs a name";

absl::Status RequireNoTransaction(const ConnectionState& connection, std::string_view statement) {
  if (connection.transaction.state() == ConnectionTransaction::State::kNone)
    return absl::OkStatus();
  return WithDetail(
      Fault::kInTransaction, statement,
      Error(ErrorCode::kInvalid, "{} cannot run in a transaction; COMMIT first", statement));
}

}  // namespace

absl::Status Run(Execution& execution, const ast::Attach& attach) {
  ConnectionState& connection = execution.connection;
  // One that has yet to write has no references waiting, which would have to name their store.
  if (connection.transaction.has_written())
    RETURN_IF_ERROR(RequireNoTransaction(connection, "ATTACH"));
  ASSIGN_OR_RETURN(
      const std::string file,
      EvaluateName(execution, *attach.file, "ATTACH needs the name of a file, or ':memory:'"));
  ASSIGN_OR_RETURN(const std::string name, EvaluateName(execution, *attach.name, kNeedsName));
  if (name.empty()) return At(attach.name->span, Error(ErrorCode::kInvalid, "{}", kNeedsName));
  if (!file.empty() && file != ":memory:") RETURN_IF_ERROR(connection.RequireRoot("attach a file"));
  RETURN_IF_ERROR(
      connection.RefreshSchema(execution.context.call, connection.transaction.id()).status());
  if (connection.schema->FindDatabase(name).ok())
    return At(attach.name->span, Error(ErrorCode::kExists, "database {} is already in use", name));
  RETURN_IF_ERROR(connection.catalog.Attach(
      name, file, connection.transaction.refuses_writes(),
      connection.host != nullptr ? connection.host->max_attached : SIZE_MAX));
  connection.SetSchema(nullptr);
  return absl::OkStatus();
}

absl::Status Run(Execution& execution, const ast::Detach& detach) {
  ConnectionState& connection = execution.connection;
  RETURN_IF_ERROR(RequireNoTransaction(connection, "DETACH"));
  ASSIGN_OR_RETURN(const std::string name, EvaluateName(execution, *detach.name, kNeedsName));
  RETURN_IF_ERROR(At(detach.name->span, connection.catalog.Detach(name)));
  connection.SetSchema(nullptr);
  return absl::OkStatus();
}

}  // namespace minisql
