// How a PageStore moves its log into the store file.

#include <algorithm>
#include <utility>

#include "base/mutex.h"
#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {
namespace {

constexpr size_t kPagesPerTransfer = 64;

// How many of the first images have consecutive numbers, by `number_of`.
template <typename NumberOf>
size_t RunLength(std::span<const PageImage> images, NumberOf number_of) {
  MINISQL_ASSERT(!images.empty());
  size_t length = 1;
  while (length < std::min(images.size(), kPagesPerTransfer) &&
         number_of(images[length]) == number_of(images[0]) + length) {
    ++length;
  }
  return length;
}

}  // namespace

bool PageStore::log_is_full() const {
  return log_ != nullptr && log_->size() >= checkpoint_put_off_until_ &&
         (log_->size() >= options_.log_pages || log_->is_cramped());
}

absl::Status PageStore::Checkpoint(std::vector<Version> snapshots) {
  return Checkpoint(std::move(snapshots), Afterwards::kReuseLog);
}

absl::Status PageStore::Checkpoint(std::vector<Version> snapshots, Afterwards afterwards) {
  RETURN_IF_ERROR(PrepareToChange());
  if (log_ == nullptr) return absl::OkStatus();
  RETURN_IF_ERROR(store_file_.CheckSalt(header_->salt));
  DropStaged();
  // Nothing is read from an empty log, so the store can give it up whatever has become of it.
  if (log_->size() != 0) RETURN_IF_ERROR(CheckLogIsOwn());
  absl::Status status = RunCheckpoint(std::move(snapshots), afterwards);
  ++(status.ok() ? checkpoints_ : failed_checkpoints_);
  // After a failure, trying again at every commit would slow each of them down.
  checkpoint_put_off_until_ =
      status.ok() || log_ == nullptr ? 0 : uint64_t{log_->size()} + options_.log_pages;
  // Commits after a damaged one could not be recovered, so none may be acknowledged.
  return CodeOf(status) == ErrorCode::kCorrupt ? FailForGood(status) : status;
}

absl::Status PageStore::RunCheckpoint(std::vector<Version> snapshots, Afterwards afterwards) {
  MINISQL_ASSERT(log_ != nullptr && !needs_repair_);
  // The log is synced first: a crash may tear the writes below, and only the log can mend them.
  RETURN_IF_ERROR(Sync(map_.newest().version, Look::kNever));
  ASSIGN_OR_RETURN(const bool needs_attic, BeginCheckpoint(std::move(snapshots)));
  // The attic is found by the log's token. But a log of format 1 is found by its records, so nobody
  // would find it in a new round.
  const bool is_labelled = header_->format != 1;
  const bool removes_log = !is_labelled || (afterwards == Afterwards::kRemoveLog && !needs_attic);
  if (log_->size() == 0 && !removes_log) return absl::OkStatus();
  if (log_->size() != 0) {
    RETURN_IF_ERROR(FailForGood(log_->file().Sync()));
    RETURN_IF_ERROR(CopyLogToStoreFile());
    RETURN_IF_ERROR(FailForGood(store_file_.file().Sync()));
  }

  StoreHeader header = *header_;
  header.state = map_.newest();
  header.commits = history_.Newest(StoreHeader::kMaxCommitIds);
  if (removes_log) header.log_number = 0;
  const SideFile log = log_->side_file();
  const bool is_foreign = log_->size() == 0 && CodeOf(log_->CheckEnd()) == ErrorCode::kCorrupt;
  RETURN_IF_ERROR(StartRound(std::move(header), [&](const StoreHeader& written) {
    removes_log ? log_.reset() : log_->Restart(written.salt);
  }));
  if (!removes_log) {
    log_->Resize();
  } else if (!is_foreign && !side_files_.Remove(log) && is_labelled) {
    // As in a sticky folder. Whoever may remove it can then tell that it holds nothing.
    log.file->Truncate(kPageSize).IgnoreError();
  }

  const uint64_t wanted_size = uint64_t{map_.newest().page_count} * kPageSize;
  ASSIGN_OR_RETURN(const uint64_t size, store_file_.file().Size());
  return size > wanted_size ? store_file_.file().Truncate(wanted_size) : absl::OkStatus();
}

absl::StatusOr<bool> PageStore::BeginCheckpoint(std::vector<Version> snapshots) {
  const Version newest = map_.newest().version;
  board().floor = newest;
  if (is_shared_) RETURN_IF_ERROR(snapshots_.Collect(newest, &snapshots));
  const auto has_before = [&](Version limit) {
    return std::ranges::any_of(snapshots, [&](Version version) { return version < limit; });
  };
  const bool needs_attic = has_before(newest);
  if (map_.floor() == newest) {
    // There is no commit since an earlier checkpoint came this far.
    if (!needs_attic) Attic::Remove(side_files_);
    return needs_attic;
  }
  std::shared_ptr<const Attic> attic = std::make_shared<Attic>();
  if (has_before(map_.floor())) {
    ASSIGN_OR_RETURN(attic, OpenAttic());
  }
  const auto read = [&](const PageImage& image, char* to) { return ReadImages({&image, 1}, to); };
  ASSIGN_OR_RETURN(attic,
                   attic->Next(side_files_, header_->log_token, map_, std::move(snapshots), read));

  // From this record on, other processes look for old images in the attic. And once a page of the
  // last commit is in the store file, that commit can no longer be dropped as the log's torn end:
  // if it is then found damaged, recovery must say so.
  const absl::StatusOr<LogEntry> entry = log_->NoteCheckpoint();
  is_in_mid_change_ = true;
  if (entry.ok()) {
    const MutexLock lock(map_mutex_);
    Apply(*entry);
    SetAttic(std::move(attic));
    Publish(Epoch::kNext);
  }
  is_in_mid_change_ = false;
  RETURN_IF_ERROR(entry.status());
  return needs_attic;
}

absl::Status PageStore::CopyLogToStoreFile() {
  // No reader looks in the store file any more for an image that is about to be overwritten.
  MINISQL_ASSERT(map_.floor() == map_.newest().version);
  std::vector<PageImage> logged;
  for (const PageId id : map_.Logged()) {
    if (Number(id) < map_.newest().page_count)
      logged.push_back(map_.Find(id, map_.newest().version));
  }
  // Invariant 2: nothing that is only staged gets there.
  MINISQL_ASSERT(std::ranges::all_of(logged, [&](const PageImage& image) {
    return image.location.place == Location::kLog && image.location.block < log_->end();
  }));
  std::string buffer;
  for (std::span<const PageImage> rest = logged; !rest.empty();) {
    const size_t count = RunLength(rest, [](const PageImage& image) { return Number(image.id); });
    buffer.resize(count * kPageSize);
    for (size_t done = 0; done < count;) {
      const std::span<const PageImage> unread = rest.subspan(done, count - done);
      const size_t adjacent =
          RunLength(unread, [](const PageImage& image) { return image.location.block; });
      RETURN_IF_ERROR(ReadImages(unread.first(adjacent), &buffer[done * kPageSize]));
      done += adjacent;
    }
    RETURN_IF_ERROR(store_file_.file().Write(uint64_t{Number(rest[0].id)} * kPageSize, buffer));
    rest = rest.subspan(count);
  }
  return absl::OkStatus();
}

}  // namespace minisql::buffer
