// The operators that pass rows on as they come, and leave their values where they are.

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/operators.h"
#include "frontend/parser/quote.h"

namespace minisql::exec {
namespace {

class FilterOperator : public Operator {
 public:
  FilterOperator(Frame& frame, Children children, const plan::Filter& filter)
      : Operator(frame, children),
        terms_(filter.terms),
        varies_(std::ranges::any_of(terms_, &bound::Expr::varies)),
        evaluator_(frame) {}

 private:
  absl::Status Start() override {
    if (varies_) return child().Open();
    ASSIGN_OR_RETURN(const Rows passed, evaluator_.Filter(terms_, FirstRows(1)));
    holds_ = !passed.empty();
    return holds_ ? child().Open() : absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    if (!varies_) return holds_ ? child().Next() : Rows();
    for (;;) {
      ASSIGN_OR_RETURN(Rows rows, child().Next());
      if (rows.empty()) return rows;
      ASSIGN_OR_RETURN(rows, evaluator_.Filter(terms_, rows));
      if (!rows.empty()) return rows;
    }
  }

  bound::Exprs terms_;
  bool varies_;
  bool holds_ = false;
  Evaluator evaluator_;
};

class ProjectOperator : public Operator {
 public:
  ProjectOperator(Frame& frame, Children children, const plan::Project& project)
      : Operator(frame, children), assignments_(project.assignments), evaluator_(frame) {
    for (const plan::Assignment& assignment : assignments_) {
      const bound::Kind kind = assignment.expr->kind;
      computes_ |= assignment.expr->varies() && kind != bound::Kind::kColumn;
    }
  }

  bool IsExhausted() const override { return pending_.empty() && child().IsExhausted(); }

 private:
  absl::Status Start() override {
    pending_ = {};
    return child().Open();
  }

  absl::StatusOr<Rows> Produce() override {
    if (pending_.empty()) {
      ASSIGN_OR_RETURN(pending_, child().Next());
      if (pending_.empty()) return pending_;
    }
    const Rows rows = computes_ ? pacer_.Take(&pending_) : std::exchange(pending_, {});
    evaluator_.Reset();
    for (const auto& [expr, slot] : assignments_) {
      RETURN_IF_ERROR(evaluator_.Evaluate(*expr, rows, &frame_[slot]));
    }
    if (computes_) pacer_.Note(rows.size(), evaluator_.bytes().capacity());
    return rows;
  }

  plan::Assignments assignments_;
  bool computes_ = false;
  Rows pending_;
  Pacer pacer_;
  Evaluator evaluator_;
};

class DerivedOperator : public Operator {
 public:
  DerivedOperator(Frame& frame, Children children, const plan::Derived& derived)
      : Operator(frame, children), derived_(derived) {}

  bool IsExhausted() const override { return child().IsExhausted(); }

 private:
  absl::Status Start() override { return child().Open(); }

  absl::StatusOr<Rows> Produce() override {
    ASSIGN_OR_RETURN(const Rows rows, child().Next());
    const bound::Source& source = *derived_.source;
    for (const Slot slot : derived_.slots) {
      frame_[slot] = frame_[source.select->slots[source.slots.position(slot)]];
    }
    return rows;
  }

  const plan::Derived& derived_;
};

class LimitOperator : public Operator {
 public:
  LimitOperator(Frame& frame, Children children, const plan::Limit& limit)
      : Operator(frame, children), limit_(limit), evaluator_(frame) {}

 private:
  absl::StatusOr<int64_t> WholeNumber(const bound::Expr& expr, std::string_view clause) {
    Value given;
    RETURN_IF_ERROR(evaluator_.EvaluateAt(expr, 0, &given));
    const Value value = given.is_text() ? ParseNumber(given.bytes()) : given;
    if (value.is_int()) return value.as_int();
    if (value.is_float() && ExactInt(value.as_float())) return *ExactInt(value.as_float());
    return At(expr.span, Error(ErrorCode::kType, "{} needs a whole number, not {}", clause,
                               Excerpt(QuoteValue(given))));
  }

  absl::Status Start() override {
    evaluator_.Reset();
    ASSIGN_OR_RETURN(const int64_t count, WholeNumber(*limit_.count, "LIMIT"));
    ASSIGN_OR_RETURN(const int64_t offset,
                     limit_.offset != nullptr ? WholeNumber(*limit_.offset, "OFFSET") : 0);
    // A negative limit is none, and so is a negative offset.
    to_skip_ = std::max<int64_t>(offset, 0);
    to_give_ = count < 0 ? UINT64_MAX : count;
    frame_.limit(limit_.id) = count < 0 ? UINT64_MAX : to_skip_ + to_give_;
    return count != 0 ? child().Open() : absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    while (to_give_ > 0) {
      ASSIGN_OR_RETURN(Rows rows, child().Next());
      if (rows.empty()) break;
      const size_t skipped = std::min<uint64_t>(to_skip_, rows.size());
      to_skip_ -= skipped;
      rows = rows.subspan(skipped, std::min<uint64_t>(to_give_, rows.size() - skipped));
      to_give_ -= rows.size();
      if (!rows.empty()) return rows;
    }
    return Rows();
  }

  const plan::Limit& limit_;
  uint64_t to_skip_ = 0;
  uint64_t to_give_ = 0;
  Evaluator evaluator_;
};

class AppendOperator : public Operator {
 public:
  AppendOperator(Frame& frame, Children children) : Operator(frame, children) {}

 private:
  absl::Status Start() override {
    current_ = 0;
    return child(0).Open();
  }

  absl::StatusOr<Rows> Produce() override {
    for (;;) {
      ASSIGN_OR_RETURN(const Rows rows, child(current_).Next());
      if (!rows.empty() || ++current_ == child_count()) return rows;
      RETURN_IF_ERROR(child(current_).Open());
    }
  }

  size_t current_ = 0;
};

// Filters rows by a set of keys: the keys seen so far, or those of a second child.
class SetFilter : public Operator {
 public:
  enum class Mode : uint8_t { kDistinct, kIntersect, kExcept };

  SetFilter(Frame& frame, Children children, SortKeys keys, Mode mode)
      : Operator(frame, children), keys_(keys), mode_(mode), evaluator_(frame) {}

  void Release() override {
    set_.reset();
    packed_.Release();
  }

 private:
  absl::Status Start() override {
    set_.emplace(frame_.context());
    if (mode_ != Mode::kDistinct) {
      RETURN_IF_ERROR(child(1).Drain([&](Rows rows) {
        RETURN_IF_ERROR(Pack(rows));
        for (size_t i = 0; i < rows.size(); ++i) RETURN_IF_ERROR(set_->Insert(packed_[i]).status());
        return absl::OkStatus();
      }));
      RETURN_IF_ERROR(set_->Seal());
    }
    return child().Open();
  }

  absl::StatusOr<Rows> Produce() override {
    for (kept_.clear(); kept_.empty();) {
      ASSIGN_OR_RETURN(const Rows rows, child().Next());
      statistics_.spilled |= set_->spilled();
      if (rows.empty()) {
        Release();
        break;
      }
      RETURN_IF_ERROR(Pack(rows));
      for (size_t i = 0; i < rows.size(); ++i) {
        ASSIGN_OR_RETURN(const bool yes, mode_ == Mode::kDistinct ? set_->Insert(packed_[i])
                                                                  : set_->Contains(packed_[i]));
        if (yes != (mode_ == Mode::kExcept)) kept_.push_back(rows[i]);
      }
    }
    return kept_;
  }

  absl::Status Pack(Rows rows) {
    evaluator_.Reset();
    return evaluator_.EvaluateKeys(keys_, rows, &packed_).status();
  }

  SortKeys keys_;
  Mode mode_;
  Evaluator evaluator_;
  PackedRows packed_;
  std::optional<KeySet> set_;
  std::vector<Row> kept_;
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::Filter& operation, Children children) {
  return frame.Make<FilterOperator>(frame, children, operation);
}

Operator* NewOperator(Frame& frame, const plan::Project& operation, Children children) {
  return frame.Make<ProjectOperator>(frame, children, operation);
}

Operator* NewOperator(Frame& frame, const plan::Derived& operation, Children children) {
  return frame.Make<DerivedOperator>(frame, children, operation);
}

Operator* NewOperator(Frame& frame, const plan::Limit& operation, Children children) {
  return frame.Make<LimitOperator>(frame, children, operation);
}

Operator* NewOperator(Frame& frame, const plan::Append&, Children children) {
  return frame.Make<AppendOperator>(frame, children);
}

Operator* NewOperator(Frame& frame, const plan::Distinct& operation, Children children) {
  return frame.Make<SetFilter>(frame, children, operation.keys, SetFilter::Mode::kDistinct);
}

Operator* NewOperator(Frame& frame, const plan::SetTest& operation, Children children) {
  return frame.Make<SetFilter>(
      frame, children, operation.keys,
      operation.except ? SetFilter::Mode::kExcept : SetFilter::Mode::kIntersect);
}

}  // namespace minisql::exec
