// A *cell* is one value in the row encoding. Reading a column means skipping the cells before it.

#ifndef MINISQL_CATALOG_SVC_LAYOUT_CELL_H_
#define MINISQL_CATALOG_SVC_LAYOUT_CELL_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/row_encoding.h"

namespace minisql::catalog {

// The size of a cell by its tag; zero if the tag alone does not tell.
inline constexpr std::array<uint8_t, 256> kCellSizes = [] {
  std::array<uint8_t, 256> sizes{};
  for (int tag = 0; tag < 256; ++tag) {
    if (tag >= row_tag::kShortText) {
      sizes[tag] = 1 + tag - row_tag::kShortText;
    } else if (tag >= row_tag::kSmallInt || tag == row_tag::kNull) {
      sizes[tag] = 1;
    } else if (tag < row_tag::kText) {
      sizes[tag] = 2 + (tag - 1) % 8;
    }
  }
  return sizes;
}();

// The size of the first cell, whatever its tag. Gives zero if there is none, and SIZE_MAX if it is
// malformed.
size_t MeasureCell(std::string_view cells);

// Removes the first cell, if there is one. Returns false if it is malformed. Requires: a byte can
// be read at `cells.data()`, even if `cells` is empty.
[[nodiscard, gnu::always_inline]] inline bool SkipCell(std::string_view& cells) {
  const char* const tag = cells.data();
  size_t size = kCellSizes[static_cast<uint8_t>(*tag)];
  // One test finds both a size of zero and one that is too large.
  if (size - 1 >= cells.size()) [[unlikely]] {
    size = MeasureCell(cells);
    if (size > cells.size()) return false;
  }
  cells.remove_prefix(size);
  return true;
}

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_LAYOUT_CELL_H_
