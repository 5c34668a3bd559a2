// The part of SchemaEditor that changes a table. Only a dropped column and a new primary key
// rewrite its rows.

#include <algorithm>

#include "base/text/name.h"
#include "catalog_svc/alter/schema_editor.h"
#include "catalog_svc/alter/tree_builder.h"
#include "catalog_svc/layout/entry_reader.h"
#include "catalog_svc/write/references.h"

namespace minisql::catalog {
namespace {

absl::Status CheckColumn(const TableLayout& table, uint32_t column) {
  if (column < static_cast<size_t>(table.definition().columns_size())) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "table {} has no column {}", table.name(), column);
}

// Closes the gap that `dropped` leaves in the numbers. Returns false if it is among them.
bool Renumber(google::protobuf::RepeatedPtrField<KeyColumn>& parts, uint32_t dropped) {
  for (KeyColumn& part : parts) {
    if (part.column() == dropped) return false;
    part.set_column(part.column() - (part.column() > dropped));
  }
  return true;
}

}  // namespace

absl::Status SchemaEditor::AlterTable(const TableLayout& old, const SchemaChange& change) {
  Table definition = old.definition();
  switch (change.change_case()) {
    case SchemaChange::kCreateIndex: {
      const Index& index = change.create_index();
      if (!index.name().empty()) RETURN_IF_ERROR(CheckNewName("index", index.name()));
      (*definition.add_indexes() = index).clear_tree();
      return Define(std::move(definition));
    }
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
    for (ForeignKey& key : *definition.mutable_foreign_keys()) {
      if (refers(key)) edit(key);
    }
    ASSIGN_OR_RETURN(table, TableLayout::Create(std::move(definition)));
  }
  return absl::OkStatus();
}

absl::Status SchemaEditor::RenameTable(const TableLayout& old, Table definition,
                                       const std::string& name) {
  if (!SameName(name, old.name())) RETURN_IF_ERROR(CheckNewName("table", name));
  database_->tables.erase(FoldName(old.name()));
  definition.set_name(name);
  RETURN_IF_ERROR(Define(std::move(definition)));
  return EditReferrers(old.name(), [&](ForeignKey& key) { key.set_parent(name); });
}

absl::Status SchemaEditor::AddColumn(const TableLayout& old, Table definition,
                                     const Column& column) {
  if (column.generation() != GENERATION_UNSPECIFIED) {
    return Error(ErrorCode::kUnsupported, "an auto-increment column cannot be added to a table");
  }
  *definition.add_columns() = column;
  const int number = definition.columns_size() - 1;
  RETURN_IF_ERROR(Define(std::move(definition)));
  const TableLayout& table = *database_->tables[FoldName(old.name())];
  if (!column.not_null() || !table.column(number).fill.is_null()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const bool empty, transaction_.IsEmpty(old.primary().tree));
  if (empty) return absl::OkStatus();
  return Error(ErrorCode::kConstraint,
               "column {}.{} is NOT NULL, so it needs a DEFAULT for the rows that are there",
               old.name(), column.name());
}

absl::Status SchemaEditor::DropColumn(const TableLayout& old, Table definition, uint32_t column) {
  RETURN_IF_ERROR(CheckColumn(old, column));
  const std::string_view name = old.ColumnName(column);
  const auto refuse = [&](std::string_view reason) {
    return Error(ErrorCode::kInvalid, "column {}.{} cannot be dropped: it {}", old.name(), name,
                 reason);
  };
  if (definition.columns_size() == 1) return refuse("is the only one");
  if (column == old.generating_column()) return refuse("is the auto-increment key");
  if (!Renumber(*definition.mutable_primary_key(), column)) return refuse("is in the primary key");
  for (Index& index : *definition.mutable_indexes()) {
    if (Renumber(*index.mutable_columns(), column)) continue;
    return refuse(index.constraint() ? "is UNIQUE" : "is in index " + index.name());
  }
  for (ForeignKey& key : *definition.mutable_foreign_keys()) {
    for (uint32_t& member : *key.mutable_columns()) {
      if (member == column) return refuse("is in a foreign key");
      member -= member > column;
    }
  }
  definition.mutable_columns()->DeleteSubrange(static_cast<int>(column), 1);
  return Rewrite(old, std::move(definition), column);
}

absl::Status SchemaEditor::RenameColumnTo(const TableLayout& old, Table definition,
                                          const RenameColumn& rename) {
  RETURN_IF_ERROR(CheckColumn(old, rename.column()));
  definition.mutable_columns(static_cast<int>(rename.column()))->set_name(rename.name());
  RETURN_IF_ERROR(Define(std::move(definition)));
  return EditReferrers(old.name(), [&](ForeignKey& key) {
    for (std::string& name : *key.mutable_parent_columns()) {
      if (SameName(name, old.ColumnName(rename.column()))) name = rename.name();
    }
  });
}

absl::Status SchemaEditor::AddPrimaryKey(const TableLayout& old, Table definition,
                                         const KeyColumns& key) {
  if (!old.has_row_number()) {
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
  if (ignore_foreign_keys_) return absl::OkStatus();

  const Schema schema(0, {{"", *database_}});
  ASSIGN_OR_RETURN(const LinkedTable* const table, schema.Find(id));
  ChangeList no_changes;
  return References(transaction_, schema, no_changes).VerifyAll(*table->parents.back());
}

absl::Status SchemaEditor::SetSequence(const TableLayout& table, int64_t value) {
  if (table.sequence_column() == kNowhere) {
    return Error(ErrorCode::kInvalid, "table {} has no AUTOINCREMENT column", table.name());
  }
  ASSIGN_OR_RETURN(const int64_t sequence, SequenceReader().Read(transaction_, table.id()));
  value = std::max<int64_t>(value, 0);
  // Otherwise it is above all rows, as the sequence is.
  if (value < sequence) {
    EntryReader reader;
    reader.Reset(table, table.primary());
    const EntryReader::Field field = reader.Want(table.sequence_column());
    RETURN_IF_ERROR(transaction_.ForEachEntry(table.primary().tree, "", [&](Entry entry) {
      if (!reader.Read(entry)) return table.DamageError(table.primary());
      if (reader.Get(field).is_int()) value = std::max(value, reader.Get(field).as_int());
      return absl::OkStatus();
    }));
  }
  Scratch change;
  AppendSequence(change.writer(), table.id(), value);
  return transaction_.Apply(change.view(), CallOrder::kMoreFollow);
}

}  // namespace minisql::catalog
