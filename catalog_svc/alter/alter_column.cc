// The part of SchemaEditor that changes a column. The rows are rewritten if it is dropped, or if
// its values must be converted or tested.

#include <algorithm>
#include <utility>

#include "base/text/name.h"
#include "catalog_svc/alter/schema_editor.h"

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

// Gives the parts on that column its new collation, unless they had one of their own. Returns
// whether there are any.
bool Recollate(google::protobuf::RepeatedPtrField<KeyColumn>& parts, uint32_t number,
               const Column& before, const Column& after) {
  bool found = false;
  for (KeyColumn& part : parts) {
    if (part.column() != number) continue;
    found = true;
    if (part.nocase() != before.nocase() || part.trims() != before.trims()) continue;
    part.set_nocase(after.nocase());
    part.set_trims(after.trims());
  }
  return found;
}

bool IsStricter(const Column& after, const Column& before) {
  return (after.not_null() && !before.not_null()) ||
         (after.max_length() != 0 &&
          (before.max_length() == 0 || after.max_length() < before.max_length()));
}

}  // namespace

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
  const auto is_named = [](const Column& one) { return !one.formula().internal(); };
  if (std::ranges::count_if(definition.columns(), is_named) == 1 &&
      is_named(definition.columns(static_cast<int>(column))))
    return refuse("is the only one");
  if (column == old.generating_column()) return refuse("is the auto-increment key");
  if (!Renumber(*definition.mutable_primary_key(), column)) return refuse("is in the primary key");
  for (Index& index : *definition.mutable_indexes()) {
    const uint32_t condition = index.has_condition_column() ? index.condition_column() : kNowhere;
    if (condition != kNowhere) index.set_condition_column(condition - (condition > column));
    if (condition != column && Renumber(*index.mutable_columns(), column)) continue;
    if (index.primary()) return refuse("is in the primary key");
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

absl::Status SchemaEditor::Replace(const TableLayout& old, Table definition,
                                   const ReplaceColumn& change) {
  const uint32_t number = change.column();
  RETURN_IF_ERROR(CheckColumn(old, number));
  const Column& before = old.definition().columns(static_cast<int>(number));
  Column& after = *definition.mutable_columns(static_cast<int>(number)) = change.definition();
  after.set_name(before.name());
  after.set_fill(before.fill());
  const bool changes_keys = after.type() != before.type() || after.nocase() != before.nocase() ||
                            after.trims() != before.trims();
  if (changes_keys) {
    const bool is_in_key = Recollate(*definition.mutable_primary_key(), number, before, after);
    for (Index& index : *definition.mutable_indexes()) {
      if (Recollate(*index.mutable_columns(), number, before, after) || is_in_key)
        RETURN_IF_ERROR(DiscardTree(index));
    }
  }
  if (changes_keys || IsStricter(after, before)) {
    after.clear_fill();
    RETURN_IF_ERROR(Rewrite(old, std::move(definition), kNowhere));
  } else {
    RETURN_IF_ERROR(Define(std::move(definition)));
  }

  const TableLayout& table = *database_->tables[FoldName(old.name())];
  if (table.sequence_column() != old.sequence_column()) {
    RETURN_IF_ERROR(table.sequence_column() == kNowhere ? StoreSequence(table.id(), 0)
                                                        : SetSequence(table, 0, /*is_new=*/true));
  }
  if (!changes_keys) return absl::OkStatus();
  return VerifyLinks(table.id(), [&](const Link& link) {
    return (link.child == &table && std::ranges::count(link.columns, number) != 0) ||
           (link.parent == &table && std::ranges::count(link.parent_columns, number) != 0);
  });
}

}  // namespace minisql::catalog
