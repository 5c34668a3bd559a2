#include "base/row_encoding.h"

namespace minisql {

void AppendValue(std::string* out, Value value) {
  const size_t size = out->size();
  out->resize(size + MaxEncodedSize(value));
  out->erase(EncodeValue(out->data() + size, value) - out->data());
}

}  // namespace minisql
