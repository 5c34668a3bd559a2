// The part of SchemaEditor that changes a table. Of these changes, only a new primary key rewrites
// its rows.

#include <algorithm>
#include <utility>

#include "base/text/name.h"
#include "catalog_svc/alter/schema_editor.h"
#include "catalog_svc/alter/tree_builder.h"
#include "catalog_svc/layout/entry_reader.h"
#include "catalog_svc/write/references.h"

namespace minisql::catalog {

namespace {

bool OnlyServesIndex(const TableLayout& table, const SchemaChange& change) {
  // A backup adds the indexes of constraints so, and its table is as it was typed.
  if (change.has_create_index())
    return !change.create_index().constraint() || change.create_index().tree() != 0;
  if (change.has_drop_constraint_index()) {
    return std::ranges::none_of(table.definition().indexes(), [&](const Index& index) {
      return index.constraint() && SameName(index.name(), change.drop_constraint_index());
    });
  }
  const auto& columns = table.definition().columns();
  if (!change.has_drop_column()) return change.add_column().formula().internal();
  return std::cmp_less(change.drop_column(), columns.size()) &&
         columns[static_cast<int>(change.drop_column())].formula().internal();
}

}  // namespace

absl::Status SchemaEditor::AlterTable(const TableLayout& old, const SchemaChange& change) {
  Table definition = old.definition();
  if (change.has_set_typed_sql()) {
    const TypedSql& typed = change.set_typed_sql();
    if (typed.index().empty()) definition.set_typed_sql(typed.sql());
    for (Index& index : *definition.mutable_indexes()) {
      if (SameName(index.name(), typed.index())) index.set_typed_sql(typed.sql());
    }
    return Define(std::move(definition));
  }
  if (!OnlyServesIndex(old, change)) definition.clear_typed_sql();
  if (change.has_rename_table() || change.has_rename_column()) {
    for (Index& index : *definition.mutable_indexes()) index.clear_typed_sql();
  }
  switch (change.change_case()) {
    case SchemaChange::kCreateIndex:
      (*definition.add_indexes() = change.create_index()).clear_tree();
      return Define(std::move(definition));
    case SchemaChange::kDropConstraintIndex: {
      uint32_t number = 0;
      if (database_->FindIndex(change.drop_constraint_index(), &number) != &old) {
        return Error(ErrorCode::kNotFound, "table {} has no index \"{}\"", old.name(),
                     change.drop_constraint_index());
      }
      return RemoveIndex(std::move(definition), number);
    }
    case SchemaChange::kRenameTable:
      return RenameTable(old, std::move(definition), change.rename_table());
    case SchemaChange::kAddColumn:
      return AddColumn(old, std::move(definition), change.add_column());
    case SchemaChange::kDropColumn:
      return DropColumn(old, std::move(definition), change.drop_column());
    case SchemaChange::kRenameColumn:
      return RenameColumnTo(old, std::move(definition), change.rename_column());
    case SchemaChange::kReplaceColumn:
      return Replace(old, std::move(definition), change.replace_column());
    case SchemaChange::kAddPrimaryKey:
      return AddPrimaryKey(old, std::move(definition), change.add_primary_key());
    case SchemaChange::kAddForeignKey:
      return AddForeignKey(std::move(definition), change.add_foreign_key());
    case SchemaChange::kDropForeignKey:
      if (change.drop_foreign_key() >= static_cast<size_t>(definition.foreign_keys_size())) {
        return Error(ErrorCode::kNotFound, "table {} has no such foreign key", old.name());
      }
      definition.mutable_foreign_keys()->DeleteSubrange(static_cast<int>(change.drop_foreign_key()),
                                                        1);
      return Define(std::move(definition));
    case SchemaChange::kSetChecks:
      *definition.mutable_checks() = change.set_checks().checks();
      return Define(std::move(definition));
    case SchemaChange::kSetSequence:
      return SetSequence(old, change.set_sequence());
    default:
      return Error(ErrorCode::kInvalid, "a schema change names nothing to do");
  }
}

absl::Status SchemaEditor::RemoveIndex(Table definition, uint32_t number) {
  const int position = static_cast<int>(number) - 1;
  RETURN_IF_ERROR(DiscardTree(*definition.mutable_indexes(position)));
  definition.mutable_indexes()->DeleteSubrange(position, 1);
  return Define(std::move(definition));
}

absl::Status SchemaEditor::DiscardTree(Index& index) {
  const TreeId tree{index.tree()};
  index.clear_tree();
  return transaction_.DropTree(tree);
}

absl::Status SchemaEditor::EditReferrers(std::string_view parent,
                                         absl::FunctionRef<void(ForeignKey&)> edit) {
  for (auto& [unused, table] : database_->tables) {
    const auto refers = [&](const ForeignKey& key) { return SameName(key.parent(), parent); };
    const auto& keys = table->definition().foreign_keys();
    if (std::none_of(keys.begin(), keys.end(), refers)) continue;
    Table definition = table->definition();
    definition.clear_typed_sql();
    for (ForeignKey& key : *definition.mutable_foreign_keys()) {
      if (refers(key)) edit(key);
    }
    ASSIGN_OR_RETURN(table, TableLayout::Create(std::move(definition)));
  }
  return absl::OkStatus();
}

absl::Status SchemaEditor::RenameTable(const TableLayout& old, Table definition,
                                       const std::string& name) {
  database_->tables.erase(FoldName(old.name()));
  definition.set_name(name);
  const std::string prefix = fmt::format("sqlite_autoindex_{}_", old.name());
  for (Index& index : *definition.mutable_indexes()) {
    if (!index.made_up() || !index.name().starts_with(prefix)) continue;
    const std::string renamed =
        fmt::format("sqlite_autoindex_{}_{}", name, index.name().substr(prefix.size()));
    if (OwnerOf(renamed).empty() && CheckName("index", renamed).ok()) index.set_name(renamed);
  }
  RETURN_IF_ERROR(Define(std::move(definition)));
  for (auto& [unused, trigger] : database_->triggers) {
    if (!trigger->table_database().empty() || !SameName(trigger->table(), old.name())) continue;
    const auto moved = std::make_shared<Trigger>(*trigger);
    moved->set_table(name);
    trigger = moved;
  }
  if (renames_alone_) return absl::OkStatus();
  return EditReferrers(old.name(), [&](ForeignKey& key) { key.set_parent(name); });
}

absl::Status SchemaEditor::AddPrimaryKey(const TableLayout& old, Table definition,
                                         const KeyColumns& key) {
  if (!old.has_row_number() || std::ranges::any_of(definition.indexes(), &Index::primary)) {
    return Error(ErrorCode::kExists, "table {} already has a primary key", old.name());
  }
  if (key.columns().empty()) return Error(ErrorCode::kInvalid, "a primary key needs a column");
  *definition.mutable_primary_key() = key.columns();
  for (Index& index : *definition.mutable_indexes()) RETURN_IF_ERROR(DiscardTree(index));
  return Rewrite(old, std::move(definition), kNowhere);
}

absl::Status SchemaEditor::Rewrite(const TableLayout& old, Table definition,
                                   uint32_t dropped_column) {
  ASSIGN_OR_RETURN(const TreeId tree, transaction_.CreateTree(definition.max_fanout()));
  definition.set_tree(Raw(tree));
  ASSIGN_OR_RETURN(const TablePointer table, TableLayout::Create(definition));
  RETURN_IF_ERROR(BuildTable(transaction_, old, *table, dropped_column, sort_bytes_));
  RETURN_IF_ERROR(transaction_.DropTree(old.primary().tree));
  return Define(std::move(definition));
}

absl::Status SchemaEditor::AddForeignKey(Table definition, const ForeignKey& key) {
  uint32_t largest_id = 0;
  for (const ForeignKey& other : definition.foreign_keys()) {
    largest_id = std::max(largest_id, other.id());
  }
  (*definition.add_foreign_keys() = key).set_id(largest_id + 1);
  const TableId id{definition.id()};
  RETURN_IF_ERROR(Define(std::move(definition)));
  return VerifyLinks(id, [&](const Link& link) {
    return link.child->id() == id && link.key->id() == largest_id + 1;
  });
}

absl::Status SchemaEditor::VerifyLinks(TableId id, absl::FunctionRef<bool(const Link&)> concerns) {
  if (ignore_foreign_keys_) return absl::OkStatus();
  const Schema schema(0, {{"", *database_}});
  ASSIGN_OR_RETURN(const LinkedTable* const table, schema.Find(id));
  ChangeList no_changes;
  for (const auto* links : {&table->parents, &table->children}) {
    for (const Link* link : *links) {
      if (concerns(*link))
        RETURN_IF_ERROR(References(transaction_, schema, no_changes).VerifyAll(*link));
    }
  }
  return absl::OkStatus();
}

absl::Status SchemaEditor::SetSequence(const TableLayout& table, int64_t value, bool is_new) {
  if (table.sequence_column() == kNowhere) {
    return Error(ErrorCode::kInvalid, "table {} has no AUTOINCREMENT column", table.name());
  }
  ASSIGN_OR_RETURN(const int64_t sequence, SequenceReader().Read(transaction_, table.id()));
  value = std::max<int64_t>(value, 0);
  // Otherwise it is above all rows, as the sequence is.
  if (is_new || value < sequence) {
    EntryReader reader;
    reader.Reset(table, table.primary());
    const EntryReader::Field field = reader.Want(table.sequence_column());
    RETURN_IF_ERROR(transaction_.ForEachEntry(table.primary().tree, "", [&](Entry entry) {
      if (!reader.Read(entry)) return table.DamageError(table.primary());
      if (reader.Get(field).is_int()) value = std::max(value, reader.Get(field).as_int());
      return absl::OkStatus();
    }));
  }
  return StoreSequence(table.id(), value);
}

absl::Status SchemaEditor::StoreSequence(TableId table, int64_t value) {
  Scratch change;
  AppendSequence(change.writer(), table, value);
  return transaction_.Apply(change.view(), CallOrder::kMoreFollow);
}

}  // namespace minisql::catalog
