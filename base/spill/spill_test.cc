// The structures that spill, against their plain counterparts, under budgets from none to ample.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "base/sim/simulated_env.h"
#include "base/spill/pieces.h"
#include "base/spill/sorted_run.h"
#include "base/spill/sorter.h"
#include "base/spill/spool.h"
#include "base/testing.h"

namespace minisql {
namespace {

// Adds random numbers, and reads them back.
absl::Status SortNumbers(Sorter& sorter, int count) {
  std::minstd_rand random(count);
  for (int i = 0; i < count; ++i) RETURN_IF_ERROR(sorter.Add({std::to_string(random()), ""}));
  RETURN_IF_ERROR(sorter.Finish());
  Record record;
  for (int i = 0; i < count; ++i) RETURN_IF_ERROR(sorter.Next(&record).status());
  return absl::OkStatus();
}

class SpillTest : public ::testing::TestWithParam<size_t> {
 protected:
  SpillTest() : context_{.env = &env_, .memory = {.limit = GetParam()}} {}
  ~SpillTest() override { EXPECT_EQ(context_.memory.used, 0); }

  bool ShouldSpill() const { return GetParam() < kMiB; }

  // Keys repeat, share long prefixes, end in zero bytes, and are now and then larger than a block.
  std::string RandomKey() {
    std::string key(random_() % 500 == 0 ? 40'000 : random_() % 3 * 20, 'k');
    for (size_t i = random_() % 8; i > 0; --i) key.push_back("\0\1\xff"[random_() % 3]);
    return key;
  }

  sim::SimulatedEnv env_{1};
  SpillContext context_;
  std::mt19937 random_{1};
};

TEST_P(SpillTest, PiecesKeepEachPartWholeAndStaySmall) {
  Pieces pieces(context_);
  std::string all;
  for (int i = 0; i < 200'000; ++i) {
    const std::string part = std::to_string(i) + ";";
    ASSERT_OK(pieces.Append(part));
    all += part;
  }
  std::string read;
  ASSERT_OK(pieces.ForEach([&](std::string_view piece) {
    EXPECT_TRUE(piece.ends_with(';'));
    EXPECT_LE(piece.size(), std::clamp<size_t>(GetParam() / 8, 7, kMiB));
    read += piece;
    return absl::OkStatus();
  }));
  EXPECT_TRUE(read == all);
  pieces.Clear();
  EXPECT_TRUE(pieces.empty());
  EXPECT_EQ(context_.memory.used, 0);
}

TEST_P(SpillTest, SorterIsStable) {
  for (const int count : {0, 1, 30, 100, 10'000}) {
    for (const uint64_t wanted :
         {UINT64_MAX, uint64_t{0}, uint64_t{1}, uint64_t{45}, uint64_t{700}}) {
      SCOPED_TRACE(fmt::format("{} of {}", wanted, count));
      Sorter sorter(context_, absl::OkStatus, wanted);
      std::multimap<std::string, std::string> expected;
      for (int i = 0; i < count; ++i) {
        const auto& [key, payload] = *expected.emplace(RandomKey(), std::to_string(i));
        if (sorter.Wants(key)) ASSERT_OK(sorter.Add({key, payload}));
      }
      ASSERT_OK(sorter.Finish());
      if (wanted == UINT64_MAX && count > 100) EXPECT_EQ(sorter.spilled(), ShouldSpill());
      Record record;
      uint64_t taken = 0;
      for (const auto& [key, payload] : expected) {
        if (taken++ == wanted) break;
        ASSERT_TRUE(sorter.Next(&record).value());
        ASSERT_EQ(record.payload, payload);
        ASSERT_EQ(record.key, key);
      }
      if (wanted == UINT64_MAX) EXPECT_FALSE(sorter.Next(&record).value());
    }
  }
}

TEST_P(SpillTest, SorterStopsWhenItsCallerGivesUp) {
  Sorter sorter(context_, [] { return Error(ErrorCode::kCancelled, "enough"); });
  EXPECT_ERROR(SortNumbers(sorter, 60'000), ErrorCode::kCancelled);
}

TEST(SorterTest, ReportsEveryFailureOfItsFiles) {
  for (uint64_t passing = 0;; ++passing) {
    sim::SimulatedEnv env(1);
    env.FailAfter(passing, sim::Fault::kIoError);
    SpillContext context = {.env = &env, .memory = {.limit = 800 * kKiB}};
    Sorter sorter(context, absl::OkStatus);
    const absl::Status status = SortNumbers(sorter, 20'000);
    if (env.faults() == 0) {
      EXPECT_OK(status);
      EXPECT_GT(passing, 5u);
      break;
    }
    EXPECT_ERROR(status, ErrorCode::kIo);
  }
}

TEST_P(SpillTest, SpoolGivesItsRecordsToEveryReader) {
  Spool spool(context_);
  std::vector<std::string> expected(10'000);
  for (std::string& record : expected) ASSERT_OK(spool.Append(record = RandomKey()));
  EXPECT_EQ(spool.spilled(), ShouldSpill());
  Spool::Reader readers[] = {Spool::Reader(spool), Spool::Reader(spool)};
  std::string_view record;
  for (const std::string& next : expected) {
    for (Spool::Reader& reader : readers) {
      ASSERT_TRUE(reader.Next(&record).value());
      ASSERT_EQ(record, next);
    }
  }
  EXPECT_FALSE(readers[0].Next(&record).value());
}

TEST_P(SpillTest, SearchFindsTheFirstOfEqualKeysAfterTheIndexWasThinned) {
  SortedRun run(context_, /*searchable=*/true);
  const auto key_of = [](int number) { return std::string(900, 'k') + std::to_string(number); };
  for (int number = 1000; number < 1600; number += 2) {
    for (char copy = 'a'; copy < 'h'; ++copy) ASSERT_OK(run.Append({key_of(number), {&copy, 1}}));
  }
  SortedRun::Cursor cursor(run);
  for (int number = 1598; number >= 1000; --number) {
    ASSERT_TRUE(cursor.Seek(key_of(number)).value());
    ASSERT_EQ(cursor.record().key, key_of(number + number % 2));
    ASSERT_EQ(cursor.record().payload, "a");
  }
  EXPECT_FALSE(cursor.Seek("l").value());
}

INSTANTIATE_TEST_SUITE_P(Budgets, SpillTest, ::testing::Values(8 * kKiB, 256 * kKiB, 64 * kMiB));

}  // namespace
}  // namespace minisql
