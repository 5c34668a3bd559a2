// ALTER TABLE, as far as it concerns the table and its constraints. The catalog follows a rename in
// indexes and foreign keys, and Dependents does in views and triggers.

#include <algorithm>
#include <string>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/change/whole_table.h"
#include "frontend/statements/define/alterer.h"
#include "frontend/statements/define/definition.h"
#include "frontend/statements/define/dependents.h"
#include "frontend/statements/define/indexes.h"
#include "frontend/statements/define/stored_expr.h"
#include "frontend/statements/define/typed_sql.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {

absl::Status Alterer::Run(const ast::Alteration& alteration) {
  using Kind = ast::Alteration::Kind;
  switch (alteration.kind) {
    case Kind::kAddColumn:
      RETURN_IF_ERROR(At(alteration.column.name.span, AddColumn(alteration.column)));
      break;
    case Kind::kChangeColumn:
    case Kind::kSetType:
    case Kind::kSetDefault:
    case Kind::kSetNotNull:
      RETURN_IF_ERROR(At(alteration.name.span, ChangeColumn(alteration)));
      break;
    case Kind::kDropColumn:
      return At(alteration.name.span, DropColumn(alteration.name));
    case Kind::kRenameColumn:
      return At(alteration.new_name.span, RenameColumn(alteration.name, alteration.new_name));
    case Kind::kRenameTable:
      return At(alteration.new_name.span, RenameTable(alteration.new_name));
    case Kind::kDropConstraint:
      return At(alteration.name.span, DropConstraint(alteration.name));
    case Kind::kSetNextKey:
      if (!SequenceColumn(*table_)) return absl::OkStatus();
      Add().set_set_sequence(static_cast<int64_t>(std::max<uint64_t>(alteration.next_key, 1) - 1));
      return Apply();
    case Kind::kAddConstraint:
      break;
  }
  return AddConstraints(alteration.constraints);
}

absl::Status Alterer::Apply() {
  RETURN_IF_ERROR(editor_.Apply(table_->name));
  ASSIGN_OR_RETURN(table_, editor_.FindOwnTable({.text = table_->name}));
  return absl::OkStatus();
}

absl::Status Alterer::AddConstraints(ast::List<ast::Constraint> constraints) {
  for (const ast::Constraint& constraint : constraints) {
    if (constraint.kind != ast::Constraint::Kind::kCheck) {
      RETURN_IF_ERROR(At(constraint.span, AddKey(constraint)));
      continue;
    }
    ASSIGN_OR_RETURN(const auto check, DefineCheck(execution_, *table_, constraint));
    RETURN_IF_ERROR(At(constraint.span, AddCheck(check)));
  }
  return absl::OkStatus();
}

absl::Status Alterer::AddKey(const ast::Constraint& constraint) {
  using Kind = ast::Constraint::Kind;
  if (constraint.kind == Kind::kForeignKey) {
    ASSIGN_OR_RETURN(*Add().mutable_add_foreign_key(),
                     DefineForeignKey(execution_, editor_.database(), *table_, constraint));
    return Apply();
  }
  if (constraint.kind == Kind::kPrimaryKey && table_->primary() != nullptr)
    return Error(ErrorCode::kExists, "table {} already has a primary key", table_->name);
  if (constraint.kind == Kind::kPrimaryKey && !RulesOf(table_->dialect()).keeps_row_numbers) {
    if (constraint.on_conflict > ast::OnConflict::kAbort) {
      return Error(ErrorCode::kUnsupported,
                   "ON CONFLICT is not supported on a primary key that is added later");
    }
    RETURN_IF_ERROR(DefineKey(execution_, *table_, constraint,
                              Add().mutable_add_primary_key()->mutable_columns()));
    return Apply();
  }
  ASSIGN_OR_RETURN(catalog::Index index, DefineIndex(execution_, *table_, constraint));
  RETURN_IF_ERROR(NameWithinTable(editor_, *table_, index));
  *Add().mutable_create_index() = std::move(index);
  return Apply();
}

absl::Status Alterer::AddCheck(const catalog::CheckConstraint& check) {
  auto& checks = *Add().mutable_set_checks()->mutable_checks();
  checks = table_->definition->checks();
  *checks.Add() = check;
  RETURN_IF_ERROR(Apply());
  return CheckAllRows(execution_, editor_.database(), *table_);
}

absl::Status Alterer::DropConstraint(const ast::Name& name) {
  const catalog::Table& definition = *table_->definition;
  Suggestion suggestion(name.text);
  const auto position = [&](const auto& list) {
    for (const auto& entry : list) suggestion.Consider(entry.name());
    const auto found = std::find_if(list.begin(), list.end(), [&](const auto& entry) {
      return SameName(entry.name(), name.text);
    });
    return found == list.end() ? -1 : static_cast<int>(found - list.begin());
  };
  if (const int check = position(definition.checks()); check >= 0) {
    auto& checks = *Add().mutable_set_checks()->mutable_checks();
    checks = definition.checks();
    checks.DeleteSubrange(check, 1);
  } else if (const int key = position(definition.foreign_keys()); key >= 0) {
    Add().set_drop_foreign_key(key);
  } else if (const std::optional<uint32_t> index = table_->FindIndex(name.text)) {
    return DropIndexOf(editor_, *table_, *index);
  } else {
    position(definition.indexes());
    return Error(ErrorCode::kNotFound, "table {} has no constraint or index \"{}\"{}", table_->name,
                 name.text, suggestion.Text());
  }
  return Apply();
}

absl::Status Alterer::RenameTable(const ast::Name& new_name) {
  if (!SameName(new_name.text, table_->name)) RETURN_IF_ERROR(editor_.RequireFreeName(new_name));
  const Settings& settings = execution_.connection.settings;
  const bool legacy = settings.legacy_alter_table;
  if (legacy && !settings.foreign_keys) editor_.RenameAlone();
  ASSIGN_OR_RETURN(Dependents dependents, Dependents::Find(execution_, "", ""));
  Add().set_rename_table(std::string(new_name.text));
  // Foreign keys of other tables change too, so all of the schema is read again.
  RETURN_IF_ERROR(editor_.Apply());
  RETURN_IF_ERROR(dependents.Rename(*table_, std::nullopt, new_name.text, legacy));
  return legacy ? absl::OkStatus() : dependents.Verify(/*renamed=*/true);
}

absl::Status Run(Execution& execution, const ast::AlterTable& alter) {
  ast::Name name = alter.table.name;
  ASSIGN_OR_RETURN(const SchemaChanges first, SchemaChanges::Of(execution, alter.table));
  RETURN_IF_ERROR(first.FindOwnTable(name).status());
  for (const ast::Alteration& alteration : alter.alterations) {
    ASSIGN_OR_RETURN(const Database* database,
                     execution.connection.schema->FindAgain(first.database()));
    SchemaChanges editor(execution, *database);
    ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(name));
    RETURN_IF_ERROR(Alterer(execution, editor, *table).Run(alteration));
    RETURN_IF_ERROR(EditTypedSql(execution, *database, *table, alteration));
    if (alteration.kind == ast::Alteration::Kind::kRenameTable) name = alteration.new_name;
  }
  return absl::OkStatus();
}

}  // namespace minisql
