// Several processes on one store, on a simulated machine. tests/simulation runs them at random.

#include <deque>
#include <fstream>
#include <map>
#include <sstream>

#include "base/sim/simulated_env.h"
#include "base/testing.h"
#include "buffer_svc/pool/transaction.h"
#include "buffer_svc/service.h"

namespace minisql::buffer {
namespace {

using sim::Fault;

constexpr rpc::Call kCall;
constexpr uint32_t kLogPages = 64;
// More than a pool holds, and than one block of the attic's directory lists.
constexpr uint32_t kPages = 200;

struct Process {
  explicit Process(sim::SimulatedEnv& machine) : env(machine) {}

  absl::Status Open(StoreOptions options = {}) {
    options.path = "store";
    options.log_pages = kLogPages;
    ASSIGN_OR_RETURN(store, OpenShared(env, options));
    ASSIGN_OR_RETURN(pool, Pool::Open(env, *store.service, 32 * kPageSize, store.peers));
    return absl::OkStatus();
  }

  absl::StatusOr<std::unique_ptr<Transaction>> Begin(
      std::chrono::milliseconds patience = {}) const {
    return Transaction::Begin(*pool, patience, [] { return absl::OkStatus(); });
  }

  // Makes the store so many pages, which all start with `byte`.
  absl::Status Fill(char byte, uint32_t pages = kPages) const {
    ASSIGN_OR_RETURN(const auto writer, Begin());
    writer->Clear();
    for (uint32_t i = 0; i < pages; ++i) {
      ASSIGN_OR_RETURN(const MutablePage page, writer->Extend());
      *page.mutable_data() = byte;
    }
    return writer->Commit({});
  }

  std::unique_ptr<Snapshot> Keep() const {
    EXPECT_OK(pool->Refresh());
    auto snapshot = std::make_unique<Snapshot>(View(*pool, kCall));
    EXPECT_OK(snapshot->status());
    return snapshot;
  }

  sim::SimulatedProcess env;
  SharedStore store;
  std::unique_ptr<Pool> pool;
};

// The first byte of each page.
absl::StatusOr<std::string> Read(View& view) {
  ASSIGN_OR_RETURN(const uint32_t count, view.PageCount());
  std::string bytes;
  for (uint32_t number = kHeaderPages; number < count; ++number) {
    ASSIGN_OR_RETURN(const PageGuard page, view.Pin(PageId{number}));
    bytes += *page.data();
  }
  return bytes;
}

std::string Read(const Snapshot& snapshot) {
  View view(snapshot, kCall);
  const absl::StatusOr<std::string> bytes = Read(view);
  return bytes.value_or(bytes.status().ToString());
}

class SharingTest : public ::testing::Test {
 protected:
  Process& Start(const StoreOptions& options = {}) {
    Process& process = processes_.emplace_back(machine_);
    EXPECT_OK(process.Open(options));
    return process;
  }

  size_t PagesOf(const std::string& path) {
    return machine_.Content(path).value_or("").size() / kPageSize;
  }

  sim::SimulatedEnv machine_{1};
  std::deque<Process> processes_;
};

TEST_F(SharingTest, NoKindOfLongReaderMakesAnyFileGrowWithoutBound) {
  ASSERT_OK(Start().Fill('a'));
  processes_.clear();
  // The first is outside the group, the second watches it, and the third is a member.
  const auto outsider = Start({.read_only = true}).Keep();
  const Process& writer = Start();
  const auto observer = Start({.read_only = true}).Keep();
  const auto member = Start().Keep();
  for (char byte = 'b'; byte <= 'z'; ++byte) {
    ASSERT_OK(writer.Fill(byte, byte % 2 == 0 ? kPages : 5));
    EXPECT_LE(PagesOf("store-log"), 2 * kLogPages + 2);
    EXPECT_LE(PagesOf("store-attic"), kPages + 10);
  }
  for (const Snapshot* snapshot : {outsider.get(), observer.get(), member.get()}) {
    EXPECT_EQ(Read(*snapshot), std::string(kPages, 'a'));
  }
  for (const Process& process : processes_) {
    EXPECT_EQ(Read(*process.Keep()), std::string(kPages, 'z'));
  }
}

TEST_F(SharingTest, HasRoomForAnyNumberOfProcessesAndSnapshots) {
  const Process& writer = Start();
  const Process& hoarder = Start();
  std::vector<std::unique_ptr<Snapshot>> snapshots;
  for (char byte = 1; byte <= 100; ++byte) {
    ASSERT_OK(writer.Fill(byte, 1 + byte % 7));
    snapshots.push_back((byte <= 20 ? hoarder : Start()).Keep());
  }
  ASSERT_OK(writer.Fill(0));
  for (char byte = 1; byte <= 100; ++byte) {
    EXPECT_EQ(Read(*snapshots[byte - 1]), std::string(1 + byte % 7, byte));
  }
}

TEST_F(SharingTest, NothingIsKeptForTheIdleOrTheDead) {
  const Process& writer = Start();
  ASSERT_OK(writer.Fill('a'));
  EXPECT_EQ(Read(*Start().Keep()), std::string(kPages, 'a'));
  Process& doomed = Start();
  const auto snapshot = doomed.Keep();
  ASSERT_OK(writer.Fill('b'));
  EXPECT_GT(PagesOf("store-attic"), kPages);
  doomed.env.Die();
  ASSERT_OK(writer.Fill('c'));
  EXPECT_FALSE(machine_.Content("store-attic"));
}

TEST_F(SharingTest, AVersionThatWasNotKeptIsLostAndNeverWrong) {
  const Process& writer = Start();
  ASSERT_OK(writer.Fill('a'));
  View view(*Start().pool, kCall);
  ASSERT_OK(writer.Fill('b'));
  EXPECT_ERROR(view.Pin(PageId{9}), ErrorCode::kTransactionLost);
  EXPECT_ERROR(Snapshot(view).status(), ErrorCode::kTransactionLost);
}

TEST_F(SharingTest, DamageToTheAtticConcernsOnlyItsSnapshots) {
  const Process& writer = Start();
  for (const size_t block : {1, 3, 3 + int{kPages}}) {
    ASSERT_OK(writer.Fill('a'));
    const auto snapshot = Start().Keep();
    ASSERT_OK(writer.Fill('b'));
    std::string attic = machine_.Content("store-attic").value();
    attic.at(block * kPageSize + 50) ^= 1;
    machine_.SetContent("store-attic", attic);
    View view(*snapshot, kCall);
    EXPECT_ERROR(Read(view), block == 3 ? ErrorCode::kCorrupt : ErrorCode::kTransactionLost);
    EXPECT_OK(writer.Fill('c'));
  }
}

TEST_F(SharingTest, AWaiterThatDiesInLineIsPassedOver) {
  auto holder = Start().Begin().value();
  Process& doomed = Start();
  const Process& next = Start();
  EXPECT_ERROR(next.Begin(std::chrono::seconds(1)), ErrorCode::kBusy, "another process");
  EXPECT_FALSE(Transaction::Begin(*doomed.pool, std::chrono::hours(1), [&] {
                 doomed.env.Die();
                 return absl::OkStatus();
               }).ok());
  holder.reset();
  for (const int64_t most_micros : {50'000, 100}) {
    const int64_t start = machine_.MonotonicMicros();
    EXPECT_OK(next.Begin(std::chrono::hours(1)));
    EXPECT_LT(machine_.MonotonicMicros() - start, most_micros);
  }
}

TEST_F(SharingTest, WritesResumeWhereverTheDiskHasFilledUp) {
  for (uint64_t place = 0; place < 120; ++place) {
    processes_.clear();
    ASSERT_OK(Start().Fill('a', 3));
    processes_.clear();
    machine_.FailAfter(place, Fault::kDiskFull);
    const Process& process = Start();
    const auto old = process.Keep();
    std::string expected = "aaa";
    absl::Status status;
    for (uint32_t pages = 70; pages < 1000 && status.ok(); pages += 70) {
      status = process.Fill('b', pages);
      if (status.ok()) expected = std::string(pages, 'b');
    }
    EXPECT_ERROR(status, ErrorCode::kIo, "No space left");
    EXPECT_EQ(Read(*old), "aaa");
    EXPECT_EQ(Read(*Start().Keep()), expected);
    machine_.Heal();
    ASSERT_OK(process.Fill('c', 100));
  }
}

TEST_F(SharingTest, ALogIsNotLeftToOneWhoMayOnlyRead) {
  for (const bool is_removed_first : {true, false}) {
    const char byte = is_removed_first ? 'a' : 'b';
    Start();
    Process& writer = Start();
    ASSERT_OK(writer.Fill(byte, 3));
    EXPECT_EQ(Read(*Start({.read_only = true}).Keep()), std::string(3, byte));
    if (is_removed_first) ASSERT_OK(machine_.Remove("store-log"));
    writer.pool.reset();
    writer.store.service.reset();
    EXPECT_FALSE(machine_.Content("store-log"));
    processes_.clear();
    EXPECT_EQ(Read(*Start().Keep()), std::string(3, byte));
    processes_.clear();
  }
}

// Copies of the store and its side files, the board among them, are put back while it is open.
class RestoreTest : public SharingTest {
 protected:
  using Files = std::map<std::string, std::string>;

  void SetUp() override {
    ASSERT_OK(Start().Fill('a', 3));
    processes_.clear();
  }

  Files StoreAndLog() {
    Files files;
    for (const char* path : {"store", "store-log"}) {
      if (const auto content = machine_.Content(path)) files[path] = *content;
    }
    return files;
  }

  // On this machine, what is mapped is apart from the file's content.
  std::unique_ptr<SharedMemory> MapBoard() {
    return machine_.OpenAsAllowed("store-shm", {}).value()->Map(2 * kPageSize).value();
  }

  void Copy() {
    files_ = StoreAndLog();
    board_.assign(MapBoard()->data(), 2 * kPageSize);
  }

  void PutBack() {
    machine_.SleepMicros(10'000);
    for (const auto& [path, content] : files_) machine_.SetContent(path, content);
    board_.copy(MapBoard()->data(), board_.size());
  }

  void ExpectRefusal(Process& process, const std::string& pages) {
    const Files before = StoreAndLog();
    EXPECT_ERROR(process.Fill('x', 3), ErrorCode::kCorrupt, "overwritten");
    EXPECT_ERROR(process.pool->Refresh(), ErrorCode::kCorrupt, "overwritten");
    process.pool.reset();
    process.store.service.reset();
    EXPECT_TRUE(StoreAndLog() == before);
    processes_.clear();
    EXPECT_EQ(Read(*Start().Keep()), pages);
  }

 private:
  Files files_;
  std::string board_;
};

TEST_F(RestoreTest, ACheckpointOfAnotherHistoryIsNotTakenForOnesOwn) {
  Process& first = Start();
  Copy();
  ASSERT_OK(first.Fill('b', 3));
  PutBack();
  ASSERT_OK(Start().Fill('c', 3));
  processes_.pop_back();
  ExpectRefusal(first, "ccc");
}

TEST_F(RestoreTest, NorIsAHistoryThatEndsInTheSameCommit) {
  Process& first = Start();
  ASSERT_OK(first.Fill('a', 3));
  Copy();
  for (const char byte : {'b', 'z'}) ASSERT_OK(first.Fill(byte, 3));
  PutBack();
  const Process& second = Start();
  for (const char byte : {'c', 'z'}) ASSERT_OK(second.Fill(byte, 3));
  ExpectRefusal(first, "zzz");
}

TEST_F(RestoreTest, OneWhoHasOnlyReadALaterStateRefusesToo) {
  Process& reader = Start();
  Copy();
  ASSERT_OK(Start().Fill('b', 3));
  processes_.pop_back();
  EXPECT_EQ(Read(*reader.Keep()), "bbb");
  PutBack();
  EXPECT_ERROR(reader.pool->Refresh(), ErrorCode::kCorrupt, "overwritten");
  ASSERT_OK(Start().Fill('c', 3));
  processes_.pop_back();
  ExpectRefusal(reader, "ccc");
}

TEST_F(RestoreTest, SoDoesOneWhoseRowHadAnotherOwnerInTheCopy) {
  Start();
  Start();
  Copy();
  processes_.pop_back();
  Process& late = Start();
  ASSERT_OK(late.Fill('b', 3));
  PutBack();
  ASSERT_OK(Start().Fill('c', 3));
  processes_.pop_back();
  ExpectRefusal(late, "ccc");
}

TEST_F(RestoreTest, OneWhoKnewNoLaterStateGoesOn) {
  const Process& idle = Start();
  Copy();
  ASSERT_OK(Start().Fill('b', 3));
  processes_.pop_back();
  PutBack();
  EXPECT_EQ(Read(*idle.Keep()), "aaa");
  ASSERT_OK(idle.Fill('c', 3));
  EXPECT_EQ(Read(*Start().Keep()), "ccc");
}

std::string Fixture(const std::string& name) {
  std::ostringstream bytes;
  bytes << std::ifstream("tests/format/1/" + name).rdbuf();
  return bytes.str();
}

TEST_F(SharingTest, AnOldSnapshotDoesNotKeepALogOfFormat1InUse) {
  machine_.SetContent("store", Fixture("store.db"));
  const auto snapshot = Start({.read_only = true}).Keep();
  machine_.SetContent("store-log", Fixture("store.db-log"));
  const Process& first = Start();
  const Process& second = Start();
  ASSERT_OK(first.Fill('a', 3));
  EXPECT_EQ(Read(*second.Keep()), "aaa");
}

TEST(UpgradeTest, SurvivesALossOfPowerAtEveryStep) {
  const std::string files[] = {Fixture("store.db"), Fixture("store.db-log")};
  const auto extend = [](Process& process, std::string* before) -> absl::Status {
    RETURN_IF_ERROR(process.Open());
    ASSIGN_OR_RETURN(const auto writer, process.Begin());
    if (before != nullptr) {
      ASSIGN_OR_RETURN(*before, Read(*writer));
    }
    RETURN_IF_ERROR(writer->Extend().status());
    return writer->Commit({});
  };
  std::string whole;
  bool has_passed_the_end = false;
  for (uint64_t run = 0; !has_passed_the_end; ++run) {
    sim::SimulatedEnv machine(run);
    machine.SetContent("store", files[0]);
    machine.SetContent("store-log", files[1]);
    if (run != 0) machine.FailAfter(run / 4, Fault::kPowerLoss);
    Process first(machine);
    const bool is_acknowledged = extend(first, run == 0 ? &whole : nullptr).ok();
    has_passed_the_end = run != 0 && machine.faults() == 0;
    machine.LosePower();
    machine.Heal();
    Process second(machine);
    std::string found;
    ASSERT_OK(extend(second, &found));
    ASSERT_GT(whole.size(), 10);
    ASSERT_TRUE(found == whole + '\0' || (found == whole && !is_acknowledged)) << run;
  }
}

}  // namespace
}  // namespace minisql::buffer
