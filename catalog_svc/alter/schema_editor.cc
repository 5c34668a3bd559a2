// Creates and drops things. alter_table.cc and alter_column.cc change a table that exists.

#include "catalog_svc/alter/schema_editor.h"

#include <algorithm>
#include <vector>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "catalog_svc/alter/tree_builder.h"
#include "catalog_svc/write/references.h"

namespace minisql::catalog {
namespace {

// Protobuf would store other text, but refuse to read it back.
bool IsAllUtf8(const Table& table) {
  bool valid = IsUtf8(table.typed_sql()) && IsUtf8(table.default_collation());
  for (const Column& column : table.columns()) {
    valid &= IsUtf8(column.declared_type()) && IsUtf8(column.default_sql()) &&
             IsUtf8(column.name()) && IsUtf8(column.formula().sql());
  }
  for (const Index& index : table.indexes()) {
    valid &= IsUtf8(index.name()) && IsUtf8(index.given_name()) && IsUtf8(index.typed_sql());
  }
  for (const CheckConstraint& check : table.checks()) {
    valid &= IsUtf8(check.name()) && IsUtf8(check.sql());
  }
  for (const ForeignKey& key : table.foreign_keys()) {
    valid &= IsUtf8(key.name());
    for (const std::string& column : key.parent_columns()) valid &= IsUtf8(column);
  }
  return valid;
}

}  // namespace

absl::Status SchemaEditor::Apply(const ChangeSchemaRequest& request) {
  ignore_foreign_keys_ = request.ignore_foreign_keys();
  renames_alone_ = request.renames_alone();
  for (const SchemaChange& change : request.changes()) {
    RETURN_IF_ERROR(Apply(request.database(), change));
  }
  return absl::OkStatus();
}

absl::Status SchemaEditor::Apply(std::string_view database, const SchemaChange& change) {
  if (change.has_create_database()) return CreateDatabase(change.create_database());
  if (change.has_drop_database()) return DropDatabase(change.drop_database());
  const auto found = databases_.find(FoldName(database));
  if (found == databases_.end()) return NoSuchDatabase(databases_, database);
  database_ = &found->second;

  if (change.has_create_view()) return PutView(change.create_view(), /*replaces=*/false);
  if (change.has_replace_view()) return PutView(change.replace_view(), /*replaces=*/true);
  if (change.has_create_trigger()) return CreateTrigger(change.create_trigger());
  if (change.has_drop_trigger()) return DropTrigger(change.drop_trigger());
  if (change.has_set_properties()) {
    database_->properties = change.set_properties();
    return absl::OkStatus();
  }
  if (change.has_drop_view()) return DropView(change.drop_view());
  if (change.has_create_table()) return CreateTable(change.create_table());
  if (change.has_drop_table()) return DropTable(change.drop_table());
  if (change.has_drop_index()) return DropIndex(change.drop_index());
  if (change.has_reindex()) return Reindex(change.reindex());
  // These come first, since they may rename one of the table's own indexes.
  if (!change.create_index().name().empty())
    RETURN_IF_ERROR(ClaimName("index", change.create_index().name()));
  if (change.has_rename_table() && !SameName(change.rename_table(), change.table()))
    RETURN_IF_ERROR(ClaimName("table", change.rename_table()));
  ASSIGN_OR_RETURN(const TablePointer table, database_->FindTable(change.table()));
  return AlterTable(*table, change);
}

absl::Status SchemaEditor::CreateDatabase(const std::string& name) {
  RETURN_IF_ERROR(CheckName("database", name));
  if (databases_.emplace(FoldName(name), Database{.name = name}).second) return absl::OkStatus();
  return Error(ErrorCode::kExists, "there is already a database \"{}\"", name);
}

absl::Status SchemaEditor::DropDatabase(std::string_view name) {
  const auto found = databases_.find(FoldName(name));
  if (found == databases_.end()) return NoSuchDatabase(databases_, name);
  if (found->first == kMainDatabase) {
    return Error(ErrorCode::kInvalid, "the database main cannot be dropped");
  }
  for (const auto& [unused, table] : found->second.tables) RETURN_IF_ERROR(DropTrees(*table));
  databases_.erase(found);
  return absl::OkStatus();
}

absl::Status SchemaEditor::PutView(const View& view, bool replaces) {
  if (replaces) database_->views.erase(FoldName(view.name()));
  RETURN_IF_ERROR(ClaimName("view", view.name()));
  for (const std::string& column : view.columns()) RETURN_IF_ERROR(CheckName("column", column));
  if (!IsUtf8(view.sql()) || !IsUtf8(view.typed_sql()))
    return Error(ErrorCode::kEncoding, "a view's query must be UTF-8");
  database_->views[FoldName(view.name())] = std::make_shared<const View>(view);
  return absl::OkStatus();
}

absl::Status SchemaEditor::DropView(std::string_view name) {
  if (database_->views.erase(FoldName(name)) != 0) {
    DropTriggersOn(name);
    return absl::OkStatus();
  }
  if (database_->tables.contains(FoldName(name))) {
    return Error(ErrorCode::kInvalid, "\"{}\" is a table, not a view", name);
  }
  Suggestion suggestion(name);
  for (const auto& [unused, view] : database_->views) suggestion.Consider(view->name());
  return Error(ErrorCode::kNotFound, "there is no view \"{}\"{}", name, suggestion.Text());
}

absl::Status SchemaEditor::CreateTrigger(const Trigger& trigger) {
  RETURN_IF_ERROR(CheckName("trigger", trigger.name()));
  RETURN_IF_ERROR(CheckName("table", trigger.table()));
  if (!IsUtf8(trigger.sql()) || !IsUtf8(trigger.table_database()))
    return Error(ErrorCode::kEncoding, "a trigger's text must be UTF-8");
  if (trigger.table_database().empty() && !database_->views.contains(FoldName(trigger.table())))
    RETURN_IF_ERROR(database_->FindTable(trigger.table()).status());
  const auto made = std::make_shared<const Trigger>(trigger);
  if (database_->triggers.emplace(FoldName(trigger.name()), made).second) return absl::OkStatus();
  return WithDetail(
      Fault::kNameTaken, "trigger " + trigger.name(),
      Error(ErrorCode::kExists, "there is already a trigger named \"{}\"", trigger.name()));
}

absl::Status SchemaEditor::DropTrigger(std::string_view name) {
  if (database_->triggers.erase(FoldName(name)) != 0) return absl::OkStatus();
  Suggestion suggestion(name);
  for (const auto& [unused, trigger] : database_->triggers) suggestion.Consider(trigger->name());
  return WithDetail(
      Fault::kNoTrigger, name,
      Error(ErrorCode::kNotFound, "there is no trigger \"{}\"{}", name, suggestion.Text()));
}

void SchemaEditor::DropTriggersOn(std::string_view table) {
  std::erase_if(database_->triggers, [&](const auto& entry) {
    return entry.second->table_database().empty() && SameName(entry.second->table(), table);
  });
}

absl::Status SchemaEditor::CreateTable(Table definition) {
  RETURN_IF_ERROR(ClaimName("table", definition.name()));
  RETURN_IF_ERROR(TableLayout::Create(definition).status());
  ClearTakenNames(definition);
  for (Index& index : *definition.mutable_indexes()) index.clear_tree();
  uint32_t key_count = 0;
  for (ForeignKey& key : *definition.mutable_foreign_keys()) key.set_id(++key_count);

  ASSIGN_OR_RETURN(const TreeId tree, transaction_.CreateTree(definition.max_fanout()));
  definition.set_tree(Raw(tree));
  // The index may give a tree's id again if the transaction that made it has also dropped it.
  uint64_t id = least_table_id_ + Raw(tree);
  for (const auto& [database_name, database] : databases_) {
    for (const auto& [table_name, table] : database.tables) id = std::max(id, Raw(table->id()) + 1);
  }
  definition.set_id(id);
  return Define(std::move(definition));
}

absl::Status SchemaEditor::DropTable(std::string_view name) {
  ASSIGN_OR_RETURN(const TablePointer table, database_->FindTable(name));
  if (!ignore_foreign_keys_) RETURN_IF_ERROR(DeleteAllRows(table->id()));
  database_->tables.erase(FoldName(name));
  DropTriggersOn(name);
  return DropTrees(*table);
}

absl::Status SchemaEditor::DeleteAllRows(TableId id) {
  const Schema schema(0, {{"", *database_}});
  ASSIGN_OR_RETURN(const LinkedTable* const linked, schema.Find(id));
  const TableLayout& table = *linked->layout;
  bool may_be_referred_to = false;
  for (const Link* link : linked->children) {
    if (link->child == &table) continue;
    ASSIGN_OR_RETURN(const bool empty, transaction_.IsEmpty(link->child->primary().tree));
    may_be_referred_to |= !empty;
  }
  if (!may_be_referred_to) return absl::OkStatus();

  ChangeList changes;
  changes.Reset(transaction_);
  References references(transaction_, schema, changes);
  std::vector<Value> row(table.width());
  Arena arena;
  RETURN_IF_ERROR(transaction_.ForEachEntry(table.primary().tree, "", [&](Entry entry) {
    arena.Reset();
    RETURN_IF_ERROR(table.Decode(entry, arena, row));
    references.Note(*linked, row, {});
    RETURN_IF_ERROR(changes.Add(table, row, {}));
    return changes.full() ? changes.Flush(CallOrder::kMoreFollow) : absl::OkStatus();
  }));
  RETURN_IF_ERROR(references.RunActions());
  RETURN_IF_ERROR(changes.Flush(CallOrder::kMoreFollow));
  return references.Verify(Due::kAll, nullptr);
}

absl::Status SchemaEditor::DropTrees(const TableLayout& table) {
  for (const IndexLayout& index : table.indexes()) {
    RETURN_IF_ERROR(transaction_.DropTree(index.tree));
  }
  return table.sequence_column() == kNowhere ? absl::OkStatus() : StoreSequence(table.id(), 0);
}

absl::Status SchemaEditor::DropIndex(std::string_view name) {
  uint32_t number = 0;
  const TableLayout* const table = database_->FindIndex(name, &number);
  if (table == nullptr) {
    Suggestion suggestion(name);
    for (const auto& [unused, other] : database_->tables) {
      for (const Index& index : other->definition().indexes()) suggestion.Consider(index.name());
    }
    return Error(ErrorCode::kNotFound, "there is no index \"{}\"{}", name, suggestion.Text());
  }
  if (table->definition().indexes(static_cast<int>(number) - 1).constraint()) {
    return Error(ErrorCode::kInvalid,
                 "index {} enforces a UNIQUE constraint of table {}, so it cannot be dropped", name,
                 table->name());
  }
  return RemoveIndex(table->definition(), number);
}

absl::Status SchemaEditor::Reindex(std::string_view name) {
  std::vector<Table> tables;
  for (const auto& [unused, table] : database_->tables) {
    if (name.empty() || SameName(name, table->name()) || HasIndex(table->definition(), name)) {
      tables.push_back(table->definition());
    }
  }
  if (tables.empty() && !name.empty()) {
    return Error(ErrorCode::kNotFound, "there is no table or index \"{}\"", name);
  }
  for (Table& table : tables) {
    const bool all = !HasIndex(table, name);
    for (Index& index : *table.mutable_indexes()) {
      if (all || SameName(name, index.name())) RETURN_IF_ERROR(DiscardTree(index));
    }
    RETURN_IF_ERROR(Define(std::move(table)));
  }
  return absl::OkStatus();
}

absl::Status SchemaEditor::Define(Table definition) {
  if (!IsAllUtf8(definition)) {
    return Error(ErrorCode::kEncoding, "the definition of a table must be UTF-8");
  }
  std::vector<size_t> unbuilt;
  for (int i = 0; i < definition.indexes_size(); ++i) {
    Index& index = *definition.mutable_indexes(i);
    if (index.tree() != 0) continue;
    if (index.name().empty()) MakeUpName(definition, index);
    ASSIGN_OR_RETURN(const TreeId tree, transaction_.CreateTree(index.max_fanout()));
    index.set_tree(Raw(tree));
    unbuilt.push_back(i + 1);
  }
  ASSIGN_OR_RETURN(const TablePointer table, TableLayout::Create(std::move(definition)));
  for (const size_t number : unbuilt) {
    RETURN_IF_ERROR(BuildIndex(transaction_, *table, table->indexes()[number], sort_bytes_));
  }
  database_->tables[FoldName(table->name())] = table;
  return absl::OkStatus();
}

}  // namespace minisql::catalog
