#include <optional>
#include <string>

#include "base/spill/sorter.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/operators.h"

namespace minisql::exec {
namespace {

class SortOperator : public Operator {
 public:
  SortOperator(Frame& frame, Children children, const plan::Sort& plan)
      : Operator(frame, children), plan_(plan), evaluator_(frame), buffer_(plan.slots.size()) {}

  void Release() override {
    sorter_.reset();
    keys_.Release();
    payloads_.Release();
  }

 private:
  absl::Status Start() override {
    sorter_.emplace(frame_.context(), InterruptCheckOf(frame_.context()),
                    frame_.limit(plan_.limit));
    RETURN_IF_ERROR(child().Drain([this](Rows rows) {
      while (!rows.empty()) RETURN_IF_ERROR(Add(pacer_.Take(&rows)));
      return absl::OkStatus();
    }));
    RETURN_IF_ERROR(sorter_->Finish());
    statistics_.spilled |= sorter_->spilled();
    ASSIGN_OR_RETURN(has_next_, sorter_->Next(&next_));
    return absl::OkStatus();
  }

  absl::Status Add(Rows rows) {
    evaluator_.Reset();
    RETURN_IF_ERROR(evaluator_.EvaluateKeys(plan_.keys, rows, &keys_).status());
    pacer_.Note(rows.size(), evaluator_.bytes().capacity());
    for (size_t i = 0; i < rows.size(); ++i) {
      if (!sorter_->Wants(keys_[i])) continue;
      payloads_.PackSlots(frame_, plan_.slots, rows.subspan(i, 1));
      RETURN_IF_ERROR(sorter_->Add({keys_[i], payloads_[0]}));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    if (!has_next_) return Rows();
    const size_t room = buffer_.Reset(sorter_->size());
    size_t count = 0;
    while (has_next_) {
      const bool replaces = plan_.unique && count > 0 && next_.key == last_key_;
      if (!replaces && (count == room || buffer_.full())) break;
      RETURN_IF_ERROR(buffer_.Unpack(next_.payload, replaces ? count - 1 : count++));
      if (plan_.unique) last_key_.assign(next_.key);
      ASSIGN_OR_RETURN(has_next_, sorter_->Next(&next_));
    }
    if (!has_next_) Release();
    return buffer_.Publish(frame_, plan_.slots, count);
  }

  const plan::Sort& plan_;
  Evaluator evaluator_;
  Pacer pacer_;
  PackedRows keys_;
  PackedRows payloads_;
  std::optional<Sorter> sorter_;
  Record next_;
  bool has_next_ = false;
  std::string last_key_;
  RowBuffer buffer_;
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::Sort& operation, Children children) {
  return frame.Make<SortOperator>(frame, children, operation);
}

}  // namespace minisql::exec
