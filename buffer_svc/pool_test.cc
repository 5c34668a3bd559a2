#include "buffer_svc/pool/pool.h"

#include <atomic>
#include <thread>

#include "base/bytes.h"
#include "base/sim/property.h"
#include "base/testing.h"
#include "buffer_svc/pool/free_list.h"
#include "buffer_svc/testing/pool_model.h"
#include "rpc/interface.h"

namespace minisql::buffer {
namespace {

using std::chrono::milliseconds;

constexpr rpc::Call kCall;
constexpr PageId kFirst{kHeaderPages};

absl::Status KeepWaiting() { return absl::OkStatus(); }

TEST(PoolProperty, AgreesWithAMapOfPagesOnADiskThatFails) {
  EXPECT_TRUE(sim::HoldsForAllScripts(150, sim::RunScript<PoolModel>));
}

// Passes calls on to a store that a test can replace, and loses the reply to one of them.
class Cable final : public rpc::Channel {
 public:
  absl::Status Unary(const rpc::Call& call, const rpc::Method& method, const rpc::Message& request,
                     rpc::Message* response) override {
    if (store == nullptr) return Error(ErrorCode::kUnavailable, "down");
    RETURN_IF_ERROR(method.invoke(*store, call, request, response,
                                  [](const rpc::Message&) { return absl::OkStatus(); }));
    if (method.name != intercepted) return absl::OkStatus();
    intercepted = "";
    return std::exchange(after_reply, nullptr)();
  }
  absl::Status Streaming(const rpc::Call&, const rpc::Method&, const rpc::Message&,
                         rpc::Sink) override {
    return Error(ErrorCode::kUnsupported, "buffer.proto has no streams");
  }

  // Runs `action` between the store's next reply to `method` and its arrival.
  void Intercept(std::string_view method, std::function<absl::Status()> action) {
    intercepted = method;
    after_reply = std::move(action);
  }
  void LoseReplyTo(std::string_view method) {
    Intercept(method, [] { return Error(ErrorCode::kUnavailable, "lost"); });
  }

  std::unique_ptr<BufferService> store;
  std::string_view intercepted;
  std::function<absl::Status()> after_reply;
};

class PoolTest : public ::testing::Test {
 protected:
  void Open(uint32_t frames, uint32_t pages) {
    StartStore();
    pool_ = Pool::Open(env_, stub_, frames * kPageSize).value();
    const auto writer = Begin();
    for (uint32_t i = 0; i < pages; ++i) ASSERT_OK(writer->Extend());
    ASSERT_OK(writer->Commit({}));
  }

  void StartStore() { cable_.store = OpenService(env_, {.path = "store"}).value(); }

  void RestartStore() {
    env_.Kill();
    cable_.store.reset();
    env_.Heal();
    StartStore();
  }

  std::unique_ptr<Transaction> Begin() {
    return Transaction::Begin(*pool_, {}, KeepWaiting).value();
  }

  absl::Status Set(PageId id, char byte) {
    ASSIGN_OR_RETURN(const auto writer, Transaction::Begin(*pool_, {}, KeepWaiting));
    ASSIGN_OR_RETURN(MutablePage page, writer->Edit(id));
    page.mutable_data()[0] = byte;
    page.Release();
    return writer->Commit({});
  }

  absl::StatusOr<char> Get(PageId id) {
    RETURN_IF_ERROR(pool_->EnsureAttached());
    View view(*pool_, kCall);
    ASSIGN_OR_RETURN(const PageGuard page, view.Pin(id));
    return page.data()[0];
  }

  // Returns how many of them missed.
  uint64_t ReadPages(uint32_t first, uint32_t count) {
    const uint64_t before = pool_->counters().misses;
    for (uint32_t i = 0; i < count; ++i) EXPECT_OK(Get(PageId{kHeaderPages + first + i}));
    return pool_->counters().misses - before;
  }

  sim::SimulatedEnv env_{1};
  Cable cable_;
  BufferServiceStub stub_{cable_};
  std::unique_ptr<Pool> pool_;
};

TEST_F(PoolTest, OneBigScanDoesNotFlushThePagesInUse) {
  Open(/*frames=*/100, /*pages=*/2000);
  for (int round = 0; round < 3; ++round) ReadPages(0, 60);
  const PoolCounters before = pool_->counters();
  EXPECT_GT(ReadPages(60, 1940), 1800);
  EXPECT_EQ(ReadPages(0, 60), 0);
  EXPECT_GE(pool_->counters().hits, before.hits + 60);
  EXPECT_GT(pool_->counters().evictions, before.evictions + 1800);
  EXPECT_EQ(pool_->counters().frames_used, 100);
}

TEST_F(PoolTest, NewPagesInUseDisplaceOldOnes) {
  Open(/*frames=*/100, /*pages=*/400);
  for (int round = 0; round < 3; ++round) ReadPages(0, 90);
  for (int round = 0; round < 8; ++round) ReadPages(200, 80);
  EXPECT_EQ(ReadPages(200, 80), 0);
}

TEST_F(PoolTest, SmallCommitsReuseTheirFrames) {
  Open(/*frames=*/1000, /*pages=*/1);
  for (int i = 0; i < 100; ++i) ASSERT_OK(Set(kFirst, 'x'));
  EXPECT_EQ(pool_->counters().frames_used, 2);
}

TEST_F(PoolTest, PinnedPagesStayAndAFullPoolSaysSo) {
  Open(Pool::kMinFrames, /*pages=*/40);
  for (char i = 0; i < 40; ++i) ASSERT_OK(Set(PageId(kHeaderPages + i), i));
  std::list<View> views;
  std::vector<PageGuard> pinned;
  for (uint32_t i = 0; i < Pool::kMinFrames; ++i) {
    if (i == Pool::kMinFrames - 1) ReadPages(0, 40);
    pinned.push_back(views.emplace_back(*pool_, kCall).Pin(PageId{kHeaderPages + i}).value());
  }
  EXPECT_ERROR(Get(PageId{30}), ErrorCode::kLimit, "frames");
  for (size_t i = 0; i < pinned.size(); ++i) EXPECT_EQ(pinned[i].data()[0], i);
  pinned.pop_back();
  EXPECT_EQ(Get(PageId{30}).value(), 28);
}

TEST_F(PoolTest, ALargeTransactionLeavesAPinnedPageAlone) {
  Open(/*frames=*/400, /*pages=*/100);
  View view(*pool_, kCall);
  const PageGuard last = view.Pin(PageId{kHeaderPages + 99}).value();
  const auto writer = Begin();
  for (uint32_t i = 0; i < 100; ++i) writer->Edit(PageId{kHeaderPages + i})->mutable_data()[0] = 1;
  ASSERT_OK(writer->Commit({}));
  EXPECT_EQ(last.data()[0], 0);
  EXPECT_EQ(Get(last.id()).value(), 1);
}

TEST_F(PoolTest, ACommitDuringAMissLeavesNoStaleFrame) {
  Open(Pool::kMinFrames, /*pages=*/100);
  ReadPages(50, 50);
  // On another thread, since a thread's response lasts only until its next read.
  cable_.Intercept("Read", [&] {
    std::thread([&] { EXPECT_OK(Set(kFirst, 'n')); }).join();
    return absl::OkStatus();
  });
  EXPECT_EQ(Get(kFirst).value(), 0);
  EXPECT_EQ(Get(kFirst).value(), 'n');
}

TEST_F(PoolTest, RefusesPagesThatCannotBeUsed) {
  Open(Pool::kMinFrames, /*pages=*/0);
  EXPECT_ERROR(Get(PageId{1}), ErrorCode::kCorrupt, "page 1");
  EXPECT_ERROR(Get(PageId{7}), ErrorCode::kCorrupt, "no page 7");
  const auto writer = Begin();
  ASSERT_OK(CreateFreeList(*writer));
  EXPECT_ERROR(FreePage(*writer, kFreeListPage), ErrorCode::kCorrupt);
  EXPECT_ERROR(FreePage(*writer, PageId{3}), ErrorCode::kCorrupt);
  ASSERT_OK(writer->Overwrite(kFreeListPage));
  EXPECT_ERROR(AllocatePage(*writer), ErrorCode::kCorrupt, "page 2");
}

TEST_F(PoolTest, ALostReplyLeavesTheOutcomeOpenAndTheCacheTrue) {
  Open(Pool::kMinFrames, /*pages=*/1);
  cable_.LoseReplyTo("Commit");
  EXPECT_ERROR(Set(kFirst, 'a'), ErrorCode::kOutcomeUnknown);
  cable_.LoseReplyTo("Attach");
  EXPECT_ERROR(Set(kFirst, 'b'), ErrorCode::kUnavailable);
  EXPECT_EQ(Get(kFirst).value(), 'a');
  EXPECT_OK(Set(kFirst, 'c'));
}

TEST_F(PoolTest, SyncingAllFindsACommitThatARestartRecovered) {
  Open(Pool::kMinFrames, /*pages=*/1);
  ASSERT_OK(Set(kFirst, 'a'));
  cable_.Intercept("Commit", [] { return Error(ErrorCode::kOutcomeUnknown, "the sync failed"); });
  EXPECT_ERROR(Set(kFirst, 'b'), ErrorCode::kOutcomeUnknown);
  RestartStore();
  ASSERT_OK(pool_->SyncAllCommits());
  EXPECT_EQ(Get(kFirst).value(), 'b');
}

TEST_F(PoolTest, SyncingAllWaitsForACommitWhoseReplyIsOnItsWay) {
  Open(Pool::kMinFrames, /*pages=*/1);
  std::thread lookup;
  cable_.Intercept("Commit", [&] {
    lookup = std::thread([&] {
      EXPECT_OK(pool_->SyncAllCommits());
      EXPECT_EQ(Get(kFirst).value(), 'a');
    });
    std::this_thread::sleep_for(milliseconds(50));
    return absl::OkStatus();
  });
  EXPECT_OK(Set(kFirst, 'a'));
  lookup.join();
}

TEST_F(PoolTest, ARestartOfTheStoreEndsWhatWasOpen) {
  Open(Pool::kMinFrames, /*pages=*/100);
  const Snapshot old{View(*pool_, kCall)};
  ASSERT_OK(Set(kFirst, 'a'));
  ReadPages(50, 50);
  auto writer = Begin();
  ASSERT_OK(writer->Edit(kFirst));
  RestartStore();
  EXPECT_ERROR(Get(PageId{10}), ErrorCode::kUnavailable);
  EXPECT_EQ(Get(kFirst).value(), 'a');
  EXPECT_ERROR(View(old, kCall).Pin(kFirst), ErrorCode::kTransactionLost);
  EXPECT_ERROR(writer->health(), ErrorCode::kTransactionLost);
  EXPECT_ERROR(writer->Commit({}), ErrorCode::kTransactionLost);
  writer.reset();
  EXPECT_OK(Set(kFirst, 'b'));
}

TEST_F(PoolTest, AReplyFromBeforeANewAttachmentIsNotCached) {
  Open(Pool::kMinFrames, /*pages=*/100);
  const auto reset = [&] {
    std::thread([&] {
      cable_.LoseReplyTo("Read");
      EXPECT_ERROR(Get(PageId{20}), ErrorCode::kUnavailable);
      EXPECT_OK(pool_->EnsureAttached());
    }).join();
    return absl::OkStatus();
  };
  cable_.Intercept("Read", reset);
  EXPECT_ERROR(Get(kFirst), ErrorCode::kTransactionLost);
  cable_.Intercept("Commit", reset);
  EXPECT_ERROR(Set(kFirst, 'a'), ErrorCode::kOutcomeUnknown);
  EXPECT_EQ(Get(kFirst).value(), 'a');
  EXPECT_EQ(pool_->counters().frames_private, 0);
}

TEST_F(PoolTest, APoolThatWasTakenOverNeverWritesAgain) {
  Open(Pool::kMinFrames, /*pages=*/1);
  std::unique_ptr<Pool> other = Pool::Open(env_, stub_, 0).value();
  EXPECT_ERROR(Set(kFirst, 'a'), ErrorCode::kFenced);
  EXPECT_ERROR(Set(kFirst, 'a'), ErrorCode::kFenced);
  RestartStore();
  EXPECT_ERROR(Set(kFirst, 'a'), ErrorCode::kFenced);
}

TEST_F(PoolTest, TheNextWriterStartsBeforeTheSyncButNoReaderSeesAhead) {
  Open(Pool::kMinFrames, /*pages=*/1);
  auto first = Begin();
  first->Edit(kFirst)->mutable_data()[0] = 'a';
  std::atomic<bool> is_queued = false;
  std::unique_ptr<Transaction> second;
  std::thread next([&] {
    second = Transaction::Begin(*pool_, milliseconds(60'000), [&] {
               is_queued = true;
               return absl::OkStatus();
             }).value();
  });
  while (!is_queued) std::this_thread::yield();
  cable_.Intercept("Sync", [&] {
    next.join();
    EXPECT_EQ(second->Pin(kFirst)->data()[0], 'a');
    EXPECT_EQ(Get(kFirst).value(), 0);
    // Whatever it refuses because of that 'a', its client must then find the 'a'.
    EXPECT_OK(second->Rollback());
    EXPECT_EQ(Get(kFirst).value(), 'a');
    return absl::OkStatus();
  });
  EXPECT_OK(first->Commit({}));
  EXPECT_FALSE(next.joinable()) << "the commit returned without a sync";
  if (next.joinable()) next.join();
  EXPECT_EQ(Get(kFirst).value(), 'a');
}

TEST(WriteLockTest, IsFairAndTimesOut) {
  WriteLock lock;
  ASSERT_OK(lock.Acquire({}, KeepWaiting));
  EXPECT_ERROR(lock.Acquire(milliseconds(30), KeepWaiting), ErrorCode::kBusy, "30 ms");
  EXPECT_ERROR(lock.Acquire(milliseconds(60'000), [] { return Error(ErrorCode::kCancelled, ""); }),
               ErrorCode::kCancelled);
  EXPECT_FALSE(lock.HasWaiters());

  std::vector<int> order;
  std::vector<std::thread> threads;
  std::atomic<int> queued = -1;
  for (int i = 0; i < 5; ++i) {
    threads.emplace_back([&, i] {
      ASSERT_OK(lock.Acquire(milliseconds(60'000), [&] {
        int before = i - 1;
        queued.compare_exchange_strong(before, i);
        return absl::OkStatus();
      }));
      order.push_back(i);
      lock.Release();
    });
    while (queued != i) std::this_thread::yield();
  }
  lock.Release();
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(order, std::vector({0, 1, 2, 3, 4}));
}

}  // namespace
}  // namespace minisql::buffer
