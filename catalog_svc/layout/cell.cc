#include "catalog_svc/layout/cell.h"

namespace minisql::catalog {

size_t MeasureCell(std::string_view cells) {
  ByteReader in(cells);
  Value value;
  return cells.empty() || ReadValue(in, &value) ? cells.size() - in.size() : SIZE_MAX;
}

}  // namespace minisql::catalog
