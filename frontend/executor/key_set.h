#ifndef MINISQL_FRONTEND_EXECUTOR_KEY_SET_H_
#define MINISQL_FRONTEND_EXECUTOR_KEY_SET_H_

#include <array>
#include <cstddef>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/spill/sorted_run.h"
#include "frontend/executor/hash.h"
#include "frontend/executor/memory.h"

namespace minisql::exec {

// A set of byte strings, within the memory budget: behind DISTINCT, IN, INTERSECT and EXCEPT.
//
// New keys go to a hash table. A full table becomes a sorted run, and leaves its trace in a Bloom
// filter of fixed size, which spares most new keys a search of the runs.
class KeySet {
 public:
  explicit KeySet(Context& context);

  // Returns whether the key is new.
  absl::StatusOr<bool> Insert(std::string_view key);
  absl::StatusOr<bool> Contains(std::string_view key);

  // Promises that no Insert() follows, so that a search can make do with one run.
  absl::Status Seal();

  bool spilled() const { return !filter_.empty(); }

 private:
  std::array<size_t, 3> FilterBits(std::string_view key) const;
  absl::StatusOr<bool> InRuns(std::string_view key);
  absl::Status Spill();

  Context& context_;
  Reservation reservation_;
  KeyTable table_;
  std::vector<bool> filter_;
  RunStack runs_;
  std::vector<SortedRun::Cursor> cursors_;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_KEY_SET_H_
