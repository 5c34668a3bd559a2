// DROP.

#include "base/text/name.h"
#include "frontend/statements/change/whole_table.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

absl::Status DropDatabase(Execution& execution, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Database* database, execution.connection.FindDatabase(name));
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, kMain));
  editor.Add().set_drop_database(database->name);
  RETURN_IF_ERROR(editor.Apply());
  if (SameName(name.text, execution.connection.settings.database)) {
    execution.connection.UseDatabase(kMain.text);
  }
  return absl::OkStatus();
}

absl::Status DropIndex(SchemaChanges& editor, const ast::Name& name, const ast::Name& on_table) {
  const Table* table = editor.database().FindIndex(name.text);
  if (table == nullptr) return NoSuchIndex(editor.database(), name);
  if (!on_table.empty() && !SameName(on_table.text, table->name)) {
    return At(on_table.span, Error(ErrorCode::kNotFound, "index {} is on table {}, not on {}",
                                   name.text, table->name, on_table.text));
  }
  editor.Add().set_drop_index(std::string(name.text));
  return editor.Apply(table->name);
}

absl::Status DropView(SchemaChanges& editor, const ast::Name& name) {
  const Database& database = editor.database();
  if (database.FindView(name.text) == nullptr) {
    if (IsTableOrView(database, name.text)) {
      return Error(ErrorCode::kInvalid, "{} is a table; use DROP TABLE", name.text);
    }
    Suggestion suggestion(name.text);
    for (const auto& entry : database.views) suggestion.Consider(entry.first);
    return Error(ErrorCode::kNotFound, "there is no view \"{}\" in database {}{}", name.text,
                 database.name, suggestion.Text());
  }
  editor.Add().set_drop_view(std::string(name.text));
  return editor.Apply(name.text);
}

absl::Status DropOne(Execution& execution, const ast::Drop& drop,
                     const ast::QualifiedName& target) {
  const ast::Name& name = target.name;
  if (drop.kind == ast::Drop::Kind::kDatabase) return DropDatabase(execution, name);
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, target.database));
  if (drop.kind == ast::Drop::Kind::kIndex) return DropIndex(editor, name, drop.on_table);
  // MySQL's dumps drop a name both as a table and as a view, and expect one of the two to miss.
  const Database& database = editor.database();
  if (drop.kind == ast::Drop::Kind::kView) {
    if (drop.if_exists && database.FindView(name.text) == nullptr) return absl::OkStatus();
    return DropView(editor, name);
  }
  if (database.FindView(name.text) != nullptr) {
    if (drop.if_exists) return absl::OkStatus();
    return Error(ErrorCode::kInvalid, "{} is a view; use DROP VIEW", name.text);
  }
  ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(name));
  editor.Add().set_drop_table(std::string(table->name));
  return DropWithItsRows(execution, database, *table, [&] { return editor.Apply(name.text); });
}

}  // namespace

absl::Status Run(Execution& execution, const ast::Drop& drop) {
  for (const ast::QualifiedName& target : drop.names) {
    const absl::Status status = DropOne(execution, drop, target);
    if (drop.if_exists && CodeOf(status) == ErrorCode::kNotFound) continue;
    RETURN_IF_ERROR(At(target.name.span, status));
  }
  return absl::OkStatus();
}

}  // namespace minisql
