// What all joins share. For each batch of left rows a subclass finds candidate pairs, in the left
// rows' order. This class tests them, and adds the rows that an outer join owes.

#ifndef MINISQL_FRONTEND_EXECUTOR_JOIN_H_
#define MINISQL_FRONTEND_EXECUTOR_JOIN_H_

#include <span>
#include <vector>

#include "frontend/executor/evaluator.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/join_table.h"
#include "frontend/plan/plan.h"

namespace minisql::exec {

class JoinOperator : public Operator {
 protected:
  JoinOperator(Frame& frame, Children children, const plan::Pairing& plan);
  // Gives the next batch of left rows, whose pairs FindPairs() then gives.
  virtual absl::StatusOr<Rows> NextLeft() = 0;
  // Gives the next candidates, at most kBatchRows, or none once the batch has no more.
  virtual absl::Status FindPairs(std::vector<Pair>* pairs) = 0;
  // For a full join, after the last batch: has FindPairs() give every right row, with no left one.
  virtual absl::Status Sweep() { return absl::OkStatus(); }
  virtual void Done() {}

  size_t max_rows() const { return buffer_.max_rows(); }

  absl::Status Start() override;

  const plan::Pairing& plan_;
  // The distance between two values of a Pair's right row.
  size_t right_stride_ = 1;

 private:
  enum class Phase : uint8_t { kNeedsBatch, kPairing, kSweeping, kDone };

  absl::StatusOr<Rows> Produce() override;
  absl::Status NextBatch();
  absl::Status NextCandidates();
  void AddMatch(const Pair& pair);
  // Those left rows can have no match any more.
  void PadRowsBefore(Row row);
  std::span<const Pair> Slice(const std::vector<Pair>& pairs, size_t* next) const;
  Rows Gather(std::span<const Pair> pairs);

  std::span<Vector> left_vectors_;
  std::span<Slot> slots_;
  Evaluator evaluator_;
  RowBuffer buffer_;
  Pacer pacer_;

  Phase phase_ = Phase::kDone;
  Rows unmatched_;  // The left rows that have had no match yet, and still may.
  std::vector<Pair> candidates_;
  size_t next_candidate_ = 0;
  std::vector<Pair> output_;  // Of an outer join.
  size_t next_output_ = 0;
  std::vector<bool> right_matched_;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_JOIN_H_
