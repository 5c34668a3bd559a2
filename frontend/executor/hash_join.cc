// The join that holds its right side in a table.

#include <optional>
#include <vector>

#include "base/spill/sorter.h"
#include "frontend/executor/join.h"
#include "frontend/executor/operators.h"

namespace minisql::exec {
namespace {

class HashJoin : public JoinOperator {
 public:
  HashJoin(Frame& frame, Children children, const plan::Join& join)
      : JoinOperator(frame, children, join.pairing),
        join_(join),
        keys_(join.keys != nullptr ? *join.keys : plan::HashKeys()),
        key_evaluator_(frame),
        left_buffer_(plan_.left_slots.size()) {}

  void Release() override {
    table_.reset();
    sorted_left_.reset();
    packed_.Release();
  }

 private:
  absl::Status Start() override {
    Done();
    return JoinOperator::Start();
  }

  void Done() override {
    if (!join_.reusable) table_.reset();
    sorted_left_.reset();
  }

  // It waits for the first left row, which may never come.
  absl::Status Build() {
    if (table_) return absl::OkStatus();
    table_.emplace(frame_.context(), plan_.right_slots.size());
    std::vector<Vector> columns(plan_.right_slots.size());
    RETURN_IF_ERROR(child(1).Drain([&](Rows rows) -> absl::Status {
      key_evaluator_.Reset();
      ASSIGN_OR_RETURN(const auto keys, key_evaluator_.EvaluateKeys(keys_.right, rows, &packed_));
      for (size_t i = 0; i < columns.size(); ++i) columns[i] = frame_[plan_.right_slots[i]];
      for (size_t i = 0; i < rows.size(); ++i) {
        if (CanMatch(keys, rows[i])) {
          RETURN_IF_ERROR(table_->Add(packed_[i], columns, rows[i]));
        } else if (plan_.kind == ast::JoinKind::kFull) {
          // No probe has the empty key, so only the sweep finds it.
          RETURN_IF_ERROR(table_->Add({}, columns, rows[i]));
        }
      }
      return absl::OkStatus();
    }));
    statistics_.spilled |= table_->spilled();
    return table_->Finish();
  }

  bool CanMatch(std::span<const Vector> keys, Row row) const {
    for (size_t i = 0; i < keys.size(); ++i) {
      if (keys[i][row].is_null() && !keys_.null_matches[i]) return false;
    }
    return true;
  }

  absl::StatusOr<Rows> NextLeft() override {
    next_ = 0;
    taking_ = false;
    if (sorted_left_) return NextSorted();
    ASSIGN_OR_RETURN(left_, child().Next());
    if (left_.empty()) return left_;
    RETURN_IF_ERROR(Build());
    if (table_->spilled() && join_.may_reorder && !keys_.left.empty()) {
      RETURN_IF_ERROR(SortLeft());
      return NextSorted();
    }
    RETURN_IF_ERROR(PackLeftKeys());
    return left_;
  }

  absl::Status PackLeftKeys() {
    key_evaluator_.Reset();
    return key_evaluator_.EvaluateKeys(keys_.left, left_, &packed_).status();
  }

  // Takes the batch in hand and all that follow.
  absl::Status SortLeft() {
    sorted_left_.emplace(frame_.context(), InterruptCheckOf(frame_.context()));
    PackedRows payloads;
    while (!left_.empty()) {
      RETURN_IF_ERROR(PackLeftKeys());
      payloads.PackSlots(frame_, plan_.left_slots, left_);
      for (size_t i = 0; i < left_.size(); ++i) {
        RETURN_IF_ERROR(sorted_left_->Add({packed_[i], payloads[i]}));
      }
      ASSIGN_OR_RETURN(left_, child().Next());
    }
    return sorted_left_->Finish();
  }

  absl::StatusOr<Rows> NextSorted() {
    const size_t room = left_buffer_.Reset(sorted_left_->size());
    packed_.Clear();
    size_t count = 0;
    for (Record record; count < room && !left_buffer_.full() && packed_.bytes() < kMiB; ++count) {
      ASSIGN_OR_RETURN(const bool found, sorted_left_->Next(&record));
      if (!found) break;
      packed_.Add(record.key);
      RETURN_IF_ERROR(left_buffer_.Unpack(record.payload, count));
    }
    return left_ = left_buffer_.Publish(frame_, plan_.left_slots, count);
  }

  absl::Status Sweep() override {
    RETURN_IF_ERROR(Build());
    left_ = {};
    next_ = 0;
    current_ = Pair::kNoRow;
    taking_ = true;
    return table_->Seek(std::nullopt);
  }

  absl::Status FindPairs(std::vector<Pair>* pairs) override {
    table_->Forget();
    const size_t most = max_rows();
    while (taking_ || next_ < left_.size()) {
      if (!taking_) {
        current_ = left_[next_];
        RETURN_IF_ERROR(table_->Seek(packed_[next_++]));
      }
      ASSIGN_OR_RETURN(const bool took_all, table_->Take(current_, most, pairs));
      taking_ = !took_all;
      if (taking_) break;
    }
    return absl::OkStatus();
  }

  const plan::Join& join_;
  const plan::HashKeys keys_;
  Evaluator key_evaluator_;
  PackedRows packed_;
  std::optional<JoinTable> table_;
  std::optional<Sorter> sorted_left_;
  RowBuffer left_buffer_;
  Rows left_;
  size_t next_ = 0;
  Row current_ = 0;
  bool taking_ = false;
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::Join& operation, Children children) {
  return frame.Make<HashJoin>(frame, children, operation);
}

}  // namespace minisql::exec
