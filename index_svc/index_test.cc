// The index service: trees against std::map, and transactions.

#include <random>

#include "base/bytes.h"
#include "base/sim/property.h"
#include "base/testing.h"
#include "index_svc/testing/tree_model.h"

namespace minisql::index {
namespace {

TEST(TreeProperty, AgreesWithStdMapAndPassesTheCheckerAfterEveryStep) {
  EXPECT_TRUE(sim::HoldsForAllScripts(100, sim::RunScript<TreeModel>));
}

std::string Key(int number) { return fmt::format("{:07}", number); }

class IndexTest : public ::testing::Test {
 protected:
  void Open(const IndexOptions& options = {}, uint32_t max_fanout = 0) {
    ASSERT_OK(index_.Open(options));
    ASSERT_OK_AND_ASSIGN(tree_, index_.CreateTree(0, max_fanout));
  }

  absl::Status Put(uint64_t transaction, const std::string& key, const std::string& value = "") {
    return index_.Write(transaction, {{OPERATION_PUT, tree_, key, value}}).status();
  }

  void Apply(Operation operation, const std::vector<int>& numbers, size_t value_size = 30) {
    std::vector<TestIndex::Change> changes;
    changes.reserve(numbers.size());
    for (const int n : numbers)
      changes.push_back({operation, tree_, Key(n), std::string(value_size, 'v')});
    ASSERT_OK(index_.Write(0, changes));
    ASSERT_EQ(index_.Check(0)->problems_size(), 0);
  }

  static std::vector<int> UpTo(int count) {
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }

  common::TreeShape Shape() { return index_.Inspect(0, tree_)->shape(); }

  // The keys of each node, level by level: "c / ab cd".
  std::string Picture() {
    std::string picture;
    const InspectResponse inspected = index_.Inspect(0, tree_).value();
    uint32_t level = inspected.nodes(0).level();
    for (const common::TreeNode& node : inspected.nodes()) {
      if (!picture.empty())
        picture += std::exchange(level, node.level()) == node.level() ? " " : " / ";
      for (const std::string& key : node.keys()) picture += key;
    }
    return picture;
  }

  TestIndex index_;
  uint64_t tree_ = 0;
};

TEST_F(IndexTest, SplitsBorrowsAndMergesAsTheTextbookDoes) {
  Open({}, /*max_fanout=*/3);
  const auto erase = [&](const char* key) {
    EXPECT_OK(index_.Write(0, {{OPERATION_DELETE, tree_, key}}));
    return Picture();
  };
  for (const char* key : {"e", "c", "a"}) ASSERT_OK(Put(0, key));
  EXPECT_EQ(Picture(), "c / a ce");
  EXPECT_EQ(erase("a"), "e / c e");  // Borrows from the right.
  ASSERT_OK(Put(0, "a"));
  EXPECT_EQ(erase("e"), "c / a c");  // Borrows from the left.
  EXPECT_EQ(erase("a"), "c");        // Merges, and the root collapses.
  EXPECT_EQ(index_.Check(0)->free_pages(), 2);
}

TEST_F(IndexTest, FillsItsPages) {
  Open();
  std::vector<int> numbers = UpTo(20'000);
  Apply(OPERATION_INSERT, numbers);
  EXPECT_GT(Shape().fill(), 0.98);
  EXPECT_NEAR(index_.Inspect(0, tree_, /*estimate=*/true)->shape().keys(), 20'000, 2'000);
  const uint32_t page_count = index_.Check(0)->page_count();

  std::shuffle(numbers.begin(), numbers.end(), std::minstd_rand(1));
  Apply(OPERATION_DELETE, numbers);
  EXPECT_EQ(Shape().height(), 1);
  EXPECT_EQ(index_.Check(0)->free_pages(), page_count - 6);
  Apply(OPERATION_INSERT, numbers);
  EXPECT_GT(Shape().fill(), 0.78);
  EXPECT_EQ(index_.Check(0)->free_pages(), 0);

  CompactResponse compacted;
  ASSERT_OK(index_.service().Compact({}, {}, &compacted));
  EXPECT_GT(Shape().fill(), 0.98);
  EXPECT_EQ(index_.env().Content(TestIndex::kPath)->size(), page_count * 4096);
}

TEST_F(IndexTest, ATransactionMayBeFarLargerThanThePool) {
  Open({.cache_bytes = 24 * 4096});
  std::vector<int> numbers = UpTo(5'000);
  std::shuffle(numbers.begin(), numbers.end(), std::minstd_rand(1));
  Apply(OPERATION_INSERT, numbers, /*value_size=*/300);
  EXPECT_GT(index_.Counter("pool.spills"), 2'000);
  index_.env().LosePower();
  ASSERT_OK(index_.Open());
  EXPECT_EQ(Shape().keys(), 5'000);
}

TEST_F(IndexTest, HasOneWriterAndRefusesAStaleUpgrade) {
  Open();
  const uint64_t stale = index_.Begin(/*write=*/false).value();
  const uint64_t writer = index_.Begin(/*write=*/false).value();
  ASSERT_OK(Put(writer, "a"));
  EXPECT_ERROR(Put(0, "b"), ErrorCode::kBusy);
  EXPECT_ERROR(Put(stale, "b"), ErrorCode::kBusy);
  EXPECT_EQ(index_.ReadAll(0, tree_)->size(), 0);
  ASSERT_OK(index_.Commit(writer));
  EXPECT_ERROR(index_.Commit(writer), ErrorCode::kTransactionLost);
  EXPECT_ERROR(Put(stale, "b"), ErrorCode::kConflict);
  EXPECT_EQ(index_.ReadAll(stale, tree_)->size(), 0);
  EXPECT_OK(Put(0, "b"));
  EXPECT_OK(index_.Rollback(stale));
  EXPECT_OK(index_.Rollback(stale));
  EXPECT_EQ(index_.Counter("transactions.open"), 0);
}

TEST_F(IndexTest, IdleTransactionsExpireAndTheirNumberIsBounded) {
  Open({.idle_timeout_micros = 1'000'000, .max_transactions = 2});
  const uint64_t writer = index_.Begin(/*write=*/true).value();
  const uint64_t reader = index_.Begin(/*write=*/false).value();
  ASSERT_OK(Put(writer, "lost"));
  EXPECT_ERROR(index_.Begin(/*write=*/false), ErrorCode::kLimit);
  index_.env().SleepMicros(600'000);
  EXPECT_ERROR(Put(0, "a"), ErrorCode::kBusy);
  common::KeepAliveRequest request;
  common::KeepAliveResponse response;
  request.add_transactions(reader);
  request.add_transactions(1);
  ASSERT_OK(index_.service().KeepAlive({}, request, &response));
  index_.env().SleepMicros(600'000);
  EXPECT_OK(Put(0, "a"));
  EXPECT_ERROR(index_.Commit(writer), ErrorCode::kTransactionLost, "idle");
  // Its own call does not expire it.
  index_.env().SleepMicros(2'000'000);
  EXPECT_ERROR(Put(reader, "b"), ErrorCode::kConflict);
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), (Entries{{"a", ""}}));
}

TEST_F(IndexTest, TheIdOfAnEndedTransactionDoesNotFindItsSuccessor) {
  Open({.max_transactions = 1});
  const uint64_t ended = index_.Begin(/*write=*/true).value();
  ASSERT_OK(index_.Commit(ended));
  const uint64_t open = index_.Begin(/*write=*/true).value();
  EXPECT_ERROR(Put(ended, "a"), ErrorCode::kTransactionLost);
  EXPECT_OK(index_.Rollback(ended));
  EXPECT_OK(Put(open, "b"));
  ASSERT_OK(index_.Commit(open));
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), (Entries{{"b", ""}}));
}

TEST_F(IndexTest, AThreadDoesNotTakeOneStoresTreesForThoseOfAnother) {
  Open();
  ASSERT_OK(Put(0, "a"));
  // At the same version, and with the same tree at another page.
  TestIndex other;
  ASSERT_OK(other.Open());
  const uint64_t writer = other.Begin(/*write=*/true).value();
  CreateTreeRequest create;
  CreateTreeResponse created;
  create.mutable_scope()->set_transaction(writer);
  create.set_tree(1);
  ASSERT_OK(other.service().CreateTree({}, create, &created));
  ASSERT_EQ(other.CreateTree(writer, 0).value(), tree_);
  ASSERT_OK(other.Commit(writer));
  ASSERT_OK(other.Write(0, {{OPERATION_PUT, tree_, "b"}}));
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), (Entries{{"a", ""}}));
  EXPECT_EQ(other.ReadAll(0, tree_).value(), (Entries{{"b", ""}}));
}

TEST_F(IndexTest, ARefusalAfterOtherChangesUndoesThem) {
  Open();
  const uint64_t writer = index_.Begin(/*write=*/true).value();
  const uint64_t second = index_.CreateTree(writer, 0).value();
  ASSERT_OK(
      index_.Write(writer, {{OPERATION_INSERT, tree_, "a"}, {OPERATION_INSERT, second, "a"}}));
  const std::vector<TestIndex::Change> refused[] = {
      {{OPERATION_INSERT, tree_, "b"}, {OPERATION_INSERT, second, "a"}},
      {{OPERATION_INSERT, tree_, "b"}, {OPERATION_UPDATE, second, "b"}},
      {{OPERATION_PUT, tree_, "b"}, {OPERATION_INSERT, tree_, "b"}},
      {{OPERATION_DELETE, tree_, "a"}, {OPERATION_UPDATE, tree_, "a"}}};
  for (const auto& changes : refused) {
    EXPECT_TRUE(index_.Write(writer, changes).value().refused());
    EXPECT_EQ(index_.ReadAll(writer, tree_).value(), (Entries{{"a", ""}}));
  }
  EXPECT_OK(index_.Commit(writer));
}

TEST_F(IndexTest, TheStampIsTransactionalAndGuardsCalls) {
  Open();
  const auto transact = [&](uint64_t transaction, uint64_t stamp) {
    common::TransactRequest request;
    common::TransactResponse response;
    request.mutable_scope()->set_transaction(transaction);
    request.mutable_scope()->set_stamp(stamp);
    return index_.service().Transact({}, request, &response);
  };
  const uint64_t writer = index_.Begin(/*write=*/true).value();
  WriteRequest request;
  WriteResponse response;
  request.mutable_scope()->set_transaction(writer);
  request.set_new_stamp(42);
  ASSERT_OK(index_.service().Write({}, request, &response));
  EXPECT_ERROR(transact(writer, 1), ErrorCode::kSchemaChanged);
  EXPECT_ERROR(transact(0, 42), ErrorCode::kSchemaChanged);
  ASSERT_OK(index_.Savepoint(writer, common::SAVEPOINT_ACTION_SET));
  request.set_new_stamp(43);
  ASSERT_OK(index_.service().Write({}, request, &response));
  EXPECT_OK(transact(writer, 43));
  ASSERT_OK(index_.Savepoint(writer, common::SAVEPOINT_ACTION_UNDO, 1));
  EXPECT_OK(transact(writer, 42));
  ASSERT_OK(index_.Commit(writer));
  EXPECT_OK(transact(0, 42));
}

TEST_F(IndexTest, ACommitIsFoundByItsIdAndARefusedOneIsRolledBack) {
  Open();
  const auto finish = [&](uint64_t nonce) {
    WriteRequest request;
    WriteResponse response;
    request.mutable_scope()->set_transaction(index_.Begin(/*write=*/true).value());
    EXPECT_OK(Put(request.scope().transaction(), Key(nonce)));
    request.mutable_scope()->set_finish(true);
    request.mutable_scope()->mutable_commit_id()->set_nonce(nonce);
    request.mutable_changes()->push_back(OPERATION_INSERT);
    AppendVarint(request.mutable_changes(), tree_);
    request.mutable_changes()->append(2, '\0');
    EXPECT_OK(index_.service().Write({}, request, &response));
    common::FindCommitRequest find;
    common::FindCommitResponse found;
    find.mutable_id()->set_nonce(nonce);
    EXPECT_OK(index_.service().FindCommit({}, find, &found));
    return found.outcome();
  };
  EXPECT_EQ(finish(1), common::COMMIT_OUTCOME_COMMITTED);
  EXPECT_EQ(finish(2), common::COMMIT_OUTCOME_NOT_COMMITTED);
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), (Entries{{"", ""}, {Key(1), ""}}));
}

// The failure of a call leaves the transaction as it was, or ends it. Never something in between.
TEST_F(IndexTest, AFailureAtAnyOperationUndoesTheCallOrTheTransaction) {
  int undone = 0;
  int lost = 0;
  Open({.cache_bytes = 24 * 4096}, /*max_fanout=*/4);
  Apply(OPERATION_INSERT, UpTo(150));
  const Entries before = index_.ReadAll(0, tree_).value();
  for (const Operation operation : {OPERATION_DELETE, OPERATION_UPDATE}) {
    std::vector<TestIndex::Change> changes;
    for (int n = 0; n < 150; n += 2)
      changes.push_back({operation, tree_, Key(n), std::string(2000, 'x')});
    for (uint64_t count = 0;; ++count) {
      const uint64_t writer = index_.Begin(/*write=*/true).value();
      index_.env().FailAfter(count, sim::Fault::kIoError);
      const absl::Status status = index_.Write(writer, changes).status();
      index_.env().Heal();
      ASSERT_TRUE(status.ok() || CodeOf(status) == ErrorCode::kIo) << status;
      if (!status.ok() && !MessageOf(status).ends_with("rolled back")) {
        ++undone;
        ASSERT_EQ(index_.ReadAll(writer, tree_).value(), before);
        ASSERT_EQ(index_.Check(writer)->problems_size(), 0);
      } else if (!status.ok()) {
        ++lost;
        ASSERT_TRUE(testing::HasCode(index_.Commit(writer), ErrorCode::kTransactionLost));
      }
      ASSERT_OK(index_.Rollback(writer));
      if (status.ok()) break;
    }
  }
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), before);
  EXPECT_GT(undone, 20);
  EXPECT_GT(lost, 20);
}

TEST_F(IndexTest, RefusesBadRequestsAndKeepsTheTransaction) {
  Open();
  const uint64_t writer = index_.Begin(/*write=*/true).value();
  ASSERT_OK(Put(writer, "a"));
  EXPECT_ERROR(index_.CreateTree(writer, /*max_fanout=*/2), ErrorCode::kInvalid, "at least 3");
  EXPECT_ERROR(index_.DropTree(writer, 9), ErrorCode::kNotFound);
  EXPECT_ERROR(index_.Write(writer, {{OPERATION_PUT, tree_, "b"}, {OPERATION_PUT, 9}}),
               ErrorCode::kNotFound);
  EXPECT_ERROR(index_.Write(writer, {{OPERATION_UNSPECIFIED, tree_}}), ErrorCode::kInvalid);
  EXPECT_ERROR(Put(writer, std::string(256 * kKiB + 1, 'k')), ErrorCode::kLimit);
  EXPECT_ERROR(index_.Load(writer, tree_, {{std::string(256 * kKiB + 1, 'k'), ""}}),
               ErrorCode::kLimit);
  EXPECT_ERROR(index_.Savepoint(writer, common::SAVEPOINT_ACTION_UNDO, 1), ErrorCode::kInvalid);
  EXPECT_ERROR(index_.Savepoint(writer, common::SAVEPOINT_ACTION_UNSPECIFIED), ErrorCode::kInvalid);
  for (const auto& [ranges, resume] :
       Entries{{"\x08", ""}, {"\1\5a", ""}, {"", "\3"}, {"", "\x80"}}) {
    ScanRequest scan;
    scan.set_tree(tree_);
    scan.set_ranges(ranges);
    scan.set_resume(resume);
    EXPECT_ERROR(index_.Scan(writer, scan), ErrorCode::kInvalid, "malformed");
  }
  CreateTreeRequest create;
  CreateTreeResponse created;
  create.mutable_scope()->set_transaction(writer);
  create.set_tree(256);
  EXPECT_ERROR(index_.service().CreateTree({}, create, &created), ErrorCode::kInvalid);
  create.set_tree(255);
  const std::atomic<bool> cancel = true;
  EXPECT_ERROR(index_.service().CreateTree({.cancel = &cancel}, create, &created),
               ErrorCode::kCancelled);
  EXPECT_ERROR(index_.service().CreateTree({.deadline_micros = 1}, create, &created),
               ErrorCode::kTimeout);
  EXPECT_OK(index_.service().CreateTree({}, create, &created));
  EXPECT_ERROR(index_.service().CreateTree({}, create, &created), ErrorCode::kExists);
  ASSERT_OK(index_.Commit(writer));
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), (Entries{{"a", ""}}));
}

TEST_F(IndexTest, RefusesABatchThatIsCutShortAtAnyByte) {
  Open();
  const auto packed = [](const std::vector<std::string>& strings) {
    std::string bytes;
    for (const std::string& string : strings) AppendString(&bytes, string);
    return bytes;
  };
  const std::string key = packed({"key"});
  for (size_t size = 1; size < key.size(); ++size) {
    GetRequest get;
    GetResponse got;
    get.set_tree(tree_);
    get.set_keys(key.substr(0, size));
    EXPECT_ERROR(index_.service().Get({}, get, &got), ErrorCode::kInvalid, "keys are malformed");
  }
  const std::string range = char{RANGE_FLAG_LOW_OPEN} + packed({"low", "high"});
  for (size_t size = 1; size < range.size(); ++size) {
    ScanRequest scan;
    scan.set_tree(tree_);
    scan.set_ranges(range.substr(0, size));
    EXPECT_ERROR(index_.Scan(0, scan), ErrorCode::kInvalid, "malformed");
  }
  const std::string entry = packed({"key", "value"});
  for (size_t size = 1; size < entry.size(); ++size) {
    LoadRequest load;
    LoadResponse loaded;
    load.set_tree(tree_);
    load.set_entries(packed({"a", "whole"}) + entry.substr(0, size));
    EXPECT_ERROR(index_.service().Load({}, load, &loaded), ErrorCode::kInvalid,
                 "entries are malformed");
  }
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), Entries{});
}

TEST_F(IndexTest, OneSavepointTooManyLeavesTheOthersUsable) {
  Open();
  const uint64_t writer = index_.Begin(/*write=*/true).value();
  ASSERT_OK(Put(writer, "kept"));
  for (int i = 0; i < 100'000; ++i)
    ASSERT_OK(index_.Savepoint(writer, common::SAVEPOINT_ACTION_SET));
  ASSERT_OK(Put(writer, "undone"));
  EXPECT_ERROR(index_.Savepoint(writer, common::SAVEPOINT_ACTION_SET), ErrorCode::kLimit);
  ASSERT_OK(index_.Savepoint(writer, common::SAVEPOINT_ACTION_UNDO, 1));
  ASSERT_OK(index_.Commit(writer));
  EXPECT_EQ(index_.ReadAll(0, tree_).value(), (Entries{{"kept", ""}}));
}

TEST_F(IndexTest, OneCallWritesToMoreTreesThanTheWriterRemembers) {
  Open();
  const uint64_t writer = index_.Begin(/*write=*/true).value();
  std::vector<uint64_t> trees(1100);
  for (uint64_t& tree : trees) tree = index_.CreateTree(writer, 0).value();
  std::vector<TestIndex::Change> changes;
  for (const char* const key : {"a", "b"}) {
    for (const uint64_t tree : trees)
      changes.push_back({OPERATION_INSERT, tree, key, std::to_string(tree)});
  }
  ASSERT_OK(index_.Write(writer, changes));
  ASSERT_OK(index_.Commit(writer));
  for (const uint64_t tree : trees) {
    const std::string value = std::to_string(tree);
    ASSERT_EQ(index_.ReadAll(0, tree).value(), (Entries{{"a", value}, {"b", value}}));
  }
  EXPECT_EQ(index_.Check(0)->problems_size(), 0);
}

}  // namespace
}  // namespace minisql::index
