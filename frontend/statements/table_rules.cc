#include "frontend/statements/table_rules.h"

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
    ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(column.default_sql(), &arena_));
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
    ASSIGN_OR_RETURN(check_trees_.emplace_back(), ParseExpression(check.sql(), &arena_));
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

}  // namespace minisql
