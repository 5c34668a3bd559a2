// What all kinds of statements have in common.

#ifndef MINISQL_FRONTEND_STATEMENTS_EXECUTION_H_
#define MINISQL_FRONTEND_STATEMENTS_EXECUTION_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/context.h"
#include "frontend/functions/function.h"
#include "frontend/parser/statement.h"
#include "frontend/query/query.h"
#include "frontend/statements/connection_state.h"
#include "frontend/statements/result_rows.h"

namespace minisql {

// One execution of a statement.
struct Execution {
  explicit Execution(ConnectionState& connection) : connection(connection), result(context) {}

  ConnectionState& connection;
  Context context;
  FunctionContext functions;
  // For values that last no longer than one row.
  Arena arena;
  // The parameters of all runs, back to back. Only a change has more than one run.
  std::span<const Value> parameters;
  size_t runs = 1;
  // The one that the statement was parsed in.
  Dialect dialect = Dialect::kStandard;
  // The version of the schema that the statement was planned on.
  uint64_t stamp = 0;

  ResultRows result;
  uint64_t changes = 0;
  // The rows that triggers and the actions of foreign keys changed.
  uint64_t action_changes = 0;
  // Takes effect if the statement succeeds.
  int64_t last_insert_id = 0;
  // What follows from the constraint that it has broken: kFail keeps its changes so far, and
  // kRollback ends the transaction. The innermost change that knows sets it.
  ast::OnConflict resolution = ast::OnConflict::kUnstated;
};

// A statement that is compiled for one schema. The schema must outlive it, and the syntax tree must
// last through each Start().
class CompiledStatement {
 public:
  virtual ~CompiledStatement() = default;

  // None if there is no result, or if only Start() can tell: then it sets those of `result`.
  virtual std::span<const Column> columns() const { return {}; }
  // As in bound::Counts.
  virtual std::span<const DataType> parameter_types() const = 0;
  // Those that Next() may still read.
  virtual std::span<const Table* const> tables() const { return {}; }
  // The table that it writes to, if any and if it fires no trigger.
  virtual const Table* target() const { return nullptr; }
  // The database that it writes to, if it needs no lock on the store for that.
  virtual const Database* other_store() const { return nullptr; }
  // Does all that the statement changes.
  virtual absl::Status Start(Execution& execution) = 0;
  // As Query::Next().
  virtual absl::Status Next(Execution& execution, Batch* batch) {
    return execution.result.Next(batch);
  }
  // Follows every Start(), whether that succeeded or not.
  virtual void Close() {}
};

using CompiledOr = absl::StatusOr<std::unique_ptr<CompiledStatement>>;

// The same error, for one whose place is in a stored text and not in the statement.
absl::Status WithoutPlace(const absl::Status& status, std::string_view prefix = "");

// For a plan that makes no call by which the catalog could tell it that it is stale. Fails with
// kSchemaChanged if it is.
absl::Status RequireCurrentSchema(Execution& execution);

// The value of an expression that reads no table, for a statement with no plan. A bare name stands
// for itself. Fails with `complaint` unless it is text that can be a name.
absl::StatusOr<std::string> EvaluateName(Execution& execution, const ast::Expr& expr,
                                         std::string_view complaint);

// The result of EXPLAIN, and the names of its columns.
absl::Status GivePlan(Execution& execution, std::span<const std::string> lines);
std::vector<std::string_view> PlanColumns(Dialect dialect);

// These require that the connection has a schema.
CompiledOr Compile(Execution& execution, const ast::Query& query, const ast::Statement& whole);
CompiledOr Compile(Execution& execution, const ast::Insert& insert, const ast::Statement& whole);
CompiledOr Compile(Execution& execution, const ast::Update& update, const ast::Statement& whole);
CompiledOr Compile(Execution& execution, const ast::Delete& removal, const ast::Statement& whole);

// The other statements run straight from their syntax trees.

// Changes of the schema. They run under the write lock, on the schema that it protects.
absl::Status Run(Execution& execution, const ast::CreateTable& create);
absl::Status Run(Execution& execution, const ast::CreateIndex& create);
absl::Status Run(Execution& execution, const ast::CreateView& create);
absl::Status Run(Execution& execution, const ast::CreateTrigger& create);
absl::Status Run(Execution& execution, const ast::CreateDatabase& create);
absl::Status Run(Execution& execution, const ast::Drop& drop);
absl::Status Run(Execution& execution, const ast::AlterTable& alter);
absl::Status Run(Execution& execution, const ast::Reindex& reindex);

// These read the newest schema that the connection's transaction can see.
absl::Status Run(Execution& execution, const ast::Use& use);
absl::Status Run(Execution& execution, const ast::Show& show);
// One for which ChangesStore() holds runs as a change of the schema does.
absl::Status Run(Execution& execution, const ast::Pragma& pragma);
bool ChangesStore(const ast::Pragma& pragma);
absl::Status Run(Execution& execution, const ast::LockTables& lock);
absl::Status Run(Execution& execution, const ast::Analyze& analyze);

// These may begin or end a transaction, and need not have a schema.
absl::Status Run(Execution& execution, const ast::Begin& begin);
absl::Status Run(Execution& execution, const ast::Commit& commit);
absl::Status Run(Execution& execution, const ast::Rollback& rollback);
absl::Status Run(Execution& execution, const ast::Savepoint& savepoint);
absl::Status Run(Execution& execution, const ast::Release& release);
absl::Status Run(Execution& execution, const ast::Set& set);
absl::Status Run(Execution& execution, const ast::Attach& attach);
absl::Status Run(Execution& execution, const ast::Detach& detach);
absl::Status Run(Execution& execution, const ast::Vacuum& vacuum);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_EXECUTION_H_
