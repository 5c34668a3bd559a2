// The expressions that a table's definition keeps as text.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_STORED_EXPR_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_STORED_EXPR_H_

#include <string>

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// Fails unless it can be a DEFAULT.
absl::Status VerifyDefault(Execution& execution, const ast::Expr& expr);
// Appends the column's default as it is now, in the row encoding.
absl::Status AppendDefault(Execution& execution, const catalog::Column& column, std::string* out);

// The text of both has no name but those of `table`'s columns, so that no later change can give it
// another meaning.
absl::StatusOr<catalog::CheckConstraint> DefineCheck(Execution& execution, const Table& table,
                                                     const ast::Constraint& constraint);
// Its value must follow from its row alone.
absl::StatusOr<catalog::Formula> DefineFormula(Execution& execution, const Table& table,
                                               const ast::StoredExpr& stored);

// The text of a CHECK or a formula, with a column's new name.
absl::StatusOr<std::string> WithColumnRenamed(const std::string& sql, uint32_t dialect,
                                              std::string_view old_name, std::string_view new_name);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_STORED_EXPR_H_
