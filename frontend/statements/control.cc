// Statements that steer the connection: transactions, USE and ANALYZE.

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/statements/execution.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

absl::Status RequireName(const ConnectionState& connection, const ast::QualifiedName& name) {
  ASSIGN_OR_RETURN(const Database* database, connection.DatabaseOf(name));
  const std::string_view text = name.name.text;
  if (database->FindTable(text) != nullptr || database->FindView(text) != nullptr ||
      database->FindIndex(text) != nullptr || FindSystemTable(text) != nullptr) {
    return absl::OkStatus();
  }
  return At(name.name.span, database->NoSuchTable(text));
}

}  // namespace

absl::Status Run(Execution& execution, const ast::Begin& begin) {
  ConnectionState& connection = execution.connection;
  const rpc::Call& call = execution.context.call;
  RETURN_IF_ERROR(connection.transaction.Begin(call, begin.immediate));
  if (!begin.immediate || !connection.catalog.has_attached()) return absl::OkStatus();
  absl::Status status = connection.catalog.LockAttached(call, connection.transaction.id(),
                                                        connection.settings.lock_wait_ms);
  if (!status.ok()) connection.transaction.Rollback(call);
  return status;
}

absl::Status Run(Execution& execution, const ast::Commit&) {
  ConnectionTransaction& transaction = execution.connection.transaction;
  if (transaction.state() == ConnectionTransaction::State::kNone &&
      execution.connection.settings.autocommit &&
      RulesOf(execution.dialect).commit_needs_transaction) {
    return WithDetail(Fault::kNoTransaction, "commit",
                      Error(ErrorCode::kInvalid, "there is no transaction to commit"));
  }
  return transaction.Commit(execution.context.call);
}

absl::Status Run(Execution& execution, const ast::Rollback& rollback) {
  ConnectionTransaction& transaction = execution.connection.transaction;
  if (const ast::Name& name = rollback.savepoint; !name.empty()) {
    return At(name.span, transaction.RollbackTo(execution.context.call, name.text));
  }
  if (transaction.state() == ConnectionTransaction::State::kNone &&
      execution.connection.settings.autocommit) {
    return WithDetail(
        Fault::kNoTransaction, "rollback",
        Error(ErrorCode::kInvalid,
              "there is no transaction to roll back; without BEGIN each statement commits by "
              "itself"));
  }
  transaction.Rollback(execution.context.call);
  return absl::OkStatus();
}

absl::Status Run(Execution& execution, const ast::Savepoint& savepoint) {
  return execution.connection.transaction.SetSavepoint(
      execution.context.call, savepoint.name.text,
      !RulesOf(execution.dialect).savepoints_take_no_lock);
}

absl::Status Run(Execution& execution, const ast::Release& release) {
  const ast::Name& name = release.savepoint;
  return At(name.span, execution.connection.transaction.Release(execution.context.call, name.text));
}

absl::Status Run(Execution& execution, const ast::Use& use) {
  ASSIGN_OR_RETURN(const Database* database, execution.connection.FindDatabase(use.database));
  if (database->is_temporary || database->is_attached)
    return At(use.database.span,
              Error(ErrorCode::kNotFound, "the store has no database \"{}\"", use.database.text));
  execution.connection.UseDatabase(database->name);
  return absl::OkStatus();
}

// The store has one writer at a time, so there is nothing more to lock.
absl::Status Run(Execution& execution, const ast::LockTables& lock) {
  for (const auto& table : lock.tables) RETURN_IF_ERROR(RequireName(execution.connection, table));
  return absl::OkStatus();
}

// The planner keeps no statistics but its estimates of the tables' sizes, which are read anew.
absl::Status Run(Execution& execution, const ast::Analyze& analyze) {
  ConnectionState& connection = execution.connection;
  const ast::Name& name = analyze.target.name;
  if (!name.empty() && !connection.schema->FindDatabase(name.text).ok()) {
    RETURN_IF_ERROR(RequireName(connection, analyze.target));
  }
  connection.SetSchema(nullptr);
  return absl::OkStatus();
}

}  // namespace minisql
