#ifndef MINISQL_FRONTEND_EXECUTOR_EVALUATOR_H_
#define MINISQL_FRONTEND_EXECUTOR_EVALUATOR_H_

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/packing.h"

namespace minisql::exec {

// Chooses how many rows of a batch to take at a time, so that what is made of them stays near a
// megabyte. It starts with few, since nothing tells how large a computed value will be.
class Pacer {
 public:
  size_t step() const { return step_; }
  // Cuts the next rows off `*rows`.
  Rows Take(Rows* rows) const {
    const Rows taken = rows->first(std::min(step_, rows->size()));
    *rows = rows->subspan(taken.size());
    return taken;
  }
  void Note(size_t rows, size_t bytes) {
    if (bytes > kMiB) {
      step_ = std::max<size_t>(1, rows * kMiB / bytes);
    } else if (bytes < kMiB / 4) {
      step_ = std::clamp(8 * rows, step_, kBatchRows);
    }
  }

 private:
  size_t step_ = 8;
};

// Evaluates expressions over the frame's current batch, one node at a time for all rows.
//
// A node sees only the rows that need it: the THEN of a CASE those that chose it, the second term
// of an AND those that passed the first. What does not vary is evaluated once for the batch.
//
// Results are valid until Reset(), and for as long as the batch is. `rows` must not be empty.
class Evaluator {
 public:
  explicit Evaluator(Frame& frame) : frame_(frame) {}

  void Reset() {
    values_.used = 0;
    rows_.used = 0;
    bytes_.Reset();
  }

  absl::Status Evaluate(const bound::Expr& expr, Rows rows, Vector* result) {
    if (expr.kind != bound::Kind::kColumn) return EvaluateOther(expr, rows, result);
    *result = frame_[expr.slot];
    return absl::OkStatus();
  }
  // For one row, or for any if it does not vary. It takes no room, apart from its bytes.
  absl::Status EvaluateAt(const bound::Expr& expr, Row row, Value* result);
  // Fills `packed` with the key of each row. Gives the vectors that they were made of, which are
  // valid until the next call.
  absl::StatusOr<std::span<const Vector>> EvaluateKeys(SortKeys keys, Rows rows,
                                                       PackedRows* packed);
  // The rows for which all of `terms` are true. It calls Reset() first.
  absl::StatusOr<Rows> Filter(bound::Exprs terms, Rows rows);

  Arena& bytes() { return bytes_; }
  Frame& frame() const { return frame_; }

 private:
  // Buffers that are taken and given back like a stack, so that an expression needs as many as it
  // is deep, however many nodes it has.
  template <typename T>
  struct Stack {
    T* Take(size_t count) {
      if (used == buffers.size()) buffers.emplace_back();
      std::vector<T>& buffer = buffers[used++];
      if (buffer.size() < count) buffer.resize(count);
      return buffer.data();
    }

    std::vector<std::vector<T>> buffers;
    size_t used = 0;
  };
  class Temporaries;

  const Value& Parameter(const bound::Expr& expr) const;
  absl::Status EvaluateOther(const bound::Expr& expr, Rows rows, Vector* result);
  std::span<Row> CopyOf(Rows rows);

  // These keep in `*rows` those for which `expr` is true.
  absl::Status Narrow(const bound::Expr& expr, std::span<Row>* rows);
  absl::Status NarrowByAny(const bound::Expr& expr, std::span<Row>* rows);

  // These set out[row] for each of `rows`.
  absl::Status Compute(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeInto(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeUnary(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeBinary(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeLogic(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeInList(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeCase(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeCoalesce(const bound::Expr& expr, Rows rows, Value* out);
  absl::Status ComputeByRow(const bound::Expr& expr, Rows rows, Value* out);
  absl::StatusOr<Value> Call(const bound::Expr& expr, std::span<const Value> arguments);

  Frame& frame_;
  Stack<Value> values_;
  Stack<Row> rows_;
  Stack<Vector> vectors_;
  std::vector<Vector> key_vectors_;
  Pacer pacer_;
  Arena bytes_;
};

// The items of an IN list that are the same for a whole run, sorted.
class ValueList : public FramePart {
 public:
  // Gives the list of `in`, or null if its items are few or may differ from row to row.
  static absl::StatusOr<const ValueList*> Of(const bound::Expr& in, Evaluator& evaluator);

  // Without NULL.
  std::span<const Value> values() const { return values_; }
  bool has_null() const { return has_null_; }
  void Release() override;

 private:
  enum class State : uint8_t { kUnknown, kSorted, kVaries };

  State state_ = State::kUnknown;
  bool has_null_ = false;
  std::vector<Value> values_;
  Arena bytes_;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_EVALUATOR_H_
