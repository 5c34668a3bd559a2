// Schedules the peers of one store, and their troubles.

#include <algorithm>
#include <deque>
#include <thread>

#include "tests/simulation/judging.h"
#include "tests/simulation/peer.h"
#include "tests/simulation/simulation.h"

namespace minisql::simulation {
namespace {

constexpr uint64_t kSteps = 120;

class SharedRun {
 public:
  SharedRun(uint64_t seed, Tally& tally, Trace trace)
      : machine_{.env = sim::SimulatedEnv(seed), .dice = Dice(~seed), .tally = tally} {
    machine_.options = {.path = kStorePath,
                        .cache_bytes = size_t{32 * 4096} << dice_.Below(4),
                        .log_pages = uint32_t{4} << dice_.Below(6)};
    machine_.fanout = dice_.OneIn(2) ? 0 : 3 + dice_.Below(6);
    machine_.trace = trace != Trace::kNothing;
    machine_.lock_holders = [this] { return std::ranges::count_if(peers_, &Peer::may_hold_lock); };
    for (int number = 0, count = 2 + dice_.Below(4); number < count; ++number) {
      peers_.emplace_back(machine_, number);
    }
    // Each run has only some kinds of trouble, so that the frequent ones do not hide the others.
    for (const sim::Fault fault : {sim::Fault::kIoError, sim::Fault::kDiskFull, sim::Fault::kKill,
                                   sim::Fault::kKill, sim::Fault::kPowerLoss}) {
      if (dice_.OneIn(2)) faults_.push_back(fault);
    }
    const int odds = 8 << dice_.Below(5);
    env_.before_operation = [this, odds] {
      if (dice_.OneIn(odds)) Interrupt();
    };
    env_.after_power_loss = [this] { machine_.lineage.NotePowerLoss(); };
  }

  ~SharedRun() {
    env_.before_operation = nullptr;
    machine_.tally.faults += env_.faults();
  }

  absl::StatusOr<uint64_t> Run() {
    while (failure_.ok() && machine_.steps < kSteps) Step();
    RETURN_IF_ERROR(failure_);
    env_.before_operation = nullptr;
    // What was acknowledged must not depend on the system's cache.
    dice_.OneIn(2) ? env_.LosePower() : env_.Kill();
    env_.Heal();
    RETURN_IF_ERROR(peers_[0].Verify());
    // A log whose removal has failed may be forgotten, and is then never touched again.
    if (const auto names = env_.Names(); names.size() != 1 && env_.io_errors() == 0) {
      return Broken("{} is left beside the closed store", names.back());
    }
    return env_.operations() * 1000 + machine_.lineage.sure();
  }

 private:
  void Step() {
    if (env_.is_down() || dice_.OneIn(16)) env_.Heal();
    if (!faults_.empty() && dice_.OneIn(fault_odds_)) {
      env_.FailAfter(dice_.Below(dice_.OneIn(2) ? 12 : 60), faults_[dice_.Below(faults_.size())]);
    }
    Peer& peer = peers_[dice_.Below(peers_.size())];
    if (dice_.OneIn(5 * fault_odds_)) {
      peer.Kill();
    } else if (!peer.is_in_step()) {
      machine_.tally.steps_beside_a_call += std::ranges::any_of(peers_, &Peer::is_in_step);
      machine_.tally.steps_with_an_attic += std::ranges::count(env_.Names(), "store-attic");
      failure_.Update(peer.Step());
    }
  }

  // The process whose operation comes next stands still, while others take steps.
  void Interrupt() {
    if (machine_.steps >= kSteps || !failure_.ok()) return;
    const int steps = 1 + dice_.Below(dice_.OneIn(4) ? 24 : 4);
    // Threads do not run side by side here. One is needed only for its own thread-locals.
    std::thread([&] {
      for (int step = 0; step < steps && failure_.ok(); ++step) Step();
    }).join();
  }

  Machine machine_;
  sim::SimulatedEnv& env_ = machine_.env;
  Dice& dice_ = machine_.dice;
  const int fault_odds_ = 8 << dice_.Below(4);
  std::deque<Peer> peers_;
  std::vector<sim::Fault> faults_;
  absl::Status failure_;
};

}  // namespace

absl::StatusOr<uint64_t> RunShared(uint64_t seed, Tally& tally, Trace trace) {
  return SharedRun(seed, tally, trace).Run();
}

}  // namespace minisql::simulation
