// How a PageStore learns what the files hold: at its opening, and as other processes change them.
// Nothing here waits for another process, or writes.

#include <algorithm>
#include <utility>

#include "base/mutex.h"
#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {
namespace {

// Inside a group a look costs no system call, so one who is outside asks for it now and then.
constexpr uint32_t kLooksBetweenKnocks = 64;

}  // namespace

bool PageStore::MayHaveNews(Version visible) const {
  const Board* const board = trusted_board_.load(std::memory_order_acquire);
  // A board that is behind may have been put back.
  return board == nullptr || board->durable != visible;
}

absl::StatusOr<Peers::News> PageStore::CatchUp(Version known) {
  RETURN_IF_ERROR(Follow());
  const Reader reader(*this);
  News news = {reader.newest().version, reader.newest().page_count, reader.durable()};
  news.has_all_changes = map_.ListChanges(known, &news.changes);
  return news;
}

absl::Status PageStore::Keep(Version version) {
  RETURN_IF_ERROR(snapshots_.Enter(version));
  // A checkpoint raises the floor and then looks for snapshots, so one of the two sees the other.
  absl::Status status = membership_.board() == nullptr ? Follow() : absl::OkStatus();
  const Board* const board = membership_.board();
  if (version < (board != nullptr ? board->floor.load() : Reader(*this).floor())) {
    status.Update(
        Error(ErrorCode::kTransactionLost, "a checkpoint has passed version {}", version));
  }
  if (!status.ok()) snapshots_.Erase(version);
  return status;
}

absl::Status PageStore::Follow() {
  const MutexLock lock(follow_mutex_);
  if (is_writer_) return absl::OkStatus();
  return membership_.board() == nullptr ? FollowFromOutside() : FollowGroup();
}

absl::Status PageStore::FollowFromOutside() {
  while (true) {
    ASSIGN_OR_RETURN(const StoreFile::Fingerprint before, store_file_.ReadFingerprint());
    const bool is_unchanged = before == fingerprint_;
    if (is_unchanged && ++looks_from_outside_ % kLooksBetweenKnocks != 0) return absl::OkStatus();
    const absl::StatusOr<bool> joined = membership_.Join();
    if (joined.value_or(false)) return FollowGroup();
    if (is_unchanged) return absl::OkStatus();
    RETURN_IF_ERROR(joined.status());

    // There was no group after `before` was read. A later one changes the header first.
    const absl::StatusOr<StoreHeader> header = store_file_.ReadHeader();
    absl::StatusOr<Round> round =
        header.ok() ? loader_.Recover(*header, log_.get()) : header.status();
    ASSIGN_OR_RETURN(const StoreFile::Fingerprint after, store_file_.ReadFingerprint());
    if (after != before) continue;
    RETURN_IF_ERROR(round.status());
    // Its writer may have died before the sync. On a read-only disk this fails, and need not work.
    if (round->log != nullptr) round->log->file().Sync().IgnoreError();
    RETURN_IF_ERROR(Install(*std::move(round)));
    const MutexLock lock(map_mutex_);
    fingerprint_ = before;
    return absl::OkStatus();
  }
}

absl::Status PageStore::FollowGroup() {
  if (!followed_) trusted_board_ = &board();
  while (true) {
    const Progress progress = board().progress;
    RETURN_IF_ERROR(CheckMark());
    if (progress == followed_) break;
    // First, since even a failure may take in a part.
    snapshots_.RaiseMark();
    absl::Status status = FollowTo(progress);
    // What was taken in is right in any case, but a failure may come of a checkpoint.
    if (board().progress.load().epoch != progress.epoch) continue;
    RETURN_IF_ERROR(status);
    break;
  }
  // Only now, so that an opening which is refused leaves the board as it was.
  if (is_shared_ && membership_.is_member()) snapshots_.ClaimRow(env_);
  return absl::OkStatus();
}

absl::Status PageStore::CheckMark() {
  if (!snapshots_.HasLostMark()) return absl::OkStatus();
  trusted_board_ = nullptr;
  return store_file_.OverwrittenError();
}

absl::Status PageStore::FollowTo(Progress progress) {
  const uint64_t salt = board().SaltOf(progress.epoch);
  if (board().progress.load().epoch != progress.epoch) return absl::OkStatus();
  if (!header_ || header_->salt != salt) {
    ASSIGN_OR_RETURN(const StoreHeader header, ReadAnnouncedHeader(progress.epoch));
    if (!header_ || header_->salt != header.salt) {
      ASSIGN_OR_RETURN(Round round, loader_.Open(header, log_.get()));
      RETURN_IF_ERROR(Install(std::move(round)));
    }
  }
  if (header_->salt == salt && log_ == nullptr && progress.log_end != 0 && !options_.salvage) {
    return Error(ErrorCode::kCorrupt, "the log of {}, which another process has open, is missing",
                 store_file_.path());
  }
  // If the header is that of the next epoch, the store file has all that the log does.
  if (header_->salt == salt && log_ != nullptr) {
    RETURN_IF_ERROR(log_->Follow(progress.log_end, [&](const LogEntry& entry) {
      const MutexLock lock(map_mutex_);
      Apply(entry);
    }));
  }
  const MutexLock lock(map_mutex_);
  followed_ = progress;
  return absl::OkStatus();
}

absl::StatusOr<StoreHeader> PageStore::ReadAnnouncedHeader(uint32_t epoch) {
  const Version durable = board().durable;
  ASSIGN_OR_RETURN(StoreHeader header, store_file_.ReadHeader());
  const bool is_next = header.salt == board().SaltOf(epoch + 1) && header.state.version >= durable;
  if (header.salt == board().SaltOf(epoch) || is_next) return header;
  return store_file_.OverwrittenError();
}

absl::Status PageStore::Install(Round round) {
  MINISQL_ASSERT(round.header.state.version <= round.map.floor());
  // A version's number must never come to mean another state.
  if (round.map.newest().version < map_.newest().version) return store_file_.OverwrittenError();
  // A process that is alone remembers more ids than the header has room for.
  if (is_shared_ || !header_) {
    history_ = std::move(round.history);
    denied_ = CommitHistory({.ids = round.header.denied});
  }
  const MutexLock lock(map_mutex_);
  sync_.MarkDurable(round.header.state.version);
  sync_.MarkWritten(round.map.newest().version);
  last_appended_.reset();
  header_ = std::move(round.header);
  log_ = std::move(round.log);
  map_ = std::move(round.map);
  SetAttic(nullptr);
  checkpoint_put_off_until_ = 0;
  return absl::OkStatus();
}

void PageStore::Apply(const LogEntry& entry) {
  history_.Add(entry.id);
  map_.Apply(entry);
  sync_.MarkWritten(entry.state.version);
  if (entry.is_checkpoint) SetAttic(nullptr);
}

}  // namespace minisql::buffer
