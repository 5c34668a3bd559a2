#include "tests/simulation/simulation.h"

#include "base/testing.h"
#include "tests/simulation/lineage.h"

namespace minisql::simulation {
namespace {

TEST(SimulationTest, RandomRunsPassAndMeetEveryKindOfTrouble) {
  Tally tally;
  for (uint64_t seed = 1'000'000; seed < 1'000'150; ++seed) {
    ASSERT_OK(RunRandom(seed, tally)) << "./dev simulate --runs 1 --trace --seed " << seed;
  }
  EXPECT_GT(tally.commits, 1000);
  EXPECT_GT(tally.lost_transactions, 0);
  EXPECT_GT(tally.commits_found_again, 0);
  EXPECT_GT(tally.unknown_outcomes, 0);
  EXPECT_GT(tally.damage_reported, 0);
}

// The first login cannot write root's account, and the second finds the write lock held.
TEST(SimulationTest, ALoginWithoutAPasswordNeedsNoWrite) {
  Tally tally;
  EXPECT_OK(RunRandom(1311, tally));
}

TEST(SimulationTest, ProcessesShareAStoreThroughStopsAndDeaths) {
  Tally tally;
  for (uint64_t seed = 1'000'000; seed < 1'000'150; ++seed) {
    ASSERT_OK(RunShared(seed, tally)) << "./dev simulate --shared --runs 1 --trace --seed " << seed;
  }
  EXPECT_GT(tally.commits, 1000);
  EXPECT_GT(tally.deaths_in_a_call, 100);
  EXPECT_GT(tally.steps_beside_a_call, 1000);
  EXPECT_GT(tally.steps_with_an_attic, 1000);
}

TEST(LineageTest, WhatWasSeenMayVanishOnlyAfterAFailedSyncAndALossOfPower) {
  for (const uint64_t failed_syncs : {0, 1}) {
    for (const bool is_seen_by_writer : {false, true}) {
      Lineage lineage;
      const Lineage::State state = lineage.Begin(0);
      lineage.Offer(state, 0);
      ASSERT_OK(lineage.ConfirmWithoutWriting(state, failed_syncs));
      EXPECT_EQ(lineage.sure(), state);
      if (is_seen_by_writer) ASSERT_OK(lineage.Confirm(state));
      lineage.NotePowerLoss();
      EXPECT_EQ(lineage.sure(), failed_syncs == 1 && !is_seen_by_writer ? 0 : state);
    }
  }
}

TEST(SimulationTest, TheSameSeedGivesTheSameRun) {
  Tally tally;
  uint64_t previous = 0;
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    const auto run = seed % 2 == 0 ? RunRandom : RunShared;
    ASSERT_OK_AND_ASSIGN(const uint64_t first, run(seed, tally, Trace::kNothing));
    ASSERT_OK_AND_ASSIGN(const uint64_t second, run(seed, tally, Trace::kNothing));
    EXPECT_EQ(first, second) << "seed " << seed;
    EXPECT_NE(first, std::exchange(previous, first));
  }
}

TEST(SimulationTest, AFixedWorkloadSurvivesEachFaultAtEachOperation) {
  Tally tally;
  ASSERT_OK_AND_ASSIGN(const uint64_t runs, RunExhaustive(/*seed=*/1, /*steps=*/14, tally));
  EXPECT_GT(runs, 500);
}

}  // namespace
}  // namespace minisql::simulation
