#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_PENDING_ROWS_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_PENDING_ROWS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "base/spill/spool.h"
#include "base/value.h"
#include "frontend/executor/context.h"

namespace minisql {

// Holds all the rows that a statement is going to write until it has read all it needs, so that a
// write never disturbs its own scan. The rows are cut into chunks of one catalog call each. Those
// of a small statement are encoded straight into the request; a large one spills.
class PendingRows {
 public:
  // Uses `*chunk`, the request's rows, for the chunk at hand. Both must outlive the buffer.
  PendingRows(Context& context, std::string* chunk, size_t max_chunk_rows)
      : context_(context), chunk_(*chunk), max_chunk_rows_(max_chunk_rows) {
    chunk_.clear();
  }

  absl::Status Add(std::span<const Value> row);

  // Puts each chunk in `*chunk` and calls `send` with the number of its first row. Leaves the
  // buffer empty.
  absl::Status Drain(absl::FunctionRef<absl::Status(uint64_t first_row, bool last)> send);

 private:
  absl::Status SpoolChunk();

  Context& context_;
  std::string& chunk_;
  const size_t max_chunk_rows_;
  uint64_t rows_ = 0;
  uint64_t spooled_rows_ = 0;
  std::optional<Spool> spool_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_PENDING_ROWS_H_
