#include "frontend/executor/evaluator.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "base/arithmetic.h"
#include "base/comparator.h"
#include "frontend/executor/subquery.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/function.h"
#include "frontend/functions/operators.h"
#include "frontend/functions/pattern.h"
#include "frontend/host/host.h"

namespace minisql::exec {
namespace {

using bound::Expr;
using bound::Kind;
using Op = ast::BinaryOp;

constexpr Value kNull{};
// A shorter list is quicker to walk than to sort.
constexpr size_t kMinSortedList = 6;

// A comparison's operator with its collation.
class Comparison {
 public:
  explicit Comparison(const Expr& expr)
      : comparator_(static_cast<Comparator::Kind>(expr.op)), collation_(expr.compares_as) {
    static_assert(static_cast<int>(Op::kIsNot) == static_cast<int>(Comparator::Kind::kIsNot));
  }

  bool Holds(Value a, Value b) const {
    return comparator_.Holds(a, b,
                             [this](Value x, Value y) { return CompareAs(x, y, collation_); });
  }
  bool IsUnknown(Value a, Value b) const { return comparator_.IsUnknown(a, b); }

 private:
  Comparator comparator_;
  Collation collation_;
};

template <typename Predicate>
std::span<Row> KeepIf(std::span<Row> rows, const Predicate& keep) {
  size_t count = 0;
  for (const Row row : rows) {
    rows[count] = row;
    count += keep(row);
  }
  return rows.first(count);
}

// Takes out of `rows` those in `part`, which is a subsequence of it.
std::span<Row> Without(std::span<Row> rows, Rows part) {
  if (part.empty()) return rows;
  size_t next = 0;
  return KeepIf(rows, [&](Row row) {
    const bool in_part = next < part.size() && part[next] == row;
    next += in_part;
    return !in_part;
  });
}

// `general` is the same operation for values of any type.
template <typename Operation>
void Arithmetic(Vector left, Vector right, Rows rows, Value* out, Value (*general)(Value, Value)) {
  for (const Row row : rows) {
    const Value a = left[row];
    const Value b = right[row];
    if (!TryToCalculateQuickly<Operation>(a, b, &out[row])) out[row] = general(a, b);
  }
}

Value Modulo(Value a, Value b) {
  a = ToNumber(a);
  b = ToNumber(b);
  if (a.is_null() || b.is_null() || (a.is_int() && b.is_int())) return Remainder(a, b);
  return Value::Float(std::fmod(ToFloat(a), ToFloat(b)));
}

auto FunctionOf(Op op) {
  switch (op) {
    case Op::kDivide:
      return Divide;
    case Op::kRemainder:
      return Remainder;
    case Op::kModulo:
      return Modulo;
    case Op::kBitAnd:
      return BitAnd;
    case Op::kBitOr:
      return BitOr;
    case Op::kShiftLeft:
      return ShiftLeft;
    default:
      return ShiftRight;
  }
}

Value Extreme(const Expr& expr, std::span<const Value> arguments) {
  Value best = arguments[0];
  for (const Value value : arguments) {
    if (value.is_null()) return value;
    // As in SQLite, min() takes the last of equal values and max() the first.
    const int order = CompareAs(value, best, expr.compares_as);
    if (expr.op == Op::kLess ? order <= 0 : order > 0) best = value;
  }
  return best;
}

}  // namespace

// Gives back the buffers that were taken while it lived.
class Evaluator::Temporaries {
 public:
  explicit Temporaries(Evaluator& evaluator)
      : evaluator_(evaluator),
        values_(evaluator.values_.used),
        rows_(evaluator.rows_.used),
        vectors_(evaluator.vectors_.used) {}
  ~Temporaries() {
    evaluator_.values_.used = values_;
    evaluator_.rows_.used = rows_;
    evaluator_.vectors_.used = vectors_;
  }
  Temporaries(const Temporaries&) = delete;
  Temporaries& operator=(const Temporaries&) = delete;

 private:
  Evaluator& evaluator_;
  size_t values_;
  size_t rows_;
  size_t vectors_;
};

const Value& Evaluator::Parameter(const Expr& expr) const {
  const std::span<const Value> parameters = frame_.context().parameters;
  return expr.number < parameters.size() ? parameters[expr.number] : kNull;
}

absl::Status Evaluator::EvaluateOther(const Expr& expr, Rows rows, Vector* result) {
  if (expr.kind == Kind::kConstant) {
    *result = Vector::Repeat(&expr.value);
  } else if (expr.kind == Kind::kOuter) {
    *result = frame_[expr.slot];
  } else if (expr.kind == Kind::kParameter) {
    *result = Vector::Repeat(&Parameter(expr));
  } else {
    if (!expr.varies()) rows = FirstRows(1);
    Value* out = values_.Take(rows.back() + 1);
    *result = expr.varies() ? Vector::Of(out) : Vector::Repeat(out);
    const Temporaries temporaries(*this);
    return Compute(expr, rows, out);
  }
  return absl::OkStatus();
}

absl::Status Evaluator::EvaluateAt(const Expr& expr, Row row, Value* result) {
  // What a prepared statement seeks by.
  const bool converts = expr.kind == Kind::kAffinity;
  if (const Expr& inner = converts ? expr.operand(0) : expr; inner.kind == Kind::kParameter) {
    *result = converts ? ApplyAffinity(Parameter(inner), expr.affinity, &bytes_) : Parameter(inner);
    return absl::OkStatus();
  }
  const Temporaries temporaries(*this);
  Vector vector;
  RETURN_IF_ERROR(Evaluate(expr, {&row, 1}, &vector));
  *result = vector[row];
  return absl::OkStatus();
}

absl::StatusOr<std::span<const Vector>> Evaluator::EvaluateKeys(SortKeys keys, Rows rows,
                                                                PackedRows* packed) {
  key_vectors_.resize(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    RETURN_IF_ERROR(Evaluate(*keys[i].expr, rows, &key_vectors_[i]));
  }
  packed->PackKeys(key_vectors_, keys, rows);
  return key_vectors_;
}

std::span<Row> Evaluator::CopyOf(Rows rows) {
  Row* copy = rows_.Take(rows.size());
  std::copy(rows.begin(), rows.end(), copy);
  return {copy, rows.size()};
}

absl::StatusOr<Rows> Evaluator::Filter(bound::Exprs terms, Rows rows) {
  if (terms.empty()) return rows;
  Reset();
  Row* const kept = rows_.Take(rows.size());
  size_t count = 0;
  while (!rows.empty()) {
    const Rows taken = pacer_.Take(&rows);
    std::span<Row> passing(kept + count, std::copy(taken.begin(), taken.end(), kept + count));
    for (size_t i = 0; i < terms.size() && !passing.empty(); ++i) {
      RETURN_IF_ERROR(Narrow(*terms[i], &passing));
    }
    count += passing.size();
    pacer_.Note(taken.size(), bytes_.capacity());
    bytes_.Reset();
  }
  return Rows(kept, count);
}

absl::Status Evaluator::Narrow(const Expr& expr, std::span<Row>* rows) {
  if (!frame_.HasStack()) return StackTooSmall();
  const Temporaries temporaries(*this);
  if (expr.kind == Kind::kOr) return NarrowByAny(expr, rows);
  if (expr.kind == Kind::kAnd) {
    for (size_t i = 0; i < expr.operands.size() && !rows->empty(); ++i) {
      RETURN_IF_ERROR(Narrow(expr.operand(i), rows));
    }
    return absl::OkStatus();
  }
  Vector left;
  if (expr.kind != Kind::kCompare) {
    RETURN_IF_ERROR(Evaluate(expr, *rows, &left));
    *rows = KeepIf(*rows, [left](Row row) { return IsTrue(left[row]); });
    return absl::OkStatus();
  }
  Vector right;
  RETURN_IF_ERROR(Evaluate(expr.operand(0), *rows, &left));
  RETURN_IF_ERROR(Evaluate(expr.operand(1), *rows, &right));
  const Comparison comparison(expr);
  *rows = KeepIf(*rows, [=](Row row) { return comparison.Holds(left[row], right[row]); });
  return absl::OkStatus();
}

absl::Status Evaluator::NarrowByAny(const Expr& expr, std::span<Row>* rows) {
  std::span<Row> failing = CopyOf(*rows);
  for (size_t i = 0; i < expr.operands.size() && !failing.empty(); ++i) {
    const Temporaries temporaries(*this);
    std::span<Row> passing = CopyOf(failing);
    RETURN_IF_ERROR(Narrow(expr.operand(i), &passing));
    failing = Without(failing, passing);
  }
  *rows = Without(*rows, failing);
  return absl::OkStatus();
}

absl::Status Evaluator::Compute(const Expr& expr, Rows rows, Value* out) {
  if (!frame_.HasStack()) return StackTooSmall();
  switch (expr.kind) {
    case Kind::kLet: {
      Vector value;
      RETURN_IF_ERROR(Evaluate(expr.operand(0), rows, &value));
      frame_[expr.slot] = value;
      return ComputeInto(expr.operand(1), rows, out);
    }
    case Kind::kNegate:
    case Kind::kBitNot:
    case Kind::kNot:
    case Kind::kTruth:
    case Kind::kCast:
    case Kind::kAffinity:
      return ComputeUnary(expr, rows, out);
    case Kind::kArithmetic:
    case Kind::kCompare:
      return ComputeBinary(expr, rows, out);
    case Kind::kAnd:
    case Kind::kOr:
      return ComputeLogic(expr, rows, out);
    case Kind::kInList:
      return ComputeInList(expr, rows, out);
    case Kind::kCase:
      return ComputeCase(expr, rows, out);
    case Kind::kCoalesce:
      return ComputeCoalesce(expr, rows, out);
    default:
      return ComputeByRow(expr, rows, out);
  }
}

absl::Status Evaluator::ComputeInto(const Expr& expr, Rows rows, Value* out) {
  if (rows.empty()) return absl::OkStatus();
  const Temporaries temporaries(*this);
  Vector values;
  RETURN_IF_ERROR(Evaluate(expr, rows, &values));
  for (const Row row : rows) out[row] = values[row];
  return absl::OkStatus();
}

absl::Status Evaluator::ComputeUnary(const Expr& expr, Rows rows, Value* out) {
  Vector in;
  RETURN_IF_ERROR(Evaluate(expr.operand(0), rows, &in));
  const auto apply = [&](const auto& function) {
    for (const Row row : rows) out[row] = function(in[row]);
    return absl::OkStatus();
  };
  switch (expr.kind) {
    case Kind::kNegate:
      return apply(Negate);
    case Kind::kBitNot:
      return apply(BitNot);
    case Kind::kNot:
      return apply(Not);
    case Kind::kTruth:
      return apply([&](Value v) { return Value::Bool(expr.number != 0 ? IsTrue(v) : IsFalse(v)); });
    case Kind::kCast:
      return apply([&](Value v) { return Cast(v, expr.cast_to, &bytes_); });
    default:
      return apply([&](Value v) { return ApplyAffinity(v, expr.affinity, &bytes_); });
  }
}

absl::Status Evaluator::ComputeBinary(const Expr& expr, Rows rows, Value* out) {
  Vector left;
  Vector right;
  RETURN_IF_ERROR(Evaluate(expr.operand(0), rows, &left));
  RETURN_IF_ERROR(Evaluate(expr.operand(1), rows, &right));
  if (expr.kind == Kind::kCompare) {
    const Comparison comparison(expr);
    for (const Row row : rows) {
      out[row] = comparison.IsUnknown(left[row], right[row])
                     ? kNull
                     : Value::Bool(comparison.Holds(left[row], right[row]));
    }
  } else if (expr.op == Op::kAdd) {
    Arithmetic<Addition>(left, right, rows, out, Add);
  } else if (expr.op == Op::kSubtract) {
    Arithmetic<Subtraction>(left, right, rows, out, Subtract);
  } else if (expr.op == Op::kMultiply) {
    Arithmetic<Multiplication>(left, right, rows, out, Multiply);
  } else if (expr.op == Op::kConcat) {
    for (const Row row : rows) {
      const absl::StatusOr<Value> joined = Concat(left[row], right[row], &bytes_);
      if (!joined.ok()) return At(expr.span, joined.status());
      out[row] = *joined;
    }
  } else {
    const auto function = FunctionOf(expr.op);
    for (const Row row : rows) out[row] = function(left[row], right[row]);
  }
  return absl::OkStatus();
}

absl::Status Evaluator::ComputeLogic(const Expr& expr, Rows rows, Value* out) {
  const bool decisive = expr.kind == Kind::kOr;
  for (const Row row : rows) out[row] = Value::Bool(!decisive);
  std::span<Row> open = CopyOf(rows);
  for (size_t i = 0; i < expr.operands.size() && !open.empty(); ++i) {
    const Temporaries temporaries(*this);
    Vector term;
    RETURN_IF_ERROR(Evaluate(expr.operand(i), open, &term));
    open = KeepIf(open, [&](Row row) {
      const bool decides = !term[row].is_null() && IsTrue(term[row]) == decisive;
      if (decides) out[row] = Value::Bool(decisive);
      if (term[row].is_null()) out[row] = kNull;
      return !decides;
    });
  }
  return absl::OkStatus();
}

absl::Status Evaluator::ComputeInList(const Expr& expr, Rows rows, Value* out) {
  Vector sought;
  RETURN_IF_ERROR(Evaluate(expr.operand(0), rows, &sought));
  ASSIGN_OR_RETURN(const ValueList* list, ValueList::Of(expr, *this));
  const auto less = [&](Value a, Value b) { return CompareAs(a, b, expr.compares_as) < 0; };
  const Value absent = list != nullptr && list->has_null() ? kNull : Value::Bool(false);
  std::span<Row> open = KeepIf(CopyOf(rows), [&](Row row) {
    out[row] = sought[row].is_null() ? kNull : absent;
    return !sought[row].is_null();
  });
  if (list != nullptr) {
    for (const Row row : open) {
      if (std::binary_search(list->values().begin(), list->values().end(), sought[row], less)) {
        out[row] = Value::Bool(true);
      }
    }
    return absl::OkStatus();
  }
  for (size_t i = 1; i < expr.operands.size() && !open.empty(); ++i) {
    const Temporaries temporaries(*this);
    Vector item;
    RETURN_IF_ERROR(Evaluate(expr.operand(i), open, &item));
    open = KeepIf(open, [&](Row row) {
      const bool equal = CompareAs(sought[row], item[row], expr.compares_as) == 0;
      if (equal) out[row] = Value::Bool(true);
      if (item[row].is_null()) out[row] = kNull;
      return !equal;
    });
  }
  return absl::OkStatus();
}

absl::Status Evaluator::ComputeCase(const Expr& expr, Rows rows, Value* out) {
  std::span<Row> open = CopyOf(rows);
  for (size_t i = 0; i + 1 < expr.operands.size() && !open.empty(); i += 2) {
    const Temporaries temporaries(*this);
    std::span<Row> chosen = CopyOf(open);
    RETURN_IF_ERROR(Narrow(expr.operand(i), &chosen));
    RETURN_IF_ERROR(ComputeInto(expr.operand(i + 1), chosen, out));
    open = Without(open, chosen);
  }
  return ComputeInto(*expr.operands.back(), open, out);
}

absl::Status Evaluator::ComputeCoalesce(const Expr& expr, Rows rows, Value* out) {
  std::span<Row> open = CopyOf(rows);
  for (const Expr* operand : expr.operands) {
    RETURN_IF_ERROR(ComputeInto(*operand, open, out));
    open = KeepIf(open, [&](Row row) { return out[row].is_null(); });
  }
  return absl::OkStatus();
}

absl::Status Evaluator::ComputeByRow(const Expr& expr, Rows rows, Value* out) {
  const size_t count = expr.operands.size();
  Vector* operands = vectors_.Take(count);
  for (size_t i = 0; i < count; ++i) RETURN_IF_ERROR(Evaluate(expr.operand(i), rows, &operands[i]));
  if (expr.is_subquery()) {
    return frame_.subqueries[expr.subquery->number]->Evaluate(expr, {operands, count}, rows, bytes_,
                                                              out);
  }
  Value* arguments = values_.Take(count);
  for (const Row row : rows) {
    for (size_t i = 0; i < count; ++i) arguments[i] = operands[i][row];
    const absl::StatusOr<Value> result = Call(expr, {arguments, count});
    if (!result.ok()) return At(expr.span, result.status());
    out[row] = *result;
  }
  return absl::OkStatus();
}

absl::StatusOr<Value> Evaluator::Call(const Expr& expr, std::span<const Value> arguments) {
  switch (expr.kind) {
    case Kind::kLike:
      return Like(arguments[0], arguments[1],
                  arguments.size() > 2 ? std::optional(arguments[2]) : std::nullopt, &bytes_);
    case Kind::kGlob:
      return Glob(arguments[0], arguments[1], &bytes_);
    case Kind::kExtreme:
      return Extreme(expr, arguments);
    default: {
      if (const ScalarFunction& function = *expr.function; function.host != nullptr)
        return frame_.context().host->Call(*function.host, arguments, expr.number != 0, bytes_);
      FunctionContext& context = *frame_.context().functions;
      Arena* callers = std::exchange(context.arena, &bytes_);
      absl::StatusOr<Value> result = expr.function->call(arguments, context);
      context.arena = callers;
      return result;
    }
  }
}

absl::StatusOr<const ValueList*> ValueList::Of(const Expr& in, Evaluator& evaluator) {
  const bound::Exprs items = in.operands.subspan(1);
  // The host's order may be inconsistent, which a sort would not survive.
  if (items.size() < kMinSortedList || in.compares_as.own_order() != nullptr) return nullptr;
  ValueList*& list = evaluator.frame().lists[in.number];
  if (list == nullptr) list = evaluator.frame().Make<ValueList>();
  if (list->state_ != State::kUnknown) return list->state_ == State::kSorted ? list : nullptr;
  if (std::any_of(items.begin(), items.end(), [](const Expr* item) { return item->traits != 0; })) {
    list->state_ = State::kVaries;
    return nullptr;
  }
  list->values_.reserve(items.size());
  for (const Expr* item : items) {
    Value value;
    RETURN_IF_ERROR(evaluator.EvaluateAt(*item, 0, &value));
    list->has_null_ |= value.is_null();
    if (!value.is_null()) list->values_.push_back(list->bytes_.Copy(value));
  }
  std::sort(list->values_.begin(), list->values_.end(),
            [&](Value a, Value b) { return CompareAs(a, b, in.compares_as) < 0; });
  list->state_ = State::kSorted;
  return list;
}

void ValueList::Release() {
  state_ = State::kUnknown;
  has_null_ = false;
  values_.clear();
  bytes_.Reset();
}

}  // namespace minisql::exec
