#include "frontend/statements/define/definition.h"

#include <algorithm>
#include <set>
#include <string>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/statements/define/column_definition.h"
#include "frontend/statements/define/stored_expr.h"
#include "frontend/statements/inspect/create_text.h"

namespace minisql {
namespace {

using Kind = ast::Constraint::Kind;

// In SQLite such a column is the row's number, and so it generates values.
bool HasIntegerKey(const ast::CreateTable& create, const catalog::Table& table) {
  return !create.without_rowid && table.primary_key_size() == 1 &&
         SameName(table.columns(table.primary_key(0).column()).declared_type(), "INTEGER");
}

absl::Status AddPrimaryKey(Execution& execution, const ast::CreateTable& create,
                           const Table& columns, const ast::Constraint& constraint,
                           catalog::Table& table) {
  if (table.primary_key_size() != 0 ||
      std::ranges::any_of(table.indexes(), &catalog::Index::primary)) {
    return At(constraint.span, Error(ErrorCode::kInvalid,
                                     "table {} has a primary key already; for a key of several "
                                     "columns write PRIMARY KEY (a, b)",
                                     table.name()));
  }
  RETURN_IF_ERROR(DefineKey(execution, columns, constraint, table.mutable_primary_key()));
  // To SQLite, DESC makes a difference only in the column's own definition.
  const bool ignores_order = RulesOf(execution.dialect).keeps_row_numbers &&
                             constraint.columns[0].name.span.offset > constraint.span.offset;
  const bool repeats =
      RulesOf(execution.dialect).keeps_row_numbers && constraint.columns.size() > 1;
  if (HasIntegerKey(create, table) && !repeats &&
      (ignores_order || !table.primary_key(0).descending())) {
    table.mutable_primary_key(0)->set_descending(false);
    catalog::Column& key = *table.mutable_columns(table.primary_key(0).column());
    key.set_type(catalog::COLUMN_TYPE_INT);
    key.set_not_null_unstated(RulesOf(execution.dialect).keeps_row_numbers && !key.not_null());
    if (key.generation() == 0) key.set_generation(catalog::GENERATION_AFTER_LARGEST);
  } else if (RulesOf(execution.dialect).keeps_row_numbers && !create.without_rowid) {
    for (const catalog::KeyColumn& part : table.primary_key()) {
      if (table.strict()) table.mutable_columns(part.column())->set_not_null(true);
    }
    table.clear_primary_key();
    ASSIGN_OR_RETURN(*table.add_indexes(), DefineIndex(execution, columns, constraint));
    return absl::OkStatus();
  }
  table.set_key_on_conflict(static_cast<catalog::Resolution>(constraint.on_conflict));
  return absl::OkStatus();
}

absl::Status AddColumns(Execution& execution, const ast::CreateTable& create,
                        catalog::Table& table) {
  std::set<std::string_view, NameLess> names;
  for (const ast::ColumnDefinition& column : create.columns) {
    if (!names.insert(column.name.text).second) {
      return At(column.name.span,
                WithDetail(Fault::kColumnExists, column.name.text,
                           Error(ErrorCode::kExists, "table {} has two columns named {}",
                                 table.name(), column.name.text)));
    }
    ASSIGN_OR_RETURN(catalog::Column defined, DefineColumn(execution, table, column));
    *table.add_columns() = std::move(defined);
  }
  const auto is_plain = [](const ast::ColumnDefinition& one) {
    return one.formula.expr == nullptr;
  };
  if (std::ranges::all_of(create.columns, is_plain)) return absl::OkStatus();
  if (std::ranges::none_of(create.columns, is_plain)) {
    return At(create.table.name.span,
              Error(ErrorCode::kInvalid, "a table needs a column that is not generated"));
  }
  const Table plain(table);
  for (int i = 0; i < table.columns_size(); ++i) {
    if (is_plain(create.columns[i])) continue;
    catalog::Formula& formula = *table.mutable_columns(i)->mutable_formula();
    ASSIGN_OR_RETURN(formula, DefineFormula(execution, plain, create.columns[i].formula));
    formula.set_stored(create.columns[i].stored);
  }
  return At(create.table.name.span, Table(table).formulas().status());
}

// SHOW CREATE TABLE spells these out, so they may be there already.
absl::Status AddImpliedChecks(catalog::Table& table) {
  std::set<std::string> written;
  for (const catalog::CheckConstraint& check : table.checks()) {
    ASSIGN_OR_RETURN(std::string text, ConditionText(check));
    written.insert(std::move(text));
  }
  for (const catalog::Column& column : table.columns()) {
    ASSIGN_OR_RETURN(const auto implied, ImpliedCheck(table, column));
    if (implied && !written.contains(implied->sql())) *table.add_checks() = *implied;
  }
  return absl::OkStatus();
}

// In SQLite a constraint's name is not that of its index.
void NameAsSqliteDoes(catalog::Table& table) {
  for (int number = 0; catalog::Index & index : *table.mutable_indexes()) {
    if (!index.constraint()) continue;
    index.set_given_name(index.name());
    index.set_name(fmt::format("sqlite_autoindex_{}_{}", table.name(), ++number));
    index.set_made_up(true);
  }
}

}  // namespace

absl::StatusOr<catalog::KeyColumn> DefineKeyColumn(Execution& execution, const Table& table,
                                                   const ast::KeyColumn& part) {
  catalog::KeyColumn key;
  Collation collation = Collation::kBinary;
  if (!part.name.empty()) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, part.name));
    key.set_column(column);
    collation = table.columns[column].collation;
  }
  if (!part.collation.empty()) {
    ASSIGN_OR_RETURN(collation, CollationNamed(part.collation, RulesOf(execution.dialect)));
  }
  key.set_descending(part.descending);
  key.set_nocase(OrderOf(collation).nocase);
  key.set_trims(OrderOf(collation).trims);
  return key;
}

absl::Status DefineKey(Execution& execution, const Table& table, const ast::Constraint& constraint,
                       google::protobuf::RepeatedPtrField<catalog::KeyColumn>* key) {
  for (const ast::KeyColumn& part : constraint.columns) {
    if (part.name.empty()) {
      return At(part.expression.expr->span,
                Error(ErrorCode::kInvalid,
                      "a key in a table's definition cannot have an expression; CREATE INDEX can"));
    }
    ASSIGN_OR_RETURN(const catalog::KeyColumn column, DefineKeyColumn(execution, table, part));
    if (constraint.kind == Kind::kPrimaryKey && table.columns[column.column()].generated) {
      return At(part.name.span,
                Error(ErrorCode::kInvalid, "a generated column cannot be in the primary key"));
    }
    // A column that comes again adds nothing to the order, unless it is under another collation.
    const auto earlier = std::ranges::find(*key, column.column(), &catalog::KeyColumn::column);
    if (earlier == key->end()) {
      *key->Add() = column;
    } else if (RulesOf(execution.dialect).keeps_row_numbers &&
               (earlier->nocase() != column.nocase() || earlier->trims() != column.trims())) {
      return At(part.name.span,
                Error(ErrorCode::kUnsupported, "a key cannot have a column under two collations"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<catalog::Index> DefineIndex(Execution& execution, const Table& table,
                                           const ast::Constraint& constraint) {
  catalog::Index index;
  index.set_name(std::string(constraint.name.text));
  index.set_unique(constraint.kind != Kind::kIndex);
  index.set_constraint(index.unique());
  index.set_primary(constraint.kind == Kind::kPrimaryKey);
  index.set_on_conflict(static_cast<catalog::Resolution>(constraint.on_conflict));
  index.set_max_fanout(execution.connection.settings.fanout);
  RETURN_IF_ERROR(DefineKey(execution, table, constraint, index.mutable_columns()));
  return index;
}

absl::StatusOr<catalog::ForeignKey> DefineForeignKey(Execution& execution, const Database& database,
                                                     const Table& table,
                                                     const ast::Constraint& constraint) {
  const ast::References& references = constraint.references;
  if (!references.database.empty() && !SameName(references.database.text, database.name)) {
    return At(
        references.database.span,
        Error(ErrorCode::kUnsupported, "foreign keys into another database are not supported"));
  }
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
  const bool sets_columns = key.on_delete() > catalog::REFERENCE_ACTION_CASCADE ||
                            key.on_update() >= catalog::REFERENCE_ACTION_CASCADE;
  for (const ast::KeyColumn& part : constraint.columns) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table, part.name));
    if (sets_columns && table.columns[column].generated) {
      return At(constraint.span,
                Error(ErrorCode::kInvalid,
                      "a foreign key's action cannot set the generated column {}", part.name.text));
    }
    key.add_columns(column);
  }
  RETURN_IF_ERROR(TakeDefaults(execution, table, key));
  return key;
}

absl::Status TakeDefaults(Execution& execution, const Table& table, catalog::ForeignKey& key) {
  key.clear_defaults();
  if (key.on_delete() != catalog::REFERENCE_ACTION_SET_DEFAULT &&
      key.on_update() != catalog::REFERENCE_ACTION_SET_DEFAULT) {
    return absl::OkStatus();
  }
  for (const uint32_t column : key.columns()) {
    RETURN_IF_ERROR(
        AppendDefault(execution, table.definition->columns(column), key.mutable_defaults()));
  }
  return absl::OkStatus();
}

absl::StatusOr<catalog::Table> DefineTable(Execution& execution, const Database& database,
                                           const ast::CreateTable& create) {
  const DialectRules& rules = RulesOf(execution.dialect);
  catalog::Table table;
  table.set_name(std::string(create.table.name.text));
  table.set_max_fanout(create.fanout != 0 ? create.fanout : execution.connection.settings.fanout);
  table.set_dialect(NumberOf(execution.dialect));
  table.set_strict(create.strict && rules.stores_any_value);
  table.set_without_rowid(create.without_rowid && rules.keeps_row_numbers);
  table.set_typed_sql(std::string(create.typed_sql));
  if (rules.heeds_named_collations) table.set_default_collation(std::string(create.collation.text));
  RETURN_IF_ERROR(AddColumns(execution, create, table));

  const Table columns(table);
  for (const ast::Constraint& constraint : create.constraints) {
    if (constraint.kind == Kind::kPrimaryKey) {
      RETURN_IF_ERROR(AddPrimaryKey(execution, create, columns, constraint, table));
    } else if (constraint.kind == Kind::kCheck) {
      ASSIGN_OR_RETURN(*table.add_checks(), DefineCheck(execution, columns, constraint));
    } else if (constraint.kind == Kind::kForeignKey) {
      ASSIGN_OR_RETURN(*table.add_foreign_keys(),
                       DefineForeignKey(execution, database, columns, constraint));
    } else {
      ASSIGN_OR_RETURN(*table.add_indexes(), DefineIndex(execution, columns, constraint));
    }
  }
  RETURN_IF_ERROR(AddImpliedChecks(table));
  if (rules.keeps_typed_sql) NameAsSqliteDoes(table);
  if (create.without_rowid && table.primary_key_size() == 0) {
    return At(create.table.name.span,
              Error(ErrorCode::kInvalid, "a table WITHOUT ROWID needs a primary key"));
  }
  return table;
}

}  // namespace minisql
