// What sorts, hash tables and buffered rows need in order to stay within a budget of memory.

#ifndef MINISQL_BASE_SPILL_BUDGET_H_
#define MINISQL_BASE_SPILL_BUDGET_H_

#include <cstddef>
#include <functional>

#include "base/env.h"
#include "base/error.h"
#include "base/limits.h"

namespace minisql {

// The bytes that they may hold together before they spill to files.
struct MemoryBudget {
  size_t limit = 128 * kMiB;
  size_t used = 0;
};

// It must outlive all that is made with it, and stay in place.
struct SpillContext {
  // Opens the temporary files.
  Env* env = nullptr;
  MemoryBudget memory;
};

// Long work calls it now and then, and ends with its failure.
using InterruptCheck = std::function<absl::Status()>;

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

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_BUDGET_H_
