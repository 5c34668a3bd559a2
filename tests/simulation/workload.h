// Clients that take turns at a cluster, and the checks on all that they are told.
//
// 1. Every result is what the model gives, on the one snapshot that the transaction reads.
// 2. A write succeeds only on the newest committed state.
// 3. What is acknowledged is committed, and what failed is not. Only kOutcomeUnknown leaves that
//    open, and then the store must hold the state from just before or just after.
// 4. A lost transaction accepts no statement, and does not commit.
// 5. Until the first fault, nothing fails unless the model says so, or another client is in the
//    way.
//
// A broken rule is an error of kInternal that says what happened.

#ifndef MINISQL_TESTS_SIMULATION_WORKLOAD_H_
#define MINISQL_TESTS_SIMULATION_WORKLOAD_H_

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/error.h"
#include "tests/simulation/cluster.h"
#include "tests/simulation/dice.h"
#include "tests/simulation/model.h"
#include "tests/sql/client.h"

namespace minisql::simulation {

// What runs have met, which shows that they reach what they are meant to.
struct Tally {
  uint64_t statements = 0;
  uint64_t commits = 0;
  uint64_t faults = 0;
  uint64_t verifications = 0;
  uint64_t lost_transactions = 0;
  uint64_t commits_found_again = 0;
  uint64_t unknown_outcomes = 0;
  uint64_t damage_reported = 0;
  // Of processes that share a store.
  uint64_t deaths_in_a_call = 0;
  uint64_t steps_beside_a_call = 0;
  uint64_t steps_with_an_attic = 0;
};

class Workload {
 public:
  // `cluster` and `tally` must outlive it.
  Workload(uint64_t seed, Cluster& cluster, Tally& tally);

  // One client runs one statement.
  absl::Status Step();
  // Pauses all faults, lets the cluster recover, compares everything with the model, and runs the
  // store's own check.
  absl::Status Verify();
  // Closes the clients, and fails unless a write gets through within a few seconds.
  absl::Status VerifyWritable();
  // For a store with damaged bytes: each read must fail or be right. Counts the failure.
  absl::Status VerifyDamaged();

  // Prints each statement.
  bool trace = false;

 private:
  struct Client {
    enum class Mode : uint8_t { kAutocommit, kTransaction, kDeferring };

    std::unique_ptr<testing::SqlClient> connection;
    Mode mode = Mode::kAutocommit;
    // What the transaction may be seeing. A statement that fails may or may not have begun it, so
    // there can be several until a result tells them apart.
    std::vector<Model> views;
    bool pinned = false;  // The transaction has surely begun.
    bool in_doubt = false;
    bool wrote = false;
    Model base;  // What its first write found.
    bool lost = false;
    std::vector<Model> savepoints;
  };
  using Result = absl::StatusOr<testing::SqlResult>;

  Result Send(Client& client, const std::string& sql);
  absl::Status Run(Client& client, const Statement& statement);
  absl::Status RunAlone(Client& client, const Statement& statement);
  absl::Status RunInTransaction(Client& client, const Statement& statement);
  absl::Status NoteFailure(Client& client, const Statement& statement, const absl::Status& status);
  absl::Status UseSavepoint(Client& client);
  absl::Status End(Client& client, bool commit);
  absl::Status Excuse(const Client& client, const std::string& sql, const absl::Status& status);
  // Verify(), where the store may hold `alternative` in place of the committed state.
  absl::Status VerifyEither(const Model* alternative);
  absl::StatusOr<std::vector<Outcome>> ReadEverything();

  Dice dice_;
  Cluster& cluster_;
  Tally& tally_;
  const int fanout_;
  Model committed_;
  std::array<Client, 3> clients_;
};

}  // namespace minisql::simulation

#endif  // MINISQL_TESTS_SIMULATION_WORKLOAD_H_
