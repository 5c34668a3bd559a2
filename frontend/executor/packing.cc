#include "frontend/executor/packing.h"

#include "base/row_encoding.h"

namespace minisql::exec {

int CompareCollated(Value a, Value b, Collation collation) {
  if (TextOrder* const order = collation.own_order();
      order != nullptr && a.is_text() && b.is_text())
    return order->Compare(a.bytes(), b.bytes());
  return CompareAsKeys(a, b, OrderOf(collation));
}

void PackedRows::PackKeys(std::span<const Vector> columns, SortKeys keys, Rows rows) {
  ends_.resize(rows.size() + 1);
  ByteWriter out(&bytes_);
  for (size_t i = 0; i < rows.size(); ++i) {
    for (size_t k = 0; k < keys.size(); ++k) {
      const SortKey& key = keys[k];
      Value value = columns[k][rows[i]];
      if (value.is_text() && key.collation.own_order() != nullptr) [[unlikely]]
        value = Value::Text(key.collation.own_order()->KeyOf(value.bytes()));
      // The encoding has NULL as the least value. A byte in front puts it at the other end.
      if (key.nulls_first == key.descending) out.Byte(value.is_null() != key.nulls_first ? 2 : 1);
      AppendKey(out, value, OrderOf(key.collation, key.descending));
    }
    ends_[i + 1] = out.size();
  }
}

void PackedRows::PackValues(std::span<const Vector> columns, Rows rows) {
  ends_.resize(rows.size() + 1);
  ByteWriter out(&bytes_);
  for (size_t i = 0; i < rows.size(); ++i) {
    for (const Vector& column : columns) AppendValue(out, column[rows[i]]);
    ends_[i + 1] = out.size();
  }
}

void PackedRows::PackSlots(const Frame& frame, SlotList slots, Rows rows) {
  columns_.resize(slots.size());
  for (size_t i = 0; i < slots.size(); ++i) columns_[i] = frame[slots[i]];
  PackValues(columns_, rows);
}

void PackedRows::Release() {
  if (bytes_.capacity() > 64 * kKiB) std::string().swap(bytes_);
}

absl::Status RowBuffer::Unpack(std::string_view packed, size_t row) {
  if (width_ == 0) return absl::OkStatus();
  return UnpackValues(bytes_.Copy(packed), width_, values_.data() + row, stride_);
}

absl::StatusOr<size_t> RowBuffer::Fill(Spool::Reader& reader, size_t most) {
  const size_t room = Reset(std::min<uint64_t>(most, reader.remaining()));
  size_t count = 0;
  for (std::string_view packed; count < room && !full(); ++count) {
    RETURN_IF_ERROR(reader.Next(&packed).status());
    RETURN_IF_ERROR(Unpack(packed, count));
  }
  return count;
}

absl::Status UnpackValues(std::string_view packed, size_t count, Value* values, size_t stride) {
  ByteReader in(packed);
  for (size_t i = 0; i < count; ++i) {
    if (!ReadValue(in, &values[i * stride])) {
      return Error(ErrorCode::kCorrupt, "a temporary file is damaged");
    }
  }
  return absl::OkStatus();
}

}  // namespace minisql::exec
