#include "frontend/statements/change/table_rules.h"

#include <algorithm>

#include "base/text/utf8.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/statements/names.h"

namespace minisql {

absl::StatusOr<std::shared_ptr<TableRules>> TableRules::Of(Execution& execution,
                                                           const Table& table) {
  std::shared_ptr<TableRules>& cached = execution.connection.rules[&table];
  if (cached == nullptr) {
    std::shared_ptr<TableRules> rules(new TableRules(table));
    if (const absl::Status status = rules->Compile(execution); !status.ok()) {
      // A new error, since the span of this one is not in the statement.
      return Error(CodeOf(status), "a DEFAULT or CHECK of table {} cannot be used: {}", table.name,
                   MessageOf(status));
    }
    cached = std::move(rules);
  }
  return cached;
}

absl::Status TableRules::Compile(Execution& execution) {
  const CompileOptions options = execution.connection.compile_options();
  for (const catalog::Column& column : table_.definition->columns()) {
    DefaultValue& value = defaults_.emplace_back();
    if (column.default_sql().empty()) continue;
    ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(column.default_dialect()));
    ASSIGN_OR_RETURN(const ast::Expr* tree,
                     ParseExpression(column.default_sql(), dialect, &arena_));
    if (tree->kind == ast::ExprKind::kLiteral) {
      value.literal = tree->As<ast::Literal>().value;
      continue;
    }
    ASSIGN_OR_RETURN(value.expression,
                     RowExpressions::Compile({&tree, 1}, {}, options, execution.context));
    expressions_.push_back(value.expression.get());
  }
  checked_.resize(table_.columns.size());
  for (const catalog::CheckConstraint& check : table_.definition->checks()) {
    ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(check.dialect()));
    ASSIGN_OR_RETURN(check_trees_.emplace_back(), ParseExpression(check.sql(), dialect, &arena_));
    MarkColumns(*check_trees_.back(), table_, &checked_);
  }
  if (check_trees_.empty()) return absl::OkStatus();
  const NamedTable named = {.table = &table_};
  ASSIGN_OR_RETURN(checks_,
                   RowExpressions::Compile(check_trees_, {&named, 1}, options, execution.context));
  expressions_.push_back(checks_.get());
  return absl::OkStatus();
}

void TableRules::Open(Context& context) {
  for (RowExpressions* expression : expressions_) expression->Open(context);
}

void TableRules::Close() {
  for (RowExpressions* expression : expressions_) expression->Close();
}

absl::StatusOr<bool> TableRules::Check(Execution& execution, std::span<const Value> row,
                                       bool ignore) {
  stored_.assign(row.begin(), row.begin() + table_.columns.size());
  for (size_t i = 0; i < stored_.size(); ++i) {
    if (checked_[i] && !ConvertForStorage(table_.columns[i].type, &stored_[i], execution.arena)) {
      return true;
    }
  }
  ASSIGN_OR_RETURN(const auto results, checks_->Evaluate(stored_));
  for (size_t i = 0; i < results.size(); ++i) {
    if (!IsFalse(results[i])) continue;
    if (ignore) return false;
    return Violation(i);
  }
  return true;
}

absl::Status TableRules::Violation(int check) const {
  std::vector<bool> columns(table_.columns.size());
  MarkColumns(*check_trees_[check], table_, &columns);
  std::string values;
  for (size_t i = 0; i < columns.size(); ++i) {
    if (!columns[i]) continue;
    values += fmt::format("{} {} = {}", values.empty() ? " for" : ",", table_.columns[i].name,
                          Excerpt(QuoteValue(stored_[i])));
  }
  const catalog::CheckConstraint& definition = table_.definition->checks(check);
  return Error(ErrorCode::kConstraint, "CHECK {}{}({}) of table {} fails{}", definition.name(),
               definition.name().empty() ? "" : " ", Excerpt(definition.sql(), 200), table_.name,
               values);
}

absl::StatusOr<bool> TableRules::MindsNull(Execution& execution, uint32_t column) {
  for (const ast::Expr* tree : check_trees_) {
    std::vector<bool> used(table_.columns.size());
    MarkColumns(*tree, table_, &used);
    if (!used[column]) continue;
    if (std::count(used.begin(), used.end(), true) > 1) return true;
    const NamedTable named = {.table = &table_};
    ASSIGN_OR_RETURN(
        const auto check,
        RowExpressions::Compile({&tree, 1}, {&named, 1}, execution.connection.compile_options(),
                                execution.context));
    const std::vector<Value> nulls(used.size());
    check->Open(execution.context);
    const auto result = check->Evaluate(nulls);
    if (!result.ok() || IsFalse((*result)[0])) return true;
  }
  return false;
}

absl::Status CheckAllRows(Execution& execution, const Table& table) {
  ASSIGN_OR_RETURN(const auto rules, TableRules::Of(execution, table));
  const Target all_rows = {.table = {.table = &table}, .all_columns = true};
  ASSIGN_OR_RETURN(
      const auto query,
      Query::Compile(all_rows, execution.connection.compile_options(), execution.context));
  rules->Open(execution.context);
  absl::Status status =
      ForEachRow(*query, execution.context, false, [&](std::span<const Value> row) {
        execution.arena.Reset();
        return rules->Check(execution, row.subspan(table.key().size()), false).status();
      });
  rules->Close();
  return status;
}

}  // namespace minisql
