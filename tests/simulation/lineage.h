// The states that a shared store has been in, or may have been, as a tree.
//
// Each transaction writes its own number into the store, and notes the number that it found there.
// So any read tells exactly which state it sees, also while commits are under way or in doubt.

#ifndef MINISQL_TESTS_SIMULATION_LINEAGE_H_
#define MINISQL_TESTS_SIMULATION_LINEAGE_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

#include "base/error.h"
#include "tests/simulation/model.h"

namespace minisql::simulation {

// A broken rule is an error of kInternal.
class Lineage {
 public:
  // Zero is the empty store.
  using State = size_t;

  // The newest that was acknowledged or read. Whatever begins now must see it, or a successor.
  State sure() const { return sure_; }
  Model& model(State state) { return states_[state].model; }
  // What something may see that began when `since` was sure.
  std::vector<State> Possible(State since) const;
  absl::Status CheckPossible(State state, State since) const;

  State Begin(State parent);
  // The commit is about to be asked for. So many syncs have failed before.
  void Offer(State state, uint64_t failed_syncs);
  // It has failed, and so must never be seen.
  absl::Status Withdraw(State state);
  // It was acknowledged, or a reader has seen it.
  absl::Status Confirm(State state);
  // A process that may only read has seen it. If a sync has failed since the commit was asked for,
  // the system may show bytes that the disk lacks, and only writing them again would mend that.
  // The state then counts until the power fails, unless Confirm() is called for it too.
  absl::Status ConfirmWithoutWriting(State state, uint64_t failed_syncs);
  void NotePowerLoss() { sure_ = durable_; }

 private:
  struct Node {
    State parent = 0;
    Model model;
    bool is_offered = false;
    uint64_t failed_syncs_before = 0;
  };

  bool Follows(State state, State ancestor) const;
  absl::Status MakeSure(State state);

  std::deque<Node> states_ = {{.is_offered = true}};
  State sure_ = 0;
  State durable_ = 0;
};

}  // namespace minisql::simulation

#endif  // MINISQL_TESTS_SIMULATION_LINEAGE_H_
