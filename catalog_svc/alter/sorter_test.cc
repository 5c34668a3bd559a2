#include "catalog_svc/alter/sorter.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "base/sim/simulated_env.h"
#include "base/testing.h"

namespace minisql::catalog {
namespace {

using Entries = std::vector<std::pair<std::string, std::string>>;

// Keys that are empty, equal, start one another, end in zeros, and share more than a head.
Entries AwkwardEntries(size_t count) {
  std::minstd_rand random(count);
  Entries entries(count);
  for (auto& [key, value] : entries) {
    key.assign(random() % 3 * 13, 'p');
    for (size_t i = random() % 12; i > 0; --i) key += "\0\1a\xff"[random() % 4];
    value = key + "!";
  }
  return entries;
}

absl::StatusOr<Entries> Sort(Sorter& sorter, const Entries& entries) {
  for (const auto& [key, value] : entries) RETURN_IF_ERROR(sorter.Add({key, value}));
  Entries sorted;
  RETURN_IF_ERROR(sorter.Finish([&](Entry entry) {
    sorted.emplace_back(entry.key, entry.value);
    return absl::OkStatus();
  }));
  return sorted;
}

TEST(Sorter, SortsInMemoryAndSpillsPastItsBudget) {
  for (const size_t count : {0, 1, 50, 30'000}) {
    const Entries entries = AwkwardEntries(count);
    Entries expected = entries;
    std::sort(expected.begin(), expected.end());
    for (const size_t budget : {100 * kKiB, 100 * kMiB}) {
      sim::SimulatedEnv env(1);
      Sorter sorter(env, budget, absl::OkStatus);
      ASSERT_OK_AND_ASSIGN(const Entries sorted, Sort(sorter, entries));
      EXPECT_TRUE(sorted == expected) << count << " entries in " << budget << " bytes";
      EXPECT_EQ(env.operations() > 0, count > 50 && budget < kMiB);
    }
  }
}

TEST(Sorter, ReportsEveryFailureOfItsFile) {
  const Entries entries = AwkwardEntries(500);
  for (uint64_t passing = 0;; ++passing) {
    sim::SimulatedEnv env(1);
    env.FailAfter(passing, sim::Fault::kIoError);
    Sorter sorter(env, 10 * kKiB, absl::OkStatus);
    const absl::StatusOr<Entries> sorted = Sort(sorter, entries);
    if (env.faults() == 0) {
      EXPECT_GT(passing, 5u);
      break;
    }
    EXPECT_ERROR(sorted, ErrorCode::kIo);
  }
}

TEST(Sorter, StopsWhenItsCallerGivesUp) {
  sim::SimulatedEnv env(1);
  Sorter sorter(env, 100 * kMiB, [] { return Error(ErrorCode::kCancelled, "enough"); });
  EXPECT_ERROR(Sort(sorter, AwkwardEntries(60'000)), ErrorCode::kCancelled);
}

}  // namespace
}  // namespace minisql::catalog
