// The operators at the leaves of a plan.

#include <optional>
#include <utility>
#include <vector>

#include "base/spill/spool.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/explain.h"
#include "frontend/executor/operators.h"

namespace minisql::exec {

class Materialization : public Node {
 public:
  Materialization(Frame& frame, Operator* plan, Slots slots)
      : frame_(frame), plan_(plan), slots_(frame.arena().NewArray<Slot>(slots.count)) {
    for (size_t i = 0; i < slots.count; ++i) slots_[i] = slots[i];
  }

  // Gives the plan to the first caller only.
  Operator* TakePlanToShow() { return std::exchange(shown_, true) ? nullptr : plan_; }

  absl::StatusOr<const Spool*> Get() {
    if (rows_) return &*rows_;
    rows_.emplace(frame_.context());
    PackedRows packed;
    RETURN_IF_ERROR(plan_->Drain([&](Rows rows) {
      packed.PackSlots(frame_, slots_, rows);
      for (size_t i = 0; i < rows.size(); ++i) RETURN_IF_ERROR(rows_->Append(packed[i]));
      return absl::OkStatus();
    }));
    return &*rows_;
  }

  void Release() override { rows_.reset(); }

 private:
  Frame& frame_;
  Operator* plan_;
  std::span<Slot> slots_;
  bool shown_ = false;
  std::optional<Spool> rows_;
};

namespace {

class Scan : public Operator {
 public:
  Scan(Frame& frame, const TableAccess& access)
      : Operator(frame), reader_(frame, access, /*lookup=*/false, &statistics_.calls) {}

  std::string Describe() const override {
    return (reader_.access().seek.empty() ? "Scan " : "Search ") + TextOf(reader_.access());
  }
  void Release() override { reader_.Release(); }
  bool IsExhausted() const override { return reader_.IsExhausted(); }

 private:
  absl::Status Start() override { return reader_.Start(FirstRows(1)); }
  absl::StatusOr<Rows> Produce() override {
    ASSIGN_OR_RETURN(const size_t count, reader_.Read());
    return reader_.buffer().Publish(frame_, reader_.access().slots, count);
  }

  TableReader reader_;
};

class SystemScan : public Operator {
 public:
  SystemScan(Frame& frame, const bound::Source& source)
      : Operator(frame), source_(source), buffer_(source.slots.count) {}

  std::string Describe() const override { return "Scan " + TextOf(source_); }
  void Release() override { values_.clear(); }

 private:
  absl::Status Start() override {
    values_.clear();
    next_ = 0;
    RETURN_IF_ERROR(BeginSnapshot(frame_));
    return source_.system_table->read(frame_.context(), *source_.database, &values_);
  }

  absl::StatusOr<Rows> Produce() override {
    const size_t width = source_.table->columns.size();
    const size_t count = buffer_.Reset(values_.size() / width - next_);
    for (size_t row = 0; row < count; ++row, ++next_) {
      for (size_t i = 0; i < width; ++i) buffer_.column(i)[row] = values_[next_ * width + i].get();
      if (source_.table->has_row_number) {
        buffer_.column(width)[row] = Value::Int(static_cast<int64_t>(next_) + 1);
      }
    }
    return buffer_.Publish(frame_, source_.slots, count);
  }

  const bound::Source& source_;
  std::vector<OwnedValue> values_;
  size_t next_ = 0;
  RowBuffer buffer_;
};

class Values : public Operator {
 public:
  Values(Frame& frame, bound::Exprs values, Slots slots)
      : Operator(frame),
        values_(values),
        slots_(slots),
        row_count_(slots.count == 0 ? 1 : values.size() / slots.count),
        evaluator_(frame),
        buffer_(slots.count) {}

  std::string Describe() const override {
    return row_count_ == 1 ? "One row" : fmt::format("Values, {} rows", row_count_);
  }

 private:
  absl::Status Start() override {
    next_ = 0;
    return absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    evaluator_.Reset();
    const size_t count = buffer_.Reset(row_count_ - next_);
    for (size_t row = 0; row < count; ++row, ++next_) {
      for (size_t i = 0; i < slots_.count; ++i) {
        RETURN_IF_ERROR(
            evaluator_.EvaluateAt(*values_[next_ * slots_.count + i], 0, buffer_.column(i) + row));
      }
    }
    return buffer_.Publish(frame_, slots_, count);
  }

  bound::Exprs values_;
  Slots slots_;
  size_t row_count_;
  size_t next_ = 0;
  Evaluator evaluator_;
  RowBuffer buffer_;
};

class MaterializedScan : public Operator {
 public:
  MaterializedScan(Frame& frame, Materialization* rows, const bound::Source& source)
      : Operator(frame, rows->TakePlanToShow()),
        rows_(rows),
        source_(source),
        buffer_(source.slots.count) {}

  std::string Describe() const override { return fmt::format("Materialized {}", source_.name); }
  void Release() override { reader_.reset(); }

 private:
  absl::Status Start() override {
    ASSIGN_OR_RETURN(const Spool* spool, rows_->Get());
    reader_.emplace(*spool);
    statistics_.spilled |= spool->spilled();
    return absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    ASSIGN_OR_RETURN(const size_t count, buffer_.Fill(*reader_));
    return buffer_.Publish(frame_, source_.slots, count);
  }

  Materialization* rows_;
  const bound::Source& source_;
  std::optional<Spool::Reader> reader_;
  RowBuffer buffer_;
};

}  // namespace

Operator* NewScan(Frame& frame, const TableAccess& access) {
  return frame.Make<Scan>(frame, access);
}

Operator* NewSystemScan(Frame& frame, const bound::Source& source) {
  return frame.Make<SystemScan>(frame, source);
}

Operator* NewValues(Frame& frame, bound::Exprs values, Slots slots) {
  return frame.Make<Values>(frame, values, slots);
}

Materialization* NewMaterialization(Frame& frame, Operator* plan, Slots slots) {
  return frame.Make<Materialization>(frame, plan, slots);
}

Operator* NewMaterializedScan(Frame& frame, Materialization* rows, const bound::Source& source) {
  return frame.Make<MaterializedScan>(frame, rows, source);
}

}  // namespace minisql::exec
