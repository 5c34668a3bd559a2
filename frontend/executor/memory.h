#ifndef MINISQL_FRONTEND_EXECUTOR_MEMORY_H_
#define MINISQL_FRONTEND_EXECUTOR_MEMORY_H_

#include <cstdint>

#include "base/error.h"
#include "base/spill/budget.h"
#include "frontend/executor/context.h"
#include "frontend/host/host.h"

namespace minisql {

// Fails if the statement was cancelled or its deadline has passed. Every loop that can run long
// calls it.
inline absl::Status CheckInterrupt(const Context& context) {
  if (context.call.cancelled()) return Error(ErrorCode::kCancelled, "the statement was cancelled");
  const int64_t deadline = context.call.deadline_micros;
  if (deadline != 0 && context.env->MonotonicMicros() > deadline) {
    return Error(ErrorCode::kTimeout, "the statement ran past its deadline");
  }
  return context.host == nullptr ? absl::OkStatus() : context.host->Poll();
}

inline InterruptCheck InterruptCheckOf(const Context& context) {
  return [&context] { return CheckInterrupt(context); };
}

}  // namespace minisql

#endif  // MINISQL_FRONTEND_EXECUTOR_MEMORY_H_
