// How a PageStore takes the write lock, repairs what a dead writer left, and commits.

#include <algorithm>
#include <exception>
#include <new>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/commit_count.h"
#include "base/error_detail.h"
#include "base/mutex.h"
#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {
namespace {

// After a look at the files, a write that follows so soon would be no less of a race with another.
constexpr int64_t kTrustMicros = 1000;

absl::Status CheckName(File& file, const std::string& path) {
  ASSIGN_OR_RETURN(const bool is_named, file.IsNamed(path));
  if (is_named) return absl::OkStatus();
  return Error(ErrorCode::kIo,
               "{} was moved, removed or replaced while the store was open, so it takes no writes; "
               "close it in every process, and open it again",
               path);
}

}  // namespace

absl::StatusOr<bool> PageStore::LockForWriting(std::chrono::microseconds patience,
                                               absl::FunctionRef<absl::Status()> poll) {
  MINISQL_ASSERT(is_shared_);
  const int64_t deadline = env_.MonotonicMicros() + patience.count();
  if (membership_.board() == nullptr) {
    ASSIGN_OR_RETURN(const bool is_inside, BecomeMember(deadline, poll));
    if (!is_inside) return false;
  }
  RETURN_IF_ERROR(CheckMayChange());
  ASSIGN_OR_RETURN(const bool locked, write_queue_.Acquire(deadline, poll));
  if (!locked) return false;
  absl::Cleanup unlock = [&] { Unlock(); };
  needs_repair_ = board().unfinished.exchange(1) != 0 || board().has_unrepaired_sync();
  absl::Status status;
  {
    const MutexLock lock(follow_mutex_);
    status = FollowGroup();
    is_writer_ = status.ok();
  }
  if (status.ok() && needs_repair_) status = Repair();
  if (status.ok() && header_->salt != board().SaltOf(followed_->epoch)) {
    status = store_file_.OverwrittenError();
  }
  RETURN_IF_ERROR(status);
  std::move(unlock).Cancel();
  return true;
}

void PageStore::Unlock() {
  if (!needs_repair_ && !is_in_mid_change_ && write_queue_.IsStillHeld()) board().unfinished = 0;
  {
    const MutexLock lock(follow_mutex_);
    if (std::exchange(is_writer_, false)) DropStaged();
  }
  write_queue_.Release();
}

bool PageStore::HasWriteLock() {
  const MutexLock lock(follow_mutex_);
  return is_writer_ || !is_shared_;
}

absl::StatusOr<bool> PageStore::BecomeMember(int64_t deadline,
                                             absl::FunctionRef<absl::Status()> poll) {
  if (!store_file_.file().is_writable()) return CheckWritable();
  // Those in the way hold the gate for a moment only, unless they are recovering or stopped.
  for (int64_t pause = 100;; pause = std::min<int64_t>(2 * pause, 10'000)) {
    {
      const MutexLock lock(follow_mutex_);
      if (membership_.board() != nullptr) return true;
      RETURN_IF_ERROR(CheckName(store_file_.file(), store_file_.path()));
      absl::Status loaded;
      ASSIGN_OR_RETURN(bool is_inside, TryToFound(&loaded));
      if (!is_inside) {
        ASSIGN_OR_RETURN(is_inside, membership_.Join());
      }
      if (is_inside) return true;
    }
    RETURN_IF_ERROR(poll());
    if (env_.MonotonicMicros() >= deadline) return false;
    env_.SleepMicros(pause);
  }
}

absl::Status PageStore::WhileLocked(absl::FunctionRef<absl::Status()> work) {
  if (!is_shared_) return work();
  ASSIGN_OR_RETURN(const bool locked, LockForWriting({}, [] { return absl::OkStatus(); }));
  if (!locked) return Error(ErrorCode::kBusy, "another process is writing");
  const absl::Cleanup unlock = [&] { Unlock(); };
  return work();
}

absl::Status PageStore::Repair() {
  MINISQL_ASSERT(needs_repair_ && HasWriteLock());
  const uint32_t failed_syncs = board().failed_syncs;
  // From the files, which may be ahead of the board: by a commit, or by a header.
  ASSIGN_OR_RETURN(const StoreHeader header, ReadAnnouncedHeader(followed_->epoch));
  ASSIGN_OR_RETURN(Round round, loader_.Recover(header, log_.get()));
  if (round.map.newest().version < map_.newest().version) {
    return Error(ErrorCode::kCorrupt, "the log of {} has lost commit {}", store_file_.path(),
                 Next(round.map.newest().version));
  }
  if (round.log != nullptr && !round.log->file().is_writable()) {
    return WithDetail(Fault::kReadOnly, "",
                      Error(ErrorCode::kPermission, "the store's log {} is read-only",
                            round.log->side_file().path));
  }
  RETURN_IF_ERROR(FailUnlessOutOfRoom(store_file_.ReinforceHeader()));
  // For those outside the group: see invariant 9.
  if (header.salt != 0) RETURN_IF_ERROR(FailUnlessOutOfRoom(store_file_.WriteHeader(header)));
  // Before the log is cut: if the header is a new one, others may still be reading the old log.
  is_in_mid_change_ = true;
  RETURN_IF_ERROR(Install(std::move(round)));
  {
    const MutexLock lock(map_mutex_);
    Publish(Epoch::kNext);
  }
  is_in_mid_change_ = false;
  if (log_ != nullptr) {
    // A record behind the end could come to follow a commit that it did not start from.
    RETURN_IF_ERROR(FailUnlessOutOfRoom(log_->CutOffTail()));
    RETURN_IF_ERROR(FailUnlessOutOfRoom(log_->Reinforce()));
  }
  needs_repair_ = false;
  sync_.MarkDurable(map_.newest().version);
  board().RaiseDurable(map_.newest().version);
  board().repaired_syncs = failed_syncs;
  return absl::OkStatus();
}

void PageStore::Publish(Epoch epoch) {
  MINISQL_ASSERT(membership_.is_member() && followed_.has_value());
  const Progress progress = {.epoch = followed_->epoch + (epoch == Epoch::kNext),
                             .log_end = log_ == nullptr ? 0 : log_->end()};
  if (epoch == Epoch::kNext) board().SaltOf(progress.epoch) = header_->salt;
  board().progress = progress;
  followed_ = progress;
  snapshots_.RaiseMark();
}

absl::Status PageStore::CheckWritable() const {
  RETURN_IF_ERROR(CheckMayChange());
  if (!was_out_of_place_) return absl::OkStatus();
  return Error(ErrorCode::kIo,
               "{} or its log was not found in place after a commit, so it takes no writes; close "
               "it in every process, and open it again",
               store_file_.path());
}

absl::Status PageStore::CheckMayChange() const {
  if (!membership_.is_member()) {
    return WithDetail(
        Fault::kReadOnly, "",
        Error(ErrorCode::kPermission, "the store {} is read-only: {}", store_file_.path(),
              options_.read_only || options_.salvage ? "it was opened so"
              : store_file_.file().is_writable()
                  ? "this user may not change the files beside it, which another process made"
                  : "this user may not change its file"));
  }
  absl::Status failure = sync_.failure();
  if (is_in_mid_change_) failure.Update(Error(ErrorCode::kLimit, "a change was cut short"));
  if (failure.ok()) return absl::OkStatus();
  return Error(ErrorCode::kIo, "the store takes no writes until it is opened again: {}",
               MessageOf(failure));
}

absl::Status PageStore::FailForGood(absl::Status status) {
  if (status.ok()) return status;
  ++board().failed_syncs;
  return sync_.FailForGood(std::move(status));
}

absl::Status PageStore::FailUnlessOutOfRoom(absl::Status status) {
  MINISQL_ASSERT(needs_repair_);
  return IsOutOfRoom(status) ? status : FailForGood(std::move(status));
}

absl::Status PageStore::CheckInPlace(uint64_t salt, const SideFile* log) {
  RETURN_IF_ERROR(CheckName(store_file_.file(), store_file_.path()));
  RETURN_IF_ERROR(store_file_.CheckSalt(salt));
  return log == nullptr ? absl::OkStatus() : CheckName(*log->file, log->path);
}

absl::Status PageStore::CheckBoardIsOwn() {
  RETURN_IF_ERROR(CheckMark());
  const bool is_own =
      !is_shared_ || (write_queue_.IsStillHeld() && board().progress.load() == followed_);
  return is_own ? absl::OkStatus() : store_file_.OverwrittenError();
}

absl::Status PageStore::CheckLogIsOwn() {
  // An empty log has only its label to show, which is the same in every round.
  if (log_->size() == 0) RETURN_IF_ERROR(store_file_.CheckSalt(header_->salt));
  return log_->CheckEnd();
}

absl::Status PageStore::PrepareToChange() {
  RETURN_IF_ERROR(CheckMayChange());
  // Invariant 7.
  MINISQL_ASSERT(HasWriteLock());
  RETURN_IF_ERROR(CheckBoardIsOwn());
  return needs_repair_ ? Repair() : absl::OkStatus();
}

absl::Status PageStore::PrepareToWrite() {
  if (was_out_of_place_) return CheckWritable();
  RETURN_IF_ERROR(PrepareToChange());
  if (log_ != nullptr && header_->format == 1) {
    RETURN_IF_ERROR(Checkpoint({}, Afterwards::kRemoveLog));
  }
  if (log_ == nullptr) return CreateLog();
  const bool is_trusted = env_.MonotonicMicros() < std::exchange(log_trusted_until_, 0);
  return is_trusted ? absl::OkStatus() : CheckLogIsOwn();
}

absl::Status PageStore::CreateLog() {
  MINISQL_ASSERT(log_ == nullptr);
  RETURN_IF_ERROR(CheckInPlace(header_->salt, nullptr));
  // In format 2, a header that may not be durable leaves a log behind: see IsLeftoverLog().
  if (header_->format == 1) RETURN_IF_ERROR(store_file_.ReinforceHeader());
  ASSIGN_OR_RETURN(const SideFile file,
                   side_files_.Create(SideKind::kLog, env_.Random(), 0,
                                      [&](const SideFile& old) { return IsLeftoverLog(old); }));
  // This is also the upgrade from format 1.
  StoreHeader header = *header_;
  header.format = kFormatVersion;
  header.log_token = file.token;
  header.log_number = file.number;
  return StartRound(std::move(header), [&](const StoreHeader& written) {
    log_ = std::make_unique<Log>(file, written, options_.log_pages);
  });
}

// A crash between a log's creation and the header that names it leaves one that never had a commit.
// One between the header that gives it up and its removal leaves one that the header still knows.
bool PageStore::IsLeftoverLog(const SideFile& log) {
  const bool is_known = log.token == header_->log_token;
  const bool is_unwanted =
      is_known ? header_->log_number == 0 : log.file->Size().value_or(0) == kPageSize;
  return is_unwanted && store_file_.ReinforceHeader().ok();
}

absl::Status PageStore::StartRound(StoreHeader header,
                                   absl::FunctionRef<void(const StoreHeader&)> change_log) {
  // Invariant 3: the header covers every commit of the log that it gives up.
  MINISQL_ASSERT(!needs_repair_ && header.state.version == map_.newest().version);
  header.salt = env_.Random() | 1;
  header.denied = denied_.Newest(StoreHeader::kMaxDeniedIds).ids;
  board().SaltOf(followed_->epoch + 1) = header.salt;
  needs_repair_ = true;
  RETURN_IF_ERROR(FailUnlessOutOfRoom(store_file_.WriteHeader(header)));
  const MutexLock lock(map_mutex_);
  change_log(header);
  last_appended_.reset();
  map_ = VersionMap(header.state);
  header_ = std::move(header);
  Publish(Epoch::kNext);
  needs_repair_ = false;
  return absl::OkStatus();
}

absl::Status PageStore::Stage(PageBatch batch) {
  RETURN_IF_ERROR(PrepareToWrite());
  pages_logged_ += batch.ids.size();
  return log_->Stage(batch);
}

absl::StatusOr<bool> PageStore::ReadStaged(PageId id, char* image) {
  const std::optional<uint32_t> block = log_ == nullptr ? std::nullopt : log_->StagedBlock(id);
  if (!block) return false;
  const PageImage staged = {id, {Location::kLog, *block}};
  RETURN_IF_ERROR(ReadImages({&staged, 1}, image));
  ++pages_read_;
  return true;
}

void PageStore::DropStaged() {
  if (log_ != nullptr) log_->DropStaged();
}

absl::Status PageStore::Append(PageBatch batch, const StoreState& state, CommitId id,
                               int64_t trusted_until) {
  const Version durable = board().durable;
  const Log::Position before = log_->position();
  ASSIGN_OR_RETURN(const LogEntry commit, log_->Commit(batch, state, id, durable));
  // Invariant 12. A lone commit looks while the disk is busy.
  const bool is_lone = Next(durable) == state.version;
  if (is_lone) log_->file().StartSync();
  const bool looks = is_lone || env_.MonotonicMicros() >= trusted_until;
  if (looks) RETURN_IF_ERROR(CheckInPlace(header_->salt, &log_->side_file()));
  // Always, since no later look would find a hole behind this commit.
  RETURN_IF_ERROR(log_->CheckReaches(before));
  RETURN_IF_ERROR(CheckBoardIsOwn());
  log_trusted_until_ = looks ? env_.MonotonicMicros() + kTrustMicros : trusted_until;
  const MutexLock lock(map_mutex_);
  Apply(commit);
  // Only now: if that runs out of memory, the record is erased.
  last_appended_ = log_->position();
  if (looks) seen_by_commit_ = state.version;
  Publish(Epoch::kSame);
  return absl::OkStatus();
}

absl::Status PageStore::EraseFailedCommit() {
  // The end of the log may be another writer's by now.
  RETURN_IF_ERROR(CheckBoardIsOwn());
  // In a log that was put back, the record follows nothing that it could count after.
  if (CodeOf(CheckLogIsOwn()) == ErrorCode::kCorrupt) return absl::OkStatus();
  RETURN_IF_ERROR(log_->CutOffTail());
  // The group is synced first, so that this sync cannot swallow a failure that is theirs.
  // Not by Sync(): those of the group that have not looked at the files must still do so.
  if (const Version newest = map_.newest().version; newest > board().durable)
    RETURN_IF_ERROR(FailForGood(sync_.Await(newest, log_->file())));
  return log_->file().Sync();
}

absl::Status PageStore::Commit(PageBatch batch, const StoreState& state, CommitId id) {
  const int64_t trusted_until = log_trusted_until_;
  RETURN_IF_ERROR(PrepareToWrite());
  MINISQL_ASSERT(log_ != nullptr && header_->format != 1);
  MINISQL_ASSERT(!needs_repair_ && !is_in_mid_change_);
  // A repair reads the files anew, and finds more than the caller knew if they were replaced.
  if (state.version != Next(map_.newest().version)) return store_file_.OverwrittenError();
  is_in_mid_change_ = true;
  const Log::Position before = log_->position();
  absl::Status status;
  std::exception_ptr out_of_memory;
  try {
    status = Append(batch, state, id, trusted_until);
  } catch (const std::bad_alloc&) {
    out_of_memory = std::current_exception();
  }
  if (!status.ok() || out_of_memory) {
    log_->Rewind(before);
    DropStaged();
  }
  absl::Status erased;
  ++commits_written;
  if (status.ok() && !out_of_memory) {
    pages_logged_ += batch.ids.size();
    ++commits_;
  } else if (out_of_memory || CodeOf(status) != ErrorCode::kInvalid) {
    erased = EraseFailedCommit();
    if (erased.ok()) --commits_written;
  }
  is_in_mid_change_ = false;
  if (erased.ok() && out_of_memory) std::rethrow_exception(out_of_memory);
  if (erased.ok()) return status;
  FailForGood(erased).IgnoreError();
  return Error(ErrorCode::kOutcomeUnknown, "the commit may or may not have happened: {}",
               MessageOf(status));
}

absl::Status PageStore::Deny(CommitId id) {
  if (IsDenied(id)) return absl::OkStatus();
  RETURN_IF_ERROR(PrepareToWrite());
  RETURN_IF_ERROR(store_file_.CheckSalt(header_->salt));
  denied_.Add(id);
  // In the header, since the end of the log may belong to a transaction that is running.
  StoreHeader header = *header_;
  header.denied = denied_.Newest(StoreHeader::kMaxDeniedIds).ids;
  return FailForGood(store_file_.WriteHeader(header));
}

}  // namespace minisql::buffer
