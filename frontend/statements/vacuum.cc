// VACUUM, and VACUUM INTO.

#include <memory>
#include <string>

#include "absl/cleanup/cleanup.h"
#include "base/error_detail.h"
#include "frontend/statements/execution.h"

namespace minisql {
namespace {

// A backup of one snapshot, restored in one transaction.
absl::Status Copy(const rpc::Call& call, ConnectionState& connection, catalog::CatalogService& to) {
  catalog::BackupRequest read;
  catalog::BackupResponse chunk;
  catalog::RestoreRequest write;
  catalog::RestoreResponse written;
  const absl::Cleanup end = [&] { connection.committer.Rollback(read.scope().transaction()); };
  read.mutable_scope()->set_keep(true);
  write.mutable_scope()->set_keep(true);
  for (uint64_t number = 0; !written.complete(); ++number) {
    if (call.cancelled()) return Error(ErrorCode::kCancelled, "the statement was cancelled");
    RETURN_IF_ERROR(connection.catalog.Backup(call, read, &chunk));
    read.mutable_scope()->set_transaction(chunk.transaction());
    read.set_resume(chunk.resume());
    write.set_chunk(chunk.chunk());
    write.set_number(number);
    RETURN_IF_ERROR(to.Restore(call, write, &written));
    write.mutable_scope()->set_transaction(written.transaction());
  }
  common::TransactRequest commit;
  common::TransactResponse committed;
  commit.mutable_scope()->set_transaction(written.transaction());
  commit.mutable_scope()->set_finish(true);
  return to.Transact(call, commit, &committed);
}

absl::Status VacuumInto(Execution& execution, const ast::Expr& into) {
  ConnectionState& connection = execution.connection;
  RETURN_IF_ERROR(connection.RequireRoot("copy the store"));
  const auto& create = connection.options.other_stores.create;
  if (!create) {
    return Error(ErrorCode::kUnsupported,
                 "VACUUM INTO is not supported on a server, whose files are not its clients' to "
                 "name; use the shell's .backup");
  }
  constexpr std::string_view kComplaint = "VACUUM INTO needs the name of a file";
  ASSIGN_OR_RETURN(const std::string path, EvaluateName(execution, into, kComplaint));
  const bool is_bare_word =
      into.kind == ast::ExprKind::kColumn && !into.As<ast::Column>().double_quoted;
  if (path.empty() || is_bare_word)
    return At(into.span, Error(ErrorCode::kInvalid, "{}", kComplaint));
  ASSIGN_OR_RETURN(std::shared_ptr<catalog::CatalogService> copy, create(path));
  const absl::Status status = Copy(execution.context.call, connection, *copy);
  copy.reset();
  if (!status.ok()) connection.env.Remove(path).IgnoreError();
  return status;
}

}  // namespace

absl::Status Run(Execution& execution, const ast::Vacuum& vacuum) {
  ConnectionState& connection = execution.connection;
  if (connection.transaction.state() != ConnectionTransaction::State::kNone) {
    return WithDetail(
        Fault::kInTransaction, "VACUUM",
        Error(ErrorCode::kInvalid, "VACUUM cannot run in a transaction; COMMIT first"));
  }
  if (vacuum.into != nullptr) return VacuumInto(execution, *vacuum.into);
  RETURN_IF_ERROR(connection.transaction.RequireWritable());
  catalog::VacuumRequest request;
  catalog::VacuumResponse response;
  request.set_lock_wait_ms(connection.settings.lock_wait_ms);
  return connection.catalog.Vacuum(execution.context.call, request, &response);
}

}  // namespace minisql
