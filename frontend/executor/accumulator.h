// The aggregate functions.

#ifndef MINISQL_FRONTEND_EXECUTOR_ACCUMULATOR_H_
#define MINISQL_FRONTEND_EXECUTOR_ACCUMULATOR_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/context.h"

namespace minisql::exec {

// A value with its bytes in an arena. A new value reuses them where it fits.
class StoredValue {
 public:
  void Set(Value value, Arena& arena);
  Value get() const { return value_; }

 private:
  Value value_;
  char* bytes_ = nullptr;
  size_t capacity_ = 0;
};

// The state of one aggregate for all groups, which are numbered from 0.
class Accumulator {
 public:
  // It ignores `aggregate.distinct`. Both arguments must outlive it.
  static std::unique_ptr<Accumulator> Make(const bound::Aggregate& aggregate, Context& context);

  virtual ~Accumulator() = default;

  virtual void Resize(size_t groups) = 0;
  // Adds each of `rows` to the group groups[row]. The keys of its ORDER BY follow its arguments.
  virtual absl::Status Add(std::span<const Vector> arguments, Rows rows,
                           const uint32_t* groups) = 0;
  // Call it for each group in order, after the last Add(). The bytes go into `arena`.
  virtual absl::StatusOr<Value> Result(size_t group, Arena& arena) = 0;
  // The memory that only fewer groups would save.
  virtual size_t bytes() const = 0;

  // For min() and max(): the rows of the last Add() that became their group's best so far.
  virtual Rows leaders() const { return {}; }
};

// The errors of a sum and of a concatenation that grow too large.
absl::Status SumOverflows(const bound::Aggregate& aggregate);
absl::Status ResultTooLarge(const bound::Aggregate& aggregate);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_ACCUMULATOR_H_
