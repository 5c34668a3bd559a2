// DROP.

#include <optional>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/statements/change/whole_table.h"
#include "frontend/statements/define/indexes.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

absl::Status DropIndex(SchemaChanges& editor, const ast::Drop& drop, const ast::Name& name) {
  uint32_t number = 0;
  const Table* table = editor.database().FindIndex(name.text, &number);
  if (const Table* named = editor.database().FindTable(drop.on_table.text)) {
    if (const auto own = named->FindIndex(name.text)) return DropIndexOf(editor, *named, *own);
  }
  if (table == nullptr) return NoSuchIndex(editor.database(), name);
  if (!drop.on_table.empty()) {
    return At(drop.on_table.span, Error(ErrorCode::kNotFound, "index {} is on table {}, not on {}",
                                        name.text, table->name, drop.on_table.text));
  }
  if (!table->definition->indexes(static_cast<int>(number) - 1).constraint())
    return DropIndexOf(editor, *table, number);
  // The name is free for the user's own index, and none has it.
  if (drop.if_exists) return absl::OkStatus();
  // The catalog says why it refuses.
  editor.Add().set_drop_index(std::string(name.text));
  return editor.Apply(table->name);
}

// The store drops only the triggers that it holds itself.
absl::Status DropTemporaryTriggersOn(Execution& execution, const Database& database,
                                     std::optional<std::string_view> table) {
  if (database.is_temporary) return absl::OkStatus();
  SchemaChanges editor(execution, execution.connection.schema->temporary());
  for (const auto& [name, trigger] : editor.database().triggers) {
    if (SameName(trigger->definition->table_database(), database.name) &&
        (!table || SameName(trigger->table, *table))) {
      editor.Add().set_drop_trigger(name);
    }
  }
  return editor.Apply();
}

absl::StatusOr<SchemaChanges> EditorFor(Execution& execution, const ast::Drop& drop,
                                        const ast::QualifiedName& target) {
  ASSIGN_OR_RETURN(const Database* holder, HolderOf(execution.connection, drop.kind, target));
  return SchemaChanges(execution, *holder);
}

absl::Status DropDatabase(Execution& execution, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Database* database, execution.connection.FindDatabase(name));
  if (database->is_temporary || database->is_attached)
    return Error(ErrorCode::kNotFound, "the store has no database \"{}\"", name.text);
  RETURN_IF_ERROR(DropTemporaryTriggersOn(execution, *database, std::nullopt));
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, kMain));
  editor.Add().set_drop_database(database->name);
  RETURN_IF_ERROR(editor.Apply());
  if (SameName(name.text, execution.connection.settings.database)) {
    execution.connection.UseDatabase(kMain.text);
  }
  return absl::OkStatus();
}

absl::Status DropView(SchemaChanges& editor, const ast::Name& name) {
  const Database& database = editor.database();
  if (database.FindView(name.text) == nullptr) {
    if (IsTableOrView(database, name.text)) {
      return Error(ErrorCode::kInvalid, "{} is a table; use DROP TABLE", name.text);
    }
    Suggestion suggestion(name.text);
    for (const auto& entry : database.views) suggestion.Consider(entry.first);
    return WithDetail(Fault::kNoView, name.text,
                      Error(ErrorCode::kNotFound, "there is no view \"{}\" in database {}{}",
                            name.text, database.name, suggestion.Text()));
  }
  editor.Add().set_drop_view(std::string(name.text));
  return editor.Apply(name.text);
}

absl::Status DropOne(Execution& execution, const ast::Drop& drop,
                     const ast::QualifiedName& target) {
  const ast::Name& name = target.name;
  if (drop.kind == ast::Drop::Kind::kDatabase) return DropDatabase(execution, name);
  ASSIGN_OR_RETURN(SchemaChanges editor, EditorFor(execution, drop, target));
  if (drop.kind == ast::Drop::Kind::kIndex) return DropIndex(editor, drop, name);
  if (drop.kind == ast::Drop::Kind::kTrigger) {
    if (drop.if_exists && editor.database().FindTrigger(name.text) == nullptr)
      return absl::OkStatus();
    editor.Add().set_drop_trigger(std::string(name.text));
    return editor.Apply(name.text);
  }
  // MySQL's dumps drop a name both as a table and as a view, and expect one of the two to miss.
  const Database& database = editor.database();
  if (drop.kind == ast::Drop::Kind::kView) {
    if (drop.if_exists && database.FindView(name.text) == nullptr) return absl::OkStatus();
    RETURN_IF_ERROR(DropView(editor, name));
    return DropTemporaryTriggersOn(execution, database, name.text);
  }
  if (database.FindView(name.text) != nullptr) {
    if (drop.if_exists) return absl::OkStatus();
    return Error(ErrorCode::kInvalid, "{} is a view; use DROP VIEW", name.text);
  }
  ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(name));
  editor.Add().set_drop_table(std::string(table->name));
  RETURN_IF_ERROR(
      DropWithItsRows(execution, database, *table, [&] { return editor.Apply(name.text); }));
  return DropTemporaryTriggersOn(execution, database, name.text);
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
