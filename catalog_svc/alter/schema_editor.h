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
  SchemaEditor(IndexTransaction& transaction, const Schema& schema, size_t sort_bytes)
      : transaction_(transaction), databases_(schema.databases()), sort_bytes_(sort_bytes) {}

  absl::Status Apply(const ChangeSchemaRequest& request);

  // For SchemaStore::Save().
  Databases Take() { return std::move(databases_); }

 private:
  using TablePointer = std::shared_ptr<const TableLayout>;

  absl::Status Apply(std::string_view database, const SchemaChange& change);
  absl::Status CreateDatabase(const std::string& name);
  absl::Status DropDatabase(std::string_view name);
  absl::Status CreateView(const View& view);
  absl::Status DropView(std::string_view name);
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
  absl::Status AddColumn(const TableLayout& old, Table definition, const Column& column);
  absl::Status DropColumn(const TableLayout& old, Table definition, uint32_t column);
  absl::Status RenameColumnTo(const TableLayout& old, Table definition, const RenameColumn& rename);
  absl::Status AddPrimaryKey(const TableLayout& old, Table definition, const KeyColumns& key);
  absl::Status AddForeignKey(Table definition, const ForeignKey& key);
  absl::Status SetSequence(const TableLayout& table, int64_t value);
  // Gives the table a new tree with the rows of `old`, and defines it.
  absl::Status Rewrite(const TableLayout& old, Table definition, uint32_t dropped_column);
  // Applies `edit` to every foreign key whose parent has this name.
  absl::Status EditReferrers(std::string_view parent, absl::FunctionRef<void(ForeignKey&)> edit);
  absl::Status RemoveIndex(Table definition, uint32_t number);
  // Drops the index's tree, so that Define() builds it anew.
  absl::Status DiscardTree(Index& index);

  // Puts the table in the database. An index without a tree gets one, and a name if it has none.
  absl::Status Define(Table definition);
  // What has this name, such as "a table"; or nothing.
  std::string_view OwnerOf(std::string_view name) const;
  absl::Status CheckNewName(std::string_view kind, std::string_view name) const;
  std::string MakeUpName(const Table& table, const Index& index) const;

  IndexTransaction& transaction_;
  Databases databases_;
  const size_t sort_bytes_;
  bool ignore_foreign_keys_ = false;
  // The one that the change at work applies to.
  Database* database_ = nullptr;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_ALTER_SCHEMA_EDITOR_H_
