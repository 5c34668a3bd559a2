// How a transaction's pages reach the store: by spills, and by its commit.

#include <algorithm>
#include <new>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/mutex.h"
#include "buffer_svc/pool/transaction.h"
#include "proto/buffer.rpc.h"

namespace minisql::buffer {
namespace {

constexpr size_t kPagesPerCall = 64;

// For a failure after which the store may have the commit.
absl::Status InDoubt(const absl::Status& cause) {
  if (cause.ok() || CodeOf(cause) == ErrorCode::kOutcomeUnknown) return cause;
  return Error(ErrorCode::kOutcomeUnknown, "the commit may or may not have happened: {}",
               MessageOf(cause));
}

}  // namespace

absl::Status Transaction::Spill() {
  const size_t wanted = std::min<size_t>(kPagesPerCall, resident_count_ / 4);
  std::vector<PageId> victims;
  std::vector<PageId> unstaged;
  // Invariant 4, should memory run out. An empty message takes none.
  absl::Cleanup break_off = [&] { Break(absl::ResourceExhaustedError("")); };
  // The clock algorithm. It ends, since few pages are pinned and the others run out of uses.
  while (victims.size() < wanted) {
    MINISQL_ASSERT(!spill_order_.empty());
    const PageId id = spill_order_.front();
    spill_order_.pop_front();
    const auto found = changes_.find(id);
    if (found == changes_.end() || found->second.frame == kNoFrame ||
        std::find(victims.begin(), victims.end(), id) != victims.end()) {
      continue;
    }
    const FrameId frame = found->second.frame;
    std::atomic<uint8_t>& uses = frames_.frame(frame).uses;
    if (uses.load(std::memory_order_relaxed) != 0 ||
        std::find(seat_.pins.begin(), seat_.pins.end(), frame) != seat_.pins.end()) {
      uses.store(0, std::memory_order_relaxed);
      spill_order_.push_back(id);
      continue;
    }
    victims.push_back(id);
    if (found->second.unstaged) unstaged.push_back(id);
  }
  std::sort(unstaged.begin(), unstaged.end());
  if (!unstaged.empty()) health_.Update(Stage(unstaged));
  pool_.spills_ += unstaged.size();
  // Also after a failure: the transaction is broken then, and will not read them again.
  for (const PageId id : victims) ReleaseFrame(changes_[id]);
  std::move(break_off).Cancel();
  return health_;
}

void Transaction::Pack(std::span<const PageId> pages, StageRequest* request) {
  MINISQL_ASSERT(pages.size() <= kPagesPerCall);
  request->set_epoch(base_.epoch);
  request->set_transaction(number_);
  request->clear_pages();
  request->clear_images();
  for (const PageId id : pages) {
    Change& change = changes_[id];
    MINISQL_ASSERT(change.unstaged && change.frame != kNoFrame);
    request->add_pages(Number(id));
    request->mutable_images()->append(frames_.data(change.frame), kPageSize);
    change.staged = true;
    change.unstaged = false;
    frames_.Unmark(change.frame);
  }
}

absl::Status Transaction::Stage(std::span<const PageId> pages) {
  StageRequest& request = *pool_.commit_request_->mutable_stage();
  StageResponse response;
  Pack(pages, &request);
  return Watch(pool_.store_.Stage(*call_, request, &response));
}

absl::Status Transaction::Watch(absl::Status status) {
  if (CodeOf(status) == ErrorCode::kIo) pool_.backlog_ = Pool::Backlog::kHelpful;
  return pool_.Watch(base_.epoch, std::move(status));
}

absl::Status Transaction::Rollback() {
  if (ended_) return absl::OkStatus();
  End();
  absl::Status status = pool_.AwaitDurable(base_);
  if (CodeOf(status) != ErrorCode::kOutcomeUnknown) return status;
  return Error(ErrorCode::kIo, "an earlier commit has failed: {}", MessageOf(status));
}

absl::Status Transaction::Commit(const common::CommitId& id, bool checkpoint,
                                 std::optional<Snapshot>* snapshot) {
  MINISQL_ASSERT(!ended_ && !HasPins());
  RETURN_IF_ERROR(health());
  if (changes_.empty() && page_count_ == base_.page_count) {
    if (snapshot != nullptr) snapshot->emplace(*this);
    return Rollback();
  }

  std::vector<PageId> unstaged;
  for (const auto& [page, change] : changes_) {
    if (change.unstaged) unstaged.push_back(page);
  }
  std::sort(unstaged.begin(), unstaged.end());
  std::span<const PageId> rest = unstaged;
  for (; rest.size() > kPagesPerCall; rest = rest.subspan(kPagesPerCall)) {
    RETURN_IF_ERROR(Stage(rest.first(kPagesPerCall)));
  }

  const Pool::Head head = {base_.epoch, Next(base_.version), page_count_};
  // With nobody to share a sync with, it saves a call to ask for it at once.
  // Another process's writer could come at any time.
  const bool sync =
      !pool_.is_shared() && base_.version == pool_.visible_ && !pool_.write_lock_.HasWaiters();
  CommitRequest& request = *pool_.commit_request_;
  CommitResponse response;
  Pack(rest, request.mutable_stage());
  request.set_version(Number(head.version));
  request.set_page_count(head.page_count);
  *request.mutable_commit_id() = id;
  request.set_sync(sync);
  // Nothing may fail between the store's commit and the pool's.
  PageFrames pages;
  pages.reserve(changes_.size());
  {
    const MutexLock committing(pool_.commit_mutex_);
    const absl::Status status = Watch(pool_.store_.Commit({}, request, &response));
    if (Pool::IsTransportFailure(status)) return InDoubt(status);
    RETURN_IF_ERROR(status);
    if (!Publish(head, pages)) return InDoubt(Pool::ResetError());
  }
  // The base is not read again, so a checkpoint need not keep it.
  seat_.version = version_ = head.version;
  if (snapshot != nullptr) snapshot->emplace(*this);
  if (sync) pool_.MakeVisible(head.version);

  if (!checkpoint && !response.log_full()) {
    // The next writer starts during the sync, and shares it or the one after.
    End();
    return InDoubt(pool_.AwaitDurable(head));
  }
  RETURN_IF_ERROR(InDoubt(pool_.AwaitDurable(head)));
  // The commit is durable whatever happens here, and the next writer tries again.
  bool is_moved = false;
  try {
    is_moved = pool_.Checkpoint(head).ok();
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch)
  }
  if (!is_moved && response.log_full()) pool_.backlog_ = Pool::Backlog::kOverdue;
  End();
  return absl::OkStatus();
}

bool Transaction::Publish(const Pool::Head& head, PageFrames& pages) {
  MINISQL_ASSERT(pages.empty() && pages.capacity() >= changes_.size());
  // In the order of pages: that of a hash table differs from run to run, and a run must replay.
  for (const auto& [id, change] : changes_) pages.emplace_back(id, change.frame);
  std::sort(pages.begin(), pages.end());
  MINISQL_ASSERT(std::ranges::count(pages, kNoFrame, &PageFrames::value_type::second) +
                     resident_count_ ==
                 std::ssize(pages));

  const MutexLock lock(pool_.mutex_);
  if (pool_.head_.epoch != head.epoch) return false;
  // In a shared store, a reader may have caught up with this commit already.
  MINISQL_ASSERT(pool_.head_.version <= head.version);
  for (const auto& [id, frame] : pages) pool_.frames_->Replace(id, head.version, frame);
  pool_.head_ = head;
  resident_count_ = 0;
  // A large transaction's checkpoint can use the memory.
  changes_ = decltype(changes_)();
  return true;
}

}  // namespace minisql::buffer
