// How a table's rows become the entries of its trees.
//
//   CREATE TABLE t(id INT PRIMARY KEY, name TEXT UNIQUE, age INT);  CREATE INDEX ON t(age);
//
//   row (7, 'Ann', 30)   key           value
//   the table            key(7)        row('Ann', 30)
//   the index on name    key('Ann')    key(7)
//   the index on age     key(30, 7)
//
// 1. A column that can be read back from the table's key is not in the value too.
// 2. An index entry is its *parts*: its own columns, then those of the table's key that it lacks.
// 3. A unique index keeps the second kind in the value, so that the index service itself refuses a
//    duplicate. If one of its own columns is NULL, they stay in the key.
// 4. A value may end early. The columns that were added since then have their `fill`.
// 5. A partial index has entries only for the rows that it Holds().

#ifndef MINISQL_CATALOG_SVC_LAYOUT_TABLE_LAYOUT_H_
#define MINISQL_CATALOG_SVC_LAYOUT_TABLE_LAYOUT_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "base/key.h"
#include "base/storage_type.h"
#include "catalog_svc/trees/ids.h"
#include "catalog_svc/trees/index_transaction.h"
#include "catalog_svc/trees/scratch.h"
#include "proto/catalog.pb.h"

namespace minisql::catalog {

// A value for each column, and then the row number if the table has one.
using Row = std::span<const Value>;

inline constexpr uint32_t kNowhere = UINT32_MAX;

struct KeyPart {
  uint32_t column;
  KeyOrder order;
  // The key alone gives the value back: see KeyCovers().
  bool exact;
  bool is_float;
};

struct IndexLayout {
  // Zero for the table itself.
  uint32_t number = 0;
  TreeId tree{};
  bool unique = true;
  std::vector<KeyPart> parts;
  // How many of them are its own columns.
  size_t own = 0;
  // For each part of the table's key, its position in `parts`.
  std::vector<uint32_t> table_key;
  // For each column, the position in `parts` that gives it exactly, or kNowhere.
  std::vector<uint32_t> part_of;

  // As Index.condition_column, or kNowhere.
  uint32_t condition = kNowhere;

  bool is_partial() const { return condition != kNowhere; }
  bool Holds(Row row) const {
    return !is_partial() || (row[condition].is_int() && row[condition].as_int() == 1);
  }
  std::span<const KeyPart> own_parts() const { return std::span(parts).first(own); }
};

struct ColumnLayout {
  StorageType type = StorageType::kInt;
  bool not_null = true;
  // No key, index, foreign key or sequence has to follow its changes.
  bool stands_alone = true;
  uint64_t max_length = UINT64_MAX;
  // Its position in the value of the table's entry, or kNowhere (invariant 1).
  uint32_t slot = kNowhere;
  Value fill;
};

// Immutable.
class TableLayout {
 public:
  // Fails with kInvalid, or kLimit, if `definition` breaks a rule. It need not have trees yet.
  static absl::StatusOr<std::shared_ptr<const TableLayout>> Create(Table definition);

  const Table& definition() const { return definition_; }
  const std::string& name() const { return definition_.name(); }
  TableId id() const { return TableId{definition_.id()}; }

  // With the row number.
  size_t width() const { return columns_.size(); }
  const ColumnLayout& column(size_t number) const { return columns_[number]; }
  // For an internal column, its formula.
  std::string_view ColumnName(size_t number) const;
  std::optional<uint32_t> FindColumn(std::string_view name) const;
  // The column in each slot.
  std::span<const uint32_t> slots() const { return slots_; }

  // The table's own tree comes first.
  std::span<const IndexLayout> indexes() const { return indexes_; }
  const IndexLayout& primary() const { return indexes_[0]; }
  // Fails with kInvalid if there is none of this number.
  absl::StatusOr<const IndexLayout*> FindIndex(uint32_t number) const;
  // "table t" or "index i".
  std::string NameOf(const IndexLayout& index) const;

  // The column that generates values, which is never the row number; or kNowhere.
  uint32_t generating_column() const { return generating_column_; }
  // The generating column if it is GENERATION_NEVER_REUSED; or kNowhere.
  uint32_t sequence_column() const { return sequence_column_; }
  bool has_row_number() const { return definition_.primary_key().empty(); }

  // Converts a value for a column. Fails with kType, naming column, type and value.
  absl::Status Convert(size_t column, Value* value, Arena& arena) const {
    if (value->is_int() && columns_[column].type == StorageType::kInt) return absl::OkStatus();
    if (value->is_float() && columns_[column].type == StorageType::kFloat && value->as_float() != 0)
      return absl::OkStatus();
    return ConvertAny(column, value, arena);
  }
  // The first column that is NULL and must not be, or kNowhere.
  uint32_t FindMissingValue(Row row) const;
  absl::Status MissingValueError(size_t column) const;
  // Fails with kLimit if the row or one of its keys is too large.
  absl::Status CheckSize(Row row) const;

  // Writes the row's entry in `index` to `out`, and gives it.
  Entry Encode(const IndexLayout& index, Row row, Scratch& out) const;
  // Reads an entry of the table's own tree. The values point into it, or into `arena`.
  absl::Status Decode(Entry entry, Arena& arena, std::span<Value> row) const;
  // Decode(), for an entry that must also be exactly what a valid row is stored as.
  absl::Status Verify(Entry entry, Arena& arena, std::span<Value> row) const;

  absl::Status DamageError(const IndexLayout& index) const;
  // For a key of `index` that two rows would have.
  absl::Status DuplicateError(const IndexLayout& index, std::string_view key) const;

 private:
  explicit TableLayout(Table definition) : definition_(std::move(definition)) {}

  absl::Status AddColumns();
  absl::Status AddIndex(const google::protobuf::RepeatedPtrField<KeyColumn>& columns, uint64_t tree,
                        bool unique);
  absl::Status AssignSlots();
  absl::Status CheckForeignKey(const ForeignKey& key) const;
  absl::Status ConvertAny(size_t column, Value* value, Arena& arena) const;

  Table definition_;
  std::vector<ColumnLayout> columns_;
  std::vector<uint32_t> slots_;
  std::vector<IndexLayout> indexes_;
  uint32_t generating_column_ = kNowhere;
  uint32_t sequence_column_ = kNowhere;
  // Holds converted fills.
  Arena arena_;
};

// Fails with kInvalid unless `name` can name a `kind` of thing.
absl::Status CheckName(std::string_view kind, std::string_view name);

[[nodiscard]] inline bool ReadPart(ByteReader& in, const KeyPart& part, Arena& arena,
                                   Value* value) {
  if (!ReadKey(in, part.order.descending, arena, value)) return false;
  if (part.is_float && value->is_int()) *value = Value::Float(static_cast<double>(value->as_int()));
  return true;
}

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_LAYOUT_TABLE_LAYOUT_H_
