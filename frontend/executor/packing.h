// Rows of a batch as bytes, and back: keys to hash and sort by, and payloads to keep.

#ifndef MINISQL_FRONTEND_EXECUTOR_PACKING_H_
#define MINISQL_FRONTEND_EXECUTOR_PACKING_H_

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "base/arena.h"
#include "base/error.h"
#include "base/key.h"
#include "base/spill/spool.h"
#include "base/value.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/frame.h"
#include "frontend/schema/schema.h"

namespace minisql::exec {

// Compare(), under a collation.
int CompareCollated(Value a, Value b, Collation collation);
inline int CompareAs(Value a, Value b, Collation collation) {
  return collation == Collation::kBinary ? Compare(a, b) : CompareCollated(a, b, collation);
}

using plan::SortKey;
using plan::SortKeys;

// A byte string for each row of a batch. They are valid until it is filled again.
class PackedRows {
 public:
  // Keys, which compare as bytes just as the rows do under `keys`. `columns` has their values.
  void PackKeys(std::span<const Vector> columns, SortKeys keys, Rows rows);
  // The row encoding.
  void PackValues(std::span<const Vector> columns, Rows rows);
  void PackSlots(const Frame& frame, SlotList slots, Rows rows);

  // These two fill it with strings that are packed already.
  void Clear() {
    bytes_.clear();
    ends_.assign(1, 0);
  }
  void Add(std::string_view packed) { ends_.push_back(bytes_.append(packed).size()); }

  size_t bytes() const { return bytes_.size(); }
  // By position in the list of rows.
  std::string_view operator[](size_t i) const {
    return {bytes_.data() + ends_[i], ends_[i + 1] - ends_[i]};
  }
  void Release();

 private:
  std::string bytes_;
  std::vector<size_t> ends_;
  std::vector<Vector> columns_;
};

// The values of a batch that an operator makes itself.
class RowBuffer {
 public:
  explicit RowBuffer(size_t width) : width_(width) {}

  // Wide rows come in smaller batches.
  static size_t MaxRows(size_t width) {
    return width <= 32 ? kBatchRows : std::max<size_t>(1, 32 * kBatchRows / width);
  }
  size_t max_rows() const { return MaxRows(width_); }

  // Makes room for `rows` rows, or for max_rows(), and returns for how many.
  size_t Reset(size_t rows) {
    stride_ = std::min(rows, max_rows());
    if (values_.size() < stride_ * width_) values_.resize(stride_ * width_);
    bytes_.Reset();
    return stride_;
  }
  size_t width() const { return width_; }
  // The distance between two values of one row.
  size_t stride() const { return stride_; }
  Value* column(size_t number) { return values_.data() + number * stride_; }
  Arena& bytes() { return bytes_; }
  // Whether the copied bytes are enough for one batch.
  bool full() const { return bytes_.capacity() > kBatchBytes; }

  // Fills a row with a copy of values in the row encoding.
  absl::Status Unpack(std::string_view packed, size_t row);
  // Resets it, and unpacks up to `most` records. Returns how many: none only at the end.
  absl::StatusOr<size_t> Fill(Spool::Reader& reader, size_t most = kBatchRows);
  // Points a slot at each column, and gives the first `count` rows.
  template <typename SlotRange>
  Rows Publish(Frame& frame, const SlotRange& slots, size_t count) {
    for (size_t i = 0; i < width_; ++i) frame[slots[i]] = Vector::Of(column(i));
    return FirstRows(count);
  }

 private:
  size_t width_;
  size_t stride_ = 0;
  // One short row, as most statements read, needs no allocation.
  absl::InlinedVector<Value, 8> values_;
  Arena bytes_;
};

// Reads `count` values that point into `packed`, and puts them `stride` apart.
absl::Status UnpackValues(std::string_view packed, size_t count, Value* values, size_t stride = 1);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_PACKING_H_
