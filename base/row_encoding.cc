#include "base/row_encoding.h"

namespace minisql {

void AppendValue(std::string* out, Value value) {
  ByteWriter writer(out, out->size());
  AppendValue(writer, value);
}

}  // namespace minisql
