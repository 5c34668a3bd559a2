// The joins that seek in a table for each left row: in one index, or for an OR in several.

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "frontend/executor/join.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/operators.h"
#include "frontend/executor/table_reader.h"

namespace minisql::exec {
namespace {

class SeekJoin : public JoinOperator {
 public:
  SeekJoin(Frame& frame, Children children, const plan::LookupJoin& join)
      : JoinOperator(frame, children, join.pairing),
        reader_(frame, join.branches[0], /*lookup=*/true, &statistics_.calls) {}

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

class BranchJoin : public JoinOperator {
 public:
  BranchJoin(Frame& frame, Children children, const plan::LookupJoin& join)
      : JoinOperator(frame, children, join.pairing), rows_(plan_.right_slots.size()) {
    for (const plan::Scan& scan : join.branches) {
      branches_.push_back(
          {std::make_unique<TableReader>(frame, scan, /*lookup=*/true, &statistics_.calls)});
    }
    const SlotList slots = plan_.right_slots;
    for (const SortKey& part : join.row_key) {
      key_columns_.push_back(std::find(slots.begin(), slots.end(), part.expr->slot) -
                             slots.begin());
    }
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

Operator* NewOperator(Frame& frame, const plan::LookupJoin& operation, Children children) {
  if (operation.branches.size() == 1) return frame.Make<SeekJoin>(frame, children, operation);
  return frame.Make<BranchJoin>(frame, children, operation);
}

}  // namespace minisql::exec
