#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_TABLE_RULES_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_TABLE_RULES_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/error.h"
#include "frontend/query/row_expressions.h"
#include "frontend/statements/change/child_links.h"
#include "frontend/statements/execution.h"

namespace minisql {

// What a write to a table must know beyond its definition: its DEFAULTs, CHECKs and generated
// columns, which the catalog keeps only as text, and who refers to it. It is worked out once for
// all statements of a connection. The schema must outlive it.
class TableRules {
 public:
  static absl::StatusOr<std::shared_ptr<TableRules>> Of(Execution& execution, const Table& table);

  // Evaluating needs one of these to live. They may nest.
  class Use {
   public:
    Use(TableRules& rules, Context& context) : rules_(rules) {
      if (rules.uses_++ == 0 && !rules.expressions_.empty()) rules.Open(context);
    }
    ~Use() {
      if (--rules_.uses_ == 0 && !rules_.expressions_.empty()) rules_.Close();
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;

   private:
    TableRules& rules_;
  };

  // NULL if the column has no DEFAULT. Valid until it is asked for again.
  absl::StatusOr<Value> Default(uint32_t column) {
    if (defaults_[column].expression == nullptr) return defaults_[column].literal;
    ASSIGN_OR_RETURN(const auto values, defaults_[column].expression->Evaluate({}));
    return values[0];
  }
  // The column for whose NULL the catalog makes up a key, if there is one.
  std::optional<uint32_t> generating_column() const { return generating_column_; }

  // Those that a CHECK or a formula reads, and the generated ones, in ascending order.
  std::span<const uint32_t> checked_columns() const { return checked_columns_; }
  bool has_checks() const { return checks_ != nullptr; }
  // Whether a change of these columns needs Generate() or Check().
  bool ChecksAny(std::span<const uint32_t> columns) const;
  // Computes the generated columns of a row of all columns: those among `only`, if it is not empty.
  // What they read is converted in place. New bytes go to `arena`.
  absl::Status Generate(std::span<Value> row, std::span<const uint32_t> only, Arena& arena);
  // Tests the CHECKs on a row of all columns. If one fails, so does this, or with `ignore` it gives
  // false. A value of the wrong type passes: the catalog refuses it in better words.
  absl::StatusOr<bool> Check(std::span<const Value> row, bool ignore);
  // Whether setting the columns to NULL can break a CHECK, or change a generated column.
  absl::StatusOr<bool> MindsNulls(Execution& execution, std::span<const uint32_t> columns);

  // `database` is the table's own.
  std::span<const ChildLink> children(const Database& database);

 private:
  struct DefaultValue {
    Value literal;
    std::unique_ptr<RowExpressions> expression;
  };

  struct Generator {
    const Formula* formula;
    std::unique_ptr<RowExpressions> expression;
  };

  explicit TableRules(const Table& table) : table_(table) {}
  absl::Status Compile(Execution& execution);
  absl::Status CompileFormulas(Execution& execution, const CompileOptions& options);
  void Open(Context& context);
  void Close();
  absl::Status Violation(int check) const;

  const Table& table_;
  Arena arena_;
  std::vector<DefaultValue> defaults_;
  std::optional<uint32_t> generating_column_;
  std::vector<Generator> generators_;
  std::unique_ptr<RowExpressions> checks_;
  std::vector<const ast::Expr*> check_trees_;
  std::vector<uint32_t> checked_columns_;
  std::optional<std::vector<ChildLink>> children_;

  std::vector<RowExpressions*> expressions_;
  // That of the statement for which they are open.
  FunctionContext* functions_ = nullptr;
  size_t uses_ = 0;
  // The row that is being checked, as it would be stored.
  std::vector<Value> stored_;
  Arena stored_bytes_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_TABLE_RULES_H_
