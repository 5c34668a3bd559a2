#include "catalog_svc/write/row_patch.h"

#include <algorithm>

#include "base/arithmetic.h"
#include "base/row_encoding.h"
#include "catalog_svc/layout/cell.h"

namespace minisql::catalog {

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
  if (!edit.adds) {
    *value = given;
  } else if (!TryToCalculate<Addition>(*value, given, value) && !given.is_number()) {
    // A stored NULL is no error, and stays as it is.
    return Error(ErrorCode::kInvalid, "a write can add only numbers");
  }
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
    std::string_view rest = in.rest();
    for (; slot < column.slot; ++slot) {
      if (rest.empty() || !SkipCell(rest)) return false;
    }
    out.Bytes({in.rest().data(), rest.data()});
    in = ByteReader(rest);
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
