#include "frontend/executor/accumulator.h"

#include <algorithm>
#include <optional>
#include <string>

#include "base/error_detail.h"
#include "base/limits.h"
#include "base/spill/sorter.h"
#include "frontend/executor/memory.h"
#include "frontend/executor/moments.h"
#include "frontend/executor/packing.h"
#include "frontend/functions/conversion.h"

namespace minisql::exec {
namespace {

using bound::AggregateKind;

template <typename State>
class WithStates : public Accumulator {
 public:
  explicit WithStates(const bound::Aggregate& aggregate) : aggregate_(aggregate) {}
  void Resize(size_t groups) override { states_.resize(groups); }
  size_t bytes() const override { return states_.capacity() * sizeof(State) + arena_.capacity(); }

 protected:
  const bound::Aggregate& aggregate_;
  std::vector<State> states_;
  Arena arena_;
};

class Count : public WithStates<int64_t> {
 public:
  using WithStates::WithStates;

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    if (!arguments.empty()) {
      for (const Row row : rows) states_[groups[row]] += !arguments[0][row].is_null();
    } else if (states_.size() == 1) {
      states_[0] += static_cast<int64_t>(rows.size());
    } else {
      for (const Row row : rows) ++states_[groups[row]];
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Value> Result(size_t group, Arena&) override { return Value::Int(states_[group]); }
};

// As in SQLite, a sum is kept both ways. It is an integer as long as all its terms are.
struct SumState {
  double approximate = 0;
  int64_t exact = 0;
  int64_t count = 0;
  bool has_float = false;
  bool overflowed = false;

  [[gnu::always_inline]] void Add(Value value) {
    if (value.is_null()) return;
    if (value.is_text()) value = ApplyAffinity(value, Affinity::kNumeric, nullptr);
    ++count;
    if (value.is_int()) {
      approximate += static_cast<double>(value.as_int());
      if (__builtin_add_overflow(exact, value.as_int(), &exact) && !has_float) overflowed = true;
    } else {
      approximate += value.is_float() ? value.as_float() : ToFloat(value);
      has_float = true;
    }
  }
};

class Sum : public WithStates<SumState> {
 public:
  using WithStates::WithStates;

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    const Vector values = arguments[0];
    if (states_.size() == 1) {
      SumState state = states_[0];  // A copy stays in registers.
      for (const Row row : rows) state.Add(values[row]);
      states_[0] = state;
    } else {
      for (const Row row : rows) states_[groups[row]].Add(values[row]);
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Value> Result(size_t group, Arena&) override {
    const SumState& state = states_[group];
    if (aggregate_.kind == AggregateKind::kTotal) return Value::Float(state.approximate);
    if (state.count == 0) return Value();
    if (aggregate_.kind == AggregateKind::kAvg) {
      return Value::Float(state.approximate / static_cast<double>(state.count));
    }
    if (state.overflowed) return SumOverflows(aggregate_);
    return state.has_float ? Value::Float(state.approximate) : Value::Int(state.exact);
  }
};

class Spread : public WithStates<Moments> {
 public:
  using WithStates::WithStates;

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    for (const Row row : rows) states_[groups[row]].Add(Moments::Of(arguments[0][row]));
    return absl::OkStatus();
  }

  absl::StatusOr<Value> Result(size_t group, Arena&) override {
    return states_[group].Result(aggregate_.kind);
  }
};

class Extreme : public WithStates<StoredValue> {
 public:
  using WithStates::WithStates;

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    const Collation collation = aggregate_.arguments[0]->collation;
    const bool wants_less = aggregate_.kind == AggregateKind::kMin;
    leaders_.clear();
    for (const Row row : rows) {
      const Value value = arguments[0][row];
      StoredValue& best = states_[groups[row]];
      if (!best.get().is_null()) {
        if (value.is_null()) continue;
        const int order = CompareAs(value, best.get(), collation);
        if (wants_less ? order >= 0 : order <= 0) continue;
      }
      best.Set(value, arena_);
      leaders_.push_back(row);
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Value> Result(size_t group, Arena& arena) override {
    return arena.Copy(states_[group].get());
  }
  Rows leaders() const override { return leaders_; }

 private:
  std::vector<Row> leaders_;
};

struct ConcatState {
  std::string text;  // What came after the pieces that were spilled.
  size_t size = 0;
  bool started = false;
};

// An aggregate whose state grows with its input. Past the budget, the texts so far go to a
// sorter, which gives them back by group and in order.
class Concat : public WithStates<ConcatState> {
 public:
  Concat(const bound::Aggregate& aggregate, Context& context)
      : WithStates(aggregate), context_(context), reservation_(context.memory) {}

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    arena_.Reset();
    for (const Row row : rows) {
      if (arguments[0][row].is_null()) continue;
      ConcatState& state = states_[groups[row]];
      const size_t before = state.text.size();
      if (state.started)
        state.text += arguments.size() > 1 ? ToText(arguments[1][row], &arena_) : ",";
      state.text += ToText(arguments[0][row], &arena_);
      state.started = true;
      state.size += state.text.size() - before;
      held_ += state.text.size() - before;
      if (state.size > kMaxRowBytes) return ResultTooLarge(aggregate_);
    }
    return reservation_.Hold(2 * held_) ? absl::OkStatus() : Spill();
  }

  absl::StatusOr<Value> Result(size_t group, Arena& arena) override {
    if (pieces_ && group == 0) RETURN_IF_ERROR(pieces_->Finish());
    const ConcatState& state = states_[group];
    if (!state.started) return Value();
    char* const start = arena.Allocate(state.size);
    char* end = start;
    for (size_t missing = state.size - state.text.size(); missing > 0;) {
      Record piece;
      ASSIGN_OR_RETURN(const bool found, pieces_->Next(&piece));
      if (!found || piece.payload.size() > missing) {
        return Error(ErrorCode::kCorrupt, "a temporary file is damaged");
      }
      end = CopyBytes(end, piece.payload);
      missing -= piece.payload.size();
    }
    CopyBytes(end, state.text);
    return Value::Text({start, state.size});
  }

 private:
  absl::Status Spill() {
    if (!pieces_) pieces_.emplace(context_, InterruptCheckOf(context_));
    held_ = 0;
    reservation_.Hold(0);
    for (size_t group = 0; group < states_.size(); ++group) {
      std::string key;
      std::string text;
      text.swap(states_[group].text);
      AppendKey(&key, Value::Int(static_cast<int64_t>(group)));
      if (!text.empty()) RETURN_IF_ERROR(pieces_->Add({key, text}));
    }
    return absl::OkStatus();
  }

  Context& context_;
  Reservation reservation_;
  size_t held_ = 0;
  std::optional<Sorter> pieces_;
};

// A concatenation with ORDER BY. Its rows are sorted by group and key, and then joined.
class OrderedConcat : public Accumulator {
 public:
  OrderedConcat(const bound::Aggregate& aggregate, Context& context)
      : aggregate_(aggregate), sorter_(context, InterruptCheckOf(context)) {
    for (const bound::OrderTerm& term : aggregate.order) order_.push_back(plan::KeyOf(term));
  }

  void Resize(size_t) override {}
  size_t bytes() const override { return 0; }

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    keys_.PackKeys(arguments.last(order_.size()), order_, rows);
    values_.PackValues(arguments.first(aggregate_.arguments.size()), rows);
    std::string key;
    for (size_t i = 0; i < rows.size(); ++i) {
      if (arguments[0][rows[i]].is_null()) continue;
      key.clear();
      AppendKey(&key, Value::Int(groups[rows[i]]));
      RETURN_IF_ERROR(sorter_.Add({key.append(keys_[i]), values_[i]}));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Value> Result(size_t group, Arena& arena) override {
    if (group == 0) {
      RETURN_IF_ERROR(sorter_.Finish());
      ASSIGN_OR_RETURN(has_next_, sorter_.Next(&next_));
    }
    std::string prefix;
    AppendKey(&prefix, Value::Int(static_cast<int64_t>(group)));
    std::optional<std::string> text;
    for (Arena numbers; has_next_ && next_.key.starts_with(prefix); numbers.Reset()) {
      Value arguments[] = {Value(), Value::Text(",")};
      RETURN_IF_ERROR(UnpackValues(next_.payload, aggregate_.arguments.size(), arguments));
      (text ? text->append(ToText(arguments[1], &numbers)) : text.emplace()) +=
          ToText(arguments[0], &numbers);
      if (text->size() > kMaxRowBytes) return ResultTooLarge(aggregate_);
      ASSIGN_OR_RETURN(has_next_, sorter_.Next(&next_));
    }
    return text ? Value::Text(arena.Copy(*text)) : Value();
  }

 private:
  const bound::Aggregate& aggregate_;
  std::vector<SortKey> order_;
  PackedRows keys_;
  PackedRows values_;
  Sorter sorter_;
  Record next_;
  bool has_next_ = false;
};

class OfHost : public WithStates<std::unique_ptr<HostGroup>> {
 public:
  using WithStates::WithStates;

  // What the host keeps for a group is unknown.
  size_t bytes() const override { return states_.capacity() * 128; }

  absl::Status Add(std::span<const Vector> arguments, Rows rows, const uint32_t* groups) override {
    std::vector<Value> values(arguments.size() - aggregate_.ends_with_filter);
    for (const Row row : rows) {
      for (size_t i = 0; i < values.size(); ++i) values[i] = arguments[i][row];
      RETURN_IF_ERROR(At(aggregate_.span, StateOf(groups[row]).Add(values)));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Value> Result(size_t group, Arena& arena) override {
    absl::StatusOr<Value> result = StateOf(group).Finish(arena);
    states_[group].reset();
    return result;
  }

 private:
  HostGroup& StateOf(size_t group) {
    if (states_[group] == nullptr) states_[group] = aggregate_.host->NewGroup();
    return *states_[group];
  }
};

}  // namespace

absl::Status SumOverflows(const bound::Aggregate& aggregate) {
  return At(aggregate.span, WithDetail(Fault::kOverflow, "",
                                       Error(ErrorCode::kType,
                                             "integer overflow in sum(); total() sums as floats")));
}

absl::Status ResultTooLarge(const bound::Aggregate& aggregate) {
  return At(aggregate.span, Error(ErrorCode::kLimit, "the result of {}() is over {} MiB",
                                  aggregate.name, kMaxRowBytes / kMiB));
}

void StoredValue::Set(Value value, Arena& arena) {
  value_ = value;
  if (!value.has_bytes()) return;
  const std::string_view bytes = value.bytes();
  if (bytes_ == nullptr || bytes.size() > capacity_) {
    capacity_ = std::max({size_t{1}, bytes.size(), 2 * capacity_});
    bytes_ = arena.Allocate(capacity_);
  }
  CopyBytes(bytes_, bytes);
  value_ = Value::Bytes(value.type(), {bytes_, bytes.size()});
}

std::unique_ptr<Accumulator> Accumulator::Make(const bound::Aggregate& aggregate,
                                               Context& context) {
  switch (aggregate.kind) {
    case AggregateKind::kCount:
      return std::make_unique<Count>(aggregate);
    case AggregateKind::kMin:
    case AggregateKind::kMax:
      return std::make_unique<Extreme>(aggregate);
    case AggregateKind::kGroupConcat:
      if (!aggregate.order.empty()) return std::make_unique<OrderedConcat>(aggregate, context);
      return std::make_unique<Concat>(aggregate, context);
    case AggregateKind::kSum:
    case AggregateKind::kTotal:
    case AggregateKind::kAvg:
      return std::make_unique<Sum>(aggregate);
    case AggregateKind::kHost:
      return std::make_unique<OfHost>(aggregate);
    default:
      return std::make_unique<Spread>(aggregate);
  }
}

}  // namespace minisql::exec
