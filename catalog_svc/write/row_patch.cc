#include "catalog_svc/write/row_patch.h"

#include <algorithm>

#include "base/row_encoding.h"
#include "catalog_svc/layout/entry_reader.h"

namespace minisql::catalog {
namespace {

// Requires: `amount` is a number, and so is `stored` unless it is NULL or damaged.
Value Sum(Value stored, Value amount) {
  if (!stored.is_number()) return stored;
  int64_t sum = 0;
  if (stored.is_int() && amount.is_int() &&
      !__builtin_add_overflow(stored.as_int(), amount.as_int(), &sum)) {
    return Value::Int(sum);
  }
  const auto real = [](Value number) {
    return number.is_int() ? static_cast<double>(number.as_int()) : number.as_float();
  };
  return Value::Float(real(stored) + real(amount));
}

}  // namespace

bool RowPatch::Reset(const TableLayout& table, const WriteRequest& request) {
  table_ = &table;
  edits_.clear();
  may_splice_ = true;
  for (uint32_t position = 0; const uint32_t column : request.columns()) {
    if (column >= static_cast<size_t>(table.definition().columns_size())) return false;
    edits_.push_back({column, position++, false});
    may_splice_ &= table.column(column).stands_alone;
  }
  if (edits_.size() > 1) {
    std::ranges::sort(edits_, {}, &Edit::column);
    if (std::ranges::adjacent_find(edits_, {}, &Edit::column) != edits_.end()) return false;
  }
  for (const uint32_t column : request.added_columns()) {
    const auto edit = std::ranges::lower_bound(edits_, column, {}, &Edit::column);
    if (edit == edits_.end() || edit->column != column || !IsNumeric(table.column(column).type))
      return false;
    edit->adds = true;
  }
  return true;
}

inline absl::Status RowPatch::Change(const Edit& edit, Row values, Arena& arena,
                                     Value* value) const {
  const Value given = values[edit.position];
  if (edit.adds && !given.is_number())
    return Error(ErrorCode::kInvalid, "a write can add only numbers");
  *value = edit.adds ? Sum(*value, given) : given;
  return table_->Convert(edit.column, value, arena);
}

absl::Status RowPatch::Apply(Row values, Arena& arena, std::span<Value> row,
                             uint32_t* column_at_fault) const {
  for (const Edit& edit : edits_) {
    *column_at_fault = edit.column;
    RETURN_IF_ERROR(Change(edit, values, arena, &row[edit.column]));
  }
  return absl::OkStatus();
}

bool RowPatch::TryToSplice(Row values, Arena& arena, std::string_view stored,
                           ByteWriter& out) const {
  if (!may_splice_) return false;
  ByteReader in(stored);
  uint32_t slot = 0;
  for (const Edit& edit : edits_) {
    const ColumnLayout& column = table_->column(edit.column);
    const std::string_view rest = in.rest();
    for (; slot < column.slot; ++slot) {
      if (in.empty()) return false;
      size_t size = EntryReader::kCellSizes[static_cast<uint8_t>(in.rest()[0])];
      if (size == 0) size = EntryReader::LongCellSize(in.rest());
      if (size > in.size()) return false;
      in.Skip(size);
    }
    out.Bytes(rest.substr(0, rest.size() - in.size()));
    Value value;
    if (!ReadValue(in, &value) || !Change(edit, values, arena, &value).ok() ||
        (value.is_null() && column.not_null)) {
      return false;
    }
    AppendValue(out, value);
    ++slot;
  }
  out.Bytes(in.rest());
  // Far below the limit on rows, whatever the key and the fills add.
  return out.size() <= kMaxIndexKeyBytes;
}

}  // namespace minisql::catalog
