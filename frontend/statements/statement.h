#ifndef MINISQL_FRONTEND_STATEMENTS_STATEMENT_H_
#define MINISQL_FRONTEND_STATEMENTS_STATEMENT_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "frontend/parser/dialect.h"
#include "frontend/statements/execution.h"
#include "frontend/statements/transaction_cursor.h"

namespace minisql {

// One statement of a connection: parsed once, planned anew whenever the schema has changed, and
// executed any number of times, each time in the transaction that it belongs to.
//
//   RETURN_IF_ERROR(statement.Parse(sql, dialect));
//   RETURN_IF_ERROR(statement.Start(call, parameters, /*defer_commit=*/false));
//   for (Batch batch; statement.Next(call, &batch).ok() && !batch.empty();) ...
//   statement.Close();
//
// If Start() or Next() fails with kSchemaChanged, nothing has happened, and Start() plans again.
class Statement {
 public:
  // `connection` must outlive it.
  explicit Statement(ConnectionState& connection);
  ~Statement();

  // Replaces the statement. `sql` must last through every later Start().
  absl::Status Parse(std::string_view sql, Dialect dialect);
  // Frees all that the statement holds.
  void Clear();

  // The rest requires that Parse() has succeeded.

  std::span<const std::string_view> parameter_names() const { return tree_->parameters; }
  // Plans the statement, unless its plan is current. Start() does so too.
  absl::Status Prepare(const rpc::Call& call);
  // What its places call for, as of the last planning.
  DataType parameter_type(size_t number) const;

  // Makes the statement's changes, and opens its result. The parameters must last until Close().
  // A change runs once for each set of them.
  absl::Status Start(const rpc::Call& call, std::span<const Value> parameters, bool defer_commit);
  // Gives the next rows, valid until the next call, or an empty batch at the end.
  absl::Status Next(const rpc::Call& call, Batch* batch);
  // Must come before the connection runs another statement while this result is open. `*unread`
  // is what the caller has left of the last batch, and must stay in place until Close(). If it is
  // empty later on, Next() gives those rows again.
  void Suspend(Batch* unread);
  // Harmless if nothing was started.
  void Close();
  // Close(), for a statement that may have stopped anywhere. It rolls back the transaction that the
  // statement was in, which the connection may not know of yet, and drops the plan.
  void Abandon();

  // Valid until Close(). Some statements know them only after Start().
  std::span<const Column> columns() const {
    return planned_columns_.empty() ? execution_.result.columns() : planned_columns_;
  }
  // The columns are those of the plan, and stay the same for as long as this does. Zero if not.
  uint64_t columns_version() const { return planned_columns_.empty() ? 0 : epoch_; }
  // The names of the columns that only Start() sets, as far as its text tells them.
  std::vector<std::string_view> ExpectedColumns() const;
  // The database of a column's table.
  std::string_view DatabaseOf(const Table& table) const;
  bool is_explain() const { return tree_->explain != ast::Explain::kNo; }
  bool takes_write_lock() const;
  bool is_change() const { return kind_ == Kind::kChange; }
  uint64_t changes() const { return execution_.changes; }
  std::string_view warning() const { return tree_->warning; }
  bool reply_lost() const { return kind_ == Kind::kChange && connection_.transaction.reply_lost(); }
  // The catalog's transaction that holds an open result's snapshot, or zero.
  uint64_t snapshot() const { return open_ ? execution_.context.transaction : 0; }

 private:
  friend class Callback;

  // As execution.h groups them.
  enum class Kind : uint8_t { kEmpty, kQuery, kChange, kSchemaChange, kLookup, kControl };

  static Kind KindOf(const ast::Statement& statement);
  absl::Status PlanIfStale();
  absl::Status PrepareForHost();
  absl::Status RequireLeave() const;
  absl::Status Compile();
  absl::Status CompileOnce();
  absl::Status BindParameters(std::span<const Value> parameters);
  absl::Status Admit(const rpc::Call& call, bool defer_commit);
  // As NameInCatalog() gives it, or empty if the statement needs the lock on the store.
  absl::StatusOr<std::string> OtherStoreToChange();
  absl::Status StartChange(bool defer_commit);
  absl::Status MakeChange(bool defer_commit);
  absl::Status ChangeRows();
  absl::Status LockSchema();
  absl::Status RunCommand();
  [[gnu::always_inline]] absl::Status ForgetSchemaIfStale(absl::Status status) {
    if (CodeOf(status) == ErrorCode::kSchemaChanged) [[unlikely]]
      ForgetSchema();
    return status;
  }
  void ForgetSchema();

  ConnectionState& connection_;
  Arena arena_;
  const ast::Statement* tree_ = nullptr;
  Kind kind_ = Kind::kEmpty;

  Execution execution_;
  std::shared_ptr<const Schema> schema_;
  std::unique_ptr<CompiledStatement> plan_;
  std::span<const Column> planned_columns_;
  uint64_t epoch_ = 0;
  // The version of the host that has allowed it.
  uint64_t host_version_ = 0;

  bool open_ = false;
  // The result is read in the connection's transaction. After Suspend(), `cursor_` sees to that.
  bool in_transaction_ = false;
  std::unique_ptr<TransactionCursor> cursor_;
  // The current database as of Start(). USE may come before the last row.
  std::string database_;
  uint64_t database_epoch_ = 0;
  // How often in a row the plan was stale when it ran.
  int stale_runs_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_STATEMENT_H_
