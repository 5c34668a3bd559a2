#include "frontend/executor/join.h"

#include <algorithm>
#include <utility>

namespace minisql::exec {

JoinOperator::JoinOperator(Frame& frame, Children children, const plan::Pairing& plan)
    : Operator(frame, children),
      plan_(plan),
      left_vectors_(frame.arena().NewArray<Vector>(plan.left_slots.size())),
      slots_(frame.arena().NewArray<Slot>(plan.left_slots.size() + plan.right_slots.size())),
      evaluator_(frame),
      buffer_(slots_.size()) {
  std::copy(plan.right_slots.begin(), plan.right_slots.end(),
            std::copy(plan.left_slots.begin(), plan.left_slots.end(), slots_.begin()));
}

absl::Status JoinOperator::Start() {
  phase_ = Phase::kNeedsBatch;
  candidates_.clear();
  next_candidate_ = 0;
  output_.clear();
  next_output_ = 0;
  right_matched_.clear();
  return child().Open();
}

absl::StatusOr<Rows> JoinOperator::Produce() {
  for (;;) {
    RETURN_IF_ERROR(CheckInterrupt(frame_.context()));
    if (next_output_ < output_.size()) return Gather(Slice(output_, &next_output_));
    output_.clear();
    next_output_ = 0;
    if (next_candidate_ < candidates_.size()) {
      const std::span<const Pair> pairs = Slice(candidates_, &next_candidate_);
      const bool inner = plan_.kind == ast::JoinKind::kInner;
      Rows passed = inner || !plan_.terms.empty() ? Gather(pairs) : FirstRows(pairs.size());
      ASSIGN_OR_RETURN(passed, evaluator_.Filter(plan_.terms, passed));
      if (inner && !passed.empty()) return passed;
      for (const Row row : passed) AddMatch(pairs[row]);
    } else if (phase_ == Phase::kDone) {
      Done();
      return Rows();
    } else {
      RETURN_IF_ERROR(phase_ == Phase::kNeedsBatch ? NextBatch() : NextCandidates());
    }
  }
}

absl::Status JoinOperator::NextBatch() {
  ASSIGN_OR_RETURN(unmatched_, NextLeft());
  if (unmatched_.empty()) {
    phase_ = plan_.kind == ast::JoinKind::kFull ? Phase::kSweeping : Phase::kDone;
    return phase_ == Phase::kSweeping ? Sweep() : absl::OkStatus();
  }
  for (size_t i = 0; i < left_vectors_.size(); ++i) left_vectors_[i] = frame_[slots_[i]];
  phase_ = Phase::kPairing;
  return absl::OkStatus();
}

absl::Status JoinOperator::NextCandidates() {
  candidates_.clear();
  next_candidate_ = 0;
  RETURN_IF_ERROR(FindPairs(&candidates_));
  if (phase_ == Phase::kSweeping) {
    if (candidates_.empty()) phase_ = Phase::kDone;
    for (const Pair& pair : candidates_) {
      const uint64_t number = pair.right_number;
      if (number >= right_matched_.size() || !right_matched_[number]) output_.push_back(pair);
    }
    candidates_.clear();
  } else if (candidates_.empty()) {
    if (plan_.kind != ast::JoinKind::kInner) PadRowsBefore(Pair::kNoRow);
    phase_ = Phase::kNeedsBatch;
  }
  return absl::OkStatus();
}

void JoinOperator::AddMatch(const Pair& pair) {
  PadRowsBefore(pair.left);
  if (!unmatched_.empty() && unmatched_[0] == pair.left) unmatched_ = unmatched_.subspan(1);
  output_.push_back(pair);
  if (plan_.kind != ast::JoinKind::kFull) return;
  if (right_matched_.size() <= pair.right_number) right_matched_.resize(pair.right_number + 1);
  right_matched_[pair.right_number] = true;
}

void JoinOperator::PadRowsBefore(Row row) {
  for (; !unmatched_.empty() && unmatched_[0] < row; unmatched_ = unmatched_.subspan(1)) {
    output_.push_back({.left = unmatched_[0]});
  }
}

std::span<const Pair> JoinOperator::Slice(const std::vector<Pair>& pairs, size_t* next) const {
  const size_t count = std::min({max_rows(), pacer_.step(), pairs.size() - *next});
  return {pairs.data() + std::exchange(*next, *next + count), count};
}

Rows JoinOperator::Gather(std::span<const Pair> pairs) {
  buffer_.Reset(pairs.size());
  size_t column = 0;
  for (const Vector left : left_vectors_) {
    Value* out = buffer_.column(column++);
    for (const Pair& pair : pairs) *out++ = pair.left != Pair::kNoRow ? left[pair.left] : Value();
  }
  for (size_t offset = 0; column < slots_.size(); offset += right_stride_) {
    Value* out = buffer_.column(column++);
    for (const Pair& pair : pairs) *out++ = pair.right != nullptr ? pair.right[offset] : Value();
  }
  // One large value may stand in every row, and a reader may copy each.
  size_t bytes = 0;
  for (const Value& value : std::span(buffer_.column(0), slots_.size() * pairs.size())) {
    bytes += value.has_bytes() ? value.bytes().size() : 0;
  }
  pacer_.Note(pairs.size(), bytes);
  return buffer_.Publish(frame_, slots_, pairs.size());
}

}  // namespace minisql::exec
