// WITH RECURSIVE, as SQLite defines it: take a row from a queue, give it out, run the recursive
// SELECTs on that row alone, and queue what they give. Rows come out as they are taken, so a LIMIT
// above ends a recursion that would not end by itself.

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "base/spill/spool.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/operators.h"

namespace minisql::exec {
namespace {

class Queue {
 public:
  virtual ~Queue() = default;
  virtual absl::Status Push(std::string_view key, std::string_view row) = 0;
  // Returns how many rows it put into `buffer`: none only if it is empty.
  virtual absl::StatusOr<size_t> Pop(RowBuffer& buffer, size_t most) = 0;
};

// One spool is read while the other is written.
class FifoQueue : public Queue {
 public:
  explicit FifoQueue(Context& context)
      : older_(std::make_unique<Spool>(context)),
        newer_(std::make_unique<Spool>(context)),
        reader_(*older_) {}

  absl::Status Push(std::string_view, std::string_view row) override { return newer_->Append(row); }

  absl::StatusOr<size_t> Pop(RowBuffer& buffer, size_t most) override {
    if (reader_.remaining() == 0) {
      older_.swap(newer_);
      newer_->Clear();
      reader_ = Spool::Reader(*older_);
    }
    return buffer.Fill(reader_, most);
  }

 private:
  std::unique_ptr<Spool> older_;
  std::unique_ptr<Spool> newer_;
  Spool::Reader reader_;
};

// Gives the least key first, and of equal keys the oldest. Past the budget, the rows in memory
// become a sorted run, of which only the least stays behind to stand for the rest.
class PriorityQueue : public Queue {
 public:
  explicit PriorityQueue(Context& context) : context_(context), reservation_(context.memory) {}

  absl::Status Push(std::string_view key, std::string_view row) override {
    std::string unique(key);
    AppendKey(&unique, Value::Int(pushed_++));
    bytes_ += kEntryBytes + unique.size() + row.size();
    rows_.emplace(std::move(unique), row);
    // A run holds a file and a buffer, so it must be worth them.
    return reservation_.Hold(bytes_) || bytes_ < 64 * kKiB ? absl::OkStatus() : Spill();
  }

  absl::StatusOr<size_t> Pop(RowBuffer& buffer, size_t) override {
    buffer.Reset(1);
    if (!runs_.empty() && (rows_.empty() || runs_.begin()->first < rows_.begin()->first)) {
      std::unique_ptr<Run> run = std::move(runs_.extract(runs_.begin()).mapped());
      RETURN_IF_ERROR(buffer.Unpack(run->cursor.record().payload, 0));
      RETURN_IF_ERROR(Advance(std::move(run)));
      return 1;
    }
    if (rows_.empty()) return 0;
    const auto least = rows_.extract(rows_.begin());
    bytes_ -= kEntryBytes + least.key().size() + least.mapped().size();
    RETURN_IF_ERROR(buffer.Unpack(least.mapped(), 0));
    return 1;
  }

 private:
  static constexpr size_t kEntryBytes = 128;

  struct Run {
    explicit Run(Context& context) : rows(context, /*searchable=*/false), cursor(rows) {}
    SortedRun rows;
    SortedRun::Cursor cursor;
  };

  absl::Status Spill() {
    auto run = std::make_unique<Run>(context_);
    for (const auto& [key, row] : rows_) RETURN_IF_ERROR(run->rows.Append({key, row}));
    rows_.clear();
    bytes_ = 0;
    reservation_.Hold(0);
    return Advance(std::move(run));
  }

  absl::Status Advance(std::unique_ptr<Run> run) {
    ASSIGN_OR_RETURN(const bool found, run->cursor.Next());
    const std::string_view key = run->cursor.record().key;
    if (found) runs_.emplace(key, std::move(run));
    return absl::OkStatus();
  }

  Context& context_;
  Reservation reservation_;
  size_t bytes_ = 0;
  int64_t pushed_ = 0;
  std::map<std::string, std::string> rows_;
  std::map<std::string_view, std::unique_ptr<Run>> runs_;  // By their least key.
};

class RecursionOperator : public Operator {
 public:
  RecursionOperator(Frame& frame, Children children, const plan::Recursion& plan,
                    WorkingRows& working)
      : Operator(frame, children),
        plan_(plan),
        working_(working),
        slots_(frame.arena().NewArray<Slot>(plan.select->slots.count)),
        evaluator_(frame),
        buffer_(slots_.size()) {
    for (size_t i = 0; i < slots_.size(); ++i) slots_[i] = plan.select->slots[i];
    working.buffer = &buffer_;
  }

  void Release() override {
    queue_.reset();
    seen_.reset();
  }

 private:
  absl::Status Start() override {
    Context& context = frame_.context();
    if (plan_.order.empty()) {
      queue_ = std::make_unique<FifoQueue>(context);
    } else {
      queue_ = std::make_unique<PriorityQueue>(context);
    }
    if (!plan_.distinct_keys.empty()) seen_.emplace(context);
    working_.count = 0;
    return child(0).Drain([this](Rows rows) { return Enqueue(rows); });
  }

  absl::StatusOr<Rows> Produce() override {
    size_t& count = working_.count;
    if (count > 0) RETURN_IF_ERROR(child(1).Drain([this](Rows rows) { return Enqueue(rows); }));
    ASSIGN_OR_RETURN(count, queue_->Pop(buffer_, plan_.batched ? kBatchRows : 1));
    if (count == 0) Release();
    return buffer_.Publish(frame_, slots_, count);
  }

  absl::Status Enqueue(Rows rows) {
    evaluator_.Reset();
    if (seen_) RETURN_IF_ERROR(evaluator_.EvaluateKeys(plan_.distinct_keys, rows, &keys_).status());
    RETURN_IF_ERROR(evaluator_.EvaluateKeys(plan_.order, rows, &order_).status());
    payloads_.PackSlots(frame_, slots_, rows);
    for (size_t i = 0; i < rows.size(); ++i) {
      ASSIGN_OR_RETURN(const bool is_new, seen_ ? seen_->Insert(keys_[i]) : true);
      if (is_new) RETURN_IF_ERROR(queue_->Push(order_[i], payloads_[i]));
    }
    return absl::OkStatus();
  }

  const plan::Recursion& plan_;
  WorkingRows& working_;
  std::span<Slot> slots_;
  Evaluator evaluator_;
  PackedRows keys_;
  PackedRows order_;
  PackedRows payloads_;
  std::unique_ptr<Queue> queue_;
  std::optional<KeySet> seen_;
  RowBuffer buffer_;
};

class WorkingScanOperator : public Operator {
 public:
  WorkingScanOperator(Frame& frame, const WorkingRows& rows, const bound::Source& source)
      : Operator(frame), rows_(rows), source_(source) {}

 private:
  absl::Status Start() override {
    remaining_ = rows_.count;
    return absl::OkStatus();
  }
  absl::StatusOr<Rows> Produce() override {
    return rows_.buffer->Publish(frame_, source_.slots, std::exchange(remaining_, 0));
  }

  const WorkingRows& rows_;
  const bound::Source& source_;
  size_t remaining_ = 0;
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::WorkingScan& operation, const WorkingRows& rows) {
  return frame.Make<WorkingScanOperator>(frame, rows, *operation.source);
}

Operator* NewOperator(Frame& frame, const plan::Recursion& operation, Children children,
                      WorkingRows& rows) {
  return frame.Make<RecursionOperator>(frame, children, operation, rows);
}

}  // namespace minisql::exec
