// The join that calls a table-valued function for each left row.

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "frontend/executor/join.h"
#include "frontend/executor/operators.h"
#include "frontend/functions/table_function.h"

namespace minisql::exec {
namespace {

class FunctionJoinOperator : public JoinOperator {
 public:
  FunctionJoinOperator(Frame& frame, Children children, const plan::FunctionJoin& join)
      : JoinOperator(frame, children, join.pairing),
        source_(*join.source),
        function_rows_(source_.function->make()),
        evaluator_(frame),
        arguments_(source_.arguments.size()),
        rows_(plan_.right_slots.size()) {
    for (const bound::Expr* argument : source_.arguments) {
      bound::ForEachSlot(*argument, [&](Slot slot) { inputs_.emplace_back(slot, Vector()); });
    }
  }

  void Release() override {
    evaluator_.Reset();
    rows_.Reset(0);
  }

 private:
  absl::StatusOr<Rows> NextLeft() override {
    ASSIGN_OR_RETURN(waiting_, child().Next());
    calling_for_ = Pair::kNoRow;
    for (auto& [slot, vector] : inputs_) vector = frame_[slot];
    return waiting_;
  }

  absl::Status FindPairs(std::vector<Pair>* pairs) override {
    right_stride_ = rows_.Reset(room_);
    if (calling_for_ == Pair::kNoRow) evaluator_.Reset();
    while (pairs->size() < right_stride_ && (pairs->empty() || !rows_.full())) {
      if (calling_for_ != Pair::kNoRow) {
        AddRowOrEndCall(pairs);
        continue;
      }
      // The rows so far may point into the arguments of their calls.
      if (pairs->empty()) evaluator_.Reset();
      const bool holds_much = !pairs->empty() && evaluator_.bytes().capacity() > kBatchBytes;
      if (waiting_.empty() || holds_much) return absl::OkStatus();
      RETURN_IF_ERROR(StartNextCall());
    }
    room_ = std::min(4 * room_, kBatchRows);
    return absl::OkStatus();
  }

  absl::Status StartNextCall() {
    const Row row = waiting_[0];
    waiting_ = waiting_.subspan(1);
    // The joined rows have taken these slots over.
    for (const auto& [slot, vector] : inputs_) frame_[slot] = vector;
    for (size_t i = 0; i < arguments_.size(); ++i) {
      RETURN_IF_ERROR(evaluator_.EvaluateAt(*source_.arguments[i], row, &arguments_[i]));
    }
    if (std::ranges::any_of(arguments_, &Value::is_null)) return absl::OkStatus();
    function_rows_->Prepare(*source_.function, frame_.context());
    RETURN_IF_ERROR(At(source_.span, function_rows_->Start(arguments_, &evaluator_.bytes())));
    calling_for_ = row;
    return absl::OkStatus();
  }

  void AddRowOrEndCall(std::vector<Pair>* pairs) {
    if (!function_rows_->Next()) {
      calling_for_ = Pair::kNoRow;
      return;
    }
    const size_t row = pairs->size();
    for (size_t i = 0; i < rows_.width(); ++i) {
      rows_.column(i)[row] =
          function_rows_->Get(source_.slots.position(plan_.right_slots[i]), &rows_.bytes());
    }
    pairs->push_back({calling_for_, 0, rows_.width() > 0 ? rows_.column(0) + row : nullptr});
  }

  const bound::Source& source_;
  const std::unique_ptr<FunctionRows> function_rows_;
  Evaluator evaluator_;
  std::vector<Value> arguments_;
  // What the arguments read of the left batch.
  std::vector<std::pair<Slot, Vector>> inputs_;
  Rows waiting_;
  Row calling_for_ = Pair::kNoRow;
  RowBuffer rows_;
  size_t room_ = 16;  // It grows, so that a few rows take little memory.
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::FunctionJoin& operation, Children children) {
  return frame.Make<FunctionJoinOperator>(frame, children, operation);
}

}  // namespace minisql::exec
