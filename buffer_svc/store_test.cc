// The page store through buffer.proto: its files, its recovery and its refusals.

#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/bytes.h"
#include "base/sim/simulated_env.h"
#include "base/testing.h"
#include "buffer_svc/checksum.h"
#include "buffer_svc/page.h"
#include "buffer_svc/service.h"
#include "buffer_svc/store/group_sync.h"

namespace minisql::buffer {
namespace {

using sim::Fault;

class StoreTest : public ::testing::Test {
 protected:
  absl::Status Open(uint32_t log_pages = 1000) {
    store_.reset();
    env_.Heal();
    ASSIGN_OR_RETURN(store_, OpenService(env_, {.path = "store", .log_pages = log_pages}));
    return Attach(0);
  }

  absl::Status Attach(uint64_t previous_epoch) {
    AttachRequest request;
    request.set_previous_epoch(previous_epoch);
    return store_->Attach({}, request, &head_);
  }

  // Fills page 2 with `byte`.
  CommitRequest NextCommit(char byte, uint64_t id = 0) {
    CommitRequest request;
    request.mutable_stage()->set_epoch(head_.epoch());
    request.mutable_stage()->set_transaction(++transaction_);
    request.mutable_stage()->add_pages(2);
    request.mutable_stage()->set_images(std::string(kPageSize, byte));
    request.set_version(head_.version() + 1);
    request.set_page_count(3);
    request.mutable_commit_id()->set_time(id);
    request.mutable_commit_id()->set_nonce(id);
    request.set_sync(true);
    return request;
  }

  absl::Status Commit(const CommitRequest& request) {
    RETURN_IF_ERROR(store_->Commit({}, request, &committed_));
    head_.set_version(request.version());
    return absl::OkStatus();
  }

  absl::Status CommitUnsynced(char byte) {
    CommitRequest request = NextCommit(byte);
    request.set_sync(false);
    return Commit(request);
  }

  absl::Status Stage(const StageRequest& request) {
    StageResponse response;
    return store_->Stage({}, request, &response);
  }

  absl::Status Checkpoint(const std::vector<uint64_t>& snapshots = {}) {
    CheckpointRequest request;
    CheckpointResponse response;
    request.set_epoch(head_.epoch());
    request.set_version(head_.version());
    for (const uint64_t version : snapshots) request.add_snapshots(version);
    return store_->Checkpoint({}, request, &response);
  }

  // A new store, whose log need not grow for the next few commits.
  absl::Status StartOverWithRoomInLog() {
    store_.reset();
    for (const char* path : {"store", "store-log"}) env_.Remove(path).IgnoreError();
    RETURN_IF_ERROR(Open());
    for (int i = 0; i < 8; ++i) RETURN_IF_ERROR(Commit(NextCommit('a')));
    return Checkpoint();
  }

  absl::Status Sync(uint64_t version) {
    SyncRequest request;
    SyncResponse response;
    request.set_epoch(head_.epoch());
    request.set_version(version);
    return store_->Sync({}, request, &response);
  }

  absl::StatusOr<char> Read(uint64_t version, uint32_t page = 2, int times = 1) {
    ReadRequest request;
    ReadResponse response;
    request.set_epoch(head_.epoch());
    request.set_version(version);
    for (int i = 0; i < times; ++i) request.add_pages(page);
    RETURN_IF_ERROR(store_->Read({}, request, &response));
    return response.images()[0];
  }
  char Newest() { return Read(head_.version()).value(); }

  absl::StatusOr<common::CommitOutcome> Find(uint64_t id) {
    common::FindCommitRequest request;
    common::FindCommitResponse response;
    request.mutable_id()->set_time(id);
    request.mutable_id()->set_nonce(id);
    RETURN_IF_ERROR(store_->FindCommit({}, request, &response));
    return response.outcome();
  }

  uint64_t Counter(std::string_view name) {
    common::StatsResponse stats;
    EXPECT_OK(store_->Stats({}, {}, &stats));
    for (const common::Counter& counter : stats.counters()) {
      if (counter.name() == name) return counter.value();
    }
    return UINT64_MAX;
  }

  void FlipBit(const std::string& path, size_t offset) {
    std::string content = env_.Content(path).value();
    content[offset] ^= 4;
    env_.SetContent(path, content);
  }

  void CreateClosedStore() {
    ASSERT_OK(Open());
    ASSERT_OK(Commit(NextCommit('a')));
    store_.reset();
  }

  sim::SimulatedEnv env_{1};
  std::unique_ptr<BufferService> store_;
  AttachResponse head_;
  CommitResponse committed_;
  uint64_t transaction_ = 0;
};

TEST_F(StoreTest, RefusesACommitIdFromTheFuture) {
  constexpr uint64_t kHour = uint64_t{3600} * 1'000'000;
  ASSERT_OK(Open());
  EXPECT_ERROR(Commit(NextCommit('a', env_.WallMicros() + 25 * kHour)), ErrorCode::kInvalid,
               "clock");
  EXPECT_OK(Commit(NextCommit('b', env_.WallMicros() + 23 * kHour)));
  EXPECT_EQ(Newest(), 'b');
}

TEST_F(StoreTest, AClosedStoreIsOneFileAndReadingChangesNothing) {
  CreateClosedStore();
  const std::string content = env_.Content("store").value();
  EXPECT_EQ(content.size(), 3 * kPageSize);
  ASSERT_OK(Open());
  EXPECT_EQ(Newest(), 'a');
  EXPECT_FALSE(env_.Content("store-log"));
  store_.reset();
  EXPECT_EQ(env_.Content("store"), content);
}

TEST_F(StoreTest, RefusesUntouchedWhatItCannotRead) {
  CreateClosedStore();
  const std::string good = env_.Content("store").value();
  const auto refuses = [&](const std::string& content, ErrorCode code, std::string_view part) {
    env_.SetContent("store", content);
    EXPECT_ERROR(Open(), code, part);
    EXPECT_EQ(env_.Content("store"), content);
    EXPECT_FALSE(env_.Content("store-log"));
  };
  refuses("select 1;\n", ErrorCode::kCorrupt, "not a MiniSQL store");
  refuses(std::string(3 * kPageSize, '\0'), ErrorCode::kCorrupt, "not a MiniSQL store");
  refuses("SQLite format 3", ErrorCode::kCorrupt, "SQLite database");
  refuses(std::string(good).replace(16, 1, "\3"), ErrorCode::kUnsupported, "format version 3");
  refuses(good.substr(0, good.size() - 1), ErrorCode::kCorrupt, "pages 2 to 2 are missing");
  refuses(std::string(good).replace(99, 1, "x").replace(kPageSize + 99, 1, "x"),
          ErrorCode::kCorrupt, "both damaged");
  // With a right checksum: the page size, the sequence, the version, and the counts.
  for (const auto& [offset, number] : std::vector<std::pair<size_t, uint32_t>>{
           {20, 512}, {28, UINT32_MAX}, {40, 0}, {44, UINT32_MAX}, {64, 1}, {68, 181}, {70, 71}}) {
    std::string forged = good;
    for (const uint32_t copy : {0, 1}) {
      Store(&forged[copy * kPageSize + offset], number);
      SealPage(&forged[copy * kPageSize], PageId{copy});
    }
    refuses(forged, ErrorCode::kCorrupt, "both damaged");
  }
  EXPECT_ERROR(OpenService(env_, {.path = "other", .if_missing = Env::IfMissing::kFail}),
               ErrorCode::kNotFound);
}

TEST_F(StoreTest, EitherHeaderCopyIsEnoughAndTheNextCheckpointMendsTheOther) {
  CreateClosedStore();
  for (const uint32_t copy : {0, 1}) {
    FlipBit("store", copy * kPageSize + 200);
    ASSERT_OK(Open());
    EXPECT_ERROR(Read(head_.version(), copy), ErrorCode::kCorrupt, fmt::format("page {}", copy));
    ASSERT_OK(Commit(NextCommit('b' + copy)));
    env_.LosePower();
    ASSERT_OK(Open());
    EXPECT_EQ(Newest(), 'b' + copy);
    EXPECT_OK(Read(head_.version(), copy));
    store_.reset();
  }
}

TEST_F(StoreTest, NamesADamagedOrMisplacedPage) {
  CreateClosedStore();
  ASSERT_OK(Open());
  FlipBit("store", 2 * kPageSize + 77);
  EXPECT_ERROR(Read(1), ErrorCode::kCorrupt, "page 2 of store is damaged");
  std::string content = env_.Content("store").value();
  SealPage(&content[2 * kPageSize], PageId{9});
  env_.SetContent("store", content);
  EXPECT_ERROR(Read(1), ErrorCode::kCorrupt, "page 2 of store is damaged");

  // It stays damaged for its snapshot, and holds up no checkpoint.
  ASSERT_OK(Commit(NextCommit('b')));
  ASSERT_OK(Checkpoint({1}));
  EXPECT_ERROR(Read(1), ErrorCode::kCorrupt, "page 2");
  ASSERT_OK(Commit(NextCommit('c')));
  FlipBit("store-log", kPageSize + 5);
  EXPECT_ERROR(Read(3), ErrorCode::kCorrupt, "page 2 of store-log is damaged");
  EXPECT_ERROR(Checkpoint(), ErrorCode::kCorrupt);
  // Part of it may be in the store file now, so it must not pass for the log's torn end.
  EXPECT_ERROR(Commit(NextCommit('d')), ErrorCode::kIo, "damaged");
  env_.LosePower();
  EXPECT_ERROR(Open(), ErrorCode::kCorrupt, "in commit 3");
}

TEST_F(StoreTest, TellsDamageInTheMiddleOfTheLogFromItsEnd) {
  ASSERT_OK(Open());
  for (const char byte : {'a', 'b', 'c'}) ASSERT_OK(Commit(NextCommit(byte)));
  env_.LosePower();
  const std::string store = env_.Content("store").value();
  const std::string log = env_.Content("store-log").value();
  for (size_t block = 0; block < 6; ++block) {
    env_.Kill();
    env_.SetContent("store", store);
    env_.SetContent("store-log", log);
    FlipBit("store-log", (1 + block) * kPageSize + 1000);
    if (block < 4) {
      EXPECT_ERROR(Open(), ErrorCode::kCorrupt, fmt::format("in commit {}", block / 2 + 1));
      EXPECT_EQ(env_.Content("store"), store);
    } else {
      ASSERT_OK(Open());
      EXPECT_EQ(Newest(), 'b');
    }
  }
}

TEST_F(StoreTest, AStaleImageDoesNotPassForThePageThatWasStagedOverIt) {
  CreateClosedStore();
  ASSERT_OK(Open());
  CommitRequest request = NextCommit('b');
  ASSERT_OK(Stage(request.stage()));
  const std::string stale = env_.Content("store-log").value();
  request.mutable_stage()->set_images(std::string(kPageSize, 'c'));
  ASSERT_OK(Commit(request));
  env_.Kill();
  env_.SetContent("store-log", env_.Content("store-log")->replace(0, stale.size(), stale));
  ASSERT_OK(Open());
  EXPECT_EQ(Newest(), 'a');
}

TEST_F(StoreTest, IgnoresTheLogOfAnotherStore) {
  ASSERT_OK(Open());
  ASSERT_OK(Commit(NextCommit('a')));
  env_.Kill();
  const std::string log = env_.Content("store-log").value();
  env_.SetContent("store", "");
  ASSERT_OK(Open());
  env_.Kill();
  env_.SetContent("store-log", log);
  ASSERT_OK(Open());
  EXPECT_EQ(head_.version(), 0);
}

TEST_F(StoreTest, TakesNoWriteAfterAFailedSync) {
  ASSERT_OK(Open());
  ASSERT_OK(Commit(NextCommit('a')));
  CommitRequest request = NextCommit('b', /*id=*/5);
  request.set_sync(false);
  ASSERT_OK(Commit(request));
  env_.FailAfter(0, Fault::kIoError);
  EXPECT_ERROR(Sync(2), ErrorCode::kOutcomeUnknown);
  EXPECT_ERROR(Sync(2), ErrorCode::kOutcomeUnknown);
  EXPECT_ERROR(Commit(NextCommit('c')), ErrorCode::kIo, "opened again");
  EXPECT_ERROR(Checkpoint(), ErrorCode::kIo, "opened again");
  EXPECT_EQ(Find(5).value(), common::COMMIT_OUTCOME_UNKNOWN);
  ASSERT_OK(Attach(head_.epoch()));
  EXPECT_EQ(Newest(), 'a');
  ASSERT_OK(Open());
  EXPECT_OK(Commit(NextCommit('d')));
}

TEST_F(StoreTest, NoRetryWritesIntoALogThatWasPutBack) {
  ASSERT_OK(Open());
  ASSERT_OK(Commit(NextCommit('a')));
  const std::string older = env_.Content("store-log").value();
  for (char byte = 'b'; byte < 'f'; ++byte) ASSERT_OK(Commit(NextCommit(byte)));
  env_.SleepMicros(10'000);
  env_.SetContent("store-log", older);
  for (int tries = 0; tries < 3; ++tries) {
    EXPECT_EQ(CodeOf(Commit(NextCommit('x'))), ErrorCode::kCorrupt);
    EXPECT_TRUE(env_.Content("store-log") == older);
  }
}

TEST_F(StoreTest, NoKindOfWriteChangesFilesThatWerePutBack) {
  // Since the backup there were commits, a checkpoint, or both.
  for (const std::string_view since : {"cc", "k", "kc", "kccc"}) {
    for (const bool with_store : {true, false}) {
      // To an empty log, one of an earlier round is as good as its own.
      if (since == "k" && !with_store) continue;
      SCOPED_TRACE(fmt::format("{} {}", since, with_store));
      ASSERT_OK(Open());
      for (char byte = 'a'; byte <= 'e'; ++byte) ASSERT_OK(Commit(NextCommit(byte)));
      std::string store = env_.Content("store").value();
      const std::string log = env_.Content("store-log").value();
      for (const char step : since) ASSERT_OK(step == 'k' ? Checkpoint() : Commit(NextCommit('x')));
      env_.SleepMicros(10'000);
      if (!with_store) store = env_.Content("store").value();
      env_.SetContent("store", store);
      env_.SetContent("store-log", log);

      EXPECT_ERROR(Stage(NextCommit('y').stage()), ErrorCode::kCorrupt, "overwritten");
      EXPECT_ERROR(Commit(NextCommit('y')), ErrorCode::kCorrupt, "overwritten");
      EXPECT_ERROR(Checkpoint(), ErrorCode::kCorrupt, "overwritten");
      EXPECT_EQ(Find(5).value(), common::COMMIT_OUTCOME_UNKNOWN);
      store_.reset();
      EXPECT_TRUE(env_.Content("store") == store && env_.Content("store-log") == log);
      ASSERT_OK(Open());
      EXPECT_EQ(Newest(), 'e');
    }
  }
}

TEST_F(StoreTest, ALogThatIsPutBackRightAfterACommitIsNotCut) {
  ASSERT_OK(Open());
  for (char byte = 'a'; byte <= 'e'; ++byte) ASSERT_OK(Commit(NextCommit(byte)));
  const std::string log = env_.Content("store-log").value();
  ASSERT_OK(Checkpoint());
  ASSERT_OK(Commit(NextCommit('x')));
  env_.SetContent("store-log", log);
  EXPECT_ERROR(Commit(NextCommit('y')), ErrorCode::kCorrupt, "overwritten");
  EXPECT_EQ(env_.Content("store-log")->size(), log.size());
}

TEST_F(StoreTest, NoCommitIsAcknowledgedWhoseStagedPagesWereOverwritten) {
  ASSERT_OK(Open());
  ASSERT_OK(Commit(NextCommit('a')));
  const std::string log = env_.Content("store-log").value();
  CommitRequest request = NextCommit('b');
  ASSERT_OK(Stage(request.stage()));
  env_.SetContent("store-log", log);
  request.mutable_stage()->clear_pages();
  request.mutable_stage()->clear_images();
  EXPECT_ERROR(Commit(request), ErrorCode::kCorrupt, "overwritten");
  EXPECT_TRUE(env_.Content("store-log") == log);
}

TEST_F(StoreTest, AnEmptyLogThatWasOverwrittenIsGivenUpButNotRemoved) {
  ASSERT_OK(Open());
  ASSERT_OK(Commit(NextCommit('a')));
  ASSERT_OK(Checkpoint());
  env_.SetContent("store-log", "precious");
  ASSERT_OK(Open());
  EXPECT_EQ(Newest(), 'a');
  EXPECT_EQ(env_.Content("store-log"), "precious");
}

TEST_F(StoreTest, ACommitThatFailedStaysFailedThoughItsWriteLanded) {
  for (int run = 0; run < 40; ++run) {
    ASSERT_OK(Open());
    ASSERT_OK(Commit(NextCommit('a')));
    // A commit writes, and then reads the header.
    env_.FailAfter(run / 2 % 2, Fault::kIoError);
    EXPECT_ERROR(Commit(NextCommit('b')), ErrorCode::kIo, run / 2 % 2 == 0 ? "write" : "read");
    run % 2 == 0 ? env_.Kill() : env_.LosePower();
    ASSERT_OK(Open());
    ASSERT_EQ(Newest(), 'a');
  }
}

TEST_F(StoreTest, CommitsShareASync) {
  ASSERT_OK(Open());
  for (int i = 0; i < 5; ++i) ASSERT_OK(CommitUnsynced('a' + i));
  for (int version = 1; version <= 5; ++version) ASSERT_OK(Sync(version));
  EXPECT_EQ(Counter("log.syncs"), 1);
  env_.LosePower();
  ASSERT_OK(Open());
  EXPECT_EQ(Newest(), 'e');
}

TEST_F(StoreTest, CommitsThatShareASyncShareALookAtTheFiles) {
  for (const std::string_view mishap : {"none", "store removed", "log removed", "store emptied"}) {
    SCOPED_TRACE(mishap);
    ASSERT_OK(StartOverWithRoomInLog());
    ASSERT_OK(CommitUnsynced('b'));
    if (mishap == "store removed") ASSERT_OK(env_.Remove("store"));
    if (mishap == "log removed") ASSERT_OK(env_.Remove("store-log"));
    if (mishap == "store emptied") env_.SetContent("store", "");

    const uint64_t before = env_.operations();
    ASSERT_OK(CommitUnsynced('c'));
    // One write, and one read of the record before it.
    EXPECT_EQ(env_.operations() - before, 2);
    if (mishap == "none") {
      EXPECT_OK(Sync(head_.version()));
      continue;
    }
    for (int tries = 0; tries < 2; ++tries)
      EXPECT_ERROR(Sync(head_.version()), ErrorCode::kOutcomeUnknown, "while");
    EXPECT_ERROR(CommitUnsynced('d'), ErrorCode::kIo, "takes no writes");
    if (mishap != "log removed") continue;
    // The closing still saves what the log had.
    store_.reset();
    ASSERT_OK(Open());
    EXPECT_EQ(Newest(), 'c');
  }
}

TEST_F(StoreTest, ACommitThatDidNotLookHidesNoHoleInTheLog) {
  for (const bool keeps_first : {false, true}) {
    for (const bool commits_again : {false, true}) {
      SCOPED_TRACE(2 * keeps_first + commits_again);
      ASSERT_OK(StartOverWithRoomInLog());
      ASSERT_OK(CommitUnsynced('b'));
      const std::string with_first = env_.Content("store-log").value_or("");
      ASSERT_OK(CommitUnsynced('c'));
      env_.SetContent("store-log", keeps_first ? with_first : "");
      if (commits_again) EXPECT_ERROR(CommitUnsynced('d'), ErrorCode::kCorrupt, "truncated");
      EXPECT_ERROR(Sync(head_.version()), ErrorCode::kOutcomeUnknown, "truncated");
    }
  }
}

TEST_F(StoreTest, ACheckpointOfUnsyncedCommitsSurvivesACrashAtEveryStep) {
  for (uint64_t run = 0; run < 400; ++run) {
    ASSERT_OK(Open());
    ASSERT_OK(Commit(NextCommit('a')));
    ASSERT_OK(Checkpoint());
    const uint64_t version = head_.version();
    CommitRequest request = NextCommit('b');
    request.set_sync(false);
    ASSERT_OK(Commit(request));
    env_.FailAfter(run % 20, Fault::kPowerLoss);
    Checkpoint().IgnoreError();
    env_.LosePower();
    ASSERT_OK(Open());
    ASSERT_OK_AND_ASSIGN(const char byte, Read(head_.version()));
    ASSERT_EQ(byte, head_.version() == version ? 'a' : 'b');
  }
}

TEST_F(StoreTest, RecoveryAfterAFailedSyncSurvivesACrashAtEveryStep) {
  for (uint64_t run = 0; run < 1000; ++run) {
    ASSERT_OK(Open());
    ASSERT_OK(Commit(NextCommit('a')));
    const uint64_t version = head_.version();
    ASSERT_OK(Checkpoint());
    CommitRequest request = NextCommit('b');
    request.set_sync(false);
    ASSERT_OK(Commit(request));
    // The cache goes on showing what the disk may not have.
    env_.FailAfter(0, Fault::kIoError);
    ASSERT_FALSE(Sync(head_.version()).ok());
    store_.reset();
    env_.FailAfter(run % 50, Fault::kPowerLoss);
    OpenService(env_, {.path = "store"}).IgnoreError();
    env_.LosePower();
    ASSERT_OK(Open());
    ASSERT_OK_AND_ASSIGN(const char byte, Read(head_.version()));
    ASSERT_EQ(byte, head_.version() == version ? 'a' : 'b');
  }
}

TEST_F(StoreTest, TheLogStaysBoundedUnderAnOldSnapshot) {
  ASSERT_OK(Open(/*log_pages=*/16));
  for (int i = 0; i < 100; ++i) {
    ASSERT_OK(Commit(NextCommit(static_cast<char>(i + 1))));
    if (committed_.log_full()) ASSERT_OK(Checkpoint({1, 20, 999}));
  }
  EXPECT_LE(env_.Content("store-log")->size(), (1 + 16 + 1) * kPageSize);
  EXPECT_EQ(Read(1).value(), 1);
  EXPECT_EQ(Read(20).value(), 20);
  EXPECT_ERROR(Read(19), ErrorCode::kTransactionLost);
  EXPECT_ERROR(Read(101), ErrorCode::kTransactionLost);
}

TEST_F(StoreTest, AFailedCheckpointIsCountedAndTriedAgainLater) {
  ASSERT_OK(Open(/*log_pages=*/4));
  for (const char byte : {'a', 'b'}) ASSERT_OK(Commit(NextCommit(byte)));
  ASSERT_TRUE(committed_.log_full());
  env_.FailAfter(0, Fault::kDiskFull);
  EXPECT_ERROR(Checkpoint({1}), ErrorCode::kIo, "store-attic");
  env_.Heal();
  EXPECT_EQ(Counter("log.failed_checkpoints"), 1);
  for (const bool is_due : {false, true}) {
    ASSERT_OK(Commit(NextCommit('c')));
    EXPECT_EQ(committed_.log_full(), is_due);
  }
  ASSERT_OK(Checkpoint({1}));
  EXPECT_EQ(Read(1).value(), 'a');
}

TEST_F(StoreTest, FindsCommitsAcrossACrashAndAdmitsWhatItForgot) {
  ASSERT_OK(Open());
  for (uint64_t id = 1; id <= 300; ++id) ASSERT_OK(Commit(NextCommit('a', id)));
  EXPECT_ERROR(Commit(NextCommit('b', 300)), ErrorCode::kTransactionLost);
  EXPECT_EQ(Find(301).value(), common::COMMIT_OUTCOME_NOT_COMMITTED);
  EXPECT_ERROR(Commit(NextCommit('b', 301)), ErrorCode::kTransactionLost);
  EXPECT_ERROR(Find(0), ErrorCode::kInvalid);
  env_.LosePower();
  ASSERT_OK(Open());
  EXPECT_EQ(Find(1).value(), common::COMMIT_OUTCOME_COMMITTED);
  EXPECT_ERROR(Commit(NextCommit('b', 301)), ErrorCode::kTransactionLost);
  ASSERT_OK(Open());
  EXPECT_EQ(Find(120).value(), common::COMMIT_OUTCOME_UNKNOWN);
  EXPECT_EQ(Find(121).value(), common::COMMIT_OUTCOME_COMMITTED);
  EXPECT_EQ(Find(302).value(), common::COMMIT_OUTCOME_NOT_COMMITTED);
  EXPECT_EQ(Newest(), 'a');
}

TEST_F(StoreTest, AnOldHolderStaysFencedAfterARestart) {
  ASSERT_OK(Open());
  const CommitRequest stale = NextCommit('s');
  ASSERT_OK(Attach(0));
  EXPECT_ERROR(Commit(stale), ErrorCode::kFenced);
  ASSERT_OK(Commit(NextCommit('a')));
  const CommitRequest late = NextCommit('l');
  env_.Kill();
  env_.Heal();
  store_ = OpenService(env_, {.path = "store"}).value();
  EXPECT_ERROR(Attach(stale.stage().epoch()), ErrorCode::kFenced);
  EXPECT_ERROR(Commit(late), ErrorCode::kUnavailable);
  ASSERT_OK(Attach(late.stage().epoch()));
  EXPECT_ERROR(Commit(late), ErrorCode::kUnavailable);
  EXPECT_EQ(Newest(), 'a');
}

TEST_F(StoreTest, RefusesRequestsThatMakeNoSense) {
  ASSERT_OK(Open());
  const auto refuses = [&](ErrorCode code, auto change) {
    CommitRequest request = NextCommit('x');
    change(request, *request.mutable_stage());
    EXPECT_ERROR(Commit(request), code);
  };
  refuses(ErrorCode::kInvalid, [](auto& commit, auto&) { commit.set_version(7); });
  refuses(ErrorCode::kInvalid, [](auto& commit, auto&) { commit.set_page_count(4); });
  refuses(ErrorCode::kInvalid, [](auto& commit, auto&) { commit.set_page_count(1); });
  refuses(ErrorCode::kInvalid, [](auto&, auto& stage) { stage.set_images("short"); });
  refuses(ErrorCode::kInvalid, [](auto&, auto& stage) { stage.set_pages(0, 1); });
  refuses(ErrorCode::kInvalid, [](auto&, auto& stage) { stage.set_pages(0, UINT32_MAX); });
  refuses(ErrorCode::kInvalid, [](auto&, auto& stage) {
    stage.MergeFrom(StageRequest(stage)), stage.set_images(std::string(2 * kPageSize, 'x'));
  });
  refuses(ErrorCode::kTransactionLost, [](auto&, auto& stage) { stage.set_transaction(1); });
  EXPECT_ERROR(Sync(1), ErrorCode::kInvalid);
  EXPECT_ERROR(Read(0, 0, /*times=*/1025), ErrorCode::kLimit);

  const CommitRequest dropped = NextCommit('x');
  ASSERT_OK(Stage(dropped.stage()));
  ASSERT_OK(Checkpoint());
  EXPECT_ERROR(Commit(dropped), ErrorCode::kTransactionLost);
  head_.set_version(3);
  EXPECT_ERROR(Checkpoint(), ErrorCode::kInvalid);
}

TEST(GroupSyncTest, ASyncDoesNotCoverWhatIsWrittenDuringIt) {
  struct BusyLog final : File {
    absl::StatusOr<size_t> Read(uint64_t, std::span<char>) override { return 0; }
    absl::Status Write(uint64_t, std::string_view) override { return absl::OkStatus(); }
    absl::Status Truncate(uint64_t) override { return absl::OkStatus(); }
    absl::StatusOr<uint64_t> Size() override { return 0; }
    absl::Status Lock() override { return absl::OkStatus(); }
    absl::Status Sync() override {
      group.MarkWritten(Version{2});
      return absl::OkStatus();
    }

    GroupSync group{Version{0}};
  } log;
  log.group.MarkWritten(Version{1});
  ASSERT_OK(log.group.Await(Version{1}, log));
  EXPECT_EQ(log.group.durable(), Version{1});
  ASSERT_OK(log.group.Await(Version{2}, log));
  EXPECT_EQ(log.group.syncs(), 2);
}

TEST(ChecksumTest, IsXxh3OnEveryProcessor) {
  std::string bytes;
  for (; bytes.size() <= kPageSize; bytes += static_cast<char>(bytes.size() * 7)) {
    ASSERT_EQ(Checksum(bytes), XXH3_64bits(bytes.data(), bytes.size())) << bytes.size();
  }
}

TEST(RealStoreTest, IsPrivateAndOpensOnlyOnceUnderAnyName) {
  Env& env = Env::Posix();
  const std::string path = ::testing::TempDir() + "store" + std::to_string(env.Random());
  const std::string link = path + ".link";
  ASSERT_EQ(symlink(path.c_str(), link.c_str()), 0);
  {
    ASSERT_OK_AND_ASSIGN(const auto store, OpenService(env, {.path = link}));
    EXPECT_ERROR(OpenService(env, {.path = path}), ErrorCode::kBusy, "in use by another process");
    EXPECT_ERROR(OpenShared(env, {.path = path}), ErrorCode::kBusy, "does not share");
    // It is the first write that makes the log.
    common::FindCommitRequest request;
    common::FindCommitResponse response;
    request.mutable_id()->set_nonce(1);
    ASSERT_OK(store->FindCommit({}, request, &response));
    for (const std::string& file : {path, path + "-log"}) {
      struct stat info = {};
      ASSERT_EQ(stat(file.c_str(), &info), 0);
      EXPECT_EQ(info.st_mode & 0777, 0600);
    }
  }
  EXPECT_OK(OpenService(env, {.path = path}));
  EXPECT_ERROR(OpenService(env, {.path = ::testing::TempDir()}), ErrorCode::kIo, "directory");
  EXPECT_OK(env.Remove(path));
  EXPECT_OK(env.Remove(link));
}

}  // namespace
}  // namespace minisql::buffer
