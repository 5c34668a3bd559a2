// The operators that pass rows on as they come, and leave their values where they are.

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/explain.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/operators.h"
#include "frontend/parser/quote.h"

namespace minisql::exec {
namespace {

class Filter : public Operator {
 public:
  Filter(Frame& frame, Operator* child, bound::Exprs terms)
      : Operator(frame, child),
        terms_(terms),
        varies_(std::any_of(terms.begin(), terms.end(),
                            [](const bound::Expr* term) { return term->varies(); })),
        evaluator_(frame) {}

  std::string Describe() const override {
    return (varies_ ? "Filter " : "Only if ") + TextOfTerms(terms_);
  }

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

class Project : public Operator {
 public:
  Project(Frame& frame, Operator* child, Assignments assignments, std::string_view name)
      : Operator(frame, child), assignments_(assignments), name_(name), evaluator_(frame) {
    for (const Assignment& assignment : assignments) {
      const bound::Kind kind = assignment.expr->kind;
      computes_ |= assignment.expr->varies() && kind != bound::Kind::kColumn;
    }
  }

  std::string Describe() const override {
    return name_.empty() ? "" : fmt::format("Subquery {}", name_);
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

  Assignments assignments_;
  std::string_view name_;
  bool computes_ = false;
  Rows pending_;
  Pacer pacer_;
  Evaluator evaluator_;
};

class Limit : public Operator {
 public:
  Limit(Frame& frame, Operator* child, const bound::Expr& count, const bound::Expr* offset,
        RowLimit* limit)
      : Operator(frame, child), count_(count), offset_(offset), limit_(limit), evaluator_(frame) {}

  std::string Describe() const override {
    return "Limit " + TextOf(count_) + (offset_ != nullptr ? " offset " + TextOf(*offset_) : "");
  }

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
    ASSIGN_OR_RETURN(const int64_t count, WholeNumber(count_, "LIMIT"));
    ASSIGN_OR_RETURN(const int64_t offset,
                     offset_ != nullptr ? WholeNumber(*offset_, "OFFSET") : 0);
    // A negative limit is none, and so is a negative offset.
    to_skip_ = std::max<int64_t>(offset, 0);
    to_give_ = count < 0 ? UINT64_MAX : count;
    limit_->rows = count < 0 ? UINT64_MAX : to_skip_ + to_give_;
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

  const bound::Expr& count_;
  const bound::Expr* offset_;
  RowLimit* limit_;
  uint64_t to_skip_ = 0;
  uint64_t to_give_ = 0;
  Evaluator evaluator_;
};

class Append : public Operator {
 public:
  Append(Frame& frame, std::span<Operator* const> children) : Operator(frame) {
    for (Operator* child : children) AddChild(child);
  }

  std::string Describe() const override { return "Append"; }

 private:
  absl::Status Start() override {
    current_ = 0;
    return child(0).Open();
  }

  absl::StatusOr<Rows> Produce() override {
    for (;;) {
      ASSIGN_OR_RETURN(const Rows rows, child(current_).Next());
      if (!rows.empty() || ++current_ == children().size()) return rows;
      RETURN_IF_ERROR(child(current_).Open());
    }
  }

  size_t current_ = 0;
};

// Filters rows by a set of keys: the keys seen so far, or those of a second child.
class SetFilter : public Operator {
 public:
  enum class Mode : uint8_t { kDistinct, kIntersect, kExcept };

  SetFilter(Frame& frame, Operator* left, Operator* right, SortKeys keys, Mode mode)
      : Operator(frame, left), keys_(keys), mode_(mode), evaluator_(frame) {
    if (right != nullptr) AddChild(right);
  }

  std::string Describe() const override {
    if (mode_ == Mode::kDistinct) return "Distinct";
    return mode_ == Mode::kIntersect ? "Intersect" : "Except";
  }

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

Operator* NewFilter(Frame& frame, Operator* child, bound::Exprs terms) {
  return terms.empty() ? child : frame.Make<Filter>(frame, child, terms);
}

Operator* NewProject(Frame& frame, Operator* child, Assignments assignments,
                     std::string_view name) {
  return frame.Make<Project>(frame, child, assignments, name);
}

Operator* NewLimit(Frame& frame, Operator* child, const bound::Expr& count,
                   const bound::Expr* offset, RowLimit* limit) {
  return frame.Make<Limit>(frame, child, count, offset, limit);
}

Operator* NewAppend(Frame& frame, std::span<Operator* const> children) {
  return children.size() == 1 ? children[0] : frame.Make<Append>(frame, children);
}

Operator* NewDistinct(Frame& frame, Operator* child, SortKeys keys) {
  return frame.Make<SetFilter>(frame, child, nullptr, keys, SetFilter::Mode::kDistinct);
}

Operator* NewMembership(Frame& frame, Operator* left, Operator* right, SortKeys keys, bool except) {
  return frame.Make<SetFilter>(frame, left, right, keys,
                               except ? SetFilter::Mode::kExcept : SetFilter::Mode::kIntersect);
}

}  // namespace minisql::exec
