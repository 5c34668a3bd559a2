// What window functions know of the rows of one partition, which are numbered from 0. Rows with
// equal ORDER BY keys are *peers*, and make a *group*.

#ifndef MINISQL_FRONTEND_EXECUTOR_WINDOW_PARTITION_H_
#define MINISQL_FRONTEND_EXECUTOR_WINDOW_PARTITION_H_

#include <cstdint>

#include "base/arena.h"
#include "base/spill/scratch.h"
#include "base/value.h"

namespace minisql::exec {

// A list of values that may be larger than memory.
class ScratchValues {
 public:
  // A value that stays valid until Clear(). Text and blobs have only their type and size in
  // `value`.
  struct Cell {
    Value value;
    uint64_t offset = 0;
  };

  // If it `repeats`, the first value stands for all.
  ScratchValues(ScratchPages& pages, bool repeats)
      : cells_(pages), bytes_(pages), repeats_(repeats) {}

  void Append(Value value) {
    if (repeats_ && cells_.size() > 0) return;
    if (!value.has_bytes()) return cells_.Append({value});
    // The address is never used again.
    cells_.Append({value, bytes_.size()});
    bytes_.Append(value.bytes());
  }
  void Clear() {
    cells_.Clear();
    bytes_.Clear();
  }

  Cell CellAt(uint64_t position) const { return cells_[repeats_ ? 0 : position]; }
  // These two copy its bytes into `arena`.
  Value Read(const Cell& cell, Arena& arena) const {
    if (!cell.value.has_bytes()) return cell.value;
    const size_t size = cell.value.bytes().size();
    char* const copy = arena.Allocate(size);
    bytes_.Read(cell.offset, size, copy);
    return Value::Bytes(cell.value.type(), {copy, size});
  }
  Value Read(uint64_t position, Arena& arena) const { return Read(CellAt(position), arena); }

 private:
  ScratchArray<Cell> cells_;
  ScratchBytes bytes_;
  bool repeats_;
};

struct WindowPartition {
  explicit WindowPartition(ScratchPages& pages) : group_starts(pages), group_keys(pages) {}

  uint64_t groups() const { return group_starts.size(); }
  // Past the last group it is the end.
  uint64_t StartOf(uint64_t group) const { return group < groups() ? group_starts[group] : rows; }
  void Clear() {
    rows = 0;
    group_starts.Clear();
    group_keys.Clear();
  }

  uint64_t rows = 0;
  ScratchArray<uint64_t> group_starts;
  // If a RANGE has an offset, the one key of each group. An empty text stands for all that is
  // neither NULL nor a number.
  ScratchArray<Value> group_keys;
};

// The row whose results are being computed.
struct WindowRow {
  uint64_t number = 0;
  uint64_t group = 0;
  uint64_t group_start = 0;
  uint64_t group_end = 0;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_WINDOW_PARTITION_H_
