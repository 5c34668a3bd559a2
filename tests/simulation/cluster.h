// The four modules as four simulated processes, joined by wires, in one thread:
//
//   client -> wire -> frontend -> wire -> catalog -> wire -> index -> wire -> buffer -> disk
//
// A process can die in the middle of a call. Its code then runs on, but nothing that it sends
// arrives, its reply included. It is started anew at some later message to it, when none of its
// calls is on the stack.

#ifndef MINISQL_TESTS_SIMULATION_CLUSTER_H_
#define MINISQL_TESTS_SIMULATION_CLUSTER_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "base/error.h"
#include "base/sim/simulated_env.h"
#include "tests/simulation/dice.h"

namespace minisql::sql {
class SqlService;
}

namespace minisql::simulation {

inline constexpr char kStorePath[] = "store";
inline constexpr char kLogPath[] = "store-log";

enum Module : uint8_t { kBuffer, kIndex, kCatalog, kFrontend, kModules };

enum class MessageFault : uint8_t {
  kNone,
  kLoseRequest,
  kLoseReply,
  kRepeat,
  kDelay,
  kKillReceiver,  // Once it has done the work, but before it replies.
  kKillSender,    // Once the message is on its way.
};
inline constexpr int kMessageFaults = 6;

struct ClusterOptions {
  size_t cache_pages = 64;
  uint32_t log_pages = 32;
  size_t work_memory_bytes = 64 << 10;
  // The whole machine loses power with the disk, and not the buffer service alone.
  bool one_machine = true;
  // Each message to a dead process finds it started again with a chance of one in so many.
  int restart_odds = 1;
};

class Cluster {
 public:
  // The processes start as their first messages arrive.
  Cluster(uint64_t seed, const ClusterOptions& options);
  ~Cluster();

  sim::SimulatedEnv& env() { return env_; }
  // As a remote client has it: it logs in again, and looks up lost commits.
  sql::SqlService& sql();

  // Decides the fate of each message. Null means no faults.
  std::function<MessageFault()> message_fault;
  // Runs just before the buffer service recovers the store.
  std::function<void()> before_recovery;

  void Kill(Module module);
  void LosePower();
  // Lets a second pass, with the ticks that servers and clients make in it.
  void Tick();
  // Delivers what is held up, mends the disk and starts every process that is dead. After a fault
  // of the disk the store is opened anew. Requires: no more faults are being made.
  absl::Status Recover();

  uint64_t messages() const { return messages_; }
  // Of all kinds, so far.
  uint64_t faults() const { return faults_ + env_.faults(); }
  // Depends on every message so far and on its outcome.
  uint64_t digest() const { return digest_; }
  // Prints each message.
  bool trace = false;

 private:
  class Link;
  struct Processes;

  bool IsDead(Module module);
  absl::Status Start(Module module);

  const ClusterOptions options_;
  sim::SimulatedEnv env_;
  Dice dice_;
  std::array<bool, kModules> dead_ = {true, true, true, true};
  bool recovering_ = false;
  uint64_t messages_ = 0;
  uint64_t faults_ = 0;
  uint64_t disk_faults_at_opening_ = 0;
  uint64_t digest_ = 0;
  std::array<std::unique_ptr<Link>, kModules> links_;  // Each leads to its module.
  std::unique_ptr<Processes> processes_;
};

}  // namespace minisql::simulation

#endif  // MINISQL_TESTS_SIMULATION_CLUSTER_H_
