// What INSERT, UPDATE and DELETE share. Each works in two steps: it collects the rows to write,
// with their defaults and checks, and then sends them to the catalog.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "frontend/planner/query.h"
#include "frontend/statements/change/pending_rows.h"
#include "frontend/statements/change/table_rules.h"
#include "frontend/statements/plan.h"

namespace minisql {

// Whether ValueOf() can give the expression's value, with no need to compile it.
inline bool IsLiteralOrParameter(const ast::Expr& expr) {
  return expr.kind == ast::ExprKind::kLiteral || expr.kind == ast::ExprKind::kParameter;
}
inline Value ValueOf(const ast::Expr& expr, const Context& context) {
  return expr.kind == ast::ExprKind::kLiteral ? expr.As<ast::Literal>().value
                                              : context.parameters[expr.As<ast::Parameter>().index];
}

// The SET list of an UPDATE or of an upsert.
struct Assignments {
  // If a column is assigned twice, the last value counts.
  static absl::StatusOr<Assignments> Resolve(const Table& table, ast::List<ast::Assignment> list);

  std::vector<uint32_t> columns;
  std::vector<const ast::Expr*> values;
};

class ChangePlan : public Plan {
 public:
  std::span<const Column> columns() const final { return result_columns_; }
  const Table* target() const final { return target_.table; }
  absl::Status Start(Execution& execution) final;

 protected:
  using Part = ConnectionTransaction::Part;

  struct Clauses {
    ast::With with;
    const ast::QualifiedName& table;
    const ast::Name& alias;
    ast::OnConflict on_conflict;
    ast::List<ast::ResultColumn> returning;
  };

  ChangePlan(catalog::WriteKind kind, ast::Explain explain) : kind_(kind), explain_(explain) {}
  absl::Status Init(Execution& execution, const Clauses& clauses);

  // Adds the rows of one run, laid out as catalog.proto says for the kind of write.
  virtual absl::Status Collect(Execution& execution, PendingRows& rows) = 0;
  // Writes the chunk that is in the connection's request.
  virtual absl::Status Send(Execution& execution, uint64_t first_row, Part part) = 0;
  // Whether a run may be collected before the earlier ones are written.
  virtual bool RunsAreIndependent() const { return false; }
  // For EXPLAIN: where the rows come from.
  virtual absl::StatusOr<std::vector<std::string>> ExplainSource(Execution& execution) = 0;

  // Sets all of the connection's request but its rows, for a plain write of this kind.
  catalog::WriteRequest& Address(Execution& execution, catalog::WriteKind kind,
                                 std::span<const uint32_t> columns) const;
  // Makes the call, counts its changes and evaluates RETURNING.
  absl::Status Write(Execution& execution, Part part);

  // They stay open during each run.
  absl::StatusOr<RowExpressions*> CompileExpressions(Execution& execution, ast::ExprList trees,
                                                     std::span<const NamedTable> tables);
  // Settles the new values of an UPDATE. Given `old`, the row's columns, it also tests the CHECKs,
  // and says whether the row is to be written.
  absl::StatusOr<bool> CheckUpdate(Execution& execution, std::span<const uint32_t> columns,
                                   std::span<Value> values, std::span<const Value> old,
                                   ast::OnConflict on_conflict);
  // OR REPLACE puts a NOT NULL column's default in the place of NULL.
  absl::Status ReplaceNull(uint32_t column, Value* value);

  // Says that the statement sets these columns, to which foreign keys may refer.
  absl::Status WatchUpdates(Execution& execution, std::span<const uint32_t> columns);

  const Table& table() const { return *target_.table; }
  bool analyze() const { return explain_ == ast::Explain::kAnalyze; }
  bool has_returning() const { return returning_ != nullptr; }

  NamedTable target_;
  ast::With with_;
  ast::OnConflict on_conflict_ = ast::OnConflict::kUnstated;
  std::shared_ptr<TableRules> rules_;
  // Tests the CHECKs again on the rows as they are stored, since one reads a generated key.
  bool check_stored_rows_ = false;

 private:
  absl::Status CompileReturning(Execution& execution, ast::List<ast::ResultColumn> list);
  absl::Status RunAll(Execution& execution);
  absl::Status RunOnce(Execution& execution, PendingRows& rows, bool last);
  absl::Status TakeStoredRows(Execution& execution, std::string_view bytes);
  absl::Status Explain(Execution& execution);

  const catalog::WriteKind kind_;
  const ast::Explain explain_;
  std::vector<std::unique_ptr<RowExpressions>> expressions_;
  const Database* database_ = nullptr;
  // Their CHECKs are tested after the last write.
  std::vector<const Table*> endangered_;
  RowExpressions* returning_ = nullptr;
  std::vector<Column> result_columns_;
  std::vector<Value> scratch_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_H_
