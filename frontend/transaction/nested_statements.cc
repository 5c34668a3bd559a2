// The part of ConnectionTransaction that lets a statement run in the midst of a change. To that
// statement, the change looks like an explicit transaction with a few more savepoints.

#include <utility>

#include "frontend/transaction/connection_transaction.h"

namespace minisql {

absl::StatusOr<ConnectionTransaction::Interrupted> ConnectionTransaction::Interrupt(
    Context& context) {
  if (context.transaction == 0) RETURN_IF_ERROR(Lock(context).status());
  RETURN_IF_ERROR(Guard(context.call));
  const size_t savepoints = savepoints_.size();
  savepoints_.resize(savepoints + guarded_ + marks_);
  changing_ = false;
  return Interrupted{.state = std::exchange(state_, State::kExplicit),
                     .id = std::exchange(id_, context.transaction),
                     .generation = generation_,
                     .savepoints = savepoints,
                     .marks = marks_,
                     .opened = opened_,
                     .changed = changed_,
                     .guarded = guarded_,
                     .wrote = std::exchange(wrote_, false),
                     .references = std::exchange(statement_references_, Pieces(spill_))};
}

absl::Status ConnectionTransaction::Resume(Interrupted change) {
  changing_ = true;
  opened_ = change.opened;
  marks_ = change.marks;
  statement_references_ = std::move(change.references);
  if (generation_ != change.generation) {
    // The change still has the id of a transaction that is gone, so its next call fails.
    lost_ &= !opened_;
    state_ = lost_ ? change.state : State::kNone;
    changed_ = true;
    guarded_ = false;
    return absl::OkStatus();
  }
  state_ = change.state;
  id_ = change.id;
  savepoints_.resize(change.savepoints);
  guarded_ = change.guarded;
  changed_ = change.changed || wrote_;
  wrote_ = change.wrote;
  if (state_ != State::kNone && state_ != State::kDeferred) return absl::OkStatus();
  // The change is a transaction of its own, so nothing can wait for a later commit.
  const Pieces deferred = std::exchange(deferred_references_, Pieces(spill_));
  return deferred.ForEach(
      [&](std::string_view piece) { return statement_references_.Append(piece); });
}

}  // namespace minisql
