#ifndef MINISQL_FRONTEND_EXECUTOR_MEMORY_H_
#define MINISQL_FRONTEND_EXECUTOR_MEMORY_H_

#include <cstddef>

#include "base/error.h"
#include "frontend/executor/context.h"

namespace minisql {

// One holder's share of a MemoryBudget.
class Reservation {
 public:
  explicit Reservation(MemoryBudget& budget) : budget_(budget) {}
  ~Reservation() { budget_.used -= bytes_; }
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;

  // Records what the holder has now, and returns false if it should spill. Nobody gets more than
  // half of the budget, which leaves room for the operators above. Everybody gets a sixteenth, so
  // that the last to come does not write a file for every few rows.
  bool Hold(size_t bytes) {
    budget_.used += bytes - bytes_;
    bytes_ = bytes;
    if (bytes <= budget_.limit / 16) return true;
    return bytes <= budget_.limit / 2 && budget_.used <= budget_.limit;
  }

 private:
  MemoryBudget& budget_;
  size_t bytes_ = 0;
};

// Fails if the statement was cancelled or its deadline has passed. Every loop that can run long
// calls it.
inline absl::Status CheckInterrupt(const Context& context) {
  if (context.call.cancelled()) return Error(ErrorCode::kCancelled, "the statement was cancelled");
  const int64_t deadline = context.call.deadline_micros;
  if (deadline != 0 && context.env->MonotonicMicros() > deadline) {
    return Error(ErrorCode::kTimeout, "the statement ran past its deadline");
  }
  return absl::OkStatus();
}

}  // namespace minisql

#endif  // MINISQL_FRONTEND_EXECUTOR_MEMORY_H_
