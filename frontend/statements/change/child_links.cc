#include "frontend/statements/change/child_links.h"

#include <algorithm>
#include <optional>

#include "base/text/name.h"

namespace minisql {
namespace {

// The unique index that has just these columns, in any order.
const Index* FindKey(const Table& table, std::span<const uint32_t> columns) {
  const auto found = std::ranges::find_if(table.indexes, [&](const Index& index) {
    return index.unique && !index.condition &&
           std::ranges::is_permutation(index.columns, columns, {}, &KeyColumn::column);
  });
  return found == table.indexes.end() ? nullptr : &*found;
}

std::optional<ChildLink> Resolve(const Table& child, const catalog::ForeignKey& key,
                                 const Table& parent) {
  ChildLink link = {&child, &key};
  for (const std::string& name : key.parent_columns()) {
    link.parent_columns.push_back(parent.FindColumn(name).value_or(UINT32_MAX));
  }
  if (key.parent_columns().empty() && parent.primary() != nullptr) {
    for (const KeyColumn& part : parent.primary()->columns)
      link.parent_columns.push_back(part.column);
  }
  const Index* index = FindKey(parent, link.parent_columns);
  if (index == nullptr || std::ssize(link.parent_columns) != key.columns_size())
    return std::nullopt;
  for (int i = 0; i < key.columns_size(); ++i) {
    if (key.columns(i) >= child.columns.size()) return std::nullopt;
    const KeyColumn& part =
        *std::ranges::find(index->columns, link.parent_columns[i], &KeyColumn::column);
    link.matches.push_back(MatchOfKey(parent, part, key.columns(i)));
  }
  return link;
}

}  // namespace

bound::Match MatchOfKey(const Table& table, const KeyColumn& part, uint32_t column) {
  return {column,
          part.column < table.columns.size() ? table.columns[part.column].type : StorageType::kInt,
          CollationOf(part.order)};
}

bool ChildLink::RefersToAny(std::span<const uint32_t> columns) const {
  return std::ranges::find_first_of(parent_columns, columns) != parent_columns.end();
}

std::vector<uint32_t> ChildLink::CascadedColumns(std::span<const uint32_t> columns) const {
  std::vector<uint32_t> cascaded;
  for (size_t i = 0; i < matches.size(); ++i) {
    const auto [column, type, collation] = matches[i];
    // The action sets them all, and a value that matched may yet differ, as 'a' does from 'A'.
    const bool is_exact = collation == Collation::kBinary && child->columns[column].type == type;
    if (!is_exact || std::ranges::find(columns, parent_columns[i]) != columns.end())
      cascaded.push_back(column);
  }
  return cascaded;
}

std::vector<ChildLink> LinksTo(const Database& database, const Table& parent) {
  std::vector<ChildLink> links;
  for (const auto& [name, child] : database.tables) {
    for (const catalog::ForeignKey& key : child->definition->foreign_keys()) {
      if (!SameName(key.parent(), parent.name)) continue;
      if (std::optional<ChildLink> link = Resolve(*child, key, parent))
        links.push_back(*std::move(link));
    }
  }
  return links;
}

}  // namespace minisql
