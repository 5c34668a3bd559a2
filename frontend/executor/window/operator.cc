// The window operator. It takes in rows, and gives them out again with the calls' results.
//
// 1. Rows wait until their partition is whole or, if the plan streams, until their batch ends.
// 2. The waiting rows are read once more, in order, so they lie in a spool. The calls' arguments
//    are read at any place in the partition, so they lie in scratch arrays. Both can spill.

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/spill/scratch.h"
#include "base/spill/spool.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/operators.h"
#include "frontend/executor/window/frame_finder.h"
#include "frontend/executor/window/functions.h"
#include "frontend/executor/window/partition.h"

namespace minisql::exec {
namespace {

bool MeasuresKeys(const bound::WindowCall& call) {
  return call.frame.unit == ast::FrameUnit::kRange &&
         (call.frame.start.offset != nullptr || call.frame.end.offset != nullptr);
}

// One partition at a time, and the calls over it.
class WindowRun {
 public:
  WindowRun(const plan::Window& plan, Context& context)
      : plan_(plan),
        measures_keys_(std::ranges::any_of(plan.calls, MeasuresKeys)),
        pages_(context),
        partition_(pages_),
        waiting_(context),
        reader_(waiting_) {
    for (const bound::WindowCall& call : plan.calls) {
      for (const bound::Expr* argument : call.call.arguments)
        arguments_.push_back(std::make_unique<ScratchValues>(pages_, !argument->varies()));
    }
  }

  absl::Status Prepare(Evaluator& evaluator) {
    std::span<const std::unique_ptr<ScratchValues>> arguments = arguments_;
    for (const bound::WindowCall& call : plan_.calls) {
      const WindowInputs inputs = {call, partition_, arguments.first(call.call.arguments.size()),
                                   pages_};
      arguments = arguments.subspan(inputs.arguments.size());
      const bool aggregates = call.function == bound::WindowFunction::kAggregate;
      Call& made = calls_.emplace_back(
          Call{aggregates ? NewAggregateComputer(inputs) : NewBuiltInComputer(inputs)});
      if (call.function < bound::WindowFunction::kFirstValue) continue;
      ASSIGN_OR_RETURN(made.frames,
                       FrameFinder::Make(call.frame, plan_.order, partition_, evaluator));
    }
    return absl::OkStatus();
  }

  bool has_waiting() const { return row_.number < partition_.rows; }
  bool spilled() const { return pages_.spilled() || waiting_.spilled(); }
  const absl::Status& status() const { return pages_.status(); }
  bool Continues(std::string_view partition_key) const {
    return partition_.rows > 0 && partition_key == partition_key_;
  }

  // Requires: no row waits.
  void StartPartition(std::string_view key) {
    partition_key_.assign(key);
    partition_.Clear();
    row_ = {};
    for (const auto& argument : arguments_) argument->Clear();
    for (Call& call : calls_) {
      call.computer->Reset();
      if (call.frames) call.frames->Reset();
    }
  }

  // `order` is the value of the first ORDER BY key, and `order_key` packs all of them.
  absl::Status Add(std::string_view packed, std::string_view order_key, Value order,
                   std::span<const Vector> arguments, Row row) {
    if (!has_waiting()) {
      waiting_.Clear();
      reader_ = Spool::Reader(waiting_);
    }
    if (partition_.rows == 0 || order_key != order_key_) {
      order_key_.assign(order_key);
      partition_.group_starts.Append(partition_.rows);
      if (measures_keys_) partition_.group_keys.Append(order.has_bytes() ? Value::Text("") : order);
    }
    ++partition_.rows;
    for (size_t i = 0; i < arguments.size(); ++i) arguments_[i]->Append(arguments[i][row]);
    return plan_.slots.empty() ? absl::OkStatus() : waiting_.Append(packed);
  }

  // Puts the first waiting row, and then its results, in row `at` of `buffer`.
  absl::Status Emit(RowBuffer& buffer, size_t at) {
    if (!plan_.slots.empty()) {
      std::string_view packed;
      RETURN_IF_ERROR(reader_.Next(&packed).status());
      RETURN_IF_ERROR(UnpackValues(buffer.bytes().Copy(packed), plan_.slots.size(),
                                   buffer.column(0) + at, buffer.stride()));
    }
    FindGroup();
    size_t column = plan_.slots.size();
    for (Call& call : calls_) {
      const absl::StatusOr<Value> result = call.computer->Compute(
          row_, call.frames ? call.frames->Find(row_) : FrameRanges(), buffer.bytes());
      if (!status().ok()) return status();
      RETURN_IF_ERROR(result.status());
      buffer.column(column++)[at] = *result;
    }
    ++row_.number;
    return absl::OkStatus();
  }

 private:
  struct Call {
    std::unique_ptr<WindowComputer> computer;
    std::optional<FrameFinder> frames;
  };

  void FindGroup() {
    if (row_.number < row_.group_end) return;
    // If the plan streams, the group may have grown since its end was looked up.
    row_.group_end = partition_.StartOf(row_.group + 1);
    if (row_.number < row_.group_end) return;
    row_.group_start = row_.number;
    row_.group_end = std::max(row_.number + 1, partition_.StartOf(++row_.group + 1));
  }

  const plan::Window& plan_;
  bool measures_keys_;
  ScratchPages pages_;
  WindowPartition partition_;
  std::vector<std::unique_ptr<ScratchValues>> arguments_;  // Of all calls, end to end.
  std::vector<Call> calls_;
  Spool waiting_;
  Spool::Reader reader_;
  std::string partition_key_;
  std::string order_key_;  // Of the last row that was added.
  WindowRow row_;          // The next to be given out.
};

class WindowOperator : public Operator {
 public:
  WindowOperator(Frame& frame, Children children, const plan::Window& plan)
      : Operator(frame, children),
        plan_(plan),
        evaluator_(frame),
        buffer_(plan.slots.size() + plan.calls.size()) {
    NodeArena& arena = frame.arena();
    for (const Slot slot : plan.slots) slots_.Add(arena, slot);
    for (const bound::WindowCall& call : plan.calls) {
      slots_.Add(arena, call.call.slot);
      for (const bound::Expr* argument : call.call.arguments) arguments_.Add(arena, argument);
    }
    argument_values_ = arena.NewArray<Vector>(arguments_.size());
    child_values_ = arena.NewArray<Vector>(plan.slots.size());
  }

  void Release() override {
    run_.reset();
    partition_keys_.Release();
    order_keys_.Release();
    packed_.Release();
  }

 private:
  absl::Status Start() override {
    pending_ = evaluated_ = {};
    next_ = 0;
    has_batch_ = has_ended_ = false;
    evaluator_.Reset();
    RETURN_IF_ERROR(run_.emplace(plan_, frame_.context()).Prepare(evaluator_));
    return child().Open();
  }

  absl::StatusOr<Rows> Produce() override {
    size_t count = 0;
    for (size_t room = 1; run_ && count < room && (count == 0 || !buffer_.full()); ++count) {
      if (!run_->has_waiting()) {
        // Its reader may want no more, so what is ready goes out before the child is asked again.
        if (count > 0 && next_ == evaluated_.size()) break;
        RETURN_IF_ERROR(Gather());
        statistics_.spilled |= run_->spilled();
        if (!run_->has_waiting()) break;
      }
      if (count == 0) room = buffer_.Reset(taken_);
      RETURN_IF_ERROR(run_->Emit(buffer_, count));
    }
    if (count > 0) return buffer_.Publish(frame_, slots_, count);
    statistics_.spilled |= run_ && run_->spilled();
    Release();
    return Rows();
  }

  // Adds rows to the run until some may go out, or the input ends.
  absl::Status Gather() {
    for (;; ++next_) {
      if (next_ == evaluated_.size()) {
        if (plan_.streams && run_->has_waiting()) return absl::OkStatus();
        RETURN_IF_ERROR(run_->status());
        RETURN_IF_ERROR(EvaluateMore());
        if (evaluated_.empty()) return absl::OkStatus();
      }
      if (!run_->Continues(partition_keys_[next_])) {
        if (run_->has_waiting()) return absl::OkStatus();
        run_->StartPartition(partition_keys_[next_]);
      }
      const Row row = evaluated_[next_];
      RETURN_IF_ERROR(run_->Add(packed_[next_], order_keys_[next_],
                                plan_.order.empty() ? Value() : order_values_[row],
                                argument_values_, row));
    }
  }

  absl::Status EvaluateMore() {
    next_ = 0;
    evaluated_ = {};
    if (has_ended_) return absl::OkStatus();
    // Publishing has pointed the child's slots elsewhere.
    for (size_t i = 0; has_batch_ && i < child_values_.size(); ++i)
      frame_[plan_.slots[i]] = child_values_[i];
    if (pending_.empty()) {
      ASSIGN_OR_RETURN(pending_, child().Next());
      has_ended_ = pending_.empty();
      if (has_ended_) return absl::OkStatus();
      for (size_t i = 0; i < child_values_.size(); ++i) child_values_[i] = frame_[plan_.slots[i]];
      has_batch_ = true;
      taken_ = std::min(taken_ + pending_.size(), kBatchRows);
    }
    const Rows rows = pacer_.Take(&pending_);
    evaluator_.Reset();
    RETURN_IF_ERROR(evaluator_.EvaluateKeys(plan_.partition, rows, &partition_keys_).status());
    ASSIGN_OR_RETURN(const auto order, evaluator_.EvaluateKeys(plan_.order, rows, &order_keys_));
    if (!order.empty()) order_values_ = order[0];
    for (size_t i = 0; i < arguments_.size(); ++i)
      RETURN_IF_ERROR(evaluator_.Evaluate(*arguments_[i], rows, &argument_values_[i]));
    packed_.PackValues(child_values_, rows);
    pacer_.Note(rows.size(), evaluator_.bytes().capacity() + packed_.bytes());
    evaluated_ = rows;
    return absl::OkStatus();
  }

  const plan::Window& plan_;
  NodeList<Slot> slots_;  // The input's, then the calls'.
  NodeList<const bound::Expr*> arguments_;
  Evaluator evaluator_;
  Pacer pacer_;
  std::optional<WindowRun> run_;
  RowBuffer buffer_;
  size_t taken_ = 0;  // How many rows have come in, up to a batch. It sizes the buffer.

  // The child's batch, and those of its rows that are yet to be evaluated.
  bool has_batch_ = false;
  bool has_ended_ = false;
  std::span<Vector> child_values_;
  Rows pending_;

  // The rows that are evaluated, and the first of them that the run does not have.
  Rows evaluated_;
  size_t next_ = 0;
  PackedRows partition_keys_;
  PackedRows order_keys_;
  PackedRows packed_;
  Vector order_values_;
  std::span<Vector> argument_values_;
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::Window& operation, Children children) {
  return frame.Make<WindowOperator>(frame, children, operation);
}

}  // namespace minisql::exec
