#include "frontend/statements/change/given_row.h"

#include <algorithm>

#include "base/text/name.h"

namespace minisql {
namespace {

// Whether the expression is `column op value`.
bool Combines(const ast::Expr& expr, const NamedTable& target, uint32_t column, ast::BinaryOp op) {
  if (expr.kind != ast::ExprKind::kBinary || expr.As<ast::Binary>().op != op ||
      expr.operands[0]->kind != ast::ExprKind::kColumn) {
    return false;
  }
  const auto& left = expr.operands[0]->As<ast::Column>();
  const std::string_view name = target.name.empty() ? target.table->name : target.name;
  return left.database.empty() && (left.table.empty() || SameName(left.table.text, name)) &&
         target.table->FindColumn(left.name.text) == column &&
         IsLiteralOrParameter(*expr.operands[1]);
}

}  // namespace

std::optional<GivenRow> GivenRow::Find(const NamedTable& target, const ast::Expr& where,
                                       const Assignments& set) {
  const Table& table = *target.table;
  const ast::Expr* const only = &where;
  const ast::ExprList terms =
      where.kind == ast::ExprKind::kAnd ? where.operands : ast::ExprList(&only, 1);
  if (table.has_row_number || terms.size() != table.key().size()) return std::nullopt;

  GivenRow row;
  for (const KeyColumn& key : table.key()) {
    const Column& column = table.columns[key.column];
    const auto term = std::find_if(terms.begin(), terms.end(), [&](const ast::Expr* candidate) {
      return Combines(*candidate, target, key.column, ast::BinaryOp::kEqual);
    });
    if (term == terms.end() || key.order.nocase || column.collation != Collation::kBinary ||
        (column.type != StorageType::kInt && column.type != StorageType::kText)) {
      return std::nullopt;
    }
    row.parts_.push_back({(*term)->operands[1],
                          column.type == StorageType::kInt ? Use::kIntegerKey : Use::kTextKey});
  }
  for (size_t i = 0; i < set.columns.size(); ++i) {
    const ast::Expr& value = *set.values[i];
    if (IsLiteralOrParameter(value)) {
      row.parts_.push_back({&value, Use::kValue});
      continue;
    }
    const uint32_t column = set.columns[i];
    const bool adds = Combines(value, target, column, ast::BinaryOp::kAdd);
    if (!IsNumeric(table.columns[column].type) ||
        (!adds && !Combines(value, target, column, ast::BinaryOp::kSubtract))) {
      return std::nullopt;
    }
    row.parts_.push_back({value.operands[1], adds ? Use::kPlus : Use::kMinus});
    row.added_columns_.push_back(column);
  }
  return row;
}

bool GivenRow::Take(const Context& context, std::span<Value> row) const {
  for (Value* next = row.data(); const auto [expr, use] : parts_) {
    Value& value = *next++ = ValueOf(*expr, context);
    if (use == Use::kValue) continue;
    if (use == Use::kIntegerKey ? !value.is_int()
        : use == Use::kTextKey  ? !value.is_text()
                                : !value.is_number()) {
      return false;
    }
    if (use != Use::kMinus) continue;
    if (value.is_int() && value.as_int() == INT64_MIN) return false;
    value = value.is_int() ? Value::Int(-value.as_int()) : Value::Float(-value.as_float());
  }
  return true;
}

}  // namespace minisql
