// Joins. For each batch of left rows a subclass finds candidate pairs, in the left rows' order.
// The base class tests them, and adds the rows that an outer join owes.

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "frontend/executor/evaluator.h"
#include "frontend/executor/explain.h"
#include "frontend/executor/join_table.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/operators.h"

namespace minisql::exec {
namespace {

class Join : public Operator {
 protected:
  Join(Frame& frame, Operator* left, const JoinPlan& plan)
      : Operator(frame, left),
        plan_(plan),
        left_vectors_(frame.arena().NewArray<Vector>(plan.left_slots.size())),
        slots_(frame.arena().NewArray<Slot>(plan.left_slots.size() + plan.right_slots.size())),
        evaluator_(frame),
        buffer_(slots_.size()) {
    std::copy(plan.right_slots.begin(), plan.right_slots.end(),
              std::copy(plan.left_slots.begin(), plan.left_slots.end(), slots_.begin()));
  }

  // Gives the next batch of left rows, whose pairs FindPairs() then gives.
  virtual absl::StatusOr<Rows> NextLeft() = 0;
  // Gives the next candidates, at most kBatchRows, or none once the batch has no more.
  virtual absl::Status FindPairs(std::vector<Pair>* pairs) = 0;
  // For a full join, after the last batch: has FindPairs() give every right row, with no left one.
  virtual absl::Status Sweep() { return absl::OkStatus(); }
  virtual void Done() {}

  std::string Title(std::string_view method) const {
    if (plan_.kind == ast::JoinKind::kInner) return fmt::format("{} join", method);
    return fmt::format("{} {} join", method, plan_.kind == ast::JoinKind::kLeft ? "left" : "full");
  }
  std::string Terms() const { return plan_.terms.empty() ? "" : " if " + TextOfTerms(plan_.terms); }
  size_t max_rows() const { return buffer_.max_rows(); }

  absl::Status Start() override {
    phase_ = Phase::kNeedsBatch;
    candidates_.clear();
    next_candidate_ = 0;
    output_.clear();
    next_output_ = 0;
    right_matched_.clear();
    return child().Open();
  }

  JoinPlan plan_;
  // The distance between two values of a Pair's right row.
  size_t right_stride_ = 1;

 private:
  enum class Phase : uint8_t { kNeedsBatch, kPairing, kSweeping, kDone };

  absl::StatusOr<Rows> Produce() override {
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

  absl::Status NextBatch() {
    ASSIGN_OR_RETURN(unsettled_, NextLeft());
    if (unsettled_.empty()) {
      phase_ = plan_.kind == ast::JoinKind::kFull ? Phase::kSweeping : Phase::kDone;
      return phase_ == Phase::kSweeping ? Sweep() : absl::OkStatus();
    }
    for (size_t i = 0; i < left_vectors_.size(); ++i) left_vectors_[i] = frame_[slots_[i]];
    phase_ = Phase::kPairing;
    return absl::OkStatus();
  }

  absl::Status NextCandidates() {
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
      if (plan_.kind != ast::JoinKind::kInner) SettleRowsBefore(Pair::kNoRow);
      phase_ = Phase::kNeedsBatch;
    }
    return absl::OkStatus();
  }

  void AddMatch(const Pair& pair) {
    SettleRowsBefore(pair.left);
    if (!unsettled_.empty() && unsettled_[0] == pair.left) unsettled_ = unsettled_.subspan(1);
    output_.push_back(pair);
    if (plan_.kind != ast::JoinKind::kFull) return;
    if (right_matched_.size() <= pair.right_number) right_matched_.resize(pair.right_number + 1);
    right_matched_[pair.right_number] = true;
  }

  // Those left rows can have no match any more.
  void SettleRowsBefore(Row row) {
    for (; !unsettled_.empty() && unsettled_[0] < row; unsettled_ = unsettled_.subspan(1)) {
      output_.push_back({.left = unsettled_[0]});
    }
  }

  std::span<const Pair> Slice(const std::vector<Pair>& pairs, size_t* next) const {
    const size_t count = std::min({max_rows(), pacer_.step(), pairs.size() - *next});
    return {pairs.data() + std::exchange(*next, *next + count), count};
  }

  Rows Gather(std::span<const Pair> pairs) {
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

  std::span<Vector> left_vectors_;
  std::span<Slot> slots_;
  Evaluator evaluator_;
  RowBuffer buffer_;
  Pacer pacer_;

  Phase phase_ = Phase::kDone;
  Rows unsettled_;  // The left rows that have had no match yet, and still may.
  std::vector<Pair> candidates_;
  size_t next_candidate_ = 0;
  std::vector<Pair> output_;  // Of an outer join.
  size_t next_output_ = 0;
  std::vector<bool> right_matched_;
};

class HashJoin : public Join {
 public:
  HashJoin(Frame& frame, Operator* left, Operator* right, const JoinPlan& plan,
           const HashKeys& keys)
      : Join(frame, left, plan),
        keys_(keys),
        key_evaluator_(frame),
        left_buffer_(plan.left_slots.size()) {
    AddChild(right);
  }

  std::string Describe() const override {
    if (keys_.left.empty()) return Title("Nested loop") + Terms();
    std::string text = Title("Hash");
    for (size_t i = 0; i < keys_.left.size(); ++i) {
      text += fmt::format(" {} {} {} {}", i == 0 ? "on" : "AND", TextOf(*keys_.left[i].expr),
                          keys_.null_matches[i] ? "IS" : "=", TextOf(keys_.right.subspan(i, 1)));
    }
    return text + Terms();
  }

  void Release() override {
    table_.reset();
    sorted_left_.reset();
    packed_.Release();
  }

 private:
  absl::Status Start() override {
    Done();
    return Join::Start();
  }

  void Done() override {
    if (!keys_.reusable) table_.reset();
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
    if (table_->spilled() && keys_.may_reorder && !keys_.left.empty()) {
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

  HashKeys keys_;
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

class LookupJoin : public Join {
 public:
  LookupJoin(Frame& frame, Operator* left, const TableAccess& right, const JoinPlan& plan)
      : Join(frame, left, plan), reader_(frame, right, /*lookup=*/true, &statistics_.calls) {}

  std::string Describe() const override {
    return Title("Lookup") + " " + TextOf(reader_.access()) + Terms();
  }
  void Release() override { reader_.Release(); }

 private:
  absl::StatusOr<Rows> NextLeft() override {
    ASSIGN_OR_RETURN(const Rows left, child().Next());
    if (!left.empty()) RETURN_IF_ERROR(reader_.Start(left));
    return left;
  }

  void Done() override { reader_.Release(); }

  absl::Status FindPairs(std::vector<Pair>* pairs) override {
    ASSIGN_OR_RETURN(const size_t count, reader_.Read());
    if (count == 0) return absl::OkStatus();
    RowBuffer& rows = reader_.buffer();
    right_stride_ = rows.stride();
    pairs->resize(count);
    for (size_t i = 0; i < count; ++i) {
      (*pairs)[i] = {reader_.outer_rows()[i], 0, rows.width() > 0 ? rows.column(0) + i : nullptr};
    }
    return absl::OkStatus();
  }

  TableReader reader_;
};

class BranchJoin : public Join {
 public:
  BranchJoin(Frame& frame, Operator* left, std::span<const TableAccess> branches, SortKeys key,
             const JoinPlan& plan)
      : Join(frame, left, plan), rows_(plan.right_slots.size()) {
    for (const TableAccess& access : branches) {
      branches_.push_back(
          {std::make_unique<TableReader>(frame, access, /*lookup=*/true, &statistics_.calls)});
    }
    const SlotList slots = plan.right_slots;
    for (const SortKey& part : key) {
      key_columns_.push_back(std::find(slots.begin(), slots.end(), part.expr->slot) -
                             slots.begin());
    }
  }

  std::string Describe() const override {
    std::string text = Title("Lookup");
    for (const Branch& branch : branches_) {
      text += (&branch == branches_.data() ? " " : " or ") + TextOf(branch.reader->access());
    }
    return text + Terms();
  }

  void Release() override {
    for (const Branch& branch : branches_) branch.reader->Release();
    seen_.reset();
  }

 private:
  struct Branch {
    std::unique_ptr<TableReader> reader;
    size_t next = 0;
    size_t count = 0;  // Zero at its end.

    Row outer_row() const { return count == 0 ? Pair::kNoRow : reader->outer_rows()[next]; }
    absl::Status Advance() {
      if (++next < count) return absl::OkStatus();
      next = 0;
      ASSIGN_OR_RETURN(count, reader->Read());
      return absl::OkStatus();
    }
  };

  absl::StatusOr<Rows> NextLeft() override {
    ASSIGN_OR_RETURN(const Rows left, child().Next());
    if (left.empty()) return left;
    seen_.emplace(frame_.context());
    for (Branch& branch : branches_) {
      RETURN_IF_ERROR(branch.reader->Start(left));
      branch.count = 0;
      RETURN_IF_ERROR(branch.Advance());
    }
    return left;
  }

  // Merges the branches by their left rows.
  absl::Status FindPairs(std::vector<Pair>* pairs) override {
    right_stride_ = rows_.Reset(kBatchRows);
    std::string identity;
    while (pairs->size() < right_stride_ && !rows_.full()) {
      Branch& first = *std::min_element(
          branches_.begin(), branches_.end(),
          [](const Branch& a, const Branch& b) { return a.outer_row() < b.outer_row(); });
      if (first.count == 0) break;
      RowBuffer& found = first.reader->buffer();
      identity.clear();
      AppendVarint(&identity, first.outer_row());
      for (const size_t column : key_columns_)
        AppendKey(&identity, found.column(column)[first.next]);
      ASSIGN_OR_RETURN(const bool is_new, seen_->Insert(identity));
      if (is_new) {
        for (size_t i = 0; i < rows_.width(); ++i) {
          rows_.column(i)[pairs->size()] = rows_.bytes().Copy(found.column(i)[first.next]);
        }
        pairs->push_back({first.outer_row(), 0, rows_.column(0) + pairs->size()});
      }
      RETURN_IF_ERROR(first.Advance());
    }
    return absl::OkStatus();
  }

  std::vector<Branch> branches_;
  std::vector<size_t> key_columns_;
  std::optional<KeySet> seen_;
  RowBuffer rows_;
};

}  // namespace

Operator* NewHashJoin(Frame& frame, Operator* left, Operator* right, const JoinPlan& plan,
                      const HashKeys& keys) {
  return frame.Make<HashJoin>(frame, left, right, plan, keys);
}

Operator* NewLookupJoin(Frame& frame, Operator* left, const TableAccess& right,
                        const JoinPlan& plan) {
  return frame.Make<LookupJoin>(frame, left, right, plan);
}

Operator* NewBranchJoin(Frame& frame, Operator* left, std::span<const TableAccess> branches,
                        SortKeys key, const JoinPlan& plan) {
  return frame.Make<BranchJoin>(frame, left, branches, key, plan);
}

}  // namespace minisql::exec
