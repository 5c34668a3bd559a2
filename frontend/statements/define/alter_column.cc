// ALTER TABLE, as far as it concerns one column.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/statements/change/whole_table.h"
#include "frontend/statements/define/alterer.h"
#include "frontend/statements/define/column_definition.h"
#include "frontend/statements/define/definition.h"
#include "frontend/statements/define/dependents.h"
#include "frontend/statements/define/stored_expr.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

absl::Status RefuseFormulasOn(const Table& table, uint32_t column) {
  ASSIGN_OR_RETURN(const std::span<const Formula> formulas, table.formulas());
  for (const Formula& formula : formulas) {
    if (std::ranges::count(formula.reads, column) == 0) continue;
    const Column& reader = table.columns[formula.column];
    return Error(ErrorCode::kInvalid, "column {}.{} cannot be dropped: it is in {} {}", table.name,
                 table.columns[column].name,
                 reader.internal ? "an index, as part of" : "the generated column", reader.name);
  }
  return absl::OkStatus();
}

// A CHECK of this column alone goes with it.
absl::Status KeepOtherChecks(const Table& table, uint32_t column, catalog::CheckConstraints& kept) {
  for (const catalog::CheckConstraint& check : table.definition->checks()) {
    Arena arena;
    ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(check.dialect()));
    ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(check.sql(), dialect, &arena));
    std::vector<bool> used(table.columns.size());
    MarkColumns(*tree, table, &used);
    if (!used[column]) {
      *kept.add_checks() = check;
    } else if (std::count(used.begin(), used.end(), true) > 1) {
      ASSIGN_OR_RETURN(const std::string condition, ConditionText(check));
      return Error(ErrorCode::kInvalid, "CHECK ({}) needs column {}", condition,
                   table.columns[column].name);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Alterer::AddColumn(const ast::ColumnDefinition& column) {
  ASSIGN_OR_RETURN(catalog::Column definition,
                   DefineColumn(execution_, *table_->definition, column));
  const uint32_t number = table_->columns.size();
  catalog::Column& added = *Add().mutable_add_column() = definition;
  RETURN_IF_ERROR(AppendDefault(execution_, definition, added.mutable_fill()));
  // It has no values yet.
  if (column.formula.expr != nullptr) added.set_not_null(false);
  RETURN_IF_ERROR(Apply());
  if (column.formula.expr != nullptr) RETURN_IF_ERROR(Redefine(number, definition, column));
  ASSIGN_OR_RETURN(const auto implied, ImpliedCheck(*table_->definition, definition));
  return implied ? AddCheck(*implied) : absl::OkStatus();
}

absl::Status Alterer::DropColumn(const ast::Name& name) {
  ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(*table_, name));
  RETURN_IF_ERROR(RefuseFormulasOn(*table_, column));
  ASSIGN_OR_RETURN(const Dependents dependents, Dependents::Find(execution_, name.text, ""));
  RETURN_IF_ERROR(dependents.RefuseUseOf(*table_, column));
  RETURN_IF_ERROR(KeepOtherChecks(*table_, column, *Add().mutable_set_checks()));
  // In SQLite, a column takes its own REFERENCES with it.
  const auto& keys = table_->definition->foreign_keys();
  for (int i = keys.size() - 1; i >= 0 && RulesOf(table_->dialect()).keeps_typed_sql; --i) {
    if (keys[i].columns_size() == 1 && keys[i].columns(0) == column) Add().set_drop_foreign_key(i);
  }
  Add().set_drop_column(column);
  RETURN_IF_ERROR(editor_.Apply());
  return dependents.Verify(/*renamed=*/false);
}

absl::Status Alterer::RenameColumn(const ast::Name& name, const ast::Name& new_name) {
  ASSIGN_OR_RETURN(const uint32_t number, ResolveColumn(*table_, name));
  const catalog::Table& definition = *table_->definition;
  catalog::RenameColumn& rename = *Add().mutable_rename_column();
  rename.set_column(number);
  rename.set_name(std::string(new_name.text));
  auto& checks = *Add().mutable_set_checks()->mutable_checks() = definition.checks();
  for (catalog::CheckConstraint& check : checks) {
    ASSIGN_OR_RETURN(*check.mutable_sql(),
                     WithColumnRenamed(check.sql(), check.dialect(), name.text, new_name.text));
  }
  for (int i = 0; i < definition.columns_size(); ++i) {
    if (!definition.columns(i).has_formula()) continue;
    catalog::ReplaceColumn& change = *Add().mutable_replace_column();
    change.set_column(i);
    catalog::Formula& formula =
        *(*change.mutable_definition() = definition.columns(i)).mutable_formula();
    ASSIGN_OR_RETURN(*formula.mutable_sql(),
                     WithColumnRenamed(formula.sql(), formula.dialect(), name.text, new_name.text));
  }
  ASSIGN_OR_RETURN(Dependents dependents, Dependents::Find(execution_, name.text, new_name.text));
  // Foreign keys of other tables change too, so all of the schema is read again.
  RETURN_IF_ERROR(editor_.Apply());
  RETURN_IF_ERROR(dependents.Rename(*table_, number, new_name.text, /*only_targets=*/false));
  RETURN_IF_ERROR(dependents.Verify(/*renamed=*/true));
  ASSIGN_OR_RETURN(table_, editor_.FindOwnTable({.text = table_->name}));
  return absl::OkStatus();
}

absl::Status Alterer::ChangeColumn(const ast::Alteration& alteration) {
  using Kind = ast::Alteration::Kind;
  const ast::ColumnDefinition& column = alteration.column;
  ASSIGN_OR_RETURN(const uint32_t number, ResolveColumn(*table_, alteration.name));
  if (!SameName(alteration.name.text, column.name.text) ||
      (alteration.name.text != column.name.text &&
       table_->columns[number].name != column.name.text)) {
    RETURN_IF_ERROR(RenameColumn(alteration.name, column.name));
  }
  const catalog::Column before = table_->definition->columns(static_cast<int>(number));
  catalog::Column after = before;
  if (alteration.kind == Kind::kChangeColumn) {
    ASSIGN_OR_RETURN(after, DefineColumn(execution_, *table_->definition, column));
  } else if (alteration.kind == Kind::kSetType) {
    RETURN_IF_ERROR(DefineType(execution_, *table_->definition, column, after));
  } else if (alteration.kind == Kind::kSetDefault) {
    RETURN_IF_ERROR(DefineDefault(execution_, column, after));
  } else if (column.not_null || !table_->IsKeyAmong({&number, 1})) {
    after.set_not_null(column.not_null);
  } else {
    return Error(ErrorCode::kInvalid, "column {} is in the primary key, and cannot hold NULL",
                 before.name());
  }
  // Only an INTEGER key generates values by itself.
  if (after.generation() != catalog::GENERATION_NEVER_REUSED) {
    const bool generates = before.generation() != catalog::GENERATION_UNSPECIFIED &&
                           table_->key().size() == 1 && table_->key()[0].column == number &&
                           SameName(after.declared_type(), "INTEGER");
    after.set_generation(generates ? catalog::GENERATION_AFTER_LARGEST
                                   : catalog::GENERATION_UNSPECIFIED);
  }
  if (after.generation() != 0 && after.type() == catalog::COLUMN_TYPE_LAX_NUMERIC)
    after.set_type(catalog::COLUMN_TYPE_INT);
  RETURN_IF_ERROR(Redefine(number, std::move(after), column));
  return FollowColumn(number, before);
}

absl::Status Alterer::Redefine(uint32_t number, catalog::Column definition,
                               const ast::ColumnDefinition& column) {
  if (column.formula.expr == nullptr) return Replace(number, definition);
  if (table_->IsKeyAmong({&number, 1}))
    return Error(ErrorCode::kInvalid, "a generated column cannot be in the primary key");
  ASSIGN_OR_RETURN(*definition.mutable_formula(),
                   DefineFormula(execution_, *table_, column.formula));
  definition.mutable_formula()->set_stored(column.stored);
  const bool not_null = definition.not_null();
  definition.set_not_null(false);
  RETURN_IF_ERROR(Replace(number, definition));
  RETURN_IF_ERROR(GenerateAllRows(execution_, editor_.database(), *table_, {&number, 1}));
  definition.set_not_null(not_null);
  return not_null ? Replace(number, definition) : absl::OkStatus();
}

absl::Status Alterer::Replace(uint32_t number, const catalog::Column& definition) {
  catalog::ReplaceColumn& change = *Add().mutable_replace_column();
  change.set_column(number);
  *change.mutable_definition() = definition;
  return Apply();
}

absl::Status Alterer::FollowColumn(uint32_t number, const catalog::Column& before) {
  const catalog::Table& definition = *table_->definition;
  const catalog::Column& after = definition.columns(static_cast<int>(number));
  ASSIGN_OR_RETURN(const auto was_implied, ImpliedCheck(definition, before));
  ASSIGN_OR_RETURN(const auto implied, ImpliedCheck(definition, after));
  catalog::CheckConstraints& checks = *Add().mutable_set_checks();
  for (const catalog::CheckConstraint& check : definition.checks()) {
    if (!was_implied || check.sql() != was_implied->sql()) *checks.add_checks() = check;
  }
  if (implied) *checks.add_checks() = *implied;
  for (int i = definition.foreign_keys_size(); i-- > 0;) {
    catalog::ForeignKey key = definition.foreign_keys(i);
    RETURN_IF_ERROR(TakeDefaults(execution_, *table_, key));
    if (key.defaults() == definition.foreign_keys(i).defaults()) continue;
    Add().set_drop_foreign_key(i);
    *Add().mutable_add_foreign_key() = std::move(key);
  }
  const bool compares_anew = after.declared_type() != before.declared_type() ||
                             after.nocase() != before.nocase() || after.trims() != before.trims();
  RETURN_IF_ERROR(Apply());
  if (!compares_anew) return absl::OkStatus();

  ASSIGN_OR_RETURN(const std::span<const Formula> formulas, table_->formulas());
  std::vector<uint32_t> readers;
  for (const Formula& formula : formulas) {
    if (formula.column == number || std::ranges::count(formula.reads, number) != 0)
      readers.push_back(formula.column);
  }
  if (!readers.empty())
    RETURN_IF_ERROR(GenerateAllRows(execution_, editor_.database(), *table_, readers));
  if (table_->definition->checks().empty()) return absl::OkStatus();
  return CheckAllRows(execution_, editor_.database(), *table_);
}

}  // namespace minisql
