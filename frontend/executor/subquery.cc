#include "frontend/executor/subquery.h"

#include <algorithm>
#include <string>

#include "base/comparator.h"
#include "base/row_encoding.h"
#include "frontend/functions/conversion.h"

namespace minisql::exec {

SubqueryRunner::SubqueryRunner(Frame& frame, const bound::Subquery& subquery, Operator* root)
    : frame_(frame),
      subquery_(subquery),
      root_(root),
      keys_(frame.arena().NewArray<SortKey>(subquery.collations.size())) {
  for (size_t i = 0; i < keys_.size(); ++i) keys_[i].collation = subquery.collations[i];
}

absl::Status SubqueryRunner::Evaluate(const bound::Expr& expr, std::span<const Vector> operands,
                                      Rows rows, Arena& arena, Value* out) {
  const size_t captures = subquery_.captures.size();
  // What it captures further out stays the same for a whole batch.
  if (subquery_.select->correlated) ready_ = false;
  for (const Row row : rows) {
    for (size_t i = 0; i < captures; ++i) {
      frame_[subquery_.capture_slots[i]] = Vector::Repeat(&operands[i][row]);
    }
    if (!ready_ || captures > 0) {
      RETURN_IF_ERROR(Run(expr.kind));
      ready_ = true;
    }
    if (expr.kind == bound::Kind::kInSubquery) {
      ASSIGN_OR_RETURN(out[row], Contains(operands.subspan(captures), row));
    } else if (expr.kind == bound::Kind::kAny) {
      out[row] = HoldsForAny(operands.back()[row], expr.op);
    } else if (expr.kind == bound::Kind::kExists) {
      out[row] = Value::Bool(exists_);
    } else {
      out[row] = exists_ ? arena.Copy(first_row_[expr.number].get()) : Value();
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<const Spool*> SubqueryRunner::Members() {
  if (!ready_ || subquery_.select->correlated) RETURN_IF_ERROR(ReadMembers());
  ready_ = true;
  return &*members_;
}

absl::Status SubqueryRunner::Run(bound::Kind kind) {
  if (kind == bound::Kind::kInSubquery) return ReadMembers();
  return kind == bound::Kind::kAny ? ReadExtremes() : ReadFirstRow(kind == bound::Kind::kScalar);
}

absl::Status SubqueryRunner::ReadExtremes() {
  exists_ = has_null_ = false;
  least_.Set(Value());
  greatest_.Set(Value());
  Arena converted;
  return root_->Drain([&](Rows rows) {
    exists_ = true;
    converted.Reset();
    const Vector column = frame_[subquery_.select->slots[0]];
    for (const Row row : rows) {
      const Value value = ApplyAffinity(column[row], subquery_.affinities[0], &converted);
      has_null_ |= value.is_null();
      if (value.is_null()) continue;
      if (least_.get().is_null() || CompareAs(value, least_.get(), keys_[0].collation) < 0)
        least_.Set(value);
      if (CompareAs(value, greatest_.get(), keys_[0].collation) > 0) greatest_.Set(value);
    }
    return absl::OkStatus();
  });
}

// Any comparison but = holds for some row only if it does for the least or the greatest.
Value SubqueryRunner::HoldsForAny(Value value, ast::BinaryOp op) const {
  if (!exists_) return Value::Bool(false);
  const Comparator comparator(static_cast<Comparator::Kind>(op));
  const auto compare = [&](Value a, Value b) { return CompareAs(a, b, keys_[0].collation); };
  if (comparator.Holds(value, least_.get(), compare) ||
      comparator.Holds(value, greatest_.get(), compare)) {
    return Value::Bool(true);
  }
  return value.is_null() || has_null_ ? Value() : Value::Bool(false);
}

absl::Status SubqueryRunner::ReadFirstRow(bool wants_values) {
  RETURN_IF_ERROR(root_->Open());
  ASSIGN_OR_RETURN(const Rows rows, root_->Next());
  exists_ = !rows.empty();
  if (!exists_ || !wants_values) return absl::OkStatus();
  const Slots slots = subquery_.select->slots;
  first_row_.resize(slots.count);
  for (size_t i = 0; i < slots.count; ++i) first_row_[i].Set(frame_[slots[i]][rows[0]]);
  return absl::OkStatus();
}

absl::Status SubqueryRunner::ReadMembers() {
  set_.emplace(frame_.context());
  members_.emplace(frame_.context());
  has_null_ = false;
  const Slots slots = subquery_.select->slots;
  RowBuffer converted(slots.count);
  std::vector<Vector> columns(slots.count);
  PackedRows packed;
  const auto add = [&](Rows all) -> absl::Status {
    while (!all.empty()) {
      const Rows rows = FirstRows(converted.Reset(all.size()));
      for (size_t c = 0; c < slots.count; ++c) {
        Value* column = converted.column(c);
        for (const Row row : rows) {
          column[row] = ApplyAffinity(frame_[slots[c]][all[row]], subquery_.affinities[c],
                                      &converted.bytes());
          has_null_ |= column[row].is_null();
        }
        columns[c] = Vector::Of(column);
      }
      packed_keys_.PackKeys(columns, keys_, rows);
      packed.PackValues(columns, rows);
      for (const Row row : rows) {
        ASSIGN_OR_RETURN(const bool is_new, set_->Insert(packed_keys_[row]));
        if (is_new) RETURN_IF_ERROR(members_->Append(packed[row]));
      }
      all = all.subspan(rows.size());
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(root_->Drain(add));
  return set_->Seal();
}

absl::StatusOr<Value> SubqueryRunner::Contains(std::span<const Vector> values, Row row) {
  if (members_->size() == 0) return Value::Bool(false);
  if (std::none_of(values.begin(), values.end(), [&](Vector v) { return v[row].is_null(); })) {
    packed_keys_.PackKeys(values, keys_, {&row, 1});
    ASSIGN_OR_RETURN(const bool found, set_->Contains(packed_keys_[0]));
    if (found || !has_null_) return Value::Bool(found);
  }
  if (values.size() == 1) return Value();
  ASSIGN_OR_RETURN(const bool possible, MayContain(values, row));
  return possible ? Value() : Value::Bool(false);
}

absl::StatusOr<bool> SubqueryRunner::MayContain(std::span<const Vector> values, Row row) {
  RETURN_IF_ERROR(CheckInterrupt(frame_.context()));
  std::vector<Value> member(values.size());
  Spool::Reader reader(*members_);
  for (std::string_view packed;;) {
    ASSIGN_OR_RETURN(const bool found, reader.Next(&packed));
    if (!found) return false;
    RETURN_IF_ERROR(UnpackValues(packed, member.size(), member.data()));
    size_t i = 0;
    while (i < member.size() && (member[i].is_null() || values[i][row].is_null() ||
                                 CompareAs(member[i], values[i][row], keys_[i].collation) == 0)) {
      ++i;
    }
    if (i == member.size()) return true;
  }
}

void SubqueryRunner::Release() {
  ready_ = false;
  set_.reset();
  members_.reset();
  packed_keys_.Release();
}

}  // namespace minisql::exec
