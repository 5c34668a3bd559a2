#include "buffer_svc/store/page_store.h"

#include <mutex>

namespace minisql::buffer {
namespace {

constexpr size_t kPagesPerTransfer = 64;

std::string LogPath(const std::string& store_path) { return store_path + "-log"; }

// How many of the first images have consecutive numbers, by `number_of`.
template <typename NumberOf>
size_t RunLength(std::span<const PageImage> images, NumberOf number_of) {
  size_t length = 1;
  while (length < std::min(images.size(), kPagesPerTransfer) &&
         number_of(images[length]) == number_of(images[0]) + length) {
    ++length;
  }
  return length;
}

}  // namespace

absl::StatusOr<std::unique_ptr<PageStore>> PageStore::Open(Env& env, const std::string& path,
                                                           Env::IfMissing if_missing,
                                                           uint32_t log_pages) {
  ASSIGN_OR_RETURN(std::unique_ptr<StoreFile> file, StoreFile::Open(env, path, if_missing));
  // Every name of the store must lead to the same log.
  ASSIGN_OR_RETURN(std::string real_path, env.RealPath(path));
  std::unique_ptr<PageStore> store(
      new PageStore(env, std::move(real_path), std::move(file), log_pages));
  RETURN_IF_ERROR(store->Recover());
  store->recovered_ = true;
  return store;
}

PageStore::PageStore(Env& env, std::string path, std::unique_ptr<StoreFile> store_file,
                     uint32_t log_pages)
    : env_(env),
      path_(std::move(path)),
      log_pages_(log_pages),
      checkpoint_due_(log_pages),
      store_file_(std::move(store_file)),
      sync_(store_file_->header().state.version),
      history_(store_file_->header().commits),
      denied_({.ids = store_file_->header().denied}),
      map_(store_file_->header().state) {}

PageStore::~PageStore() {
  if (!recovered_ || log_ == nullptr || !CheckWritable().ok()) return;
  if (log_->size() == 0 || Checkpoint({}).ok()) env_.Remove(LogPath(path_)).IgnoreError();
}

absl::Status PageStore::Recover() {
  ASSIGN_OR_RETURN(const uint64_t size, store_file_->file().Size());
  const bool is_new = store_file_->header().salt == 0;
  if (!is_new && size < uint64_t{newest().page_count} * kPageSize) {
    return Error(ErrorCode::kCorrupt, "the store {} is cut short: pages {} to {} are missing",
                 path_, size / kPageSize, newest().page_count - 1);
  }
  // Headers are written only while there is a log, so a store without one has a durable header.
  const absl::Status opened = OpenLog(is_new ? Env::IfMissing::kCreate : Env::IfMissing::kFail);
  if (!is_new && CodeOf(opened) == ErrorCode::kNotFound) return absl::OkStatus();
  RETURN_IF_ERROR(opened);
  if (!is_new) {
    RETURN_IF_ERROR(log_->Recover(newest(), [&](const LoggedCommit& commit) { Apply(commit); }));
  }
  RETURN_IF_ERROR(store_file_->ReinforceHeader());
  // Even for an empty log: the new salt voids whatever lies behind its end.
  return Checkpoint({});
}

absl::Status PageStore::OpenLog(Env::IfMissing if_missing) {
  ASSIGN_OR_RETURN(std::unique_ptr<File> file, env_.Open(LogPath(path_), if_missing));
  log_ = std::make_unique<Log>(std::move(file), LogPath(path_), log_pages_,
                               store_file_->header().salt);
  return absl::OkStatus();
}

absl::Status PageStore::CheckWritable() const {
  const absl::Status failure = sync_.failure();
  if (failure.ok()) return absl::OkStatus();
  return Error(ErrorCode::kIo, "the store takes no writes until it is opened again: {}",
               MessageOf(failure));
}

absl::Status PageStore::PrepareToWrite() {
  RETURN_IF_ERROR(CheckWritable());
  if (log_ == nullptr) RETURN_IF_ERROR(OpenLog(Env::IfMissing::kCreate));
  if (!log_is_in_directory_) RETURN_IF_ERROR(sync_.FailForGood(env_.SyncDirectoryOf(path_)));
  log_is_in_directory_ = true;
  return absl::OkStatus();
}

absl::StatusOr<Lifetime> PageStore::Reader::Read(PageId id, Version version, char* image) const {
  const PageImage found = map().Find(id, version);
  std::unique_lock header_lock(store_.header_mutex_, std::defer_lock);
  if (Number(id) < kHeaderPages) header_lock.lock();
  RETURN_IF_ERROR(store_.ReadImages({&found, 1}, image));
  store_.pages_read_.fetch_add(1, std::memory_order_relaxed);
  return found.lifetime;
}

absl::Status PageStore::ReadImages(std::span<const PageImage> images, char* to) {
  const auto [place, block] = images[0].location;
  size_t size = 0;
  if (place != Location::kNowhere) {
    File& file = place == Location::kStoreFile ? store_file_->file()
                 : place == Location::kLog     ? log_->file()
                                               : *attic_;
    ASSIGN_OR_RETURN(size, file.Read(uint64_t{block} * kPageSize, {to, images.size() * kPageSize}));
  }
  for (size_t i = 0; i < images.size(); ++i) {
    const bool is_missing = size < (i + 1) * kPageSize;
    if (is_missing || VerifyPage(to + i * kPageSize) != images[i].id) {
      return Error(ErrorCode::kCorrupt, "page {} of {} is damaged: {}", images[i].id,
                   place == Location::kLog ? LogPath(path_) : path_,
                   is_missing ? "it is missing" : "its checksum is wrong");
    }
  }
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

absl::Status PageStore::Commit(PageBatch batch, const StoreState& state, CommitId id) {
  RETURN_IF_ERROR(PrepareToWrite());
  const absl::StatusOr<LoggedCommit> commit = log_->Commit(batch, newest(), state, id, durable());
  if (commit.ok()) {
    Apply(*commit);
    pages_logged_ += batch.ids.size();
    ++commits_;
    return absl::OkStatus();
  }
  if (CodeOf(commit.status()) == ErrorCode::kInvalid) return commit.status();
  // A write can fail and have landed. To call the commit failed, its record must be gone for sure.
  // The group is synced first, so that this sync cannot swallow a failure that is theirs.
  absl::Status erased = log_->CutOffTail();
  if (erased.ok()) erased = Sync(newest().version);
  if (erased.ok()) erased = log_->file().Sync();
  if (sync_.FailForGood(erased).ok()) return commit.status();
  return Error(ErrorCode::kOutcomeUnknown, "the commit may or may not have happened: {}",
               MessageOf(commit.status()));
}

void PageStore::Apply(const LoggedCommit& commit) {
  history_.Add(commit.id);
  // First, so that whoever finds the version in the map can sync it.
  sync_.MarkWritten(commit.state.version);
  const std::lock_guard lock(map_mutex_);
  map_.Apply(commit);
}

absl::Status PageStore::Sync(Version version) {
  // Without a commit there may be no log.
  return version <= durable() ? absl::OkStatus() : sync_.Await(version, log_->file());
}

absl::Status PageStore::Deny(CommitId id) {
  if (IsDenied(id)) return absl::OkStatus();
  RETURN_IF_ERROR(PrepareToWrite());
  denied_.Add(id);
  // In the header, since the end of the log may belong to a transaction that is running.
  return WriteHeader(store_file_->header());
}

absl::Status PageStore::WriteHeader(StoreHeader header) {
  header.denied = denied_.Newest(StoreHeader::kMaxDeniedIds).ids;
  const std::lock_guard lock(header_mutex_);
  return sync_.FailForGood(store_file_->WriteHeader(header));
}

absl::Status PageStore::Checkpoint(std::vector<Version> snapshots) {
  RETURN_IF_ERROR(PrepareToWrite());
  absl::Status status = RunCheckpoint(std::move(snapshots));
  ++(status.ok() ? checkpoints_ : failed_checkpoints_);
  // After a failure, trying again at every commit would slow each of them down.
  checkpoint_due_ = uint64_t{log_->size()} + log_pages_;
  // Commits after a damaged one could not be recovered, so none may be acknowledged.
  return CodeOf(status) == ErrorCode::kCorrupt ? sync_.FailForGood(status) : status;
}

absl::Status PageStore::RunCheckpoint(std::vector<Version> snapshots) {
  DropStaged();
  // The log is synced first: a crash may tear the writes below, and only the log can mend them.
  RETURN_IF_ERROR(Sync(newest().version));
  {
    const std::lock_guard lock(map_mutex_);
    const std::vector<uint32_t> freed = map_.KeepOnly(std::move(snapshots));
    free_attic_blocks_.insert(free_attic_blocks_.end(), freed.begin(), freed.end());
    if (free_attic_blocks_.size() == attic_blocks_) {
      attic_.reset();
      attic_blocks_ = 0;
      free_attic_blocks_.clear();
    }
  }
  for (const PageImage& image : map_.Endangered()) RETURN_IF_ERROR(MoveToAttic(image));
  RETURN_IF_ERROR(CopyLogToStoreFile());
  RETURN_IF_ERROR(sync_.FailForGood(store_file_->file().Sync()));

  const StoreHeader header = {.state = newest(),
                              .salt = env_.Random() | 1,
                              .commits = history_.Newest(StoreHeader::kMaxCommitIds)};
  RETURN_IF_ERROR(WriteHeader(header));
  {
    const std::lock_guard lock(map_mutex_);
    map_.MarkCheckpointed();
  }
  log_->Restart(header.salt);

  const uint64_t wanted_size = uint64_t{newest().page_count} * kPageSize;
  ASSIGN_OR_RETURN(const uint64_t size, store_file_->file().Size());
  return size > wanted_size ? store_file_->file().Truncate(wanted_size) : absl::OkStatus();
}

absl::Status PageStore::MoveToAttic(const PageImage& image) {
  if (attic_ == nullptr) {
    ASSIGN_OR_RETURN(attic_, env_.OpenTemporary());
  }
  if (free_attic_blocks_.empty()) free_attic_blocks_.push_back(attic_blocks_++);
  const uint32_t block = free_attic_blocks_.back();
  char page[kPageSize];
  const absl::Status read = ReadImages({&image, 1}, page);
  // Damage to an old image concerns only the snapshot that reads it.
  const bool is_lost = CodeOf(read) == ErrorCode::kCorrupt;
  if (!is_lost) {
    RETURN_IF_ERROR(read);
    RETURN_IF_ERROR(attic_->Write(uint64_t{block} * kPageSize, {page, kPageSize}));
    free_attic_blocks_.pop_back();
  }
  const std::lock_guard lock(map_mutex_);
  map_.Move(image, {is_lost ? Location::kNowhere : Location::kAttic, block});
  return absl::OkStatus();
}

absl::Status PageStore::CopyLogToStoreFile() {
  if (log_->size() == 0) return absl::OkStatus();
  // Once a page of the last commit is in the store file, that commit can no longer be dropped as
  // the log's torn end. If it is then found damaged, recovery must say so.
  RETURN_IF_ERROR(log_->NoteDurable(newest().version));
  RETURN_IF_ERROR(sync_.FailForGood(log_->file().Sync()));

  const std::vector<PageImage> logged = map_.Logged();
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
    RETURN_IF_ERROR(store_file_->file().Write(uint64_t{Number(rest[0].id)} * kPageSize, buffer));
    rest = rest.subspan(count);
  }
  return absl::OkStatus();
}

StoreCounters PageStore::counters() const {
  return {pages_read_, pages_logged_, commits_, sync_.syncs(), checkpoints_, failed_checkpoints_};
}

}  // namespace minisql::buffer
