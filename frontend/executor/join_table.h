#ifndef MINISQL_FRONTEND_EXECUTOR_JOIN_TABLE_H_
#define MINISQL_FRONTEND_EXECUTOR_JOIN_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "base/spill/sorted_run.h"
#include "base/spill/sorter.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/hash.h"
#include "frontend/executor/memory.h"

namespace minisql::exec {

// A row of a join's left side, and one of its right side.
struct Pair {
  static constexpr Row kNoRow = UINT16_MAX;

  Row left = kNoRow;
  uint64_t right_number = 0;
  const Value* right = nullptr;  // Null if there is none, and perhaps if it has no columns.
};

// The right side of a hash join: rows by key, numbered in the order of their arrival.
//
// Past the memory budget it becomes one sorted run, in which a probe reads one block. Unlike
// partitioning both sides, that can keep the order of the left rows, and no skew defeats it.
class JoinTable {
 public:
  JoinTable(Context& context, size_t width);

  absl::Status Add(std::string_view key, std::span<const Vector> columns, Row row);
  // Call it once, after the last Add().
  absl::Status Finish();

  // Chooses the rows that Take() gives: those with `key`, which must stay valid, or else all.
  absl::Status Seek(std::optional<std::string_view> key);
  // Appends pairs of `left` and a chosen row, until there are `most`. Returns whether it got to
  // the end. The rows are valid until Forget().
  absl::StatusOr<bool> Take(Row left, size_t most, std::vector<Pair>* pairs);
  void Forget();

  uint64_t size() const { return size_; }
  bool spilled() const { return sorter_ || run_; }

 private:
  static constexpr uint32_t kEnd = UINT32_MAX;
  struct Chain {
    uint32_t first;
    uint32_t last;
  };

  absl::Status Spill();
  absl::Status AddToSorter(std::string_view key, uint64_t number, std::span<const Value> row);
  absl::StatusOr<bool> TakeFromRun(Row left, size_t most, std::vector<Pair>* pairs);

  Context& context_;
  size_t width_;
  uint64_t size_ = 0;
  Reservation reservation_;
  std::optional<std::string_view> sought_;

  KeyTable keys_;
  std::vector<Chain> chains_;   // By key.
  std::vector<uint32_t> next_;  // By row: the next with its key.
  std::vector<Value> values_;   // All rows; once spilled, those that were taken.
  Arena bytes_;
  uint32_t position_ = kEnd;

  std::optional<Sorter> sorter_;
  std::string payload_;
  std::optional<SortedRun> run_;
  std::optional<SortedRun::Cursor> cursor_;
  bool at_record_ = false;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_JOIN_TABLE_H_
