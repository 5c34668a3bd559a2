// What an update does to a row.
//
// Most updates set a few columns that no key and no index has. Those cells are then replaced in the
// stored bytes, and the rest of the row, however wide, is copied without being decoded.

#ifndef MINISQL_CATALOG_SVC_WRITE_ROW_PATCH_H_
#define MINISQL_CATALOG_SVC_WRITE_ROW_PATCH_H_

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "catalog_svc/layout/table_layout.h"

namespace minisql::catalog {

class RowPatch {
 public:
  // Takes the request's `columns` and `added_columns`. Returns false if they are malformed. The
  // table must outlive its use.
  [[nodiscard]] bool Reset(const TableLayout& table, const WriteRequest& request);

  // In both of these, `values` has one for each of the request's columns.

  // Changes a decoded row. Fails with kType or kInvalid, and then sets `*column_at_fault`.
  absl::Status Apply(Row values, Arena& arena, std::span<Value> row,
                     uint32_t* column_at_fault) const;
  // Writes the new value of a table's entry, if that is all that changes and no rule is broken.
  // Returns false if it takes more care.
  [[nodiscard]] bool TryToSplice(Row values, Arena& arena, std::string_view stored,
                                 ByteWriter& out) const;

 private:
  struct Edit {
    uint32_t column;
    uint32_t position;  // In `values`.
    bool adds;
  };

  // `*value` is the old one before, and the new one after.
  absl::Status Change(const Edit& edit, Row values, Arena& arena, Value* value) const;

  const TableLayout* table_ = nullptr;
  // In the order of the columns, which is also that of their slots.
  std::vector<Edit> edits_;
  bool may_splice_ = false;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_ROW_PATCH_H_
