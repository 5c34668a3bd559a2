#include "frontend/statements/change/table_rules.h"

#include <algorithm>

#include "base/call_stack.h"
#include "base/error_detail.h"
#include "base/text/utf8.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/statements/inspect/create_text.h"

namespace minisql {
namespace {

void SortAndDropRepeats(std::vector<uint32_t>& columns) {
  std::ranges::sort(columns);
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
}

// In ascending order. The table's columns are the first slots.
std::vector<uint32_t> ColumnsReadBy(bound::Exprs expressions) {
  std::vector<uint32_t> columns;
  for (const bound::Expr* expr : expressions) {
    bound::ForEachSlot(*expr, [&](Slot slot) { columns.push_back(Number(slot)); });
  }
  SortAndDropRepeats(columns);
  return columns;
}

// Whether it is sure to be NULL if those columns are.
bool IsNullWith(const bound::Expr& expr, std::span<const uint32_t> nulls) {
  using enum bound::Kind;
  if (expr.kind == kColumn) return std::ranges::count(nulls, Number(expr.slot)) != 0;
  if (expr.kind == kInList) return IsNullWith(expr.operand(0), nulls);
  constexpr bound::Kind kStrict[] = {kNegate, kBitNot, kNot, kCast, kAffinity, kArithmetic};
  const bool is_strict = std::ranges::count(kStrict, expr.kind) != 0 ||
                         (expr.kind == kCompare && expr.op < ast::BinaryOp::kIs);
  return is_strict && std::ranges::any_of(expr.operands, [&](const bound::Expr* operand) {
           return IsNullWith(*operand, nulls);
         });
}

// Whether it is sure not to be false then, as `a <> b` is.
bool PassesWith(const bound::Expr& check, std::span<const uint32_t> nulls) {
  const auto passes = [&](const bound::Expr* part) { return PassesWith(*part, nulls); };
  if (check.kind == bound::Kind::kAnd) return std::ranges::all_of(check.operands, passes);
  if (check.kind == bound::Kind::kOr) return std::ranges::any_of(check.operands, passes);
  return IsNullWith(check, nulls);
}

}  // namespace

absl::StatusOr<std::shared_ptr<TableRules>> TableRules::Of(Execution& execution,
                                                           const Table& table) {
  // A view's table is its statement's own.
  std::shared_ptr<TableRules> own;
  std::shared_ptr<TableRules>& cached = table.is_view ? own : execution.connection.rules[&table];
  if (cached == nullptr) {
    std::shared_ptr<TableRules> rules(new TableRules(table));
    if (const absl::Status status = rules->Compile(execution); !status.ok()) {
      return WithoutPlace(
          status, fmt::format("a DEFAULT, CHECK or generated column of table {} cannot be used: ",
                              table.name));
    }
    cached = std::move(rules);
  }
  return cached;
}

absl::Status TableRules::Compile(Execution& execution) {
  CompileOptions options = execution.connection.compile_options(table_.dialect());
  options.is_table_rule = true;
  for (const catalog::Column& column : table_.definition->columns()) {
    if (column.generation() != catalog::GENERATION_UNSPECIFIED)
      generating_column_ = defaults_.size();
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
  for (const catalog::CheckConstraint& check : table_.definition->checks()) {
    ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(check.dialect()));
    ASSIGN_OR_RETURN(check_trees_.emplace_back(), ParseExpression(check.sql(), dialect, &arena_));
  }
  if (check_trees_.empty()) return CompileFormulas(execution, options);
  const NamedTable named = {.table = &table_};
  ASSIGN_OR_RETURN(checks_,
                   RowExpressions::Compile(check_trees_, {&named, 1}, options, execution.context));
  MINISQL_ASSERT(Number(checks_->program().inputs.first) == 0);
  expressions_.push_back(checks_.get());
  checked_columns_ = ColumnsReadBy(checks_->program().outputs);
  stored_.resize(table_.columns.size());
  return CompileFormulas(execution, options);
}

absl::Status TableRules::CompileFormulas(Execution& execution, const CompileOptions& options) {
  ASSIGN_OR_RETURN(const std::span<const Formula> formulas, table_.formulas());
  const NamedTable named = {.table = &table_};
  for (const Formula& formula : formulas) {
    Generator& generator = generators_.emplace_back(Generator{&formula});
    ASSIGN_OR_RETURN(generator.expression, RowExpressions::Compile({&formula.tree, 1}, {&named, 1},
                                                                   options, execution.context));
    expressions_.push_back(generator.expression.get());
    checked_columns_.push_back(formula.column);
    checked_columns_.insert(checked_columns_.end(), formula.reads.begin(), formula.reads.end());
  }
  SortAndDropRepeats(checked_columns_);
  return absl::OkStatus();
}

absl::Status TableRules::Generate(std::span<Value> row, std::span<const uint32_t> only,
                                  Arena& arena) {
  for (const auto& [formula, expression] : generators_) {
    if (!only.empty() && std::ranges::count(only, formula->column) == 0) continue;
    Value& value = row[formula->column] = {};
    if (formula->guard && !IsTrue(row[*formula->guard])) continue;
    // The catalog refuses the row for a value that does not convert.
    if (!std::ranges::all_of(formula->reads, [&](uint32_t read) {
          return ConvertForStorage(table_.columns[read].type, &row[read], arena);
        })) {
      continue;
    }
    functions_->saw_clock = false;
    const absl::StatusOr<std::span<const Value>> result = expression->Evaluate(row);
    if (!result.ok()) return WithoutPlace(result.status());
    if (functions_->saw_clock) {
      return Error(ErrorCode::kInvalid,
                   "'now' changes, so an index or a generated column of table {} cannot use it",
                   table_.name);
    }
    value = formula->is_condition ? Value::Bool(IsTrue(result->front())) : result->front();
    if (value.has_bytes()) value = Value::Bytes(value.type(), arena.Copy(value.bytes()));
    static_cast<void>(ConvertForStorage(table_.columns[formula->column].type, &value, arena));
  }
  return absl::OkStatus();
}

void TableRules::Open(Context& context) {
  functions_ = context.functions;
  for (RowExpressions* expression : expressions_) expression->Open(context);
}

void TableRules::Close() {
  for (RowExpressions* expression : expressions_) expression->Close();
}

bool TableRules::ChecksAny(std::span<const uint32_t> columns) const {
  return std::ranges::any_of(columns, [&](uint32_t column) {
    return std::ranges::binary_search(checked_columns_, column);
  });
}

absl::StatusOr<bool> TableRules::Check(std::span<const Value> row, bool ignore) {
  MINISQL_ASSERT(uses_ > 0 && row.size() >= stored_.size());
  if (checks_ == nullptr) return true;
  stored_bytes_.Reset();
  for (const uint32_t i : checked_columns_) {
    stored_[i] = row[i];
    if (!ConvertForStorage(table_.columns[i].type, &stored_[i], stored_bytes_)) return true;
  }
  const absl::StatusOr<std::span<const Value>> evaluated = checks_->Evaluate(stored_);
  if (!evaluated.ok()) return WithoutPlace(evaluated.status());
  const std::span<const Value> results = *evaluated;
  for (size_t i = 0; i < results.size(); ++i) {
    if (!IsFalse(results[i])) continue;
    if (ignore) return false;
    return Violation(i);
  }
  return true;
}

absl::Status TableRules::Violation(int check) const {
  std::string values;
  for (const uint32_t i : ColumnsReadBy(checks_->program().outputs.subspan(check, 1))) {
    values += fmt::format("{} {} = {}", values.empty() ? " for" : ",", table_.columns[i].name,
                          Excerpt(QuoteValue(stored_[i])));
  }
  const catalog::CheckConstraint& definition = table_.definition->checks(check);
  ASSIGN_OR_RETURN(const std::string condition, ConditionText(definition));
  return WithDetail(
      Fault::kCheck, definition.name().empty() ? condition : definition.name(),
      Error(ErrorCode::kConstraint, "CHECK {}{}({}) of table {} fails{}", definition.name(),
            definition.name().empty() ? "" : " ", Excerpt(condition, 200), table_.name, values));
}

absl::StatusOr<bool> TableRules::MindsNulls(Execution& execution,
                                            std::span<const uint32_t> columns) {
  const auto is_nulled = [&](uint32_t column) { return std::ranges::count(columns, column) != 0; };
  for (const Generator& generator : generators_) {
    if (std::ranges::any_of(generator.formula->reads, is_nulled)) return true;
  }
  for (size_t i = 0; i < check_trees_.size(); ++i) {
    const std::vector<uint32_t> read = ColumnsReadBy(checks_->program().outputs.subspan(i, 1));
    if (std::ranges::none_of(read, is_nulled)) continue;
    const bound::Expr& condition = *checks_->program().outputs[i];
    if (condition.height <= kShallowDepth && PassesWith(condition, columns)) continue;
    if (!std::ranges::all_of(read, is_nulled)) return true;
    const NamedTable named = {.table = &table_};
    ASSIGN_OR_RETURN(const auto check,
                     RowExpressions::Compile({&check_trees_[i], 1}, {&named, 1},
                                             execution.connection.compile_options(table_.dialect()),
                                             execution.context));
    const std::vector<Value> nulls(table_.columns.size());
    check->Open(execution.context);
    const auto result = check->Evaluate(nulls);
    if (!result.ok() || IsFalse((*result)[0])) return true;
  }
  return false;
}

std::span<const ChildLink> TableRules::children(const Database& database) {
  if (!children_) children_ = LinksTo(database, table_);
  return *children_;
}

}  // namespace minisql
