#ifndef MINISQL_FRONTEND_EXECUTOR_SORTER_H_
#define MINISQL_FRONTEND_EXECUTOR_SORTER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "frontend/executor/memory.h"
#include "frontend/executor/sorted_run.h"

namespace minisql::exec {

// Sorts records by the bytes of their keys, within the memory budget. The sort is stable.
class Sorter {
 public:
  // Only the first `wanted` records need come out, which makes it a top-N sort.
  explicit Sorter(Context& context, uint64_t wanted = UINT64_MAX);

  // Whether a record with this key could still be among the wanted.
  bool Wants(std::string_view key) const { return !cutoff_ || key < *cutoff_; }
  absl::Status Add(const Record& record);
  // Call it once, after the last Add().
  absl::Status Finish();
  // Returns false at the end. The record is valid until the next call.
  absl::StatusOr<bool> Next(Record* record);

  // At least as many as Next() will give.
  uint64_t size() const { return size_; }
  bool spilled() const { return !runs_.runs().empty(); }

 private:
  // `data` has the payload's size (4 bytes), the key and the payload.
  struct Entry {
    uint64_t head;  // Eight bytes of the key, which settle most comparisons.
    const char* data;
    uint32_t key_size;
    uint32_t sequence;

    std::string_view key() const { return {data + 4, key_size}; }
    Record record() const;
  };

  void Store(const Record& record, Arena& arena);
  void Sort();
  void DropUnwanted();
  absl::Status Spill();

  Context& context_;
  uint64_t wanted_;
  uint64_t size_ = 0;
  Reservation reservation_;
  Arena arena_;
  std::vector<Entry> entries_;
  std::optional<std::string> cutoff_;
  RunStack runs_;
  std::optional<RunMerger> merger_;
  size_t next_ = 0;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_SORTER_H_
