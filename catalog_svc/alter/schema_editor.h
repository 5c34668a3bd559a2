#ifndef MINISQL_CATALOG_SVC_ALTER_SCHEMA_EDITOR_H_
#define MINISQL_CATALOG_SVC_ALTER_SCHEMA_EDITOR_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "catalog_svc/schema/schema.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// Applies schema changes to a copy of the databases, and to the trees of their tables and indexes.
// After a failure, both must be thrown away.
class SchemaEditor {
 public:
  SchemaEditor(IndexTransaction& transaction, const Schema& schema, size_t sort_bytes,
               uint64_t least_table_id = 0)
      : transaction_(transaction),
        databases_(schema.databases()),
        sort_bytes_(sort_bytes),
        least_table_id_(least_table_id) {}

  absl::Status Apply(const ChangeSchemaRequest& request);

  // For SchemaStore::Save().
  Databases Take() { return std::move(databases_); }

 private:
  using TablePointer = std::shared_ptr<const TableLayout>;

  absl::Status Apply(std::string_view database, const SchemaChange& change);
  absl::Status CreateDatabase(const std::string& name);
  absl::Status DropDatabase(std::string_view name);
  absl::Status PutView(const View& view, bool replaces);
  absl::Status DropView(std::string_view name);
  absl::Status CreateTrigger(const Trigger& trigger);
  absl::Status DropTrigger(std::string_view name);
  void DropTriggersOn(std::string_view table);
  absl::Status CreateTable(Table definition);
  absl::Status DropTable(std::string_view name);
  absl::Status DropIndex(std::string_view name);
  absl::Status Reindex(std::string_view name);

  // What a table's referrers see when it is dropped.
  absl::Status DeleteAllRows(TableId id);
  absl::Status DropTrees(const TableLayout& table);

  // In alter_table.cc. Each gets the table as it is, and a copy of its definition to change.
  absl::Status AlterTable(const TableLayout& old, const SchemaChange& change);
  absl::Status RenameTable(const TableLayout& old, Table definition, const std::string& name);
  absl::Status AddPrimaryKey(const TableLayout& old, Table definition, const KeyColumns& key);
  absl::Status AddForeignKey(Table definition, const ForeignKey& key);
  // Verifies the foreign keys of the table, and those that refer to it, for which `concerns` holds.
  absl::Status VerifyLinks(TableId id, absl::FunctionRef<bool(const Link&)> concerns);
  // With `is_new`, the stored sequence says nothing of the rows.
  absl::Status SetSequence(const TableLayout& table, int64_t value, bool is_new = false);
  absl::Status StoreSequence(TableId table, int64_t value);
  // Gives the table a new tree with the rows of `old`, and defines it.
  absl::Status Rewrite(const TableLayout& old, Table definition, uint32_t dropped_column);
  // Applies `edit` to every foreign key whose parent has this name.
  absl::Status EditReferrers(std::string_view parent, absl::FunctionRef<void(ForeignKey&)> edit);
  absl::Status RemoveIndex(Table definition, uint32_t number);
  // Drops the index's tree, so that Define() builds it anew.
  absl::Status DiscardTree(Index& index);

  // In alter_column.cc.
  absl::Status AddColumn(const TableLayout& old, Table definition, const Column& column);
  absl::Status DropColumn(const TableLayout& old, Table definition, uint32_t column);
  absl::Status RenameColumnTo(const TableLayout& old, Table definition, const RenameColumn& rename);
  absl::Status Replace(const TableLayout& old, Table definition, const ReplaceColumn& change);

  // Puts the table in the database. An index without a tree gets one, and a name if it has none.
  absl::Status Define(Table definition);

  // In names.cc.
  // What has this name, such as "a table"; or nothing.
  std::string_view OwnerOf(std::string_view name) const;
  // Fails if the name is taken, unless by an index that can have another: that is then renamed.
  absl::Status ClaimName(std::string_view kind, std::string_view name);
  // Leaves the indexes of a new table only those names that are free.
  void ClearTakenNames(Table& table) const;
  // `index` is one of the table's.
  void MakeUpName(const Table& table, Index& index) const;

  IndexTransaction& transaction_;
  Databases databases_;
  const size_t sort_bytes_;
  const uint64_t least_table_id_;
  bool ignore_foreign_keys_ = false;
  bool renames_alone_ = false;
  // The one that the change at work applies to.
  Database* database_ = nullptr;
};

// Whether one of the table's indexes has this name.
bool HasIndex(const Table& table, std::string_view name);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_ALTER_SCHEMA_EDITOR_H_
