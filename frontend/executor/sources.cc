// The operators at the leaves of a plan.

#include <optional>
#include <utility>
#include <vector>

#include "base/spill/spool.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/operators.h"
#include "frontend/executor/table_reader.h"

namespace minisql::exec {

class Materialization : public FramePart {
 public:
  Materialization(Frame& frame, Operator* root, Slots slots)
      : frame_(frame), root_(root), slots_(frame.arena().NewArray<Slot>(slots.count)) {
    for (size_t i = 0; i < slots.count; ++i) slots_[i] = slots[i];
  }

  absl::StatusOr<const Spool*> Get() {
    if (rows_) return &*rows_;
    rows_.emplace(frame_.context());
    PackedRows packed;
    RETURN_IF_ERROR(root_->Drain([&](Rows rows) {
      packed.PackSlots(frame_, slots_, rows);
      for (size_t i = 0; i < rows.size(); ++i) RETURN_IF_ERROR(rows_->Append(packed[i]));
      return absl::OkStatus();
    }));
    return &*rows_;
  }

  void Release() override { rows_.reset(); }

 private:
  Frame& frame_;
  Operator* root_;
  std::span<Slot> slots_;
  std::optional<Spool> rows_;
};

namespace {

class ScanOperator : public Operator {
 public:
  ScanOperator(Frame& frame, const plan::Scan& scan)
      : Operator(frame), reader_(frame, scan, /*lookup=*/false, &statistics_.calls) {}

  void Release() override { reader_.Release(); }
  bool IsExhausted() const override { return reader_.IsExhausted(); }

 private:
  absl::Status Start() override { return reader_.Start(FirstRows(1)); }
  absl::StatusOr<Rows> Produce() override {
    ASSIGN_OR_RETURN(const size_t count, reader_.Read());
    return reader_.buffer().Publish(frame_, reader_.slots(), count);
  }

  TableReader reader_;
};

class SystemScanOperator : public Operator {
 public:
  SystemScanOperator(Frame& frame, const bound::Source& source)
      : Operator(frame), source_(source), buffer_(source.slots.count) {}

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

class GivenScanOperator : public Operator {
 public:
  GivenScanOperator(Frame& frame, Slots slots)
      : Operator(frame), slots_(slots), buffer_(slots.count) {}

 private:
  absl::Status Start() override {
    unread_ = frame_.context().given_rows;
    MINISQL_ASSERT(unread_.size() % slots_.count == 0);
    return absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    const size_t count = buffer_.Reset(unread_.size() / slots_.count);
    for (size_t row = 0; row < count; ++row, unread_ = unread_.subspan(slots_.count)) {
      for (size_t i = 0; i < slots_.count; ++i) buffer_.column(i)[row] = unread_[i];
    }
    return buffer_.Publish(frame_, slots_, count);
  }

  Slots slots_;
  std::span<const Value> unread_;
  RowBuffer buffer_;
};

class ValuesOperator : public Operator {
 public:
  ValuesOperator(Frame& frame, bound::Exprs values, Slots slots)
      : Operator(frame),
        values_(values),
        slots_(slots),
        row_count_(slots.count == 0 ? 1 : values.size() / slots.count),
        evaluator_(frame),
        buffer_(slots.count) {}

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
      : Operator(frame), rows_(rows), source_(source), buffer_(source.slots.count) {}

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

Operator* NewOperator(Frame& frame, const plan::Scan& operation, Children) {
  return frame.Make<ScanOperator>(frame, operation);
}

Operator* NewOperator(Frame& frame, const plan::SystemScan& operation, Children) {
  return frame.Make<SystemScanOperator>(frame, *operation.source);
}

Operator* NewOperator(Frame& frame, const plan::GivenScan& operation, Children) {
  return frame.Make<GivenScanOperator>(frame, operation.source->slots);
}

Operator* NewOperator(Frame& frame, const plan::Values& operation, Children) {
  return frame.Make<ValuesOperator>(frame, operation.values, operation.slots);
}

Materialization* NewMaterialization(Frame& frame, Operator* root, Slots slots) {
  return frame.Make<Materialization>(frame, root, slots);
}

Operator* NewOperator(Frame& frame, const plan::SharedScan& operation, Materialization* rows) {
  return frame.Make<MaterializedScan>(frame, rows, *operation.source);
}

}  // namespace minisql::exec
