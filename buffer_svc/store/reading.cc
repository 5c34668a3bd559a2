// How a PageStore reads pages.

#include <algorithm>
#include <utility>

#include "base/mutex.h"
#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {

absl::Status PageStore::Read(absl::FunctionRef<absl::Status(const Reader&)> read) {
  // Each further try takes a checkpoint by another process, or a board that is damaged.
  constexpr int kMostTries = 1000;
  for (int tries = 0; tries < kMostTries; ++tries) {
    {
      const Reader reader(*this);
      absl::Status status = read(reader);
      if (!is_shared_) return status;
      ASSIGN_OR_RETURN(const bool is_current, reader.IsCurrent());
      if (is_current) return status;
    }
    RETURN_IF_ERROR(Follow());
  }
  return Error(ErrorCode::kBusy, "the store {} changes faster than it can be read",
               store_file_.path());
}

absl::StatusOr<bool> PageStore::Reader::IsCurrent() const {
  if (const Board* const board = store_.membership_.board()) {
    return store_.followed_ && store_.followed_->epoch == board->progress.load().epoch;
  }
  ASSIGN_OR_RETURN(const StoreFile::Fingerprint now, store_.store_file_.ReadFingerprint());
  return now == store_.fingerprint_;
}

StoreState PageStore::newest() { return Reader(*this).newest(); }

Version PageStore::Reader::durable() const {
  // Outside a group, the files are at rest.
  const Board* const board = store_.membership_.board();
  return std::min(newest().version, board == nullptr ? kForever : board->durable.load());
}

absl::StatusOr<uint32_t> PageStore::Reader::PageCount(Version version) const {
  if (version >= floor() && version <= newest().version) return store_.map_.PageCount(version);
  if (version < floor()) {
    ASSIGN_OR_RETURN(const std::shared_ptr<const Attic> attic, store_.OpenAttic());
    if (const std::optional<uint32_t> count = attic->PageCount(version)) return *count;
  }
  return Error(ErrorCode::kTransactionLost, "the store has no version {} to read", version);
}

absl::StatusOr<Lifetime> PageStore::Reader::Read(PageId id, Version version, char* image) const {
  store_.pages_read_.fetch_add(1, std::memory_order_relaxed);
  if (Number(id) < kHeaderPages) {
    RETURN_IF_ERROR(ReadHeaderPage(id, image));
    return Lifetime{version};
  }
  if (version < floor()) {
    ASSIGN_OR_RETURN(const std::shared_ptr<const Attic> attic, store_.OpenAttic());
    if (const Attic::Entry* const entry = attic->Find(id, version)) {
      RETURN_IF_ERROR(attic->Read(*entry, image));
      return entry->lifetime;
    }
  }
  const PageImage found = store_.map_.Find(id, std::max(version, floor()));
  RETURN_IF_ERROR(store_.ReadImages({&found, 1}, image));
  return Lifetime{std::min(found.lifetime.from, version), found.lifetime.until};
}

// Unlike any other page, it is overwritten while it can be read.
absl::Status PageStore::Reader::ReadHeaderPage(PageId id, char* image) const {
  const PageImage header = {id, {Location::kStoreFile, Number(id)}};
  absl::Status status = store_.ReadImages({&header, 1}, image);
  for (int64_t pause = 100; pause < 100'000 && CodeOf(status) == ErrorCode::kCorrupt; pause *= 4) {
    store_.env_.SleepMicros(pause);
    status = store_.ReadImages({&header, 1}, image);
  }
  return status;
}

absl::StatusOr<std::shared_ptr<const Attic>> PageStore::OpenAttic() {
  const MutexLock lock(attic_mutex_);
  if (attic_ == nullptr) {
    ASSIGN_OR_RETURN(attic_, Attic::Open(side_files_, header_->log_token, map_.floor()));
  }
  return attic_;
}

void PageStore::SetAttic(std::shared_ptr<const Attic> attic) {
  const MutexLock lock(attic_mutex_);
  attic_ = std::move(attic);
}

absl::Status PageStore::ReadImages(std::span<const PageImage> images, char* to) {
  MINISQL_ASSERT(!images.empty());
  const auto [place, block] = images[0].location;
  MINISQL_ASSERT(place != Location::kLog || log_ != nullptr);
  File& file = place == Location::kLog ? log_->file() : store_file_.file();
  ASSIGN_OR_RETURN(const size_t size,
                   file.Read(uint64_t{block} * kPageSize, {to, images.size() * kPageSize}));
  for (size_t i = 0; i < images.size(); ++i) {
    MINISQL_ASSERT(images[i].location.place == place && images[i].location.block == block + i);
    const bool is_missing = size < (i + 1) * kPageSize;
    if (is_missing || VerifyPage(to + i * kPageSize) != images[i].id) {
      return Error(ErrorCode::kCorrupt, "page {} of {} is damaged: {}", images[i].id,
                   place == Location::kLog ? log_->side_file().path : store_file_.path(),
                   is_missing ? "it is missing" : "its checksum is wrong");
    }
  }
  return absl::OkStatus();
}

}  // namespace minisql::buffer
