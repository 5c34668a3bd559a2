// The buffer and index services as targets.

#include "base/sim/simulated_env.h"
#include "base/sim/state_machine.h"
#include "buffer_svc/service.h"
#include "fuzz/requests/target.h"
#include "index_svc/service.h"
#include "tests/catalog/test_catalog.h"

namespace minisql::fuzz {
namespace {

using catalog::FromText;

constexpr Sample kBufferSamples[] = {
    {"Commit", "stage { epoch: 1 transaction: 2 pages: 2 images: '@' } version: 2 page_count: 1"},
    {"Commit", "stage { epoch: 1 transaction: 2 pages: 3 images: '@' } version: 2 page_count: 4"},
    {"Commit", "stage { epoch: 1 transaction: 1 } version: 2 page_count: 2 sync: true"},
    {"Commit", R"(stage { epoch: 1 transaction: 1 } version: 2 page_count: 3
                  commit_id { time: 9 nonce: 9 })"},
    {"Stage", "epoch: 1 transaction: 2 pages: 4 images: '@'"},
    {"Stage", "epoch: 1 transaction: 1 pages: 3 images: '@'"},
    {"Read", "epoch: 1 version: 1 pages: 2"},
    {"Read", "epoch: 1 version: 3 pages: [3, 2] transaction: 1"},
    {"Sync", "epoch: 1 version: 1"},
    {"Checkpoint", "epoch: 1 version: 1"},
    {"Checkpoint", "epoch: 1 version: 1 snapshots: [1, 3]"},
    {"Attach", ""},
    {"FindCommit", "id { time: 9 nonce: 9 }"},
};

class BufferTarget final : public Target {
 public:
  absl::Status Open() override {
    memory.numbers = {{"epoch", 0}, {"version", 0}, {"page_count", 0}, {"transaction", 1}};
    memory.bytes = {{"images", std::string(4096, 'a')}};
    RETURN_IF_ERROR(Reopen());
    auto commit = FromText<buffer::CommitRequest>(kBufferSamples[0].request);
    memory.FillIn(commit);
    commit.set_page_count(3);
    buffer::CommitResponse response;
    RETURN_IF_ERROR(store_->Commit({}, commit, &response));
    Succeeded(commit, response);
    return absl::OkStatus();
  }
  rpc::Service& service() override { return *store_; }
  std::span<const Sample> samples() const override { return kBufferSamples; }

  void Succeeded(const rpc::Message& request, const rpc::Message& response) override {
    if (dynamic_cast<const buffer::AttachRequest*>(&request) != nullptr) memory.Learn(response);
    ++memory.bytes["images"][100];
    const auto* stage = dynamic_cast<const buffer::StageRequest*>(&request);
    if (const auto* commit = dynamic_cast<const buffer::CommitRequest*>(&request)) {
      memory.Learn(*commit);
      stage = &commit->stage();
    }
    if (stage != nullptr) memory.numbers["transaction"] = stage->transaction();
  }

  absl::StatusOr<Snapshot> Look() override {
    ASSIGN_OR_RETURN(const std::string committed, Dump(0));
    return Snapshot{committed};
  }

  absl::StatusOr<std::string> Dump(uint64_t /*transaction*/) override {
    auto request = FromText<buffer::ReadRequest>("epoch: 1 version: 1");
    memory.FillIn(request);
    for (uint32_t page = 2; page < memory.numbers["page_count"]; ++page) request.add_pages(page);
    buffer::ReadResponse response;
    RETURN_IF_ERROR(store_->Read({}, request, &response));
    return std::to_string(response.newest_version()) + response.images();
  }

  // Reading has verified the checksums. What is left is that recovery agrees.
  absl::Status Check() override {
    ASSIGN_OR_RETURN(const Snapshot before, Look());
    auto sync = FromText<buffer::SyncRequest>("epoch: 1 version: 1");
    buffer::SyncResponse synced;
    memory.FillIn(sync);
    RETURN_IF_ERROR(store_->Sync({}, sync, &synced));
    env_.LosePower();
    store_.reset();
    env_.Heal();
    RETURN_IF_ERROR(Reopen());
    ASSIGN_OR_RETURN(const Snapshot after, Look());
    MODEL_EXPECT(after.committed == before.committed);
    return absl::OkStatus();
  }

 private:
  absl::Status Reopen() {
    ASSIGN_OR_RETURN(store_, buffer::OpenService(env_, {.path = "store", .log_pages = 16}));
    buffer::AttachResponse attached;
    RETURN_IF_ERROR(store_->Attach({}, {}, &attached));
    memory.Learn(attached);
    return absl::OkStatus();
  }

  sim::SimulatedEnv env_{1};
  std::unique_ptr<buffer::BufferService> store_;
};

// The store starts with trees 1 to 3, which are the catalog's, and has no catalog service at work.
constexpr Sample kIndexSamples[] = {
    {"CreateTree", "scope { transaction: 1 } tree: 4 max_fanout: 3"},
    {"Write", R"(scope { transaction: 1 } changes: '\3\4\1a\1x\3\4\1b\0\3\4\1c\0\3\4\2ab\2yz')"},
    {"Write", R"(changes: '\3\2\1d\1x\1\2\1e\0\2\2\1d\1y' new_stamp: 5)"},
    {"Write", R"(scope { transaction: 1 } changes: '\4\4\1a\0\3\2\0\0\1\4\1b\0')"},
    {"Write", R"(scope { keep: true } changes: '\4\4\1b\0\4\4\1c\0\1\2\1e\0')"},
    {"Load", R"(scope { transaction: 1 } tree: 4 entries: '\1m\0\1n\1x\1o\0\2oo\0')"},
    {"Get", R"(scope { transaction: 1 } tree: 4 keys: '\1a\0\2ab' max_bytes: 1)"},
    {"Scan", R"(scope { transaction: 1 } tree: 4 ranges: '\1\1a\1n\4\0\0' max_bytes: 1)"},
    {"Scan", R"(scope { transaction: 1 } tree: 4 reverse: true resume: '@' max_bytes: 1)"},
    {"DropTree", "scope { transaction: 1 } tree: 4"},
    {"Transact", "scope { keep: true write: true }"},
    {"Transact", "scope { transaction: 1 finish: true commit_id { time: 9 nonce: 9 } }"},
    {"Savepoint", "scope { transaction: 1 } action: SAVEPOINT_ACTION_SET"},
    {"Savepoint", "scope { transaction: 1 } action: SAVEPOINT_ACTION_UNDO depth: 1"},
    {"Rollback", "transaction: 1"},
    {"Inspect", "tree: 4 max_nodes: 5"},
    {"Compact", ""},
};

class IndexTarget final : public Target {
 public:
  absl::Status Open() override {
    memory.numbers = {{"transaction", 0}};
    memory.bytes = {{"resume", ""}};
    RETURN_IF_ERROR(modules_.Open());
    index::CreateTreeResponse created;
    return modules_.index().CreateTree(
        {}, FromText<index::CreateTreeRequest>("tree: 4 max_fanout: 3"), &created);
  }
  rpc::Service& service() override { return modules_.index(); }
  std::span<const Sample> samples() const override { return kIndexSamples; }

  absl::Status Check() override { return Dump(0).status(); }

 private:
  absl::StatusOr<std::string> Dump(uint64_t transaction) override {
    index::CheckRequest check;
    index::CheckResponse checked;
    check.mutable_scope()->set_transaction(transaction);
    RETURN_IF_ERROR(modules_.index().Check({}, check, &checked));
    MODEL_EXPECT(checked.problems().empty());
    std::string dump = "trees";
    for (const uint64_t tree : checked.trees()) {
      index::ScanRequest scan;
      index::ScanResponse scanned;
      scan.mutable_scope()->set_transaction(transaction);
      scan.set_tree(tree);
      RETURN_IF_ERROR(modules_.index().Scan({}, scan, &scanned));
      dump += std::to_string(tree) + scanned.entries();
    }
    return dump;
  }

  catalog::TestCatalog modules_;
};

}  // namespace

std::unique_ptr<Target> NewBufferTarget() { return std::make_unique<BufferTarget>(); }
std::unique_ptr<Target> NewIndexTarget() { return std::make_unique<IndexTarget>(); }

}  // namespace minisql::fuzz
