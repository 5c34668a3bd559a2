#include "buffer_svc/pool/pool.h"

#include <algorithm>
#include <cstring>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"
#include "base/thread_scratch.h"
#include "proto/buffer.rpc.h"

namespace minisql::buffer {

Pool::Pool(Env& env, BufferService& store, Peers* peers)
    : env_(env), store_(store), peers_(peers), commit_request_(std::make_unique<CommitRequest>()) {}

Pool::~Pool() = default;

bool Pool::IsTransportFailure(const absl::Status& status) {
  const ErrorCode code = CodeOf(status);
  return code == ErrorCode::kUnavailable || code == ErrorCode::kTimeout ||
         code == ErrorCode::kCancelled;
}

absl::Status Pool::ResetError() {
  return Error(ErrorCode::kTransactionLost, "the connection to the buffer service was reset");
}

absl::StatusOr<std::unique_ptr<Pool>> Pool::Open(Env& env, BufferService& store, size_t bytes,
                                                 Peers* peers) {
  constexpr size_t kMaxFrames = size_t{1} << 30;
  std::unique_ptr<Pool> pool(new Pool(env, store, peers));
  const size_t frames = std::clamp<size_t>(bytes / kPageSize, kMinFrames, kMaxFrames);
  ASSIGN_OR_RETURN(pool->frames_, FrameTable::Create(frames, pool->seats_));
  RETURN_IF_ERROR(pool->Attach());
  return pool;
}

absl::Status Pool::Attach() {
  const MutexLock attaching(attach_mutex_);
  if (!detached_) return absl::OkStatus();
  RETURN_IF_ERROR(fenced_);
  AttachRequest request;
  AttachResponse response;
  request.set_previous_epoch(epoch_);
  absl::Status status = store_.Attach({}, request, &response);
  if (CodeOf(status) == ErrorCode::kFenced) fenced_ = status;
  RETURN_IF_ERROR(status);

  const MutexLock lock(mutex_);
  frames_->EndAll(Version{0});
  head_ = {response.epoch(), Version{response.version()}, response.page_count()};
  epoch_ = head_.epoch;
  static std::atomic<uint64_t> attachments = 0;
  attachment_ = ++attachments;
  attached_at_ = head_.version;
  visible_ = head_.version;
  detached_ = false;
  return absl::OkStatus();
}

absl::Status Pool::Watch(uint64_t epoch, absl::Status status) {
  if (IsTransportFailure(status) || CodeOf(status) == ErrorCode::kFenced) {
    const MutexLock lock(mutex_);
    if (epoch == head_.epoch) detached_ = true;
  }
  return status;
}

Pool::Head Pool::head() const {
  const MutexLock lock(mutex_);
  return head_;
}

absl::Status Pool::CatchUp() {
  MINISQL_ASSERT(is_shared());
  ASSIGN_OR_RETURN(const Peers::News news, peers_->CatchUp(head().version));
  MINISQL_ASSERT(news.durable <= news.newest);
  // The head may have moved since, by this process's writer or by another reader.
  const MutexLock lock(mutex_);
  if (news.newest > head_.version) {
    if (!news.has_all_changes) frames_->EndAll(Next(head_.version));
    for (const auto& [page, version] : news.changes) {
      if (version > head_.version) frames_->Replace(page, version, kNoFrame);
    }
    head_ = {head_.epoch, news.newest, news.page_count};
  }
  if (news.durable > visible_) visible_ = news.durable;
  return absl::OkStatus();
}

absl::Status Pool::LockForWriting(std::chrono::milliseconds patience,
                                  absl::FunctionRef<absl::Status()> poll) {
  const int64_t start = peers_ == nullptr ? 0 : env_.MonotonicMicros();
  RETURN_IF_ERROR(write_lock_.Acquire(patience, poll));
  absl::Cleanup release = [&] { write_lock_.Release(); };
  if (peers_ != nullptr) {
    const std::chrono::microseconds waited(env_.MonotonicMicros() - start);
    ASSIGN_OR_RETURN(const bool locked, peers_->LockForWriting(patience - waited, poll));
    if (!locked) {
      return Error(ErrorCode::kBusy,
                   "another process is writing, and did not finish within {} ms; try again",
                   patience.count());
    }
  }
  std::move(release).Cancel();
  absl::Cleanup unlock = [&] { Unlock(); };
  RETURN_IF_ERROR(EnsureAttached());
  if (peers_ != nullptr) RETURN_IF_ERROR(CatchUp());
  if (backlog_ != Backlog::kNone) RETURN_IF_ERROR(ClearBacklog());
  std::move(unlock).Cancel();
  return absl::OkStatus();
}

void Pool::Unlock() {
  if (peers_ != nullptr) peers_->Unlock();
  write_lock_.Release();
}

absl::Status Pool::ClearBacklog() {
  MINISQL_ASSERT(write_lock_.IsHeld() && backlog_ != Backlog::kNone);
  absl::Status status = AwaitDurable(head());
  if (status.ok()) status = Checkpoint(head());
  // Writing on would let the log grow without bound, and nobody would hear of it.
  if (backlog_ == Backlog::kOverdue && !status.ok() && !detached_) {
    return Error(CodeOf(status) == ErrorCode::kCorrupt ? ErrorCode::kCorrupt : ErrorCode::kIo,
                 "the log is full, and cannot be moved into the store: {}", MessageOf(status));
  }
  backlog_ = Backlog::kNone;
  return EnsureAttached();
}

absl::StatusOr<FrameId> Pool::TakeFrame() {
  const MutexLock lock(mutex_);
  const FrameId frame = frames_->Take(visible_);
  if (frame == kNoFrame) return NoFrameError();
  return frame;
}

void Pool::ReleaseFrame(FrameId frame) {
  const MutexLock lock(mutex_);
  frames_->Release(frame);
}

absl::Status Pool::NoFrameError() const {
  return Error(ErrorCode::kLimit, "all {} frames of the cache are in use; choose a larger one",
               unlocked_frames().capacity());
}

absl::StatusOr<const ReadResponse*> Pool::Read(const rpc::Call& call, uint64_t epoch,
                                               Version version, PageId id, uint64_t transaction) {
  struct ReadMessages {
    ReadRequest request;
    ReadResponse response;
  };
  auto& [request, response] = ThreadScratch<ReadMessages>();
  request.set_epoch(epoch);
  request.set_version(Number(version));
  request.set_transaction(transaction);
  request.clear_pages();
  request.add_pages(Number(id));
  const absl::Status status = store_.Read(call, request, &response);
  if (!status.ok()) {
    // A read that its caller gave up on says nothing about the store.
    const ErrorCode code = CodeOf(status);
    return code == ErrorCode::kTimeout || code == ErrorCode::kCancelled ? status
                                                                        : Watch(epoch, status);
  }
  if (response.images().size() != kPageSize || response.valid_from_size() != 1 ||
      response.valid_until_size() != 1) {
    return Error(ErrorCode::kCorrupt, "the buffer service's answer for page {} is malformed", id);
  }
  return &response;
}

absl::StatusOr<const ReadResponse*> Pool::ReadInto(FrameId frame, const rpc::Call& call,
                                                   uint64_t epoch, Version version, PageId id,
                                                   uint64_t transaction) {
  MINISQL_ASSERT(!unlocked_frames().IsShared(frame));
  // The frame is seldom in the processor's cache, and gets there during the system call.
  unlocked_frames().Prefetch(frame, 0, kPageSize);
  ASSIGN_OR_RETURN(const ReadResponse* const response, Read(call, epoch, version, id, transaction));
  std::memcpy(unlocked_frames().data(frame), response->images().data(), kPageSize);
  return response;
}

absl::StatusOr<FrameId> Pool::Load(const rpc::Call& call, PageId id, Version version,
                                   PinSlot& pin) {
  MINISQL_ASSERT(pin == kNoFrame);
  if (Number(id) < kHeaderPages) {
    return Error(ErrorCode::kCorrupt, "the store is damaged: a link leads to page {}", id);
  }
  const MutexLock lock(mutex_);
  if (const FrameId found = frames_->TryPin(id, version, pin); found != kNoFrame) return found;
  if (version < attached_at_) return ResetError();
  ++misses_;
  const uint64_t epoch = head_.epoch;
  const FrameId frame = frames_->Take(visible_);
  if (frame == kNoFrame) return NoFrameError();

  absl::Cleanup release = [&] {
    mutex_.AssumeHeld();
    frames_->Release(frame);
  };
  const ReadResponse* response = nullptr;
  {
    const MutexUnlock unlock(mutex_);
    ASSIGN_OR_RETURN(response, ReadInto(frame, call, epoch, version, id, 0));
  }
  if (epoch != head_.epoch) return ResetError();
  std::move(release).Cancel();
  Lifetime lifetime = {std::max(Version{response->valid_from(0)}, attached_at_)};
  const Version newest_then{response->newest_version()};
  if (response->valid_until(0) != 0) {
    lifetime.until = Version{response->valid_until(0)};
  } else if (head_.version > newest_then) {
    // A commit since the read may have replaced the page, and found no frame to end.
    lifetime.until = Next(newest_then);
  }
  pin.store(frame);
  frames_->Share(frame, id, lifetime);
  return frame;
}

absl::Status Pool::SyncAllCommits() {
  const MutexLock after_any_commit(commit_mutex_);
  // The call is made in any case: a store that has restarted may have recovered a commit that this
  // pool took for failed, and attaching again brings it into view.
  absl::Status status = detached_ ? absl::OkStatus() : Sync(head());
  return detached_ ? Attach() : status;
}

absl::Status Pool::AwaitDurable(const Head& head) {
  {
    const MutexLock lock(mutex_);
    // Under another epoch, the same number may belong to another commit.
    if (head.epoch == head_.epoch && head.version <= visible_) return absl::OkStatus();
  }
  return Sync(head);
}

absl::Status Pool::Sync(const Head& head) {
  SyncRequest request;
  SyncResponse response;
  request.set_epoch(head.epoch);
  request.set_version(Number(head.version));
  RETURN_IF_ERROR(Watch(head.epoch, store_.Sync({}, request, &response)));
  MakeVisible(head.version);
  return absl::OkStatus();
}

void Pool::MakeVisible(Version version) {
  const MutexLock lock(mutex_);
  if (version > visible_) visible_ = version;
}

absl::Status Pool::Checkpoint(const Head& head) {
  MINISQL_ASSERT(write_lock_.IsHeld());
  CheckpointRequest request;
  CheckpointResponse response;
  request.set_epoch(head.epoch);
  request.set_version(Number(head.version));
  // Seats first: a View makes its Snapshot before it leaves its seat.
  for (const Version version : seats_.Versions()) request.add_snapshots(Number(version));
  {
    const MutexLock lock(mutex_);
    for (const auto& [version, count] : snapshots_) request.add_snapshots(Number(version));
  }
  return Watch(head.epoch, store_.Checkpoint({}, request, &response));
}

PoolCounters Pool::counters() const {
  const MutexLock lock(mutex_);
  MINISQL_ASSERT(frames_->IsConsistent());
  return {.frames = frames_->capacity(),
          .frames_used = frames_->frames_used(),
          .frames_private = frames_->frames_private(),
          .hits = seats_.Hits(),
          .misses = misses_,
          .evictions = frames_->evictions(),
          .spills = spills_};
}

}  // namespace minisql::buffer
