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

#include "absl/functional/function_ref.h"
#include "base/arena.h"
#include "base/data_type.h"
#include "base/error.h"
#include "base/key.h"
#include "base/mutex.h"
#include "base/storage_type.h"
#include "frontend/functions/conversion.h"
#include "frontend/parser/statement.h"
#include "frontend/schema/collation.h"
#include "rpc/interface.h"

namespace minisql {

namespace catalog {
class CatalogService;
class Table;
class Trigger;
class View;
}  // namespace catalog

class Table;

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
  ast::OnConflict on_null = ast::OnConflict::kUnstated;
  // The frontend computes its value from the rest of the row.
  bool generated = false;
  // It holds an index's expression or condition, and no statement can name it.
  bool internal = false;
  // Where its values come from, if that is straight from a table. The row number is one more
  // column.
  uint32_t position = 0;
  const Table* table = nullptr;
};

struct KeyColumn {
  uint32_t column = 0;
  KeyOrder order;
};

struct Index {
  std::string_view name;  // Empty for the table itself.
  std::vector<KeyColumn> columns;
  bool unique = false;
  // For a partial index: the internal column that says whether a row is in it.
  std::optional<uint32_t> condition;
  ast::OnConflict on_conflict = ast::OnConflict::kUnstated;
};

// How a generated column is computed.
struct Formula {
  uint32_t column = 0;
  const ast::Expr* tree = nullptr;
  std::vector<uint32_t> reads;
  // As in catalog.Formula.
  bool is_condition = false;
  std::optional<uint32_t> guard;
};

// Visits the column names of an expression from left to right, but not those of its subqueries.
void ForEachColumn(const ast::Expr& expr, absl::FunctionRef<void(const ast::Column&)> visit);

class Table {
 public:
  explicit Table(const catalog::Table& from);
  // Stands for a view that is changed through its triggers. It has no key, and takes any value.
  Table(std::string_view view_name, std::span<const Column> view_columns);
  ~Table();

  std::optional<uint32_t> FindColumn(std::string_view column_name) const;
  // The primary key, or else the row number, which is numbered as one more column.
  const std::vector<KeyColumn>& key() const { return indexes[0].columns; }
  // The index that was declared as the PRIMARY KEY, or null.
  const Index* primary() const;
  // The number of the index that has this name, or was declared with it.
  std::optional<uint32_t> FindIndex(std::string_view index_name) const;
  // The one whose rules it follows. Standard, if this release lacks that.
  Dialect dialect() const;
  // The columns, and the row number if there is one.
  size_t width() const { return columns.size() + has_row_number; }
  // Each comes after those whose columns it reads. It fails as View::select() does, and in a loop.
  absl::StatusOr<std::span<const Formula>> formulas() const;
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
  bool has_formulas = false;
  // A constraint has an ON CONFLICT that asks for more than ABORT.
  bool has_conflict_clauses = false;
  bool is_view = false;
  // Numbered as in catalog.proto: the first is the table itself.
  std::vector<Index> indexes;

  // The planner's notes: its last estimate, when that was made, and the rows changed since.
  mutable std::atomic<uint64_t> estimated_rows = 0;
  mutable std::atomic<int64_t> estimated_micros = 0;
  mutable std::atomic<uint64_t> changes = 0;

 private:
  mutable Mutex mutex_;
  mutable Arena arena_ ABSL_GUARDED_BY(mutex_);
  mutable std::vector<Formula> formulas_ ABSL_GUARDED_BY(mutex_);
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
  // As Table::dialect().
  Dialect dialect() const;

  std::unique_ptr<const catalog::View> definition;
  std::string_view name;
  std::vector<ast::Name> columns;

 private:
  mutable Mutex mutex_;
  mutable Arena arena_ ABSL_GUARDED_BY(mutex_);
  mutable const ast::Select* select_ ABSL_GUARDED_BY(mutex_) = nullptr;
};

class Trigger {
 public:
  explicit Trigger(const catalog::Trigger& from);
  ~Trigger();

  // As View::select(). The statement's body is a CreateTrigger.
  absl::StatusOr<const ast::Statement*> statement() const;

  std::unique_ptr<const catalog::Trigger> definition;
  std::string_view name;
  std::string_view table;

 private:
  mutable Mutex mutex_;
  mutable Arena arena_ ABSL_GUARDED_BY(mutex_);
  mutable const ast::Statement* statement_ ABSL_GUARDED_BY(mutex_) = nullptr;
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
  const Trigger* FindTrigger(std::string_view trigger) const;
  // Gives the table that has the index, and the index's number there.
  const Table* FindIndex(std::string_view index, uint32_t* number = nullptr) const;
  // A kNotFound that suggests a table or view of a similar name.
  absl::Status NoSuchTable(std::string_view table) const;

  std::string name;
  ByName<Table> tables;
  ByName<View> views;
  ByName<Trigger> triggers;
  int32_t user_version = 0;
  int32_t application_id = 0;
  // It is the connection's own.
  bool is_temporary = false;
  // It is `main` of another store.
  bool is_attached = false;
};

// In calls to the catalog, this comes before the name of a database that is a store of its own. No
// statement can write it in a name.
inline constexpr char kOtherStoreMark = '\0';
inline constexpr std::string_view kTemporaryDatabase("\0temp", 5);

inline std::string NameInCatalog(const Database& database) {
  return database.is_temporary || database.is_attached ? kOtherStoreMark + database.name
                                                       : database.name;
}

// A trigger, and the database that holds it.
struct HeldTrigger {
  const Database* database = nullptr;
  const Trigger* trigger = nullptr;
};

// Thread-safe.
class Schema {
 public:
  // Reads all definitions as `transaction` sees them, or with zero, the newest committed ones.
  static absl::StatusOr<std::shared_ptr<const Schema>> Load(catalog::CatalogService& catalog,
                                                            const rpc::Call& call,
                                                            uint64_t transaction);

  // Load(), faster, for the caller that has just made `new_stamp` out of this schema by a change
  // to no table, view or trigger but `name`. Indexes and triggers count as their table.
  absl::StatusOr<std::shared_ptr<const Schema>> Reload(catalog::CatalogService& catalog,
                                                       const rpc::Call& call, uint64_t transaction,
                                                       uint64_t new_stamp, const Database& database,
                                                       std::string_view name) const;

  uint64_t stamp() const { return stamp_; }
  // Those of the store, and the attached ones.
  const ByName<Database>& databases() const { return databases_; }
  const Database& temporary() const { return *temporary_; }
  // The temporary one, and then those of the store.
  std::vector<const Database*> AllDatabases() const;
  // Fails with kNotFound and a suggestion. `temp` is the temporary one, unless the store has a
  // database of that name.
  absl::StatusOr<const Database*> FindDatabase(std::string_view name) const;
  // What `database`, which is of another version of the schema, is in this one.
  absl::StatusOr<const Database*> FindAgain(const Database& database) const {
    return database.is_temporary ? &temporary() : FindDatabase(database.name);
  }
  // The database that a name without one means: the temporary one, `current` or the first attached
  // one, whichever `holds` first. If none does, it is `current`.
  const Database& FirstThat(absl::FunctionRef<bool(const Database&)> holds,
                            const Database& current) const;
  // The same, for a table or view.
  const Database& HolderOf(std::string_view table, const Database& current) const;
  // In the order in which they were attached.
  std::span<const std::string> attached() const { return attached_; }
  // Those on a table or view, in the order in which they fire: temporary and newer ones first.
  std::vector<HeldTrigger> TriggersOn(const Database& database, std::string_view table) const;

 private:
  uint64_t stamp_ = 0;
  ByName<Database> databases_;
  std::shared_ptr<const Database> temporary_;
  std::vector<std::string> attached_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_SCHEMA_SCHEMA_H_
