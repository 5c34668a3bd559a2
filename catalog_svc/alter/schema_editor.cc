// Creates and drops things. alter_table.cc has the changes to a table that exists.

#include "catalog_svc/alter/schema_editor.h"

#include <algorithm>
#include <vector>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "catalog_svc/alter/tree_builder.h"
#include "catalog_svc/write/references.h"

namespace minisql::catalog {
namespace {

// Whether one of the table's indexes has this name.
bool HasIndex(const Table& table, std::string_view name) {
  return std::any_of(table.indexes().begin(), table.indexes().end(),
                     [&](const Index& index) { return SameName(index.name(), name); });
}

// Protobuf would store other text, but refuse to read it back.
bool IsAllUtf8(const Table& table) {
  bool valid = true;
  for (const Column& column : table.columns()) {
    valid &= IsUtf8(column.declared_type()) && IsUtf8(column.default_sql());
  }
  for (const Index& index : table.indexes()) valid &= IsUtf8(index.name());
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

  if (change.has_create_view()) return CreateView(change.create_view());
  if (change.has_drop_view()) return DropView(change.drop_view());
  if (change.has_create_table()) return CreateTable(change.create_table());
  if (change.has_drop_table()) return DropTable(change.drop_table());
  if (change.has_drop_index()) return DropIndex(change.drop_index());
  if (change.has_reindex()) return Reindex(change.reindex());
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

absl::Status SchemaEditor::CreateView(const View& view) {
  RETURN_IF_ERROR(CheckNewName("view", view.name()));
  for (const std::string& column : view.columns()) RETURN_IF_ERROR(CheckName("column", column));
  if (!IsUtf8(view.sql())) return Error(ErrorCode::kEncoding, "a view's query must be UTF-8");
  database_->views[FoldName(view.name())] = std::make_shared<const View>(view);
  return absl::OkStatus();
}

absl::Status SchemaEditor::DropView(std::string_view name) {
  if (database_->views.erase(FoldName(name)) != 0) return absl::OkStatus();
  if (database_->tables.contains(FoldName(name))) {
    return Error(ErrorCode::kInvalid, "\"{}\" is a table, not a view", name);
  }
  Suggestion suggestion(name);
  for (const auto& [unused, view] : database_->views) suggestion.Consider(view->name());
  return Error(ErrorCode::kNotFound, "there is no view \"{}\"{}", name, suggestion.Text());
}

absl::Status SchemaEditor::CreateTable(Table definition) {
  RETURN_IF_ERROR(CheckNewName("table", definition.name()));
  RETURN_IF_ERROR(TableLayout::Create(definition).status());
  for (Index& index : *definition.mutable_indexes()) {
    std::string name = std::move(*index.mutable_name());
    index.clear_name();
    index.clear_tree();
    if (CheckNewName("index", name).ok() && !SameName(name, definition.name()) &&
        !HasIndex(definition, name)) {
      index.set_name(std::move(name));
    }
  }
  uint32_t key_count = 0;
  for (ForeignKey& key : *definition.mutable_foreign_keys()) key.set_id(++key_count);

  ASSIGN_OR_RETURN(const TreeId tree, transaction_.CreateTree(definition.max_fanout()));
  definition.set_tree(Raw(tree));
  // The index may give a tree's id again if the transaction that made it has also dropped it.
  uint64_t id = Raw(tree);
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
  if (table.sequence_column() == kNowhere) return absl::OkStatus();
  Scratch change;
  AppendSequence(change.writer(), table.id(), 0);
  return transaction_.Apply(change.view(), CallOrder::kMoreFollow);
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
    if (index.name().empty()) index.set_name(MakeUpName(definition, index));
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

std::string_view SchemaEditor::OwnerOf(std::string_view name) const {
  const std::string folded = FoldName(name);
  if (database_->tables.contains(folded)) return "a table";
  if (database_->views.contains(folded)) return "a view";
  uint32_t number = 0;
  return database_->FindIndex(name, &number) != nullptr ? "an index" : "";
}

absl::Status SchemaEditor::CheckNewName(std::string_view kind, std::string_view name) const {
  RETURN_IF_ERROR(CheckName(kind, name));
  const std::string_view owner = OwnerOf(name);
  if (owner.empty()) return absl::OkStatus();
  return Error(ErrorCode::kExists, "there is already {} named \"{}\"", owner, name);
}

std::string SchemaEditor::MakeUpName(const Table& table, const Index& index) const {
  constexpr size_t kMaxCharacters = 100;
  std::string stem = table.name();
  for (const KeyColumn& part : index.columns()) {
    if (part.column() >= static_cast<size_t>(table.columns_size())) continue;
    stem += "_" + table.columns(static_cast<int>(part.column())).name();
  }
  stem.resize(FirstCharacters(stem, kMaxCharacters).size());
  stem += index.unique() ? "_key" : "_index";
  std::string name = stem;
  for (int number = 2;
       !OwnerOf(name).empty() || HasIndex(table, name) || SameName(name, table.name()); ++number) {
    name = stem + std::to_string(number);
  }
  return name;
}

}  // namespace minisql::catalog
