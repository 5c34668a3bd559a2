#include "catalog_svc/schema/schema.h"

#include <algorithm>

#include "base/text/name.h"

namespace minisql::catalog {
namespace {

// For each of the first `columns.size()` own columns of `index`, its position in `columns`. Empty
// unless they are the same columns.
std::vector<uint32_t> MatchColumns(const IndexLayout& index, std::span<const uint32_t> columns) {
  if (index.own < columns.size() || index.is_partial()) return {};
  std::vector<uint32_t> order;
  std::vector<bool> used(columns.size());
  for (const KeyPart& part : index.own_parts().first(columns.size())) {
    const size_t position =
        std::find(columns.begin(), columns.end(), part.column) - columns.begin();
    if (position == columns.size() || used[position]) return {};
    used[position] = true;
    order.push_back(position);
  }
  return order;
}

const google::protobuf::RepeatedPtrField<KeyColumn>& DeclaredKeyOf(const Table& table) {
  const auto primary = std::ranges::find_if(table.indexes(), &Index::primary);
  return primary == table.indexes().end() ? table.primary_key() : primary->columns();
}

absl::Status FindParent(const Database& database, Link& link) {
  const ForeignKey& key = *link.key;
  const auto refuse = [&](std::string_view reason) {
    return Error(ErrorCode::kConstraint, "a foreign key of table {} refers to table {}, which {}",
                 link.child->name(), key.parent(), reason);
  };
  const auto found = database.tables.find(FoldName(key.parent()));
  if (found == database.tables.end()) return refuse("does not exist");
  const TableLayout& parent = *found->second;

  for (const std::string& name : key.parent_columns()) {
    const std::optional<uint32_t> column = parent.FindColumn(name);
    if (!column) return refuse("has no column \"" + name + "\"");
    link.parent_columns.push_back(*column);
  }
  if (key.parent_columns().empty()) {
    for (const KeyColumn& part : DeclaredKeyOf(parent.definition())) {
      link.parent_columns.push_back(part.column());
    }
  }
  for (const IndexLayout& index : parent.indexes()) {
    if (!index.unique || index.own != static_cast<size_t>(key.columns_size()) ||
        index.own != link.parent_columns.size()) {
      continue;
    }
    link.parent_order = MatchColumns(index, link.parent_columns);
    if (link.parent_order.empty()) continue;
    link.parent = &parent;
    link.parent_index = &index;
    return absl::OkStatus();
  }
  return refuse("has no matching primary key or unique index");
}

// Whether a seek in `index` finds exactly the children that the parent's comparison would.
bool ComparesAsParent(const Link& link, const IndexLayout& index, std::span<const uint32_t> order) {
  for (size_t i = 0; i < order.size(); ++i) {
    const KeyPart& parent_part = link.parent_index->parts[i];
    const KeyPart& child_part =
        index.parts[std::find(order.begin(), order.end(), link.parent_order[i]) - order.begin()];
    const StorageType parent = link.parent->column(parent_part.column).type;
    const StorageType child = link.child->column(child_part.column).type;
    const bool same_keys = parent == child || Preferred(parent) == StorageType::kAny ||
                           (IsNumeric(Preferred(parent)) && IsNumeric(Preferred(child)));
    if (!same_keys || !parent_part.order.CollatesAs(child_part.order)) return false;
  }
  return true;
}

void FindChildIndex(Link& link) {
  for (const IndexLayout& index : link.child->indexes()) {
    link.child_order = MatchColumns(index, link.columns);
    if (!link.child_order.empty() && ComparesAsParent(link, index, link.child_order)) {
      link.child_index = &index;
      return;
    }
  }
}

}  // namespace

const TableLayout* Database::FindIndex(std::string_view index_name, uint32_t* number) const {
  for (const auto& [unused, table] : tables) {
    *number = 0;
    for (const Index& index : table->definition().indexes()) {
      ++*number;
      if (SameName(index.name(), index_name)) return table.get();
    }
  }
  return nullptr;
}

absl::StatusOr<std::shared_ptr<const TableLayout>> Database::FindTable(
    std::string_view table_name) const {
  const std::string folded = FoldName(table_name);
  if (const auto found = tables.find(folded); found != tables.end()) return found->second;
  if (views.contains(folded)) {
    return Error(ErrorCode::kInvalid, "\"{}\" is a view, not a table", table_name);
  }
  Suggestion suggestion(table_name);
  for (const auto& [unused, table] : tables) suggestion.Consider(table->name());
  return Error(ErrorCode::kNotFound, "there is no table \"{}\"{}", table_name, suggestion.Text());
}

absl::Status NoSuchDatabase(const Databases& databases, std::string_view name) {
  Suggestion suggestion(name);
  for (const auto& [unused, database] : databases) suggestion.Consider(database.name);
  return Error(ErrorCode::kNotFound, "there is no database \"{}\"{}", name, suggestion.Text());
}

Schema::Schema(uint64_t stamp, Databases databases)
    : stamp_(stamp), databases_(std::move(databases)) {
  for (const auto& [database_name, database] : databases_) {
    for (const auto& [table_name, table] : database.tables) {
      LinkedTable& linked = tables_[table->id()];
      linked.layout = table.get();
      for (const ForeignKey& key : table->definition().foreign_keys()) {
        Link& link = links_.emplace_back();
        link.child = table.get();
        link.key = &key;
        link.columns = {key.columns().data(), static_cast<size_t>(key.columns_size())};
        link.problem = FindParent(database, link);
        linked.parents.push_back(&link);
        if (link.parent == nullptr) continue;
        FindChildIndex(link);
        tables_[link.parent->id()].children.push_back(&link);
      }
    }
  }
}

absl::StatusOr<const LinkedTable*> Schema::Find(TableId id) const {
  if (const auto found = tables_.find(id); found != tables_.end()) return &found->second;
  return Error(ErrorCode::kNotFound, "there is no table with the id {}", Raw(id));
}

const Link* Schema::FindLink(TableId child, uint64_t key) const {
  const auto found = tables_.find(child);
  if (found == tables_.end()) return nullptr;
  for (const Link* link : found->second.parents) {
    if (link->key->id() == key) return link;
  }
  return nullptr;
}

}  // namespace minisql::catalog
