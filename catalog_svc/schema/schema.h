// Everything that one stamp stands for: the databases, with their tables, views and triggers.

#ifndef MINISQL_CATALOG_SVC_SCHEMA_SCHEMA_H_
#define MINISQL_CATALOG_SVC_SCHEMA_SCHEMA_H_

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "catalog_svc/layout/table_layout.h"

namespace minisql::catalog {

inline constexpr std::string_view kMainDatabase = "main";

// The maps here are keyed by folded names. Copies share the definitions.
struct Database {
  // The table that has the index of this name, and the index's number; or null.
  const TableLayout* FindIndex(std::string_view index_name, uint32_t* number) const;
  // Fails with kNotFound.
  absl::StatusOr<std::shared_ptr<const TableLayout>> FindTable(std::string_view table_name) const;

  std::string name;
  std::map<std::string, std::shared_ptr<const TableLayout>> tables;
  std::map<std::string, std::shared_ptr<const View>> views;
  std::map<std::string, std::shared_ptr<const Trigger>> triggers;
  Properties properties;
};
using Databases = std::map<std::string, Database>;

absl::Status NoSuchDatabase(const Databases& databases, std::string_view name);

// A foreign key, with both of its ends looked up.
struct Link {
  // What it does when a parent row is deleted, or else when its key is updated.
  ReferenceAction action(bool on_delete) const {
    return on_delete ? key->on_delete() : key->on_update();
  }

  const TableLayout* child = nullptr;
  const ForeignKey* key = nullptr;
  std::span<const uint32_t> columns;

  // Null if it does not exist, or lacks the key. `problem` then says which.
  const TableLayout* parent = nullptr;
  absl::Status problem;
  const IndexLayout* parent_index = nullptr;
  // For each of the key's columns, the one that it refers to.
  std::vector<uint32_t> parent_columns;
  // For each own column of `parent_index`, its position among the key's columns.
  std::vector<uint32_t> parent_order;

  // An index that starts with the key's columns and compares them as the parent does, or null.
  const IndexLayout* child_index = nullptr;
  // For each of those first columns, its position among the key's columns.
  std::vector<uint32_t> child_order;
};

struct LinkedTable {
  const TableLayout* layout = nullptr;
  // Its own foreign keys, in their order.
  std::vector<const Link*> parents;
  // The foreign keys that refer to it.
  std::vector<const Link*> children;
};

// Immutable.
class Schema {
 public:
  Schema(uint64_t stamp, Databases databases);
  Schema(const Schema&) = delete;
  Schema& operator=(const Schema&) = delete;

  uint64_t stamp() const { return stamp_; }
  const Databases& databases() const { return databases_; }

  // Fails with kNotFound.
  absl::StatusOr<const LinkedTable*> Find(TableId id) const;
  // By the child's id and ForeignKey.id. Gives null if there is none.
  const Link* FindLink(TableId child, uint64_t key) const;

 private:
  uint64_t stamp_;
  Databases databases_;
  std::deque<Link> links_;
  std::unordered_map<TableId, LinkedTable> tables_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_SCHEMA_SCHEMA_H_
