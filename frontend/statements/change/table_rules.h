#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_TABLE_RULES_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_TABLE_RULES_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/error.h"
#include "frontend/planner/query.h"
#include "frontend/statements/change/mysql_date.h"
#include "frontend/statements/plan.h"

namespace minisql {

// The rules of a table that the catalog keeps only as text: its DEFAULTs and CHECKs, compiled once
// for all statements of a connection. The table must outlive them.
class TableRules {
 public:
  static absl::StatusOr<std::shared_ptr<TableRules>> Of(Execution& execution, const Table& table);

  // Evaluating goes between these two.
  void Open(Context& context);
  void Close();

  // NULL if the column has no DEFAULT. Valid until it is asked for again.
  absl::StatusOr<Value> Default(uint32_t column) {
    if (defaults_[column].expression == nullptr) return defaults_[column].literal;
    ASSIGN_OR_RETURN(const auto values, defaults_[column].expression->Evaluate({}));
    return values[0];
  }

  // Converts a value for a column of dates. The catalog does all other conversions.
  Value Settle(Execution& execution, uint32_t column, Value value) const {
    const Column& definition = table_.columns[column];
    if (definition.type != StorageType::kAny || definition.affinity != Affinity::kNumeric)
      return value;
    if (execution.dialect == Dialect::kMySql) {
      value = AsMySqlDate(value, definition.declared_type, execution.arena);
    }
    // Text that is a number becomes one, as in SQLite.
    return ApplyAffinity(value, Affinity::kNumeric, &execution.arena);
  }

  bool has_checks() const { return checks_ != nullptr; }
  bool Checks(uint32_t column) const { return checked_[column]; }
  // Tests the CHECKs on a row of all columns. If one fails, so does this, or with `ignore` it gives
  // false. A value of the wrong type passes: the catalog refuses it in better words.
  absl::StatusOr<bool> Check(Execution& execution, std::span<const Value> row, bool ignore);

  // Whether setting the column to NULL can break a CHECK.
  absl::StatusOr<bool> MindsNull(Execution& execution, uint32_t column);

  // Worked out by cascades.cc when first needed: for a DELETE, and for an UPDATE of a key.
  std::optional<std::vector<const Table*>> endangered[2];

 private:
  struct DefaultValue {
    Value literal;
    std::unique_ptr<RowExpressions> expression;
  };

  explicit TableRules(const Table& table) : table_(table) {}
  absl::Status Compile(Execution& execution);
  absl::Status Violation(int check) const;

  const Table& table_;
  Arena arena_;
  std::vector<DefaultValue> defaults_;
  std::unique_ptr<RowExpressions> checks_;
  std::vector<const ast::Expr*> check_trees_;
  std::vector<bool> checked_;
  std::vector<RowExpressions*> expressions_;
  std::vector<Value> stored_;
};

// Tests the table's CHECKs on every row that it has.
absl::Status CheckAllRows(Execution& execution, const Table& table);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_TABLE_RULES_H_
