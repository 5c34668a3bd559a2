#include "tests/services/conformance.h"
#include "tests/services/modules.h"

namespace minisql::buffer {
namespace {

using S = BufferService;

constexpr size_t kPageBytes = 4096;
constexpr uint32_t kFirstPage = 2;

struct Modules : testing::WithBuffer {
  S& top() { return *buffer; }
};

class BufferConformance : public testing::ConformanceTest<Modules, S, BufferServiceStub> {
 protected:
  void SetUp() override { epoch_ = Say(&S::Attach, "").value().epoch(); }

  // The first `count` pages, filled with `fill`.
  StageRequest Pages(uint64_t transaction, char fill, uint32_t count = 1) const {
    StageRequest stage;
    stage.set_epoch(epoch_);
    stage.set_transaction(transaction);
    for (uint32_t i = 0; i < count; ++i) stage.add_pages(kFirstPage + i);
    stage.mutable_images()->assign(count * kPageBytes, fill);
    return stage;
  }

  absl::Status Commit(uint64_t version, char fill, uint32_t count = 1, uint64_t nonce = 0) {
    auto request = testing::Make<CommitRequest>(
        "version: {} page_count: {} sync: true commit_id {{ time: 1 nonce: {} }}", version,
        kFirstPage + count, nonce);
    *request.mutable_stage() = Pages(++transaction_, fill, count);
    return Ask(&S::Commit, request).status();
  }

  char Fill(uint64_t version, uint32_t page = kFirstPage, uint64_t transaction = 0) {
    const auto response = Say(&S::Read, "epoch: {} version: {} pages: {} transaction: {}", epoch_,
                              version, page, transaction);
    EXPECT_OK(response);
    return response.ok() && response->images().size() == kPageBytes
               ? response->images()[kPageBytes / 2]
               : '?';
  }

  uint64_t epoch_ = 0;
  uint64_t transaction_ = 0;
};

OVER_EACH_TRANSPORT(BufferConformance);

TEST_P(BufferConformance, OldVersionsStayReadable) {
  ASSERT_OK(Commit(1, 'a'));
  ASSERT_OK(Commit(2, 'b'));
  ASSERT_OK(Commit(3, 'c'));
  EXPECT_EQ(Fill(2), 'b');
  ASSERT_OK(Say(&S::Checkpoint, "epoch: {} version: 3 snapshots: 1", epoch_));
  EXPECT_EQ(Fill(1), 'a');
  EXPECT_EQ(Fill(3), 'c');
  EXPECT_OK(Say(&S::Sync, "epoch: {} version: 3", epoch_));
}

TEST_P(BufferConformance, StagedPagesAreTheirTransactionsAlone) {
  ASSERT_OK(Commit(1, 'a'));
  ASSERT_OK(Ask(&S::Stage, Pages(5, 's')));
  EXPECT_EQ(Fill(1), 'a');
  EXPECT_EQ(Fill(1, kFirstPage, 5), 's');
  EXPECT_ERROR(Ask(&S::Stage, Pages(4, 'l')), ErrorCode::kTransactionLost);
}

TEST_P(BufferConformance, ANewHolderFencesOutTheOld) {
  ASSERT_OK(Commit(1, 'a'));
  ASSERT_OK_AND_ASSIGN(const auto next, Say(&S::Attach, ""));
  EXPECT_EQ(next.version(), 1);
  EXPECT_ERROR(Commit(2, 'b'), ErrorCode::kFenced);
  EXPECT_ERROR(Say(&S::Attach, "previous_epoch: {}", epoch_), ErrorCode::kFenced);
  epoch_ = next.epoch();
  EXPECT_EQ(Fill(1), 'a');
}

TEST_P(BufferConformance, ALookUpSettlesACommitForGood) {
  ASSERT_OK(Commit(1, 'a', 1, /*nonce=*/7));
  EXPECT_EQ(Say(&S::FindCommit, "id {{ time: 1 nonce: 7 }}").value().outcome(),
            common::COMMIT_OUTCOME_COMMITTED);
  EXPECT_EQ(Say(&S::FindCommit, "id {{ time: 1 nonce: 8 }}").value().outcome(),
            common::COMMIT_OUTCOME_NOT_COMMITTED);
  EXPECT_ERROR(Commit(2, 'b', 1, 7), ErrorCode::kTransactionLost);
  EXPECT_ERROR(Commit(2, 'b', 1, 8), ErrorCode::kTransactionLost);
}

TEST_P(BufferConformance, TakesACommitOfMoreThanFourMebibytes) {
  ASSERT_OK(Commit(1, 'a', 1'500));
  EXPECT_EQ(Fill(1, kFirstPage + 1'499), 'a');
}

TEST_P(BufferConformance, RefusesRequestsThatMakeNoSense) {
  ASSERT_OK(Commit(1, 'a'));
  EXPECT_ERROR(Commit(3, 'b'), ErrorCode::kInvalid, "does not follow");
  EXPECT_ERROR(Say(&S::Stage, "epoch: {} transaction: 9 pages: 2 images: 'short'", epoch_),
               ErrorCode::kInvalid);
  EXPECT_ERROR(Say(&S::Read, "epoch: {} version: 1 pages: 99", epoch_), ErrorCode::kCorrupt,
               "page 99");
  EXPECT_EQ(Fill(1), 'a');
}

}  // namespace
}  // namespace minisql::buffer
