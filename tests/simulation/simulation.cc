#include "tests/simulation/simulation.h"

#include <optional>
#include <string>
#include <vector>

namespace minisql::simulation {
namespace {

constexpr int kSteps = 60;
constexpr sim::Fault kDiskFaults[] = {sim::Fault::kIoError, sim::Fault::kDiskFull,
                                      sim::Fault::kKill, sim::Fault::kPowerLoss};

// A cluster and its clients.
struct World {
  World(uint64_t seed, const ClusterOptions& options, Tally& tally, Trace trace)
      : cluster(seed, options), workload(seed, cluster, tally), tally(tally) {
    workload.trace = trace != Trace::kNothing;
    cluster.trace = trace == Trace::kMessages;
  }
  ~World() {
    cluster.message_fault = nullptr;
    cluster.before_recovery = nullptr;
    tally.faults += cluster.faults();
  }

  Cluster cluster;
  Workload workload;
  Tally& tally;
};

// Each run has only some kinds of fault, so that the frequent ones do not hide the others.
class Saboteur {
 public:
  Saboteur(Dice& dice, Cluster& cluster) : dice_(dice), cluster_(cluster) {
    if (dice.OneIn(16)) return;
    for (int kind = 1; kind <= kMessageFaults; ++kind) {
      if (dice.OneIn(3)) message_faults_.push_back(static_cast<MessageFault>(kind));
    }
    for (const sim::Fault fault : kDiskFaults) {
      if (dice.OneIn(2)) disk_faults_.push_back(fault);
    }
    crashes_ = dice.OneIn(2);
    const int odds = 20 << dice.Below(4);
    cluster.message_fault = [this, odds] {
      if (message_faults_.empty() || !dice_.OneIn(odds)) return MessageFault::kNone;
      return message_faults_[dice_.Below(message_faults_.size())];
    };
    cluster.before_recovery = [this] {
      if (dice_.OneIn(3)) PlanDiskFault();
    };
  }

  void BetweenSteps() {
    if (dice_.OneIn(10)) PlanDiskFault();
    if (dice_.OneIn(12)) cluster_.Tick();
    if (!crashes_ || !dice_.OneIn(20)) return;
    if (dice_.OneIn(2)) {
      cluster_.LosePower();
    } else {
      cluster_.Kill(static_cast<Module>(dice_.Below(kModules)));
    }
  }

 private:
  void PlanDiskFault() {
    if (disk_faults_.empty()) return;
    const int delay = dice_.Below(dice_.OneIn(2) ? 6 : 40);
    cluster_.env().FailAfter(delay, disk_faults_[dice_.Below(disk_faults_.size())]);
  }

  Dice& dice_;
  Cluster& cluster_;
  std::vector<MessageFault> message_faults_;
  std::vector<sim::Fault> disk_faults_;
  bool crashes_ = false;
};

// Damage to the log's last commit looks like a write that was torn. That commit is the one of
// VerifyWritable(), which the model does not count on: all others must be there, or be missed
// aloud.
absl::Status FlipBit(Dice& dice, World& world) {
  const bool crashes = !dice.OneIn(3);
  if (crashes) world.cluster.LosePower();
  const char* path = dice.OneIn(2) ? kLogPath : kStorePath;
  std::optional<std::string> bytes = world.cluster.env().Content(path);
  if (!bytes || bytes->empty()) return absl::OkStatus();
  const size_t offset = dice.Bits() % bytes->size();
  (*bytes)[offset] ^= 1 << dice.Below(8);
  if (world.workload.trace) fmt::print("* a bit flips at byte {} of {}\n", offset, path);
  world.cluster.env().SetContent(path, *bytes);
  if (!crashes) world.cluster.Kill(kIndex);
  if (crashes) {
    for (const Module module : {kIndex, kCatalog, kFrontend}) world.cluster.Kill(module);
  }
  return world.workload.VerifyDamaged();
}

// Says whether the fault happened, which it does not once its place is past the workload's end.
absl::StatusOr<bool> RunWithOneFault(World& world, int steps) {
  bool happened = false;
  for (int step = 0; step < steps; ++step) {
    RETURN_IF_ERROR(world.workload.Step());
    if (!happened && world.cluster.faults() != 0) {
      happened = true;
      RETURN_IF_ERROR(world.workload.Verify());
    }
  }
  RETURN_IF_ERROR(world.workload.VerifyWritable());
  return happened;
}

}  // namespace

absl::StatusOr<uint64_t> RunRandom(uint64_t seed, Tally& tally, Trace trace) {
  Dice dice(seed ^ 0x5eed);
  const ClusterOptions options = {.cache_pages = size_t{32} << dice.Below(4),
                                  .log_pages = uint32_t{8} << dice.Below(5),
                                  .work_memory_bytes = size_t{16'384} << dice.Below(8),
                                  .one_machine = dice.OneIn(2),
                                  .restart_odds = dice.OneIn(2) ? 1 : 3};
  World world(seed, options, tally, trace);
  if (options.restart_odds != 1) RETURN_IF_ERROR(world.cluster.Recover());
  Saboteur saboteur(dice, world.cluster);
  // Some runs verify after every fault. The others let faults pile up first.
  const int verify_odds = dice.OneIn(2) ? 1 : 6;
  uint64_t verified_faults = 0;
  for (int step = 0; step < kSteps; ++step) {
    saboteur.BetweenSteps();
    RETURN_IF_ERROR(world.workload.Step());
    if (world.cluster.faults() != verified_faults && dice.OneIn(verify_odds)) {
      RETURN_IF_ERROR(world.workload.Verify());
      verified_faults = world.cluster.faults();
    }
  }
  // What was acknowledged must not depend on the system's cache.
  if (dice.OneIn(2)) world.cluster.LosePower();
  RETURN_IF_ERROR(world.workload.VerifyWritable());
  RETURN_IF_ERROR(FlipBit(dice, world));
  return world.cluster.digest();
}

absl::StatusOr<uint64_t> RunExhaustive(uint64_t seed, int steps, Tally& tally, Trace trace) {
  constexpr int kDiskKinds = std::size(kDiskFaults);
  uint64_t runs = 0;
  for (int kind = 0; kind < kDiskKinds + kMessageFaults; ++kind) {
    for (uint64_t place = 0;; ++place, ++runs) {
      if (trace != Trace::kNothing) fmt::print("== fault {} at operation {}\n", kind, place);
      World world(seed, {.cache_pages = 32, .log_pages = 16}, tally, trace);
      if (kind < kDiskKinds) {
        world.cluster.env().FailAfter(place, kDiskFaults[kind]);
      } else {
        world.cluster.message_fault = [&] {
          return world.cluster.messages() == place + 1
                     ? static_cast<MessageFault>(kind - kDiskKinds + 1)
                     : MessageFault::kNone;
        };
      }
      const auto happened = RunWithOneFault(world, steps);
      if (!happened.ok()) {
        return Error(ErrorCode::kInternal, "with fault {} at operation {}: {}", kind, place,
                     MessageOf(happened.status()));
      }
      if (!*happened) break;
    }
  }
  return runs;
}

}  // namespace minisql::simulation
