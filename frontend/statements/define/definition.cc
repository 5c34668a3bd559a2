#include "frontend/statements/define/definition.h"
#include "frontend/query/row_expressions.h"

#include <set>
#include <utility>
#include <vector>

#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/parser/stored_sql.h"
#include "frontend/query/query.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

using Kind = ast::Constraint::Kind;

catalog::ColumnType StoredTypeOf(ast::TypeKind kind) {
  switch (kind) {
    case ast::TypeKind::kInt:
      return catalog::COLUMN_TYPE_INT;
    case ast::TypeKind::kFloat:
      return catalog::COLUMN_TYPE_FLOAT;
    case ast::TypeKind::kNumeric:
      return catalog::COLUMN_TYPE_NUMERIC;
    case ast::TypeKind::kText:
      return catalog::COLUMN_TYPE_TEXT;
    case ast::TypeKind::kBlob:
      return catalog::COLUMN_TYPE_BLOB;
    case ast::TypeKind::kAny:
    case ast::TypeKind::kDateTime:
      break;
  }
  return catalog::COLUMN_TYPE_UNSPECIFIED;
}

absl::StatusOr<bool> IsNoCase(const ast::Name& collation, bool otherwise) {
  if (collation.empty()) return otherwise;
  if (SameName(collation.text, "nocase")) return true;
  if (SameName(collation.text, "binary")) return false;
  return At(collation.span, Error(ErrorCode::kUnsupported,
                                  "a column or an index cannot have the collation {}; there are "
                                  "BINARY and NOCASE",
                                  collation.text));
}

absl::Status RefuseSubqueries(const ast::Expr& expr) {
  if (expr.kind == ast::ExprKind::kSubquery || expr.kind == ast::ExprKind::kExists ||
      expr.kind == ast::ExprKind::kInSelect) {
    return At(expr.span, Error(ErrorCode::kInvalid, "a CHECK or DEFAULT cannot have a subquery"));
  }
  for (const ast::Expr* operand : expr.operands) RETURN_IF_ERROR(RefuseSubqueries(*operand));
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<RowExpressions>> CompileStored(Execution& execution,
                                                              const ast::Expr* expr,
                                                              std::span<const NamedTable> tables) {
  RETURN_IF_ERROR(RefuseSubqueries(*expr));
  return RowExpressions::Compile({&expr, 1}, tables, execution.connection.compile_options(),
                                 execution.context);
}

// As in SQLite, where such a column is the row's number.
bool GeneratesKeys(const ast::CreateTable& create, const catalog::Table& table) {
  return !create.without_rowid && table.primary_key_size() == 1 &&
         !table.primary_key(0).descending() &&
         SameName(table.columns(table.primary_key(0).column()).declared_type(), "INTEGER");
}

absl::Status AddConstraint(Execution& execution, const Table& columns,
                           const ast::Constraint& constraint, catalog::Table& table) {
  RETURN_IF_ERROR(RefuseConflictClause(constraint.on_conflict, constraint.span));
  if (constraint.kind == Kind::kPrimaryKey) {
    if (table.primary_key_size() == 0) {
      return DefineKey(columns, constraint.columns, table.mutable_primary_key());
    }
    return At(constraint.span, Error(ErrorCode::kInvalid,
                                     "table {} has a primary key already; for a key of several "
                                     "columns write PRIMARY KEY (a, b)",
                                     table.name()));
  }
  if (constraint.kind == Kind::kCheck) {
    ASSIGN_OR_RETURN(*table.add_checks(), DefineCheck(execution, columns, constraint));
  } else if (constraint.kind == Kind::kForeignKey) {
    ASSIGN_OR_RETURN(*table.add_foreign_keys(), DefineForeignKey(execution, columns, constraint));
  } else {
    ASSIGN_OR_RETURN(*table.add_indexes(), DefineIndex(execution, columns, constraint));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status RefuseConflictClause(ast::OnConflict on_conflict, Span span) {
  if (on_conflict == ast::OnConflict::kUnstated || on_conflict == ast::OnConflict::kAbort) {
    return absl::OkStatus();
  }
  return At(span, Error(ErrorCode::kUnsupported,
                        "ON CONFLICT in a table's definition is not supported; put it in the "
                        "statements, as in INSERT OR REPLACE"));
}

absl::StatusOr<catalog::Column> DefineColumn(Execution& execution,
                                             const ast::ColumnDefinition& column) {
  RETURN_IF_ERROR(RefuseConflictClause(column.on_null, column.name.span));
  catalog::Column result;
  result.set_name(std::string(column.name.text));
  result.set_type(StoredTypeOf(column.type.kind));
  result.set_declared_type(std::string(column.type.sql));
  result.set_max_length(column.type.max_characters);
  result.set_not_null(column.not_null);
  ASSIGN_OR_RETURN(const bool nocase, IsNoCase(column.collation, false));
  result.set_nocase(nocase);
  if (column.auto_increment) {
    if (column.type.kind != ast::TypeKind::kInt) {
      return At(column.name.span,
                Error(ErrorCode::kInvalid, "column {} must be an integer to be AUTOINCREMENT",
                      column.name.text));
    }
    result.set_generation(catalog::GENERATION_NEVER_REUSED);
  }
  if (column.default_value.expr != nullptr) {
    RETURN_IF_ERROR(CompileStored(execution, column.default_value.expr, {}).status());
    result.set_default_sql(std::string(column.default_value.sql));
    result.set_default_dialect(NumberOf(column.default_value.dialect));
  }
  return result;
}

std::optional<catalog::CheckConstraint> ImpliedCheck(const ast::ColumnDefinition& column) {
  std::string condition = column.type.is_unsigned ? ">= 0" : "";
  for (const std::string_view value : column.type.enum_values) {
    condition += (condition.empty() ? "IN (" : ", ") + QuoteValue(Value::Text(value));
  }
  if (condition.empty()) return std::nullopt;
  if (!column.type.enum_values.empty()) condition += ")";
  catalog::CheckConstraint check;
  check.set_sql(QuoteName(column.name.text) + " " + condition);
  return check;
}

absl::Status AppendDefault(Execution& execution, const catalog::Column& column, std::string* out) {
  if (column.default_sql().empty()) {
    AppendValue(out, Value());
    return absl::OkStatus();
  }
  Arena arena;
  ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(column.default_dialect()));
  ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(column.default_sql(), dialect, &arena));
  ASSIGN_OR_RETURN(const auto compiled, CompileStored(execution, tree, {}));
  compiled->Open(execution.context);
  ASSIGN_OR_RETURN(const auto values, compiled->Evaluate({}));
  AppendValue(out, values[0]);
  return absl::OkStatus();
}

absl::Status DefineKey(const Table& table, ast::List<ast::KeyColumn> columns,
                       google::protobuf::RepeatedPtrField<catalog::KeyColumn>* key) {
  std::set<uint32_t> seen;
  for (const ast::KeyColumn& part : columns) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, part.name));
    ASSIGN_OR_RETURN(const bool nocase,
                     IsNoCase(part.collation, table.definition->columns(column).nocase()));
    // A column that comes again adds nothing to the order.
    if (!seen.insert(column).second) continue;
    catalog::KeyColumn& added = *key->Add();
    added.set_column(column);
    added.set_descending(part.descending);
    added.set_nocase(nocase);
  }
  return absl::OkStatus();
}

absl::StatusOr<catalog::Index> DefineIndex(Execution& execution, const Table& table,
                                           const ast::Constraint& constraint) {
  catalog::Index index;
  index.set_name(std::string(constraint.name.text));
  index.set_unique(constraint.kind == Kind::kUnique);
  index.set_constraint(index.unique());
  index.set_max_fanout(execution.connection.settings.fanout);
  RETURN_IF_ERROR(DefineKey(table, constraint.columns, index.mutable_columns()));
  return index;
}

absl::StatusOr<catalog::ForeignKey> DefineForeignKey(Execution& execution, const Table& table,
                                                     const ast::Constraint& constraint) {
  const ast::References& references = constraint.references;
  if (!references.columns.empty() && references.columns.size() != constraint.columns.size()) {
    return At(constraint.span,
              Error(ErrorCode::kInvalid, "the foreign key has {} columns, but refers to {}",
                    constraint.columns.size(), references.columns.size()));
  }
  catalog::ForeignKey key;
  key.set_name(std::string(constraint.name.text));
  key.set_parent(std::string(references.table.text));
  for (const ast::Name& name : references.columns) key.add_parent_columns(std::string(name.text));
  // Both lists of actions are in one order.
  key.set_on_delete(static_cast<catalog::ReferenceAction>(references.on_delete));
  key.set_on_update(static_cast<catalog::ReferenceAction>(references.on_update));
  key.set_deferred(references.deferred);
  for (const ast::KeyColumn& part : constraint.columns) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, part.name));
    key.add_columns(column);
    if (key.on_delete() == catalog::REFERENCE_ACTION_SET_DEFAULT ||
        key.on_update() == catalog::REFERENCE_ACTION_SET_DEFAULT) {
      RETURN_IF_ERROR(
          AppendDefault(execution, table.definition->columns(column), key.mutable_defaults()));
    }
  }
  return key;
}

absl::StatusOr<catalog::CheckConstraint> DefineCheck(Execution& execution, const Table& table,
                                                     const ast::Constraint& constraint) {
  const NamedTable named = {.table = &table};
  RETURN_IF_ERROR(CompileStored(execution, constraint.check.expr, {&named, 1}).status());
  Arena arena;
  ASSIGN_OR_RETURN(const ast::Expr* tree,
                   ParseExpression(constraint.check.sql, constraint.check.dialect, &arena));
  const Dialect dialect = constraint.check.dialect;
  std::vector<Replacement> replacements;
  ForEachColumn(*tree, [&](const ast::Column& column) {
    if (!table.FindColumn(column.name.text)) {
      // It compiled, so it is a string, or else `rowid` for a key of one integer column.
      replacements.push_back(
          {column.name.span,
           column.double_quoted || table.has_row_number
               ? QuoteStringIn(dialect, column.name.text)
               : QuoteNameIn(dialect, table.columns[table.key()[0].column].name)});
    }
    if (!column.table.empty()) {
      const size_t start = (column.database.empty() ? column.table : column.database).span.offset;
      replacements.push_back({{start, column.name.span.offset - start}, ""});
    }
  });
  catalog::CheckConstraint check;
  check.set_name(std::string(constraint.name.text));
  check.set_sql(ReplaceTokens(constraint.check.sql, std::move(replacements)));
  check.set_dialect(NumberOf(dialect));
  return check;
}

absl::StatusOr<catalog::Table> DefineTable(Execution& execution, const ast::CreateTable& create) {
  if (create.columns.size() > kMaxColumns) {
    return At(create.table.name.span,
              Error(ErrorCode::kLimit, "a table has at most {} columns", kMaxColumns));
  }
  catalog::Table table;
  table.set_name(std::string(create.table.name.text));
  table.set_max_fanout(create.fanout != 0 ? create.fanout : execution.connection.settings.fanout);
  std::set<std::string_view, NameLess> names;
  for (const ast::ColumnDefinition& column : create.columns) {
    if (!names.insert(column.name.text).second) {
      return At(column.name.span, Error(ErrorCode::kExists, "table {} has two columns named {}",
                                        table.name(), column.name.text));
    }
    ASSIGN_OR_RETURN(*table.add_columns(), DefineColumn(execution, column));
  }
  const Table columns(table);
  for (const ast::Constraint& constraint : create.constraints) {
    RETURN_IF_ERROR(AddConstraint(execution, columns, constraint, table));
  }
  // SHOW CREATE TABLE spells these out, so they may be there already.
  std::set<std::string> written;
  for (const catalog::CheckConstraint& check : table.checks()) {
    ASSIGN_OR_RETURN(std::string text, ConditionText(check));
    written.insert(std::move(text));
  }
  for (const ast::ColumnDefinition& column : create.columns) {
    const auto implied = ImpliedCheck(column);
    if (implied && !written.contains(implied->sql())) *table.add_checks() = *implied;
  }
  if (GeneratesKeys(create, table)) {
    catalog::Column& key = *table.mutable_columns(table.primary_key(0).column());
    if (key.generation() == 0) key.set_generation(catalog::GENERATION_AFTER_LARGEST);
  }
  if (create.without_rowid && table.primary_key_size() == 0) {
    return At(create.table.name.span,
              Error(ErrorCode::kInvalid, "a table WITHOUT ROWID needs a primary key"));
  }
  return table;
}

}  // namespace minisql
