// Readers and writers on real threads, with a pool and a log small enough to turn over all the
// time.

#include <atomic>
#include <random>
#include <thread>

#include "base/bytes.h"
#include "base/testing.h"
#include "buffer_svc/pool/transaction.h"
#include "buffer_svc/service.h"

namespace minisql::buffer {
namespace {

constexpr uint32_t kPages = 120;
constexpr rpc::Call kCall;

// Each page holds a number, and every commit keeps their sum at zero.
absl::Status Transfer(Pool& pool, std::minstd_rand& random) {
  ASSIGN_OR_RETURN(const auto writer, Transaction::Begin(pool, std::chrono::minutes(1),
                                                         [] { return absl::OkStatus(); }));
  for (int i = 0, count = random() % 16 == 0 ? 160 : 2; i < count; ++i) {
    ASSIGN_OR_RETURN(const MutablePage page,
                     writer->Edit(PageId(kHeaderPages + random() % kPages)));
    Store(page.mutable_data(), Load<int64_t>(page.data()) + (i % 2 == 0 ? 1 : -1));
  }
  return writer->Commit({});
}

absl::StatusOr<int64_t> Sum(View& view) {
  int64_t sum = 0;
  for (uint32_t i = 0; i < kPages; ++i) {
    ASSIGN_OR_RETURN(const PageGuard page, view.Pin(PageId{kHeaderPages + i}));
    sum += Load<int64_t>(page.data());
  }
  return sum;
}

TEST(ConcurrencyTest, EverySnapshotIsConsistent) {
  Env& env = Env::Posix();
  const std::string path = ::testing::TempDir() + "concurrency" + std::to_string(env.Random());
  auto store = OpenService(env, {.path = path, .log_pages = 200}).value();
  auto pool = Pool::Open(env, *store, 100 * kPageSize).value();
  {
    const auto writer = Transaction::Begin(*pool, {}, [] { return absl::OkStatus(); }).value();
    for (uint32_t i = 0; i < kPages; ++i) ASSERT_OK(writer->Extend());
    ASSERT_OK(writer->Commit({}));
  }

  constexpr int kWriters = 4;
  constexpr int kCommitsEach = 150;
  std::atomic<int> writing = kWriters;
  std::vector<std::thread> threads;
  threads.reserve(kWriters + 2);
  for (int seed = 1; seed <= kWriters; ++seed) {
    threads.emplace_back([&, seed] {
      std::minstd_rand random(seed);
      for (int i = 0; i < kCommitsEach; ++i) EXPECT_OK(Transfer(*pool, random));
      --writing;
    });
  }
  for (const bool keeps_snapshot : {false, true}) {
    threads.emplace_back([&, keeps_snapshot] {
      const Snapshot first{View(*pool, kCall)};
      for (int round = 0; writing > 0; ++round) {
        std::optional<View> view;
        keeps_snapshot&& round % 2 == 0 ? view.emplace(first, kCall) : view.emplace(*pool, kCall);
        ASSERT_OK_AND_ASSIGN(const int64_t sum, Sum(*view));
        ASSERT_EQ(sum, 0);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(Number(View(*pool, kCall).version()), 1 + kWriters * kCommitsEach);
  pool.reset();
  store.reset();
  EXPECT_OK(env.Remove(path));
}

}  // namespace
}  // namespace minisql::buffer
