// Foreign keys, as the parent table sees them.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_CHILD_LINKS_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_CHILD_LINKS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "frontend/binder/change.h"
#include "frontend/schema/schema.h"
#include "proto/catalog.pb.h"

namespace minisql {

struct ChildLink {
  const Table* child = nullptr;
  const catalog::ForeignKey* key = nullptr;
  // For each of the key's columns: the parent's column, and how the child's is compared with it.
  std::vector<uint32_t> parent_columns;
  std::vector<bound::Match> matches;

  std::span<const uint32_t> columns() const { return {key->columns().data(), matches.size()}; }
  // Whether an update of these columns of the parent can concern it.
  bool RefersToAny(std::span<const uint32_t> columns) const;
  // Those of the child's columns that ON UPDATE CASCADE may then give another value.
  std::vector<uint32_t> CascadedColumns(std::span<const uint32_t> columns) const;
};

// Compares `column` as that part of a key of `table` does.
bound::Match MatchOfKey(const Table& table, const KeyColumn& part, uint32_t column);

// All foreign keys that refer to `parent`. One that names no key of it is left out: no row can use
// it.
std::vector<ChildLink> LinksTo(const Database& database, const Table& parent);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_CHILD_LINKS_H_
