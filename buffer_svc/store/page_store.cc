// Opening and closing a store.

#include "buffer_svc/store/page_store.h"

#include <new>
#include <utility>

namespace minisql::buffer {
namespace {

// The released format 1 takes the exclusive lock too, and so never meets this one in a store.
// Returns whether the lock is shared.
absl::StatusOr<bool> LockStore(File& file, const std::string& path, bool shared) {
  absl::Status status = shared ? file.LockShared() : file.Lock();
  if (CodeOf(status) == ErrorCode::kUnsupported && shared) return LockStore(file, path, false);
  if (CodeOf(status) == ErrorCode::kBusy) {
    return Error(ErrorCode::kBusy, "the store {} is in use by another process{}", path,
                 shared ? " that does not share it, such as a server or an earlier release"
                        : ", and must not be open elsewhere while it is served; close it there");
  }
  RETURN_IF_ERROR(status);
  return shared;
}

}  // namespace

absl::StatusOr<std::unique_ptr<PageStore>> PageStore::Open(Env& env, const StoreOptions& options,
                                                           bool shared) {
  ASSIGN_OR_RETURN(
      std::unique_ptr<File> file,
      env.OpenAsAllowed(options.path, {.if_missing = options.if_missing,
                                       .read_only = options.read_only || options.salvage}));
  ASSIGN_OR_RETURN(const bool is_shared, LockStore(*file, options.path, shared));
  RETURN_IF_ERROR(file->Size().status());
  // Every symbolic link to the store must lead to the same side files.
  ASSIGN_OR_RETURN(std::string path, env.RealPath(options.path));
  std::unique_ptr<PageStore> store(
      new PageStore(env, options, is_shared, std::move(file), std::move(path)));
  RETURN_IF_ERROR(store->Start());
  store->is_open_ = true;
  return store;
}

PageStore::PageStore(Env& env, const StoreOptions& options, bool shared, std::unique_ptr<File> file,
                     std::string path)
    : env_(env),
      options_(options),
      is_shared_(shared),
      store_file_(std::move(file), std::move(path)),
      side_files_(env, store_file_.path(), store_file_.file()),
      loader_(store_file_, side_files_, options_),
      membership_(env, store_file_.file(), side_files_),
      write_queue_(env, store_file_.file(), membership_),
      snapshots_(store_file_.file(), membership_) {}

PageStore::~PageStore() try {
  if (!is_open_ || !membership_.is_member()) return;
  const bool is_last = membership_.ResignAsLast();
  if (!Follow().ok() || (log_ == nullptr && board().unfinished == 0)) return;
  // Those who have been idle since the log was made do not have it open. Neither they nor those who
  // may only read could save its commits if anything happened to its name.
  if (!is_last && (log_ == nullptr || SideFiles::LeaveToPeer(log_->side_file()))) return;
  WhileLocked([&] { return Checkpoint({}, Afterwards::kRemoveLog); }).IgnoreError();
} catch (const std::bad_alloc&) {
  return;  // The log stays, as after any other failure.
}

absl::Status PageStore::Start() {
  bool is_first = true;
  if (is_shared_) {
    // That no board can be made need not keep anyone from reading.
    absl::Status loaded;
    is_first = TryToFound(&loaded).value_or(false);
    RETURN_IF_ERROR(loaded);
  } else {
    RETURN_IF_ERROR(LoadAlone());
    membership_.KeepToItself([&](Board& board) { FillBoard(board); });
    needs_repair_ = log_ != nullptr;
  }
  RETURN_IF_ERROR(Follow());
  if (!membership_.is_member()) return absl::OkStatus();
  // Reading needs none of this, and the first write tries again and can say why it fails.
  if (is_first && log_ != nullptr) {
    WhileLocked([&] { return Checkpoint({}, Afterwards::kRemoveLog); }).IgnoreError();
  } else if (board().unfinished != 0 || board().has_unrepaired_sync() ||
             board().durable < map_.newest().version) {
    // If that is a dead writer's doing, its last commit is settled now, and not at some later
    // write.
    WhileLocked([&] { return Sync(map_.newest().version); }).IgnoreError();
  }
  return absl::OkStatus();
}

absl::Status PageStore::LoadAlone() {
  ASSIGN_OR_RETURN(const StoreHeader header, store_file_.ReadHeader());
  ASSIGN_OR_RETURN(Round round, loader_.Recover(header, log_.get()));
  if (round.log != nullptr && round.log->file().is_writable()) {
    // No reader may see a commit that a loss of power could yet take back.
    const absl::Status reinforced = round.log->Reinforce();
    RETURN_IF_ERROR(IsOutOfRoom(reinforced) ? round.log->file().Sync() : reinforced);
  }
  RETURN_IF_ERROR(Install(std::move(round)));
  if (store_file_.file().is_writable()) {
    side_files_.Sweep(SideKind::kLog, [&](const SideFile& log) { return IsLeftoverLog(log); });
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> PageStore::TryToFound(absl::Status* loaded) {
  if (!store_file_.file().is_writable()) return false;
  return membership_.Found([&] { return *loaded = LoadAlone(); },
                           [&](Board& board) { FillBoard(board); });
}

void PageStore::FillBoard(Board& board) const {
  MINISQL_ASSERT(header_.has_value());
  const Progress progress = {.log_end = log_ == nullptr ? 0 : log_->end()};
  board.durable = map_.newest().version;
  board.floor = map_.floor();
  board.SaltOf(progress.epoch) = board.SaltOf(progress.epoch + 1) = header_->salt;
  board.progress = progress;
}

StoreCounters PageStore::counters() const {
  return {pages_read_, pages_logged_, commits_, sync_.syncs(), checkpoints_, failed_checkpoints_};
}

}  // namespace minisql::buffer
