#include "frontend/statements/execution.h"

#include "base/error_detail.h"
#include "frontend/query/row_expressions.h"

namespace minisql {

absl::Status WithoutPlace(const absl::Status& status, std::string_view prefix) {
  if (status.ok() || (prefix.empty() && !SpanOf(status))) return status;
  return Reworded(status, fmt::format("{}{}", prefix, MessageOf(status)));
}

absl::Status RequireCurrentSchema(Execution& execution) {
  ASSIGN_OR_RETURN(
      const bool was_stale,
      execution.connection.RefreshSchema(execution.context.call, execution.context.transaction));
  return was_stale ? Error(ErrorCode::kSchemaChanged, "the schema has changed") : absl::OkStatus();
}

absl::StatusOr<std::string> EvaluateName(Execution& execution, const ast::Expr& expr,
                                         std::string_view complaint) {
  if (expr.kind == ast::ExprKind::kColumn && expr.As<ast::Column>().table.empty())
    return std::string(expr.As<ast::Column>().name.text);
  ConnectionState& connection = execution.connection;
  RETURN_IF_ERROR(connection.RefreshSchema(execution.context.call, 0).status());
  connection.transaction.StartRead(execution.context);
  const std::shared_ptr<const Schema> schema = connection.schema;
  ASSIGN_OR_RETURN(
      const auto compiled,
      RowExpressions::Compile({{&expr}}, {}, connection.statement_options(execution.dialect),
                              execution.context));
  compiled->Open(execution.context);
  ASSIGN_OR_RETURN(const std::span<const Value> values, compiled->Evaluate({}));
  if (values[0].is_text() && values[0].bytes().find('\0') == std::string_view::npos)
    return std::string(values[0].bytes());
  return At(expr.span, Error(ErrorCode::kInvalid, "{}", complaint));
}

std::vector<std::string_view> PlanColumns(Dialect dialect) {
  if (!RulesOf(dialect).explains_in_four_columns) return {"plan"};
  return {"id", "parent", "notused", "detail"};
}

absl::Status GivePlan(Execution& execution, std::span<const std::string> lines) {
  const std::vector<std::string_view> names = PlanColumns(execution.dialect);
  if (names.size() == 1) return execution.result.SetLines(names[0], lines);
  for (const std::string_view name : names) execution.result.AddColumn(name, DataType::kAny);
  for (int64_t id = 0; const std::string& line : lines)
    RETURN_IF_ERROR(
        execution.result.Add({Value::Int(++id), Value::Int(0), Value::Int(0), Value::Text(line)}));
  return absl::OkStatus();
}

}  // namespace minisql
