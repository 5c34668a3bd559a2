// One of several simulated processes that share a store, and the checks on all that it is told.
//
// 1. A transaction sees one state throughout. That is the newest one that was acknowledged or read
//    when it began, or a successor whose commit has been asked for.
// 2. Opening and reading fail only if an I/O error strikes them, whatever the others do and
//    wherever they stand. A full disk is no excuse.
// 3. A writer is turned away only by a process that is alive.

#ifndef MINISQL_TESTS_SIMULATION_PEER_H_
#define MINISQL_TESTS_SIMULATION_PEER_H_

#include <functional>
#include <memory>
#include <string>

#include "base/sim/simulated_env.h"
#include "tests/simulation/dice.h"
#include "tests/simulation/lineage.h"
#include "tests/simulation/workload.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql::simulation {

// What all peers of a run have in common.
struct Machine {
  sim::SimulatedEnv env;
  Dice dice;
  Tally& tally;
  StackOptions options;
  int fanout = 0;
  bool trace = false;
  Lineage lineage;
  // A peer has had the store open, so it is set up.
  bool has_store = false;
  uint64_t steps = 0;
  // How many peers are alive, and in a step or in a write transaction.
  std::function<int()> lock_holders;
};

// A broken rule is an error of kInternal that says what happened.
class Peer {
 public:
  // `machine` must outlive it.
  Peer(Machine& machine, int number) : machine_(machine), number_(number) {}
  ~Peer() { Kill(); }

  // Opens the store, runs a statement or two, or closes it. Requires: it is not in a step.
  absl::Status Step();
  // Also in the middle of a step.
  void Kill();
  // Opens the store, compares all of it with the model, checks it, commits, and closes it.
  absl::Status Verify();

  bool is_in_step() const { return is_in_step_; }
  bool may_hold_lock() const { return is_alive() && (is_in_step_ || mode_ == Mode::kWriting); }

 private:
  enum class Mode : uint8_t { kIdle, kReading, kWriting };
  using Result = absl::StatusOr<testing::SqlResult>;

  bool is_alive() const { return process_ != nullptr && !process_->is_dead(); }
  absl::Status Act();
  absl::Status Open(bool read_only);
  void Close();
  Result Send(const std::string& sql);
  absl::StatusOr<Lineage::State> ReadState();
  absl::Status ReadAlone();
  absl::Status Begin(Mode mode);
  absl::Status Run(const Statement& statement);
  absl::Status Commit();

  Machine& machine_;
  const int number_;
  std::unique_ptr<sim::SimulatedProcess> process_;
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<testing::SqlClient> client_;
  bool read_only_ = false;
  uint64_t io_errors_at_opening_ = 0;
  Mode mode_ = Mode::kIdle;
  Lineage::State state_ = 0;  // What its transaction sees, or is making.

  bool is_in_step_ = false;
  bool step_writes_ = false;
};

}  // namespace minisql::simulation

#endif  // MINISQL_TESTS_SIMULATION_PEER_H_
