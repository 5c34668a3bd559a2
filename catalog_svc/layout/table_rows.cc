// The part of TableLayout that checks, encodes and decodes rows.

#include "base/error_detail.h"
#include "base/limits.h"
#include "base/row_encoding.h"
#include "base/text/utf8.h"
#include "catalog_svc/layout/message_text.h"
#include "catalog_svc/layout/table_layout.h"

namespace minisql::catalog {
namespace {

// What a value counts towards the limits.
size_t SizeOf(Value value) {
  if (value.has_bytes()) return value.bytes().size();
  return value.is_null() ? 0 : 8;
}

std::string TypeOf(const Column& column) {
  if (!column.declared_type().empty()) return column.declared_type();
  constexpr const char* kNames[] = {"ANY", "INT", "FLOAT", "NUMERIC", "TEXT", "BLOB"};
  return kNames[static_cast<size_t>(Preferred(static_cast<StorageType>(column.type())))];
}

}  // namespace

absl::Status TableLayout::ConvertAny(size_t column, Value* value, Arena& arena) const {
  const ColumnLayout& layout = columns_[column];
  const bool converted = ConvertForStorage(layout.type, value, arena);
  if (converted && (!value->has_bytes() || value->bytes().size() <= layout.max_length)) [[likely]]
    return absl::OkStatus();

  std::string reason;
  if (converted) {
    const size_t length =
        value->is_text() ? CountCharacters(value->bytes()) : value->bytes().size();
    if (length <= layout.max_length) return absl::OkStatus();
    reason = fmt::format(", which has {} {}", length, value->is_text() ? "characters" : "bytes");
  } else if (value->is_text() ? !IsUtf8(value->bytes()) : layout.type == StorageType::kText) {
    reason = ", which is not valid UTF-8";
  }
  const Column& source = definition_.columns(static_cast<int>(column));
  constexpr const char* kTypes[] = {"NULL", "INT", "REAL", "TEXT", "BLOB"};
  return WithDetail(
      column == generating_column() ? Fault::kKeyType : Fault::kColumnType,
      fmt::format("{} value in {} column {}.{}", kTypes[static_cast<size_t>(value->type())],
                  TypeOf(source), name(), source.name()),
      Error(ErrorCode::kType, "column {}.{} is {} and cannot hold {}{}", name(), source.name(),
            TypeOf(source), Literal(*value), reason));
}

uint32_t TableLayout::FindMissingValue(Row row) const {
  for (uint32_t column = 0; column < row.size(); ++column) {
    if (row[column].is_null() && columns_[column].not_null) return column;
  }
  return kNowhere;
}

absl::Status TableLayout::MissingValueError(size_t column) const {
  bool in_key = false;
  for (const KeyPart& part : primary().parts) in_key |= part.column == column;
  return WithDetail(Fault::kNotNull, fmt::format("{}.{}", name(), ColumnName(column)),
                    Error(ErrorCode::kConstraint, "column {}.{} is {} and cannot hold NULL", name(),
                          ColumnName(column), in_key ? "in the PRIMARY KEY" : "NOT NULL"));
}

absl::Status TableLayout::CheckSize(Row row) const {
  size_t row_size = 0;
#pragma clang loop vectorize(disable) unroll(disable)
  for (const Value value : row.first(definition_.columns_size())) row_size += SizeOf(value);
  if (row_size <= kMaxIndexKeyBytes) [[likely]]
    return absl::OkStatus();
  if (row_size > kMaxRowBytes) {
    return WithDetail(
        Fault::kTooLarge, "",
        Error(ErrorCode::kLimit, "a row of table {} has {} bytes; the limit is {} MiB", name(),
              row_size, kMaxRowBytes / kMiB));
  }
  for (const IndexLayout& index : indexes_) {
    if (!index.Holds(row)) continue;
    size_t key_size = 0;
    for (const KeyPart& part : index.own_parts()) key_size += SizeOf(row[part.column]);
    if (key_size > kMaxIndexKeyBytes) {
      return Error(ErrorCode::kLimit, "a key of {} has {} bytes; the limit is {} KiB",
                   NameOf(index), key_size, kMaxIndexKeyBytes / kKiB);
    }
  }
  return absl::OkStatus();
}

Entry TableLayout::Encode(const IndexLayout& index, Row row, Scratch& out) const {
  ByteWriter& writer = out.Restart();
  bool split = index.unique;
  for (const KeyPart& part : index.own_parts()) {
    split &= !row[part.column].is_null();
    AppendKey(writer, row[part.column], part.order);
  }
  const size_t own_size = out.size();
  if (index.number == 0) {
    for (const uint32_t column : slots_) AppendValue(writer, row[column]);
  } else {
    for (const KeyPart& part : std::span(index.parts).subspan(index.own)) {
      AppendKey(writer, row[part.column], part.order);
    }
  }
  const size_t key_size = split ? own_size : out.size();
  return {out.view().substr(0, key_size), out.view().substr(key_size)};
}

absl::Status TableLayout::Decode(Entry entry, Arena& arena, std::span<Value> row) const {
  ByteReader key(entry.key);
  for (const KeyPart& part : primary().parts) {
    if (!ReadPart(key, part, arena, &row[part.column])) return DamageError(primary());
  }
  ByteReader value(entry.value);
  for (const uint32_t column : slots_) {
    if (value.empty()) {
      row[column] = columns_[column].fill;
    } else if (!ReadValue(value, &row[column])) {
      return DamageError(primary());
    }
  }
  return key.empty() && value.empty() ? absl::OkStatus() : DamageError(primary());
}

absl::Status TableLayout::Verify(Entry entry, Arena& arena, std::span<Value> row) const {
  RETURN_IF_ERROR(Decode(entry, arena, row));
  bool valid = FindMissingValue(row) == kNowhere && CheckSize(row).ok() &&
               (!has_row_number() || row.back().is_int());
  for (size_t column = 0; valid && column < row.size(); ++column) {
    const Type stored = row[column].type();
    valid = Convert(column, &row[column], arena).ok() && row[column].type() == stored;
  }
  ByteReader key(entry.key);
  for (const KeyPart& part : primary().parts) {
    char* const start = arena.Allocate(MaxKeySize(row[part.column]));
    const std::string_view expected(start, EncodeKey(start, row[part.column], part.order));
    std::string_view actual;
    valid = valid && key.ReadBytes(expected.size(), &actual) && actual == expected;
  }
  return valid ? absl::OkStatus() : DamageError(primary());
}

absl::Status TableLayout::DamageError(const IndexLayout& index) const {
  return Error(ErrorCode::kCorrupt, "{} has a damaged entry{}", NameOf(index),
               index.number == 0 ? "" : ", or does not match its table; REINDEX builds it anew");
}

absl::Status TableLayout::DuplicateError(const IndexLayout& index, std::string_view key) const {
  std::vector<uint32_t> columns;
  std::vector<Value> values(index.own);
  ByteReader in(key);
  Arena arena;
  for (const KeyPart& part : index.own_parts()) {
    if (!ReadPart(in, part, arena, &values[columns.size()])) return DamageError(index);
    columns.push_back(part.column);
  }
  const bool is_primary =
      index.number == 0 || definition_.indexes(static_cast<int>(index.number) - 1).primary();
  absl::Status error =
      Error(ErrorCode::kConstraint, "duplicate {}: table {} already has a row with {}",
            is_primary ? "primary key" : "unique key", name(), Equation(*this, columns, values));
  std::string names;
  for (const uint32_t column : columns) {
    if (index.number != 0 && definition_.columns(static_cast<int>(column)).formula().internal()) {
      return WithDetail(Fault::kUniqueExpression,
                        definition_.indexes(static_cast<int>(index.number) - 1).name(),
                        std::move(error));
    }
    names += fmt::format("{}{}.{}", names.empty() ? "" : ", ", name(), ColumnName(column));
  }
  return WithDetail(is_primary ? Fault::kPrimaryKey : Fault::kUnique, names, std::move(error));
}

}  // namespace minisql::catalog
