#ifndef MINISQL_CATALOG_SVC_LAYOUT_KEY_RANGE_H_
#define MINISQL_CATALOG_SVC_LAYOUT_KEY_RANGE_H_

#include <string_view>

#include "catalog_svc/layout/table_layout.h"
#include "catalog_svc/trees/scratch.h"

namespace minisql::catalog {

// The index service's limit. No stored key is longer, and it refuses to look for one that is.
inline constexpr size_t kMaxTreeKeyBytes = 256 * kKiB;

// Turns a range of values into the range of keys that holds exactly those values.
class KeyRange {
 public:
  // Reads one range of catalog.ScanRequest.ranges. Returns false if it is malformed.
  [[nodiscard]] bool Read(ByteReader& in, const IndexLayout& index);

  // It has a value for each own column of the index, which prefix() then encodes.
  bool is_point() const { return is_point_; }
  std::string_view prefix() const { return prefix_.view(); }

  // Adds it to index.ScanRequest.ranges. If `last_key` is not empty, only what a scan in the given
  // direction has left after that key.
  void Append(std::string_view last_key, bool reverse, ByteWriter& out);

 private:
  struct Bound {
    bool present = false;
    bool open = false;
    Value value;
  };

  // The prefix, the bound if there is one, and kAfterKey if `after` is set.
  std::string_view Encode(const Bound& bound, bool after, Scratch& out) const;

  Scratch prefix_;
  bool is_point_ = false;
  KeyOrder order_;
  // In the order of the keys.
  Bound first_;
  Bound last_;
  Scratch low_;
  Scratch high_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_LAYOUT_KEY_RANGE_H_
