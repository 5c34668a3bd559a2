#include <atomic>
#include <thread>

#include "base/bytes.h"
#include "tests/services/conformance.h"
#include "tests/services/modules.h"

namespace minisql::index {
namespace {

using S = IndexService;
using testing::Make;

constexpr int kTree = 1;
constexpr char kAbsent[] = "(absent)";

struct Modules : testing::WithIndex {
  S& top() { return *index; }
};

class IndexConformance : public testing::ConformanceTest<Modules, S, IndexServiceStub> {
 protected:
  void SetUp() override { ASSERT_OK(Say(&S::CreateTree, "tree: {}", kTree)); }

  absl::StatusOr<WriteResponse> Write(Operation operation, std::string_view key,
                                      std::string_view value, std::string_view scope = "",
                                      const rpc::Call& call = {}) {
    auto request = Make<WriteRequest>("scope {{ {} }}", scope);
    request.set_changes({static_cast<char>(operation), kTree});
    AppendString(request.mutable_changes(), key);
    AppendString(request.mutable_changes(), value);
    return Ask(&S::Write, request, call);
  }

  std::string Get(std::string_view key, uint64_t transaction = 0) {
    auto request = Make<GetRequest>("tree: {} scope {{ transaction: {} }}", kTree, transaction);
    AppendString(request.mutable_keys(), key);
    const GetResponse response = Ask(&S::Get, request).value();
    ByteReader in(response.values());
    uint64_t size = 0;
    return in.ReadVarint(&size) && size > 0 ? std::string(in.rest()) : kAbsent;
  }
};

OVER_EACH_TRANSPORT(IndexConformance);

TEST_P(IndexConformance, WritesInEachMode) {
  EXPECT_TRUE(Write(OPERATION_UPDATE, "k", "0").value().refused());
  EXPECT_FALSE(Write(OPERATION_INSERT, "k", "1").value().refused());
  EXPECT_TRUE(Write(OPERATION_INSERT, "k", "2").value().refused());
  EXPECT_EQ(Get("k"), "1");
  ASSERT_OK(Write(OPERATION_PUT, "k", "3"));
  EXPECT_EQ(Get("k"), "3");
  EXPECT_EQ(Write(OPERATION_DELETE, "k", "").value().existed(), "\1");
  EXPECT_EQ(Get("k"), kAbsent);
}

TEST_P(IndexConformance, LoadsAndScansInBatches) {
  auto load = Make<LoadRequest>("tree: {}", kTree);
  for (int i = 0; i < 5'000; ++i) {
    AppendString(load.mutable_entries(), fmt::format("{:05}", i));
    AppendString(load.mutable_entries(), "value");
  }
  ASSERT_OK(Ask(&S::Load, load));
  auto scan = Make<ScanRequest>("tree: {} max_bytes: 10000", kTree);
  std::string entries;
  int batches = 0;
  do {
    ASSERT_OK_AND_ASSIGN(const ScanResponse batch, Ask(&S::Scan, scan));
    entries += batch.entries();
    scan.set_resume(batch.resume());
    scan.mutable_scope()->set_transaction(batch.transaction());
    scan.mutable_scope()->set_finish(true);
    ++batches;
  } while (!scan.resume().empty());
  EXPECT_TRUE(entries == load.entries());
  EXPECT_GE(batches, 5);
  EXPECT_EQ(Say(&S::Inspect, "tree: {}", kTree).value().shape().keys(), 5'000);
  EXPECT_TRUE(Say(&S::Check, "").value().problems().empty());
}

TEST_P(IndexConformance, ATransactionReadsOneSnapshot) {
  const uint64_t reader = Say(&S::Transact, "scope {{ keep: true }}").value().transaction();
  const uint64_t writer = Write(OPERATION_PUT, "k", "new", "keep: true").value().transaction();
  EXPECT_EQ(Get("k", writer), "new");
  EXPECT_EQ(Get("k"), kAbsent);
  ASSERT_OK(Say(&S::Transact, "scope {{ transaction: {} finish: true }}", writer));
  EXPECT_EQ(Get("k"), "new");
  EXPECT_EQ(Get("k", reader), kAbsent);
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "", fmt::format("transaction: {}", reader)),
               ErrorCode::kConflict);
}

TEST_P(IndexConformance, UndoesToASavepointAndRollsBack) {
  const uint64_t id = Write(OPERATION_PUT, "k", "1", "keep: true").value().transaction();
  const std::string scope = fmt::format("transaction: {}", id);
  ASSERT_OK(Say(&S::Savepoint, "scope {{ {} }} action: SAVEPOINT_ACTION_SET", scope));
  ASSERT_OK(Write(OPERATION_PUT, "k", "2", scope));
  ASSERT_OK(Say(&S::Savepoint, "scope {{ {} }} action: SAVEPOINT_ACTION_UNDO depth: 1", scope));
  EXPECT_EQ(Get("k", id), "1");
  ASSERT_OK(Say(&S::Rollback, "{}", scope));
  EXPECT_EQ(Get("k"), kAbsent);
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "3", scope), ErrorCode::kTransactionLost);
}

TEST_P(IndexConformance, AWaitForTheLockEndsByTimeDeadlineOrCancellation) {
  ASSERT_OK(Write(OPERATION_PUT, "k", "", "keep: true"));
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "", "lock_wait_ms: 10"), ErrorCode::kBusy);
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "", "lock_wait_ms: 60000",
                     {.deadline_micros = Env::Posix().MonotonicMicros() + 50'000}),
               ErrorCode::kTimeout);
  std::atomic<bool> cancel = false;
  const std::jthread canceller([&] {
    Env::Posix().SleepMicros(50'000);
    cancel = true;
  });
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "", "lock_wait_ms: 60000", {.cancel = &cancel}),
               ErrorCode::kCancelled);
}

TEST_P(IndexConformance, ACommitThatWasLookedUpInVainNeverHappens) {
  const std::string id = fmt::format("{{ time: {} nonce: 1 }}", Env::Posix().WallMicros());
  EXPECT_EQ(Say(&S::FindCommit, "id {}", id).value().outcome(),
            common::COMMIT_OUTCOME_NOT_COMMITTED);
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "", "commit_id " + id), ErrorCode::kTransactionLost);
  EXPECT_EQ(Get("k"), kAbsent);
}

TEST_P(IndexConformance, TakesAValueOfMoreThanFourMebibytes) {
  const std::string value(6 * kMiB, 'v');
  ASSERT_OK(Write(OPERATION_PUT, "k", value));
  EXPECT_TRUE(Get("k") == value);
}

TEST_P(IndexConformance, RefusesRequestsThatMakeNoSense) {
  EXPECT_ERROR(Say(&S::Get, "tree: 99 keys: '\\001k'"), ErrorCode::kNotFound);
  EXPECT_ERROR(Say(&S::CreateTree, "tree: {}", kTree), ErrorCode::kExists);
  EXPECT_ERROR(Say(&S::Write, "changes: '\\003\\001\\077short'"), ErrorCode::kInvalid);
  EXPECT_ERROR(Write(OPERATION_PUT, "k", "", "stamp: 12345"), ErrorCode::kSchemaChanged);
}

}  // namespace
}  // namespace minisql::index
