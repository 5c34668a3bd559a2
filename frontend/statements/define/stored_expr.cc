#include "frontend/statements/define/stored_expr.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "base/row_encoding.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/stored_sql.h"
#include "frontend/query/row_expressions.h"

namespace minisql {
namespace {

absl::Status RefuseSubqueries(const ast::Expr& expr) {
  if (expr.kind == ast::ExprKind::kSubquery || expr.kind == ast::ExprKind::kExists ||
      expr.kind == ast::ExprKind::kInSelect) {
    return At(expr.span,
              Error(ErrorCode::kInvalid,
                    "a CHECK or DEFAULT cannot have a subquery, nor can an index or a generated "
                    "column"));
  }
  for (const ast::Expr* operand : expr.operands) RETURN_IF_ERROR(RefuseSubqueries(*operand));
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<RowExpressions>> CompileStored(Execution& execution,
                                                              const ast::Expr* expr,
                                                              const Table* table) {
  RETURN_IF_ERROR(RefuseSubqueries(*expr));
  const NamedTable named = {.table = table};
  const Dialect dialect = table != nullptr ? table->dialect() : Dialect::kStandard;
  CompileOptions options = execution.connection.compile_options(dialect);
  options.is_table_rule = true;
  return RowExpressions::Compile({&expr, 1}, {&named, table != nullptr ? 1U : 0U}, options,
                                 execution.context);
}

// A function of times is steady once it is given one.
bool IsSteady(const bound::Expr& call) {
  if (call.function->stability != ScalarFunction::Stability::kPerStatement)
    return call.function->stability == ScalarFunction::Stability::kConstant;
  const auto asks_the_machine = [](const bound::Expr* operand) {
    const std::string_view word = operand->value.is_text() ? operand->value.bytes() : "";
    return SameName(word, "now") || SameName(word, "localtime") || SameName(word, "utc");
  };
  return call.operands.size() > (call.function->name == "strftime" ? 1 : 0) &&
         std::ranges::none_of(call.operands, asks_the_machine);
}

absl::Status RequireSteady(const bound::Expr& expr) {
  if (expr.kind == bound::Kind::kCall && !IsSteady(expr)) {
    return At(expr.span, Error(ErrorCode::kInvalid,
                               "this call of {}() may give another value each time, so an index or "
                               "a generated column cannot have it",
                               expr.function->name));
  }
  for (const bound::Expr* operand : expr.operands) RETURN_IF_ERROR(RequireSteady(*operand));
  return absl::OkStatus();
}

// Requires: it compiles.
absl::StatusOr<std::string> WithPlainNames(const Table& table, const ast::StoredExpr& stored) {
  Arena arena;
  ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(stored.sql, stored.dialect, &arena));
  std::vector<Replacement> replacements;
  ForEachColumn(*tree, [&](const ast::Column& column) {
    if (!table.FindColumn(column.name.text)) {
      // It is a string, or else `rowid` for a key of one integer column.
      replacements.push_back(
          {column.name.span,
           column.double_quoted || table.has_row_number
               ? QuoteStringIn(stored.dialect, column.name.text)
               : QuoteNameIn(stored.dialect, table.columns[table.key()[0].column].name)});
    }
    if (!column.table.empty()) {
      const size_t start = (column.database.empty() ? column.table : column.database).span.offset;
      replacements.push_back({{start, column.name.span.offset - start}, ""});
    }
  });
  return ReplaceTokens(stored.sql, std::move(replacements));
}

}  // namespace

absl::Status VerifyDefault(Execution& execution, const ast::Expr& expr) {
  return CompileStored(execution, &expr, nullptr).status();
}

absl::Status AppendDefault(Execution& execution, const catalog::Column& column, std::string* out) {
  if (column.default_sql().empty()) {
    AppendValue(out, Value());
    return absl::OkStatus();
  }
  Arena arena;
  ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(column.default_dialect()));
  ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(column.default_sql(), dialect, &arena));
  ASSIGN_OR_RETURN(const auto compiled, CompileStored(execution, tree, nullptr));
  compiled->Open(execution.context);
  ASSIGN_OR_RETURN(const auto values, compiled->Evaluate({}));
  AppendValue(out, values[0]);
  return absl::OkStatus();
}

absl::StatusOr<catalog::CheckConstraint> DefineCheck(Execution& execution, const Table& table,
                                                     const ast::Constraint& constraint) {
  RETURN_IF_ERROR(CompileStored(execution, constraint.check.expr, &table).status());
  catalog::CheckConstraint check;
  check.set_name(std::string(constraint.name.text));
  ASSIGN_OR_RETURN(*check.mutable_sql(), WithPlainNames(table, constraint.check));
  check.set_dialect(NumberOf(constraint.check.dialect));
  return check;
}

absl::StatusOr<catalog::Formula> DefineFormula(Execution& execution, const Table& table,
                                               const ast::StoredExpr& stored) {
  ASSIGN_OR_RETURN(const auto compiled, CompileStored(execution, stored.expr, &table));
  RETURN_IF_ERROR(RequireSteady(*compiled->program().outputs[0]));
  catalog::Formula formula;
  ASSIGN_OR_RETURN(*formula.mutable_sql(), WithPlainNames(table, stored));
  formula.set_dialect(NumberOf(stored.dialect));
  return formula;
}

absl::StatusOr<std::string> WithColumnRenamed(const std::string& sql, uint32_t dialect,
                                              std::string_view old_name,
                                              std::string_view new_name) {
  Arena arena;
  ASSIGN_OR_RETURN(const Dialect known, DialectNumbered(dialect));
  ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(sql, known, &arena));
  std::vector<Replacement> replacements;
  ForEachColumn(*tree, [&](const ast::Column& use) {
    if (SameName(use.name.text, old_name))
      replacements.push_back({use.name.span, QuoteNameIn(known, new_name)});
  });
  return ReplaceTokens(sql, std::move(replacements));
}

}  // namespace minisql
