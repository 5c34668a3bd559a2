// Hash aggregation, in passes.
//
// 1. A pass makes groups until its memory is used up. From then on, a row of any other group goes
//    to one of 16 partitions, by the hash of its key. Each partition gets a pass of its own.
// 2. So all rows of a group meet in one pass and in their first order, and no state is ever merged.
// 3. A partition holds the rows' *inputs*: the keys, the arguments and the kept values, evaluated.
// 4. With grouping sets, the inputs are evaluated once and added once for each set, with NULL for
//    the keys that it lacks.

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/spill/spool.h"
#include "frontend/executor/accumulator.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/hash.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/operators.h"

namespace minisql::exec {
namespace {

constexpr size_t kPartitions = 16;
constexpr Value kNull{};

struct Partition {
  std::unique_ptr<Spool> rows;
  uint64_t depth = 0;  // Seeds the hash, so that its rows part again.
};

class Pass {
 public:
  Pass(const plan::Grouping& plan, Context& context, uint64_t depth)
      : plan_(plan), context_(context), depth_(depth), reservation_(context.memory) {
    for (const bound::Aggregate& aggregate : plan.aggregates) {
      accumulators_.push_back(Accumulator::Make(aggregate, context));
      if (aggregate.kind == bound::AggregateKind::kMin ||
          aggregate.kind == bound::AggregateKind::kMax) {
        leading_ = accumulators_.back().get();
      }
    }
    if (plan.keys.empty()) Resize(1);
  }

  absl::Status Add(std::span<const Vector> inputs, Rows rows) {
    const std::span<const Vector> kept = inputs.last(plan_.kept.size());
    if (groups_.size() <= rows.back()) groups_.resize(rows.back() + 1);
    founders_.clear();
    if (!plan_.keys.empty()) {
      ASSIGN_OR_RETURN(rows, AssignGroups(inputs, rows));
    } else if (!std::exchange(has_rows_, true)) {
      founders_.push_back(rows[0]);
    }
    Keep(kept, founders_);

    inputs = inputs.subspan(plan_.keys.size());
    for (size_t i = 0; i < accumulators_.size(); ++i) {
      const bound::Aggregate& aggregate = plan_.aggregates[i];
      const std::span<const Vector> arguments =
          inputs.first(aggregate.arguments.size() + aggregate.order.size());
      inputs = inputs.subspan(arguments.size());
      Rows counted = aggregate.ends_with_filter ? Passing(arguments.back(), rows) : rows;
      if (aggregate.distinct) {
        ASSIGN_OR_RETURN(counted, Unseen(i, arguments, counted));
      }
      RETURN_IF_ERROR(accumulators_[i]->Add(arguments, counted, groups_.data()));
    }
    if (leading_ != nullptr && !kept.empty()) Keep(kept, leading_->leaders());

    size_t bytes = table_.bytes() + kept_.capacity() * sizeof(StoredValue) + arena_.capacity();
    for (const auto& accumulator : accumulators_) bytes += accumulator->bytes();
    // Half as much again, because vectors double.
    full_ |= !reservation_.Hold(bytes + bytes / 2);
    return absl::OkStatus();
  }

  // Makes the group of the inputs' first row, but adds no row to it.
  absl::Status AddEmptyGroup(std::span<const Vector> inputs) {
    groups_.resize(1);
    RETURN_IF_ERROR(AssignGroups(inputs, FirstRows(1)).status());
    Keep(inputs.last(plan_.kept.size()), FirstRows(1));
    return absl::OkStatus();
  }

  // Fills `buffer` with the next groups: their aggregates, then their kept values.
  absl::StatusOr<size_t> Emit(RowBuffer& buffer) {
    const size_t room = buffer.Reset(group_count_ - next_group_);
    size_t row = 0;
    for (; row < room && !buffer.full(); ++row, ++next_group_) {
      size_t column = 0;
      for (const auto& accumulator : accumulators_) {
        ASSIGN_OR_RETURN(buffer.column(column++)[row],
                         accumulator->Result(next_group_, buffer.bytes()));
      }
      for (size_t i = 0; i < plan_.kept.size(); ++i) {
        buffer.column(column++)[row] = kept_[next_group_ * plan_.kept.size() + i].get();
      }
    }
    return row;
  }

  void TakePartitions(std::vector<Partition>* pending) {
    for (std::unique_ptr<Spool>& rows : partitions_) {
      if (rows != nullptr) pending->push_back({std::move(rows), depth_ + 1});
    }
  }

 private:
  void Resize(size_t groups) {
    group_count_ = groups;
    kept_.resize(groups * plan_.kept.size());
    for (const auto& accumulator : accumulators_) accumulator->Resize(groups);
  }

  // Gives the rows that belong to this pass.
  absl::StatusOr<Rows> AssignGroups(std::span<const Vector> inputs, Rows rows) {
    keys_.PackKeys(inputs, plan_.keys, rows);
    if (!full_) {
      for (size_t i = 0; i < rows.size(); ++i) {
        const size_t before = table_.size();
        groups_[rows[i]] = table_.Insert(keys_[i]);
        if (table_.size() > before) founders_.push_back(rows[i]);
      }
      Resize(table_.size());
      return rows;
    }
    staying_.clear();
    for (size_t i = 0; i < rows.size(); ++i) {
      if (const std::optional<uint32_t> group = table_.Find(keys_[i])) {
        groups_[rows[i]] = *group;
        staying_.push_back(rows[i]);
        continue;
      }
      std::unique_ptr<Spool>& partition =
          partitions_[HashBytes(keys_[i], depth_ + 1) % kPartitions];
      if (partition == nullptr) partition = std::make_unique<Spool>(context_, Spool::Home::kFile);
      payload_.PackValues(inputs, rows.subspan(i, 1));
      RETURN_IF_ERROR(partition->Append(payload_[0]));
    }
    return staying_;
  }

  void Keep(std::span<const Vector> values, Rows rows) {
    for (const Row row : rows) {
      for (size_t i = 0; i < values.size(); ++i) {
        kept_[groups_[row] * values.size() + i].Set(values[i][row], arena_);
      }
    }
  }

  Rows Passing(Vector condition, Rows rows) {
    passing_.clear();
    for (const Row row : rows) {
      if (IsTrue(condition[row])) passing_.push_back(row);
    }
    return passing_;
  }

  // Gives the rows whose argument this aggregate has not had in their group.
  absl::StatusOr<Rows> Unseen(size_t aggregate, std::span<const Vector> argument, Rows rows) {
    if (!seen_) seen_.emplace(context_);
    const SortKey key = {.collation = plan_.aggregates[aggregate].arguments[0]->collation};
    keys_.PackKeys(argument, {&key, 1}, rows);
    unseen_.clear();
    std::string member;
    for (size_t i = 0; i < rows.size(); ++i) {
      member.clear();
      AppendVarint(&member, groups_[rows[i]] * accumulators_.size() + aggregate);
      ASSIGN_OR_RETURN(const bool is_new, seen_->Insert(member.append(keys_[i])));
      if (is_new) unseen_.push_back(rows[i]);
    }
    return unseen_;
  }

  const plan::Grouping& plan_;
  Context& context_;
  uint64_t depth_;
  Reservation reservation_;
  bool full_ = false;
  bool has_rows_ = false;

  KeyTable table_;
  size_t group_count_ = 0;
  size_t next_group_ = 0;
  std::vector<std::unique_ptr<Accumulator>> accumulators_;
  const Accumulator* leading_ = nullptr;
  std::vector<StoredValue> kept_;
  Arena arena_;
  std::optional<KeySet> seen_;
  std::array<std::unique_ptr<Spool>, kPartitions> partitions_;

  // For the batch in hand.
  PackedRows keys_;
  PackedRows payload_;
  std::vector<uint32_t> groups_;
  std::vector<Row> founders_;
  std::vector<Row> staying_;
  std::vector<Row> passing_;
  std::vector<Row> unseen_;
};

class Aggregation : public Operator {
 public:
  Aggregation(Frame& frame, Children children, const plan::Grouping& plan)
      : Operator(frame, children),
        plan_(plan),
        evaluator_(frame),
        buffer_(plan.aggregates.size() + plan.kept.size()) {
    NodeArena& arena = frame.arena();
    for (const SortKey& key : plan.keys) inputs_.Add(arena, key.expr);
    for (const bound::Aggregate& aggregate : plan.aggregates) {
      for (const bound::Expr* argument : aggregate.arguments) inputs_.Add(arena, argument);
      for (const bound::OrderTerm& term : aggregate.order) inputs_.Add(arena, term.expr);
      slots_.Add(arena, aggregate.slot);
    }
    for (const plan::Assignment& kept : plan.kept) {
      inputs_.Add(arena, kept.expr);
      slots_.Add(arena, kept.slot);
    }
    vectors_ = arena.NewArray<Vector>(inputs_.size());
    if (!plan.sets.empty()) all_keys_ = arena.NewArray<Vector>(plan.keys.size() - 1);
  }

  void Release() override {
    pass_.reset();
    pending_.clear();
  }

 private:
  absl::Status Start() override {
    pending_.clear();
    pass_.emplace(plan_, frame_.context(), 0);
    bool has_rows = false;
    RETURN_IF_ERROR(child().Drain([&](Rows rows) {
      has_rows = true;
      while (!rows.empty()) RETURN_IF_ERROR(Add(pacer_.Take(&rows)));
      return absl::OkStatus();
    }));
    for (size_t i = 0; !has_rows && i < plan_.sets.size(); ++i) {
      // A set without keys has a group even of no rows.
      if (std::countr_one(static_cast<uint64_t>(plan_.sets[i])) < std::ssize(all_keys_)) continue;
      UseSet(plan_.sets[i]);
      RETURN_IF_ERROR(pass_->AddEmptyGroup(vectors_));
    }
    return absl::OkStatus();
  }

  // Points the keys, and the kept values that mirror them, at those of one grouping set.
  void UseSet(int64_t code) {
    code_ = Value::Int(code);
    const std::span<Vector> kept = vectors_.last(plan_.kept.size());
    for (size_t i = 0; i < all_keys_.size(); ++i)
      vectors_[i] = kept[i] = (code >> i & 1) != 0 ? Vector::Repeat(&kNull) : all_keys_[i];
    vectors_[all_keys_.size()] = kept.back() = Vector::Repeat(&code_);
  }

  absl::Status Add(Rows rows) {
    evaluator_.Reset();
    const size_t evaluated = inputs_.size() - (plan_.sets.empty() ? 0 : plan_.kept.size());
    for (size_t i = 0; i < evaluated; ++i) {
      RETURN_IF_ERROR(evaluator_.Evaluate(*inputs_[i], rows, &vectors_[i]));
    }
    pacer_.Note(rows.size(), evaluator_.bytes().capacity());
    if (plan_.sets.empty()) return pass_->Add(vectors_, rows);
    std::copy_n(vectors_.begin(), all_keys_.size(), all_keys_.begin());
    for (const int64_t code : plan_.sets) {
      RETURN_IF_ERROR(CheckInterrupt(frame_.context()));
      UseSet(code);
      RETURN_IF_ERROR(pass_->Add(vectors_, rows));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Rows> Produce() override {
    for (;;) {
      ASSIGN_OR_RETURN(const size_t count, pass_->Emit(buffer_));
      if (count > 0) return buffer_.Publish(frame_, slots_, count);
      pass_->TakePartitions(&pending_);
      pass_.reset();
      if (pending_.empty()) return Rows();
      const Partition partition = std::move(pending_.back());
      pending_.pop_back();
      RETURN_IF_ERROR(Run(partition));
    }
  }

  absl::Status Run(const Partition& partition) {
    statistics_.spilled = true;
    pass_.emplace(plan_, frame_.context(), partition.depth);
    Spool::Reader reader(*partition.rows);
    RowBuffer inputs(inputs_.size());
    while (reader.remaining() > 0) {
      RETURN_IF_ERROR(CheckInterrupt(frame_.context()));
      ASSIGN_OR_RETURN(const size_t count, inputs.Fill(reader));
      for (size_t i = 0; i < inputs_.size(); ++i) vectors_[i] = Vector::Of(inputs.column(i));
      RETURN_IF_ERROR(pass_->Add(vectors_, FirstRows(count)));
    }
    return absl::OkStatus();
  }

  const plan::Grouping& plan_;
  NodeList<const bound::Expr*> inputs_;
  NodeList<Slot> slots_;
  std::span<Vector> vectors_;
  // With grouping sets: the values of the keys but the last, and that of the last.
  std::span<Vector> all_keys_;
  Value code_;
  Evaluator evaluator_;
  Pacer pacer_;
  std::optional<Pass> pass_;
  std::vector<Partition> pending_;
  RowBuffer buffer_;
};

}  // namespace

Operator* NewOperator(Frame& frame, const plan::Grouping& operation, Children children) {
  return frame.Make<Aggregation>(frame, children, operation);
}

}  // namespace minisql::exec
