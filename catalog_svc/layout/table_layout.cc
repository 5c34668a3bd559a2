// Checks a table's definition, and works out its layout. table_rows.cc applies the layout to rows.

#include "catalog_svc/layout/table_layout.h"

#include <algorithm>
#include <set>

#include "base/error_detail.h"
#include "base/key_coverage.h"
#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/name.h"
#include "base/text/utf8.h"

namespace minisql::catalog {
namespace {

constexpr size_t kMaxNameBytes = 16 * kKiB;
constexpr int kMaxIndexes = 1'000;

static_assert(static_cast<int>(StorageType::kLaxBlob) == ColumnType_MAX);

}  // namespace

absl::Status CheckName(std::string_view kind, std::string_view name) {
  if (name.size() > kMaxNameBytes) {
    return Error(ErrorCode::kLimit, "the name of a {} may have at most {} bytes", kind,
                 kMaxNameBytes);
  }
  if (!name.empty() && IsUtf8(name)) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "the name of a {} must be UTF-8 text, and not empty", kind);
}

absl::StatusOr<std::shared_ptr<const TableLayout>> TableLayout::Create(Table definition) {
  std::shared_ptr<TableLayout> table(new TableLayout(std::move(definition)));
  const Table& source = table->definition_;
  RETURN_IF_ERROR(CheckName("table", source.name()));
  RETURN_IF_ERROR(table->AddColumns());

  auto key = source.primary_key();
  if (key.empty()) key.Add()->set_column(source.columns_size());
  RETURN_IF_ERROR(table->AddIndex(key, source.tree(), /*unique=*/true));
  RETURN_IF_ERROR(table->AssignSlots());

  if (source.indexes_size() > kMaxIndexes) {
    return Error(ErrorCode::kLimit, "a table may have at most {} indexes", kMaxIndexes);
  }
  for (const Index& index : source.indexes()) {
    RETURN_IF_ERROR(table->AddIndex(index.columns(), index.tree(), index.unique()));
    if (!index.has_condition_column()) continue;
    if (index.condition_column() >= static_cast<size_t>(source.columns_size())) {
      return Error(ErrorCode::kInvalid, "table {} has no column {}", source.name(),
                   index.condition_column());
    }
    table->indexes_.back().condition = index.condition_column();
    table->columns_[index.condition_column()].stands_alone = false;
  }
  for (const ForeignKey& foreign_key : source.foreign_keys()) {
    RETURN_IF_ERROR(table->CheckForeignKey(foreign_key));
    for (const uint32_t column : foreign_key.columns())
      table->columns_[column].stands_alone = false;
  }
  return table;
}

absl::Status TableLayout::AddColumns() {
  if (definition_.columns().empty()) {
    return Error(ErrorCode::kInvalid, "table {} needs at least one column", name());
  }
  if (static_cast<size_t>(definition_.columns_size()) > kMaxColumns) {
    return Error(ErrorCode::kLimit, "table {} has {} columns; the limit is {}", name(),
                 definition_.columns_size(), kMaxColumns);
  }
  std::set<std::string> names;
  for (const Column& source : definition_.columns()) {
    const bool is_named = !source.formula().internal();
    if (is_named) RETURN_IF_ERROR(CheckName("column", source.name()));
    if (is_named && !names.insert(FoldName(source.name())).second) {
      return WithDetail(
          Fault::kColumnExists, source.name(),
          Error(ErrorCode::kExists, "table {} already has a column \"{}\"", name(), source.name()));
    }
    const size_t number = columns_.size();
    ByteReader fill(source.fill());
    ColumnLayout& column = columns_.emplace_back();
    if (!ColumnType_IsValid(source.type()) || !Generation_IsValid(source.generation()) ||
        (!fill.empty() && !ReadValue(fill, &column.fill)) || !fill.empty()) {
      return Error(ErrorCode::kInvalid, "column {}.{} is malformed", name(), source.name());
    }
    column.type = static_cast<StorageType>(source.type());
    column.not_null = source.not_null();
    if (source.max_length() != 0) column.max_length = source.max_length();
    RETURN_IF_ERROR(Convert(number, &column.fill, arena_));

    if (source.generation() == GENERATION_UNSPECIFIED) continue;
    const auto& key = definition_.primary_key();
    const bool is_key = key.size() == 1 && key[0].column() == number;
    if (source.generation() == GENERATION_NEVER_REUSED) sequence_column_ = number;
    if (column.type != StorageType::kInt || generating_column_ != kNowhere ||
        (!is_key && sequence_column_ != number)) {
      return Error(ErrorCode::kInvalid,
                   "column {}.{} cannot auto-increment: only one INT key of a table can", name(),
                   source.name());
    }
    generating_column_ = number;
    column.stands_alone = false;
  }
  if (has_row_number()) columns_.emplace_back();
  return absl::OkStatus();
}

absl::Status TableLayout::AddIndex(const google::protobuf::RepeatedPtrField<KeyColumn>& columns,
                                   uint64_t tree, bool unique) {
  IndexLayout index = {.number = static_cast<uint32_t>(indexes_.size()),
                       .tree = TreeId{tree},
                       .unique = unique,
                       .own = static_cast<size_t>(columns.size())};
  if (columns.empty() || index.own > kMaxColumns) {
    return Error(ErrorCode::kInvalid, "an index needs from 1 to {} columns", kMaxColumns);
  }
  // Only the table's own tree may name the row number.
  const size_t count = index.number == 0 ? width() : definition_.columns_size();
  for (const KeyColumn& source : columns) {
    if (source.column() >= count) {
      return Error(ErrorCode::kInvalid, "table {} has no column {}", name(), source.column());
    }
    columns_[source.column()].stands_alone = false;
    const StorageType type = columns_[source.column()].type;
    const KeyOrder order = {source.descending(), source.nocase(), source.trims()};
    index.parts.push_back({.column = source.column(),
                           .order = order,
                           .exact = KeyCovers(type, order),
                           .is_float = Preferred(type) == StorageType::kFloat});
  }
  if (index.number != 0) {
    for (const KeyPart& key_part : primary().parts) {
      const auto same = std::find_if(index.parts.begin(), index.parts.end(), [&](const auto& part) {
        return part.column == key_part.column && part.order == key_part.order;
      });
      index.table_key.push_back(same - index.parts.begin());
      if (same == index.parts.end()) index.parts.push_back(key_part);
    }
  }
  index.part_of.assign(width(), kNowhere);
  for (size_t i = index.parts.size(); i-- > 0;) {
    if (index.parts[i].exact) index.part_of[index.parts[i].column] = i;
  }
  indexes_.push_back(std::move(index));
  return absl::OkStatus();
}

absl::Status TableLayout::AssignSlots() {
  std::set<uint32_t> in_key;
  for (const KeyColumn& part : definition_.primary_key()) {
    if (!in_key.insert(part.column()).second) {
      return Error(ErrorCode::kInvalid, "the primary key of {} has column \"{}\" twice", name(),
                   ColumnName(part.column()));
    }
    columns_[part.column()].not_null = true;
    definition_.mutable_columns(static_cast<int>(part.column()))->set_not_null(true);
  }
  for (uint32_t number = 0; number < width(); ++number) {
    if (primary().part_of[number] != kNowhere) continue;
    columns_[number].slot = slots_.size();
    slots_.push_back(number);
  }
  return absl::OkStatus();
}

absl::Status TableLayout::CheckForeignKey(const ForeignKey& key) const {
  RETURN_IF_ERROR(CheckName("table", key.parent()));
  if (!key.parent_columns().empty() && key.parent_columns_size() != key.columns_size()) {
    return Error(ErrorCode::kInvalid, "a foreign key of {} has {} columns but refers to {}", name(),
                 key.columns_size(), key.parent_columns_size());
  }
  bool valid = !key.columns().empty() && static_cast<size_t>(key.columns_size()) <= kMaxColumns &&
               ReferenceAction_IsValid(key.on_delete()) && ReferenceAction_IsValid(key.on_update());
  ByteReader defaults(key.defaults());
  for (const uint32_t column : key.columns()) {
    Value value;
    valid = valid && column < static_cast<size_t>(definition_.columns_size()) &&
            (key.defaults().empty() || ReadValue(defaults, &value));
  }
  if (valid && defaults.empty()) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "a foreign key of {} is malformed", name());
}

std::string_view TableLayout::ColumnName(size_t number) const {
  if (number == static_cast<size_t>(definition_.columns_size())) return "rowid";
  const Column& column = definition_.columns(static_cast<int>(number));
  return column.formula().internal() ? column.formula().sql() : column.name();
}

std::optional<uint32_t> TableLayout::FindColumn(std::string_view name) const {
  for (int number = 0; number < definition_.columns_size(); ++number) {
    if (SameName(definition_.columns(number).name(), name)) return number;
  }
  return std::nullopt;
}

absl::StatusOr<const IndexLayout*> TableLayout::FindIndex(uint32_t number) const {
  if (number < indexes_.size()) return &indexes_[number];
  return Error(ErrorCode::kInvalid, "table {} has no index {}", name(), number);
}

std::string TableLayout::NameOf(const IndexLayout& index) const {
  if (index.number == 0) return "table " + name();
  return "index " + definition_.indexes(static_cast<int>(index.number) - 1).name();
}

}  // namespace minisql::catalog
