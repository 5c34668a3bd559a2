#include "tests/simulation/lineage.h"

namespace minisql::simulation {

bool Lineage::Follows(State state, State ancestor) const {
  for (; state > ancestor; state = states_[state].parent) {
    if (!states_[state].is_offered) return false;
  }
  return state == ancestor;
}

std::vector<Lineage::State> Lineage::Possible(State since) const {
  std::vector<State> possible;
  for (State state = since; state < states_.size(); ++state) {
    if (Follows(state, since)) possible.push_back(state);
  }
  return possible;
}

absl::Status Lineage::CheckPossible(State state, State since) const {
  if (state < states_.size() && Follows(state, since)) return absl::OkStatus();
  return Error(ErrorCode::kInternal, "state {} shows, which is no committed successor of {}", state,
               since);
}

Lineage::State Lineage::Begin(State parent) {
  states_.push_back({parent, states_[parent].model});
  return states_.size() - 1;
}

void Lineage::Offer(State state, uint64_t failed_syncs) {
  states_[state].is_offered = true;
  states_[state].failed_syncs_before = failed_syncs;
}

absl::Status Lineage::Withdraw(State state) {
  if (Follows(sure_, state)) {
    return Error(ErrorCode::kInternal, "the commit of state {} failed, but it was seen", state);
  }
  states_[state].is_offered = false;
  return absl::OkStatus();
}

absl::Status Lineage::Confirm(State state) {
  if (Follows(state, durable_)) durable_ = state;
  return MakeSure(state);
}

absl::Status Lineage::ConfirmWithoutWriting(State state, uint64_t failed_syncs) {
  return failed_syncs == states_[state].failed_syncs_before ? Confirm(state) : MakeSure(state);
}

absl::Status Lineage::MakeSure(State state) {
  if (Follows(state, sure_)) sure_ = state;
  if (Follows(sure_, state)) return absl::OkStatus();
  return Error(ErrorCode::kInternal, "states {} and {} both count, and neither follows the other",
               state, sure_);
}

}  // namespace minisql::simulation
