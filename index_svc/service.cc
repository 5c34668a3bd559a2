#include "index_svc/service.h"

#include "index_svc/batches.h"
#include "index_svc/forest.h"
#include "index_svc/transactions.h"
#include "index_svc/tree/walk.h"

namespace minisql::index {
namespace {

using buffer::Transaction;
using buffer::View;
using Result = absl::StatusOr<Outcome>;

constexpr uint32_t kMaxNodesListed = 10'000;
constexpr size_t kMaxSavepoints = 100'000;
// No connection exists yet that could say how long to wait.
constexpr uint32_t kFormatWaitMs = 30'000;

Result DoneUnless(const absl::Status& status) {
  RETURN_IF_ERROR(status);
  return Outcome::kDone;
}

template <typename Response>
absl::Status Reply(const absl::StatusOr<uint64_t>& transaction, Response* response) {
  if (transaction.ok()) response->set_transaction(*transaction);
  return transaction.status();
}

absl::Status MoveSavepoint(ForestEditor& forest, const common::SavepointRequest& request) {
  Transaction& transaction = forest.transaction();
  const common::SavepointAction action = request.action();
  if (action == common::SAVEPOINT_ACTION_SET) {
    if (transaction.savepoints() >= kMaxSavepoints) {
      return Error(ErrorCode::kLimit, "a transaction may have {} savepoints", kMaxSavepoints);
    }
    transaction.SetSavepoint();
    return absl::OkStatus();
  }
  const bool both = action == common::SAVEPOINT_ACTION_UNDO_AND_RELEASE;
  const bool undo = both || action == common::SAVEPOINT_ACTION_UNDO;
  const bool release = both || action == common::SAVEPOINT_ACTION_RELEASE;
  if (!undo && !release) return Error(ErrorCode::kInvalid, "a savepoint call needs an action");
  if (request.depth() == 0 || request.depth() > transaction.savepoints()) {
    return Error(ErrorCode::kInvalid, "there is no savepoint {}", request.depth());
  }
  if (undo) RETURN_IF_ERROR(forest.UndoToSavepoint(request.depth()));
  if (release) transaction.ReleaseSavepoint(request.depth());
  return absl::OkStatus();
}

class Service final : public IndexService {
 public:
  Service(Env& env, buffer::BufferService& store, std::unique_ptr<buffer::Pool> pool,
          const IndexOptions& options)
      : store_(store), pool_(std::move(pool)), transactions_(env, *pool_, options) {}

  absl::Status FormatIfNew() {
    if (!pool_->is_empty()) return absl::OkStatus();
    auto begun = transactions_.BeginWriter({}, kFormatWaitMs);
    if (CodeOf(begun.status()) == ErrorCode::kPermission) {
      return Error(ErrorCode::kNotFound, "the file holds no store yet, and {}",
                   MessageOf(begun.status()));
    }
    ASSIGN_OR_RETURN(const std::unique_ptr<Transaction> writer, std::move(begun));
    // Another process may have come first.
    if (writer->version() != buffer::Version{0}) return writer->Rollback();
    RETURN_IF_ERROR(CreateForest(*writer));
    return writer->Commit({});
  }

  absl::Status Get(const rpc::Call& call, const GetRequest& request,
                   GetResponse* response) override {
    const auto work = [&](Forest& forest) { return GetBatch(forest, request, response); };
    return Reply(transactions_.Read(call, request.scope(), work), response);
  }

  absl::Status Scan(const rpc::Call& call, const ScanRequest& request,
                    ScanResponse* response) override {
    const auto work = [&](Forest& forest) { return ScanRanges(forest, request, response); };
    return Reply(transactions_.Read(call, request.scope(), work), response);
  }

  absl::Status Write(const rpc::Call& call, const WriteRequest& request,
                     WriteResponse* response) override {
    const auto work = [&](ForestEditor& forest, Guard& guard) {
      return ApplyChanges(forest, guard, request, response);
    };
    return Reply(transactions_.Write(call, request.scope(), work), response);
  }

  absl::Status Load(const rpc::Call& call, const LoadRequest& request,
                    LoadResponse* response) override {
    const auto work = [&](ForestEditor& forest, Guard& guard) {
      guard.Raise();
      return DoneUnless(LoadEntries(forest, request));
    };
    return Reply(transactions_.Write(call, request.scope(), work), response);
  }

  absl::Status CreateTree(const rpc::Call& call, const CreateTreeRequest& request,
                          CreateTreeResponse* response) override {
    const auto work = [&](ForestEditor& forest, Guard& guard) -> Result {
      guard.Raise();
      ASSIGN_OR_RETURN(const TreeId id,
                       forest.CreateTree(TreeId{request.tree()}, request.max_fanout()));
      response->set_tree(static_cast<uint64_t>(id));
      return Outcome::kDone;
    };
    return Reply(transactions_.Write(call, request.scope(), work), response);
  }

  absl::Status DropTree(const rpc::Call& call, const DropTreeRequest& request,
                        DropTreeResponse* response) override {
    const auto work = [&](ForestEditor& forest, Guard& guard) {
      guard.Raise();
      return DoneUnless(forest.DropTree(TreeId{request.tree()}));
    };
    return Reply(transactions_.Write(call, request.scope(), work), response);
  }

  absl::Status Transact(const rpc::Call& call, const common::TransactRequest& request,
                        common::TransactResponse* response) override {
    const auto work = [&](Forest& forest) -> Result {
      ASSIGN_OR_RETURN(const uint64_t stamp, forest.Stamp());
      response->set_stamp(stamp);
      return Outcome::kDone;
    };
    if (request.read_on() && request.scope().finish() && request.scope().transaction() != 0) {
      return Reply(transactions_.CommitAndReadOn(call, request.scope(), work), response);
    }
    return Reply(transactions_.Read(call, request.scope(), work), response);
  }

  absl::Status Rollback(const rpc::Call&, const common::RollbackRequest& request,
                        common::RollbackResponse*) override {
    transactions_.Rollback(request.transaction());
    return absl::OkStatus();
  }

  absl::Status Savepoint(const rpc::Call& call, const common::SavepointRequest& request,
                         common::SavepointResponse* response) override {
    const auto work = [&](ForestEditor& forest, Guard&) -> Result {
      RETURN_IF_ERROR(MoveSavepoint(forest, request));
      response->set_depth(forest.transaction().savepoints());
      return Outcome::kDone;
    };
    return Reply(transactions_.Write(call, request.scope(), work), response);
  }

  absl::Status KeepAlive(const rpc::Call&, const common::KeepAliveRequest& request,
                         common::KeepAliveResponse*) override {
    for (const uint64_t id : request.transactions()) transactions_.KeepAlive(id);
    return absl::OkStatus();
  }

  absl::Status FindCommit(const rpc::Call& call, const common::FindCommitRequest& request,
                          common::FindCommitResponse* response) override {
    RETURN_IF_ERROR(store_.FindCommit(call, request, response));
    if (response->outcome() != common::COMMIT_OUTCOME_COMMITTED) return absl::OkStatus();
    // Whoever hears that it was committed must also be able to read it.
    return pool_->SyncAllCommits();
  }

  absl::Status Inspect(const rpc::Call& call, const InspectRequest& request,
                       InspectResponse* response) override {
    const auto work = [&](Forest& forest) -> Result {
      ASSIGN_OR_RETURN(const Tree* const tree, forest.Find(TreeId{request.tree()}));
      RETURN_IF_ERROR((request.estimate() ? Estimate : Measure)(*tree, response->mutable_shape()));
      response->clear_nodes();
      return DoneUnless(ListNodes(*tree, std::min(request.max_nodes(), kMaxNodesListed),
                                  response->mutable_nodes()));
    };
    return Reply(transactions_.Read(call, request.scope(), work), response);
  }

  absl::Status Check(const rpc::Call& call, const CheckRequest& request,
                     CheckResponse* response) override {
    const auto work = [&](Forest& forest) -> Result {
      ASSIGN_OR_RETURN(const ForestReport report, CheckForest(forest.view()));
      response->Clear();
      for (const std::string& problem : report.problems) response->add_problems(problem);
      for (const TreeId id : report.trees) response->add_trees(static_cast<uint64_t>(id));
      response->set_page_count(report.page_count);
      response->set_free_pages(report.free_pages);
      return Outcome::kDone;
    };
    return Reply(transactions_.Read(call, request.scope(), work), response);
  }

  absl::Status Compact(const rpc::Call& call, const CompactRequest& request,
                       CompactResponse*) override {
    ASSIGN_OR_RETURN(const std::unique_ptr<Transaction> writer,
                     transactions_.BeginWriter(call, request.lock_wait_ms()));
    RETURN_IF_ERROR(pool_->SyncAllCommits());
    {
      View source(*pool_, call);
      RETURN_IF_ERROR(
          RewriteForest(source, *writer, [&] { return transactions_.CheckWanted(call); }));
    }
    return writer->Commit({}, /*checkpoint=*/true);
  }

  absl::Status Stats(const rpc::Call& call, const common::StatsRequest& request,
                     common::StatsResponse* response) override {
    RETURN_IF_ERROR(store_.Stats(call, request, response));
    const buffer::PoolCounters pool = pool_->counters();
    const std::pair<const char*, uint64_t> counters[] = {
        {"pool.frames", pool.frames},
        {"pool.frames_used", pool.frames_used},
        {"pool.frames_dirty", pool.frames_private},
        {"pool.hits", pool.hits},
        {"pool.misses", pool.misses},
        {"pool.evictions", pool.evictions},
        {"pool.spills", pool.spills},
        {"transactions.open", transactions_.open_count()},
        {"transactions.expired", transactions_.expired_count()},
    };
    for (const auto& [name, value] : counters) {
      common::Counter* counter = response->add_counters();
      counter->set_service("index");
      counter->set_name(name);
      counter->set_value(value);
    }
    return absl::OkStatus();
  }

 private:
  buffer::BufferService& store_;
  const std::unique_ptr<buffer::Pool> pool_;
  Transactions transactions_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<IndexService>> OpenService(Env& env, buffer::BufferService& store,
                                                          const IndexOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<buffer::Pool> pool,
                   buffer::Pool::Open(env, store, options.cache_bytes, options.peers));
  auto service = std::make_unique<Service>(env, store, std::move(pool), options);
  RETURN_IF_ERROR(service->FormatIfNew());
  return service;
}

}  // namespace minisql::index
