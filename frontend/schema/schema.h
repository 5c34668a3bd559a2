// The frontend's copy of the catalog's definitions. A Schema never changes: a schema change makes
// a new one, with a new stamp. Every scan carries the stamp that it was planned on, so a stale copy
// gives kSchemaChanged and never a wrong row.

#ifndef MINISQL_FRONTEND_SCHEMA_SCHEMA_H_
#define MINISQL_FRONTEND_SCHEMA_SCHEMA_H_

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/data_type.h"
#include "base/error.h"
#include "base/key.h"
#include "base/mutex.h"
#include "base/storage_type.h"
#include "frontend/functions/conversion.h"
#include "frontend/parser/ast.h"
#include "rpc/interface.h"

namespace minisql {

namespace catalog {
class CatalogService;
class Table;
class View;
}  // namespace catalog

enum class Collation : uint8_t { kBinary, kNoCase, kRightTrim };

// A column of a table, or of a query's result.
struct Column {
  std::string_view name;
  // Empty unless the values come straight from a table.
  std::string_view declared_type;
  StorageType type = StorageType::kAny;
  DataType data_type = DataType::kAny;  // Every value has it.
  Affinity affinity = Affinity::kNone;
  Collation collation = Collation::kBinary;
  // Applying `affinity` would change none of its values.
  bool affinity_applied = false;
  bool not_null = false;
  bool may_be_json = false;  // As in TableFunction::Column.
  // The frontend computes its value from the rest of the row.
  bool generated = false;
  // It holds an index's expression or condition, and no statement can name it.
  bool internal = false;
};

struct KeyColumn {
  uint32_t column = 0;
  KeyOrder order;
};

struct Index {
  std::string_view name;  // Empty for the table itself.
  std::vector<KeyColumn> columns;
  bool unique = false;
};

class Table {
 public:
  explicit Table(const catalog::Table& from);
  ~Table();

  std::optional<uint32_t> FindColumn(std::string_view column_name) const;
  // The primary key, or else the row number, which is numbered as one more column.
  const std::vector<KeyColumn>& key() const { return indexes[0].columns; }
  // Whether any column of the key is one of these.
  bool IsKeyAmong(std::span<const uint32_t> numbers) const;
  // Whether a scan of that index can give the column without reading the table.
  bool IndexCovers(uint32_t index, uint32_t column) const;

  // Call it after a write, so that the planner knows when its estimate of the size is stale.
  void NoteChanges(uint64_t rows) const { changes.fetch_add(rows, std::memory_order_relaxed); }

  std::unique_ptr<const catalog::Table> definition;
  std::string_view name;
  uint64_t id = 0;
  std::vector<Column> columns;
  bool has_row_number = false;
  // Numbered as in catalog.proto: the first is the table itself.
  std::vector<Index> indexes;

  // The planner's notes: its last estimate, when that was made, and the rows changed since.
  mutable std::atomic<uint64_t> estimated_rows = 0;
  mutable std::atomic<int64_t> estimated_micros = 0;
  mutable std::atomic<uint64_t> changes = 0;
};

// Fails with kNotFound and a suggestion, at the name's place.
absl::StatusOr<uint32_t> ResolveColumn(const Table& table, const ast::Name& name);

class View {
 public:
  explicit View(const catalog::View& from);
  ~View();

  // A text that does not parse fails the queries that use it, and no others. It is tried again each
  // time, since it may only have been too deep for the caller's stack.
  absl::StatusOr<const ast::Select*> select() const;

  std::unique_ptr<const catalog::View> definition;
  std::string_view name;
  std::vector<ast::Name> columns;

 private:
  mutable Mutex mutex_;
  mutable Arena arena_ ABSL_GUARDED_BY(mutex_);
  mutable const ast::Select* select_ ABSL_GUARDED_BY(mutex_) = nullptr;
};

struct NameLess {
  using is_transparent = void;
  bool operator()(std::string_view a, std::string_view b) const;
};

template <typename T>
using ByName = std::map<std::string, std::shared_ptr<const T>, NameLess>;

// Each Find gives null if there is no such thing.
struct Database {
  const Table* FindTable(std::string_view table) const;
  const View* FindView(std::string_view view) const;
  // Gives the table that has the index, and the index's number there.
  const Table* FindIndex(std::string_view index, uint32_t* number = nullptr) const;
  // A kNotFound that suggests a table or view of a similar name.
  absl::Status NoSuchTable(std::string_view table) const;

  std::string name;
  ByName<Table> tables;
  ByName<View> views;
};

// Thread-safe.
class Schema {
 public:
  // Reads all definitions as `transaction` sees them, or with zero, the newest committed ones.
  static absl::StatusOr<std::shared_ptr<const Schema>> Load(catalog::CatalogService& catalog,
                                                            const rpc::Call& call,
                                                            uint64_t transaction);

  // Load(), faster, for the caller that has just made `new_stamp` out of this schema by a change
  // to no table or view but `name`. The indexes of a table count as the table.
  absl::StatusOr<std::shared_ptr<const Schema>> Reload(catalog::CatalogService& catalog,
                                                       const rpc::Call& call, uint64_t transaction,
                                                       uint64_t new_stamp,
                                                       std::string_view database,
                                                       std::string_view name) const;

  uint64_t stamp() const { return stamp_; }
  const ByName<Database>& databases() const { return databases_; }
  // Fails with kNotFound and a suggestion.
  absl::StatusOr<const Database*> FindDatabase(std::string_view name) const;

 private:
  uint64_t stamp_ = 0;
  ByName<Database> databases_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_SCHEMA_SCHEMA_H_
