#ifndef MINISQL_CATALOG_SVC_TREES_SCRATCH_H_
#define MINISQL_CATALOG_SVC_TREES_SCRATCH_H_

#include <string>
#include <string_view>

#include "base/bytes.h"

namespace minisql::catalog {

// Bytes that are built, read and built again, with no allocation once they have had their size.
class Scratch {
 public:
  // Empties it, and gives the writer that fills it.
  ByteWriter& Restart() {
    writer_.Truncate(0);
    return writer_;
  }
  ByteWriter& writer() { return writer_; }

  // Valid until the next write.
  std::string_view view() const { return writer_.view(); }
  size_t size() const { return writer_.size(); }
  bool empty() const { return size() == 0; }
  size_t capacity() const { return bytes_.capacity(); }

  // Replaces the content of `to`. For short bytes it is faster than std::string::assign().
  void CopyTo(std::string* to) const { ByteWriter(to).Bytes(view()); }

 private:
  std::string bytes_;
  ByteWriter writer_{&bytes_};
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_TREES_SCRATCH_H_
