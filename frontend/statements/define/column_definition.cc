#include "frontend/statements/define/column_definition.h"

#include <algorithm>
#include <string>

#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/statements/define/stored_expr.h"

namespace minisql {
namespace {

const DialectRules& RulesOfTable(const catalog::Table& table) {
  return RulesOf(DialectNumbered(table.dialect()).value_or(Dialect::kStandard));
}

catalog::ColumnType StoredTypeOf(ast::TypeKind kind, bool lax) {
  switch (kind) {
    case ast::TypeKind::kInt:
      return lax ? catalog::COLUMN_TYPE_LAX_NUMERIC : catalog::COLUMN_TYPE_INT;
    case ast::TypeKind::kFloat:
      return lax ? catalog::COLUMN_TYPE_LAX_FLOAT : catalog::COLUMN_TYPE_FLOAT;
    case ast::TypeKind::kNumeric:
      return lax ? catalog::COLUMN_TYPE_LAX_NUMERIC : catalog::COLUMN_TYPE_NUMERIC;
    case ast::TypeKind::kText:
      return lax ? catalog::COLUMN_TYPE_LAX_TEXT : catalog::COLUMN_TYPE_TEXT;
    case ast::TypeKind::kBlob:
      return lax ? catalog::COLUMN_TYPE_LAX_BLOB : catalog::COLUMN_TYPE_BLOB;
    case ast::TypeKind::kAny:
    case ast::TypeKind::kDateTime:
      break;
  }
  return catalog::COLUMN_TYPE_UNSPECIFIED;
}

// What the name of a type means in that table.
absl::StatusOr<ast::TypeName> TypeIn(const catalog::Table& table, std::string_view sql,
                                     Arena& arena) {
  const DialectRules& rules = RulesOfTable(table);
  const absl::StatusOr<const ast::TypeName*> parsed =
      ParseTypeName(sql, rules.stores_any_value ? rules.dialect : Dialect::kStandard, &arena);
  if (!parsed.ok()) return WithoutPlace(parsed.status());
  ast::TypeName type = **parsed;
  if (!table.strict()) return type;
  constexpr std::string_view kStrictTypes[] = {"INT", "INTEGER", "REAL", "TEXT", "BLOB", "ANY"};
  if (std::ranges::none_of(kStrictTypes, [&](auto name) { return SameName(name, sql); })) {
    return Error(ErrorCode::kInvalid,
                 "a column of a STRICT table must be INT, INTEGER, REAL, TEXT, BLOB or ANY");
  }
  if (SameName(sql, "ANY")) type.kind = ast::TypeKind::kAny;
  return type;
}

}  // namespace

bool HasLaxStorage(const catalog::Table& table) {
  return RulesOfTable(table).stores_any_value && !table.strict();
}

absl::StatusOr<Collation> CollationNamed(const ast::Name& name, const DialectRules& rules) {
  if (const std::optional<Collation> known = FindCollation(name.text)) return *known;
  if (const std::optional<Collation> near = FindMySqlCollation(name.text))
    return rules.heeds_named_collations ? *near : Collation::kBinary;
  return At(name.span, Error(ErrorCode::kUnsupported,
                             "a column or an index cannot have the collation {}; there are "
                             "BINARY, NOCASE and RTRIM",
                             name.text));
}

absl::Status DefineType(Execution& execution, const catalog::Table& table,
                        const ast::ColumnDefinition& column, catalog::Column& result) {
  Arena arena;
  const absl::StatusOr<ast::TypeName> type = TypeIn(table, column.type.sql, arena);
  if (!type.ok()) return At(column.name.span, type.status());
  result.set_type(StoredTypeOf(type->kind, HasLaxStorage(table)));
  result.set_declared_type(std::string(column.type.sql));
  result.set_max_length(type->max_characters);

  const DialectRules& rules = RulesOf(execution.dialect);
  ast::Name collation = column.collation;
  if (collation.empty() && rules.heeds_named_collations && type->kind == ast::TypeKind::kText &&
      !SameName(column.type.sql, "JSON")) {
    collation = {table.default_collation(), column.name.span};
    if (collation.empty()) collation.text = "utf8mb4_general_ci";
  }
  KeyOrder order;
  if (!collation.empty()) {
    ASSIGN_OR_RETURN(const Collation named, CollationNamed(collation, rules));
    order = OrderOf(named);
  }
  result.set_nocase(order.nocase);
  result.set_trims(order.trims);
  return absl::OkStatus();
}

absl::Status DefineDefault(Execution& execution, const ast::ColumnDefinition& column,
                           catalog::Column& result) {
  const ast::StoredExpr& value = column.default_value;
  if (value.expr != nullptr) {
    if (column.formula.expr != nullptr || result.has_formula()) {
      return At(value.expr->span, Error(ErrorCode::kInvalid, "a generated column has no DEFAULT"));
    }
    RETURN_IF_ERROR(VerifyDefault(execution, *value.expr));
  }
  result.set_default_sql(std::string(value.sql));
  result.set_default_dialect(NumberOf(value.dialect));
  return absl::OkStatus();
}

absl::StatusOr<catalog::Column> DefineColumn(Execution& execution, const catalog::Table& table,
                                             const ast::ColumnDefinition& column) {
  catalog::Column result;
  result.set_name(std::string(column.name.text));
  RETURN_IF_ERROR(DefineType(execution, table, column, result));
  result.set_not_null(column.not_null);
  // Both lists are in one order.
  result.set_on_null(static_cast<catalog::Resolution>(column.on_null));
  if (column.auto_increment) {
    if (column.type.kind != ast::TypeKind::kInt || column.formula.expr != nullptr) {
      return At(column.name.span,
                Error(ErrorCode::kInvalid, "column {} must be an integer to be AUTOINCREMENT",
                      column.name.text));
    }
    result.set_type(catalog::COLUMN_TYPE_INT);
    result.set_generation(catalog::GENERATION_NEVER_REUSED);
  }
  RETURN_IF_ERROR(DefineDefault(execution, column, result));
  return result;
}

absl::StatusOr<std::optional<catalog::CheckConstraint>> ImpliedCheck(
    const catalog::Table& table, const catalog::Column& column) {
  Arena arena;
  ASSIGN_OR_RETURN(const ast::TypeName type, TypeIn(table, column.declared_type(), arena));
  std::string condition = type.is_unsigned ? ">= 0" : "";
  for (const std::string_view value : type.enum_values) {
    condition += (condition.empty() ? "IN (" : ", ") + QuoteValue(Value::Text(value));
  }
  if (condition.empty()) return std::nullopt;
  if (!type.enum_values.empty()) condition += ")";
  catalog::CheckConstraint check;
  check.set_sql(QuoteName(column.name()) + " " + condition);
  return check;
}

}  // namespace minisql
