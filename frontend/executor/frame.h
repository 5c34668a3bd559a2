// How a plan runs. It has an operator for each step, and each pulls batches from its children.
//
// 1. The frame has a Vector for every slot (binder/bound.h). Next() points the slots that its
//    operator produces at its own buffers, and returns which of their rows count.
// 2. Those values are valid until that operator's next call. Whoever needs them longer copies them.
// 3. An operator that repoints its child's slots keeps the child's vectors for as long as it needs
//    them. A child never reads its own output back.
// 4. Open() may come again at any time, and starts over. That is how a correlated subquery runs.

#ifndef MINISQL_FRONTEND_EXECUTOR_FRAME_H_
#define MINISQL_FRONTEND_EXECUTOR_FRAME_H_

#include <cstdint>
#include <span>
#include <utility>

#include "base/call_stack.h"
#include "base/error.h"
#include "frontend/binder/bound.h"
#include "frontend/binder/node_arena.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/context.h"
#include "frontend/executor/memory.h"
#include "frontend/plan/plan.h"

namespace minisql::exec {

class SubqueryRunner;
class ValueList;

class Operator;

using plan::SlotList;

// Something that has state in a run.
class FramePart {
 public:
  FramePart() = default;
  FramePart(const FramePart&) = delete;
  FramePart& operator=(const FramePart&) = delete;
  virtual ~FramePart() = default;

  // Ends a run: drops all that refers to the Context, and all memory but small buffers.
  virtual void Release() {}

 private:
  friend class Frame;
  friend class Builder;
  FramePart* older_ = nullptr;
  const plan::Step* step_ = nullptr;  // Set for an operator.
};

// The state that the operators of one plan share. It owns them.
class Frame {
 public:
  // `stamp` is that of the schema that the plan is made for.
  Frame(NodeArena& arena, uint64_t stamp) : arena_(arena), stamp_(stamp) {}
  ~Frame();
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;

  template <typename T, typename... Args>
  T* Make(Args&&... args) {
    T* part = arena_.New<T>(std::forward<Args>(args)...);
    part->older_ = std::exchange(newest_, part);
    return part;
  }
  NodeArena& arena() { return arena_; }

  void Begin(Context& context, bool analyze);
  // Releases every part, and the snapshot if this run began it.
  void End();

  Context& context() const { return *context_; }
  uint64_t stamp() const { return stamp_; }
  bool analyzing() const { return analyzing_; }
  Vector& operator[](Slot slot) const { return slots[Number(slot)]; }
  // A Limit sets its own before it opens its input.
  uint64_t& limit(plan::LimitId id) const { return limits[static_cast<size_t>(id)]; }
  // Null if the step has no operator.
  const Operator* OperatorOf(const plan::Step& step) const;

  // Takes the id that a call gave back.
  void SetTransaction(uint64_t transaction) {
    if (context_->transaction == 0) owns_transaction_ = !context_->keep_transaction;
    context_->transaction = transaction;
    stamp_tested_ = true;
  }
  // Whether a call of this run has shown that the plan is not stale.
  bool stamp_tested() const { return stamp_tested_; }
  bool owns_transaction() const { return owns_transaction_; }

  // Comes before each step that recurses.
  bool HasStack() {
    const auto here = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
    return here >= deepest_checked_ || HasStackAt(here);
  }
  // Comes whenever a run goes on in a new call, which may be on another stack.
  void ForgetStack() { deepest_checked_ = deep ? UINTPTR_MAX : 0; }

  // BuildOperators() sets these.
  std::span<Vector> slots;
  std::span<uint64_t> limits;
  std::span<SubqueryRunner*> subqueries;
  std::span<ValueList*> lists;
  // A run reads one table, once. It then needs no call to begin or end a snapshot.
  bool single_scan = false;
  // It nests enough that a small stack may not hold a run.
  bool deep = false;

 private:
  [[gnu::cold, gnu::noinline]] bool HasStackAt(uintptr_t here);

  NodeArena& arena_;
  uint64_t stamp_;
  FramePart* newest_ = nullptr;
  Context* context_ = nullptr;
  uintptr_t deepest_checked_ = 0;
  bool analyzing_ = false;
  bool owns_transaction_ = false;
  bool stamp_tested_ = false;
};

// One for each input of a step.
using Children = std::span<Operator* const>;

class Operator : public FramePart {
 public:
  struct Statistics {
    uint64_t rows = 0;
    uint64_t opens = 0;
    uint64_t calls = 0;  // To the catalog.
    int64_t micros = 0;  // With its children's.
    bool spilled = false;
  };

  absl::Status Open() {
    if (!frame_.HasStack()) return StackTooSmall();
    return frame_.analyzing() ? TimedOpen() : Start();
  }
  // Gives no rows at the end, and must not be called after that.
  absl::StatusOr<Rows> Next() {
    RETURN_IF_ERROR(CheckInterrupt(frame_.context()));
    if (!frame_.HasStack()) return StackTooSmall();
    return frame_.analyzing() ? TimedNext() : Produce();
  }

  // True only if Next() would give no rows, so that a short query can do without that call.
  virtual bool IsExhausted() const { return false; }

  // Opens it, and calls `consume` with every batch.
  template <typename Consume>
  absl::Status Drain(const Consume& consume) {
    RETURN_IF_ERROR(Open());
    for (;;) {
      ASSIGN_OR_RETURN(const Rows rows, Next());
      if (rows.empty()) return absl::OkStatus();
      RETURN_IF_ERROR(consume(rows));
    }
  }

  // Over all runs.
  const Statistics& statistics() const { return statistics_; }

 protected:
  explicit Operator(Frame& frame, Children children = {}) : frame_(frame), children_(children) {}

  virtual absl::Status Start() = 0;
  virtual absl::StatusOr<Rows> Produce() = 0;

  size_t child_count() const { return children_.size(); }
  Operator& child(size_t number = 0) const { return *children_[number]; }

  Frame& frame_;
  Statistics statistics_;

 private:
  absl::Status TimedOpen();
  absl::StatusOr<Rows> TimedNext();

  Children children_;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_FRAME_H_
