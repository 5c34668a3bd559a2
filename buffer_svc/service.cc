// buffer.proto on top of PageStore: it tests each request, and fences out old holders.
//
// An epoch is a *holder* number and some random bits. A takeover makes a new holder number, larger
// than any known and no smaller than the clock. Attaching again keeps it, and changes the random
// bits so that late requests from before are refused. Commits record the holder, so the order of
// holders outlives a restart of this service.

#include "buffer_svc/service.h"

#include <algorithm>
#include <atomic>

#include "base/memory_env.h"
#include "base/mutex.h"
#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {
namespace {

constexpr int kRandomEpochBits = 22;
constexpr uint64_t kMaxHolder = UINT64_MAX >> kRandomEpochBits;
constexpr uint64_t kMaxIdLeadMicros = uint64_t{24} * 3600 * 1'000'000;
constexpr int kMaxPagesPerRead = 1024;
// In memory a checkpoint costs next to nothing, and the log's room is not free.
constexpr uint32_t kMemoryLogPages = 256;

uint64_t HolderOf(uint64_t epoch) { return epoch >> kRandomEpochBits; }

CommitId IdFrom(const common::CommitId& id) { return {id.time(), id.nonce()}; }

absl::Status Fenced() {
  return Error(ErrorCode::kFenced, "another index service has taken over the store");
}

class Service final : public BufferService {
 public:
  Service(Env& env, std::unique_ptr<Env> memory, std::unique_ptr<PageStore> store)
      : env_(env),
        memory_(std::move(memory)),
        store_(std::move(store)),
        holder_(std::min(store_->newest().holder, kMaxHolder)) {}

  absl::Status Attach(const rpc::Call&, const AttachRequest& request,
                      AttachResponse* response) override {
    const MutexLock lock(writer_mutex_);
    uint64_t holder = HolderOf(request.previous_epoch());
    if (request.previous_epoch() == 0) {
      holder = std::min(std::max<uint64_t>(holder_ + 1, env_.WallMicros() / 1000), kMaxHolder);
    }
    if (holder < holder_) return Fenced();
    holder_ = holder;
    epoch_ = holder << kRandomEpochBits | env_.Random() >> (64 - kRandomEpochBits);
    store_->DropStaged();
    transaction_ = 1;
    // If this fails the store is read-only, and the holder gets what is durable. A shared store's
    // last commits are their writers' to sync.
    if (!store_->is_shared()) store_->Sync(store_->newest().version).IgnoreError();
    response->set_epoch(epoch_);
    return store_->Read([&](const PageStore::Reader& reader) -> absl::Status {
      const Version version = reader.durable();
      ASSIGN_OR_RETURN(const uint32_t page_count, reader.PageCount(version));
      response->set_version(Number(version));
      response->set_page_count(page_count);
      return absl::OkStatus();
    });
  }

  absl::Status Read(const rpc::Call&, const ReadRequest& request, ReadResponse* response) override {
    if (request.transaction() == 0) return ReadInEpoch(request, response);
    const MutexLock lock(writer_mutex_);
    RETURN_IF_ERROR(EnterTransaction(request.epoch(), request.transaction()));
    return ReadInEpoch(request, response);
  }

  absl::Status Stage(const rpc::Call&, const StageRequest& request, StageResponse*) override {
    const MutexLock lock(writer_mutex_);
    ASSIGN_OR_RETURN(const PageBatch batch, Accept(request));
    absl::Status status = store_->Stage(batch);
    if (!status.ok()) EndTransaction();
    return status;
  }

  absl::Status Commit(const rpc::Call&, const CommitRequest& request,
                      CommitResponse* response) override {
    {
      const MutexLock lock(writer_mutex_);
      ASSIGN_OR_RETURN(const PageBatch batch, Accept(request.stage()));
      const absl::Status status = Append(request, batch);
      EndTransaction();
      RETURN_IF_ERROR(status);
      response->set_log_full(store_->log_is_full());
    }
    return request.sync() ? SyncCommitted(Version{request.version()}) : absl::OkStatus();
  }

  absl::Status Sync(const rpc::Call&, const SyncRequest& request, SyncResponse*) override {
    RETURN_IF_ERROR(CheckEpoch(request.epoch()));
    const Version version{request.version()};
    if (version > store_->newest().version) {
      return Error(ErrorCode::kInvalid, "the store has no version {} to sync", version);
    }
    return SyncCommitted(version);
  }

  absl::Status Checkpoint(const rpc::Call&, const CheckpointRequest& request,
                          CheckpointResponse*) override {
    const MutexLock lock(writer_mutex_);
    RETURN_IF_ERROR(CheckEpoch(request.epoch()));
    if (Version{request.version()} != store_->newest().version) {
      return Error(ErrorCode::kInvalid, "version {} is not the newest", request.version());
    }
    if (has_staged_) EndTransaction();
    std::vector<Version> snapshots;
    for (const uint64_t number : request.snapshots()) snapshots.push_back(Version{number});
    return store_->Checkpoint(std::move(snapshots));
  }

  absl::Status FindCommit(const rpc::Call&, const common::FindCommitRequest& request,
                          common::FindCommitResponse* response) override {
    const CommitId id = IdFrom(request.id());
    if (id.empty()) return Error(ErrorCode::kInvalid, "a commit id needs a nonce");
    response->set_outcome(common::COMMIT_OUTCOME_UNKNOWN);
    // Ids are for replies that get lost, and none does within a process.
    if (store_->is_shared()) return absl::OkStatus();
    const MutexLock lock(writer_mutex_);
    store_->Sync(store_->newest().version).IgnoreError();
    response->set_outcome(Decide(id));
    return absl::OkStatus();
  }

  absl::Status Stats(const rpc::Call&, const common::StatsRequest&,
                     common::StatsResponse* response) override {
    response->Clear();
    const auto add = [&](const char* name, uint64_t value) {
      common::Counter* counter = response->add_counters();
      counter->set_service("buffer");
      counter->set_name(name);
      counter->set_value(value);
    };
    const StoreCounters counters = store_->counters();
    add("store.pages", store_->newest().page_count);
    Version durable = {};
    const absl::Status known = store_->Read([&](const PageStore::Reader& reader) {
      durable = reader.durable();
      return absl::OkStatus();
    });
    if (known.ok()) add("store.version", static_cast<uint64_t>(durable));
    add("store.pages_read", counters.pages_read);
    add("log.pages_written", counters.pages_logged);
    add("log.commits", counters.commits);
    add("log.syncs", counters.syncs);
    add("log.checkpoints", counters.checkpoints);
    add("log.failed_checkpoints", counters.failed_checkpoints);
    return absl::OkStatus();
  }

 private:
  absl::Status CheckEpoch(uint64_t epoch) const {
    if (epoch == epoch_ && epoch != 0) return absl::OkStatus();
    if (HolderOf(epoch) < holder_) return Fenced();
    return Error(ErrorCode::kUnavailable, "the connection to the buffer service was reset");
  }

  absl::Status ReadInEpoch(const ReadRequest& request, ReadResponse* response) {
    RETURN_IF_ERROR(CheckEpoch(request.epoch()));
    if (request.pages_size() > kMaxPagesPerRead) {
      return Error(ErrorCode::kLimit, "a read may name at most {} pages", kMaxPagesPerRead);
    }
    return store_->Read(
        [&](const PageStore::Reader& reader) { return ReadPages(reader, request, response); });
  }

  absl::Status ReadPages(const PageStore::Reader& reader, const ReadRequest& request,
                         ReadResponse* response) {
    const Version version{request.version()};
    ASSIGN_OR_RETURN(const uint32_t page_count, reader.PageCount(version));
    response->set_page_count(page_count);
    response->set_newest_version(Number(reader.newest().version));
    response->clear_valid_from();
    response->clear_valid_until();
    response->mutable_images()->resize(request.pages_size() * kPageSize);
    char* image = response->mutable_images()->data();
    for (const uint32_t number : request.pages()) {
      bool is_staged = false;
      if (request.transaction() != 0) {
        ASSIGN_OR_RETURN(is_staged, store_->ReadStaged(PageId{number}, image));
      }
      Lifetime lifetime = {Next(reader.newest().version)};
      if (!is_staged) {
        if (number >= page_count) {
          return Error(ErrorCode::kCorrupt, "there is no page {}: the store has {} pages", number,
                       page_count);
        }
        ASSIGN_OR_RETURN(lifetime, reader.Read(PageId{number}, version, image));
      }
      response->add_valid_from(Number(lifetime.from));
      response->add_valid_until(lifetime.until == kForever ? 0 : Number(lifetime.until));
      image += kPageSize;
    }
    return absl::OkStatus();
  }

  common::CommitOutcome Decide(CommitId id) ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_mutex_) {
    // After a failed sync, only the next opening shows what is on the disk.
    if (!store_->CheckWritable().ok()) return common::COMMIT_OUTCOME_UNKNOWN;
    if (store_->history().Contains(id)) return common::COMMIT_OUTCOME_COMMITTED;
    // The commit may yet be on its way, and arrive even after a restart.
    const bool is_ruled_out = !store_->history().MayHaveForgotten(id) && store_->Deny(id).ok();
    return is_ruled_out ? common::COMMIT_OUTCOME_NOT_COMMITTED : common::COMMIT_OUTCOME_UNKNOWN;
  }

  absl::Status EnterTransaction(uint64_t epoch, uint64_t transaction)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_mutex_) {
    RETURN_IF_ERROR(CheckEpoch(epoch));
    if (transaction < transaction_ || transaction == UINT64_MAX) {
      return Error(ErrorCode::kTransactionLost, "write transaction {} has ended", transaction);
    }
    if (transaction > transaction_) EndTransaction();
    transaction_ = transaction;
    return absl::OkStatus();
  }

  void EndTransaction() ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_mutex_) {
    store_->DropStaged();
    has_staged_ = false;
    ++transaction_;
  }

  absl::StatusOr<PageBatch> Accept(const StageRequest& request)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_mutex_) {
    const PageBatch batch = {{request.pages().data(), static_cast<size_t>(request.pages_size())},
                             request.images()};
    RETURN_IF_ERROR(CheckEpoch(request.epoch()));
    if (batch.images.size() != batch.ids.size() * kPageSize) {
      return Error(ErrorCode::kInvalid, "{} bytes are not {} pages", batch.images.size(),
                   batch.ids.size());
    }
    for (const uint32_t number : batch.ids) {
      if (number < kHeaderPages || number == UINT32_MAX) {
        return Error(ErrorCode::kInvalid, "page {} cannot be written", number);
      }
    }
    RETURN_IF_ERROR(EnterTransaction(request.epoch(), request.transaction()));
    has_staged_ = true;
    return batch;
  }

  absl::Status Append(const CommitRequest& request, PageBatch batch)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_mutex_) {
    RETURN_IF_ERROR(store_->CheckWritable());
    const StoreState state = {Version{request.version()}, request.page_count(), holder_};
    if (state.version != Next(store_->newest().version)) {
      return Error(ErrorCode::kInvalid, "version {} does not follow the newest", state.version);
    }
    const CommitId id = IdFrom(request.commit_id());
    // Once forgotten, it would cast doubt on every commit that is looked up until its time has
    // come.
    if (!id.empty() && id.time > static_cast<uint64_t>(env_.WallMicros()) + kMaxIdLeadMicros) {
      return Error(ErrorCode::kInvalid,
                   "the commit id is over a day ahead of the store's clock; set both clocks right");
    }
    if (store_->history().Contains(id) || store_->IsDenied(id)) {
      return Error(ErrorCode::kTransactionLost, "this commit id has been used or looked up before");
    }
    return store_->Commit(batch, state, id);
  }

  absl::Status SyncCommitted(Version version) ABSL_LOCKS_EXCLUDED(writer_mutex_) {
    const absl::Status status = store_->Sync(version);
    if (status.ok()) return absl::OkStatus();
    return Error(ErrorCode::kOutcomeUnknown,
                 "the commit may or may not be on the disk, and the store takes no writes until it "
                 "is opened again: {}",
                 MessageOf(status));
  }

  Env& env_;
  const std::unique_ptr<Env> memory_;  // Holds the files of a store in memory.
  const std::unique_ptr<PageStore> store_;

  // Whoever holds this is the store's writer. The atomics change only under it.
  Mutex writer_mutex_;
  std::atomic<uint64_t> holder_;
  std::atomic<uint64_t> epoch_ = 0;
  // The lowest write transaction that has not ended.
  uint64_t transaction_ ABSL_GUARDED_BY(writer_mutex_) = 1;
  bool has_staged_ ABSL_GUARDED_BY(writer_mutex_) = false;
};

absl::StatusOr<SharedStore> Open(Env& env, StoreOptions options, bool shared) {
  std::unique_ptr<Env> memory;
  if (options.path == ":memory:") {
    memory = NewMemoryEnv(env);
    options = {.path = options.path, .log_pages = std::min(options.log_pages, kMemoryLogPages)};
  }
  ASSIGN_OR_RETURN(std::unique_ptr<PageStore> store,
                   PageStore::Open(memory ? *memory : env, options, shared));
  Peers* const peers = store->is_shared() ? store.get() : nullptr;
  return SharedStore{std::make_unique<Service>(env, std::move(memory), std::move(store)), peers};
}

}  // namespace

absl::StatusOr<std::unique_ptr<BufferService>> OpenService(Env& env, const StoreOptions& options) {
  ASSIGN_OR_RETURN(SharedStore store, Open(env, options, /*shared=*/false));
  return std::move(store.service);
}

absl::StatusOr<SharedStore> OpenShared(Env& env, const StoreOptions& options) {
  return Open(env, options, /*shared=*/true);
}

}  // namespace minisql::buffer
