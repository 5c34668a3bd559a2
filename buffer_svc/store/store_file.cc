#include "buffer_svc/store/store_file.h"

#include <algorithm>
#include <optional>

#include "base/bytes.h"
#include "base/error_detail.h"
#include "base/file_marks.h"

namespace minisql::buffer {
namespace {

constexpr PaddedMark kMagic = Pad(kStoreMark);

// Followed by the committed ids, and then the denied ones.
struct HeaderImage {
  PaddedMark magic = kMagic;
  uint32_t format;
  uint32_t page_size = kPageSize;
  uint64_t sequence;
  uint64_t salt;
  Version version;
  uint64_t holder;
  uint64_t id_horizon;
  uint32_t page_count;
  uint16_t committed_count;
  uint16_t denied_count;
};
static_assert(sizeof(HeaderImage) == 72);

// After the room for the ids: the log's token, and then its number.
constexpr size_t kLogOffset =
    sizeof(HeaderImage) +
    (StoreHeader::kMaxCommitIds + StoreHeader::kMaxDeniedIds) * sizeof(CommitId);
static_assert(kLogOffset == 4072 && kLogOffset + 9 <= kPageBodySize);

std::string Encode(const StoreHeader& header, uint64_t sequence) {
  std::string page(kPageSize, '\0');
  Store(page.data(),
        HeaderImage{.format = header.format,
                    .sequence = sequence,
                    .salt = header.salt,
                    .version = header.state.version,
                    .holder = header.state.holder,
                    .id_horizon = header.commits.horizon,
                    .page_count = header.state.page_count,
                    .committed_count = static_cast<uint16_t>(header.commits.ids.size()),
                    .denied_count = static_cast<uint16_t>(header.denied.size())});
  char* to = &page[sizeof(HeaderImage)];
  for (const std::vector<CommitId>* ids : {&header.commits.ids, &header.denied}) {
    for (const CommitId id : *ids) Store(std::exchange(to, to + sizeof id), id);
  }
  Store(&page[kLogOffset], header.log_token);
  Store(&page[kLogOffset + 8], header.log_number);
  SealPage(page.data(), PageId(sequence % kHeaderPages));
  return page;
}

std::optional<StoreHeader> Decode(const char* page, uint32_t copy) {
  const auto image = Load<HeaderImage>(page);
  // No store lives to see such numbers, and counting on from them could wrap around.
  const bool absurd = (Number(image.version) | image.sequence) >> 62 != 0;
  const bool is_falsely_new =
      (image.salt == 0 || image.version == Version{0}) && image.page_count != kHeaderPages;
  if (image.magic != kMagic || image.format == 0 || is_falsely_new ||
      VerifyPage(page) != PageId{copy} || absurd || image.sequence % kHeaderPages != copy ||
      image.page_size != kPageSize || image.page_count < kHeaderPages ||
      image.committed_count > StoreHeader::kMaxCommitIds ||
      image.denied_count > StoreHeader::kMaxDeniedIds) {
    return std::nullopt;
  }
  StoreHeader header = {.state = {image.version, image.page_count, image.holder},
                        .salt = image.salt,
                        .commits = {.horizon = image.id_horizon},
                        .format = image.format};
  if (image.format > 1) {
    header.log_token = Load<uint64_t>(page + kLogOffset);
    header.log_number = Load<uint8_t>(page + kLogOffset + 8);
  }
  for (size_t i = 0; i < size_t{image.committed_count} + image.denied_count; ++i) {
    std::vector<CommitId>& ids = i < image.committed_count ? header.commits.ids : header.denied;
    ids.push_back(Load<CommitId>(page + sizeof image + i * sizeof(CommitId)));
  }
  return header;
}

bool IsUnfinishedBlank(std::string_view bytes) {
  const std::string blank = Encode({}, 0);
  return bytes.size() <= blank.size() &&
         std::equal(bytes.begin(), bytes.end(), blank.begin(),
                    [](char found, char wanted) { return found == wanted || found == '\0'; });
}

}  // namespace

absl::StatusOr<StoreHeader> StoreFile::ReadHeader() const {
  ASSIGN_OR_RETURN(Copies copies, ReadCopies());
  return std::move(copies.newest);
}

absl::StatusOr<StoreFile::Copies> StoreFile::ReadCopies() const {
  absl::StatusOr<Copies> copies = TryToReadCopies();
  // One read can meet another process's writes of both copies.
  if (CodeOf(copies.status()) == ErrorCode::kCorrupt) copies = TryToReadCopies();
  return copies;
}

absl::StatusOr<StoreFile::Copies> StoreFile::TryToReadCopies() const {
  // A byte more, to tell whether the file goes on.
  std::string pages(kHeaderPages * kPageSize + 1, '\0');
  ASSIGN_OR_RETURN(const size_t size, file_->Read(0, pages));
  Copies copies;
  if (IsUnfinishedBlank(std::string_view(pages).substr(0, size))) return copies;

  bool is_ours = false;
  for (uint32_t copy = 0; copy < kHeaderPages; ++copy) {
    const char* page = &pages[copy * kPageSize];
    const auto image = Load<HeaderImage>(page);
    is_ours |= image.magic == kMagic;
    // Before the checksum, which another format may compute differently.
    if (image.magic == kMagic && image.format > kFormatVersion) {
      return Error(ErrorCode::kUnsupported,
                   "the store {} has format version {}, and this MiniSQL reads only up to {}",
                   path_, image.format, kFormatVersion);
    }
    std::optional<StoreHeader> header = Decode(page, copy);
    if (header && (++copies.count == 1 || image.sequence > copies.sequence)) {
      copies.newest = *std::move(header);
      copies.sequence = image.sequence;
    }
  }
  if (!is_ours && pages.starts_with("SQLite format 3")) {
    return WithDetail(Fault::kSqliteFile, "",
                      Error(ErrorCode::kCorrupt,
                            "{0} is not a MiniSQL store but an SQLite database; convert it with: "
                            "minisql convert {0} NEW_STORE",
                            path_));
  }
  if (!is_ours) {
    return WithDetail(
        Fault::kNotAStore, "",
        Error(ErrorCode::kCorrupt, "{} is not a MiniSQL store{}", path_,
              pages.starts_with(kSideFileMark) ? " but a file that one keeps beside itself" : ""));
  }
  if (copies.count == 0) {
    return Error(ErrorCode::kCorrupt, "pages 0 and 1 of {}, its header, are both damaged", path_);
  }
  return copies;
}

absl::StatusOr<StoreFile::Fingerprint> StoreFile::ReadFingerprint() const {
  char bytes[kPageSize + sizeof(HeaderImage)] = {};
  RETURN_IF_ERROR(file_->Read(0, bytes).status());
  const auto first = Load<HeaderImage>(bytes);
  const auto second = Load<HeaderImage>(bytes + kPageSize);
  return Fingerprint{first.sequence, first.salt, second.sequence, second.salt};
}

absl::Status StoreFile::CheckSalt(uint64_t salt) const {
  char bytes[sizeof(HeaderImage)] = {};
  RETURN_IF_ERROR(file_->Read(0, bytes).status());
  if (salt != 0 && Load<HeaderImage>(bytes).salt == salt) return absl::OkStatus();
  const absl::StatusOr<StoreHeader> header = ReadHeader();
  if (CodeOf(header.status()) == ErrorCode::kIo) return header.status();
  return header.ok() && header->salt == salt ? absl::OkStatus() : OverwrittenError();
}

absl::Status StoreFile::OverwrittenError() const {
  return Error(ErrorCode::kCorrupt,
               "the store {} was overwritten while it was open; close it in every process, and "
               "open it again",
               path_);
}

absl::Status StoreFile::ReinforceHeader() {
  ASSIGN_OR_RETURN(const Copies copies, ReadCopies());
  // A lone copy is durable: the other was being written, which starts only after a good sync.
  const bool mends_other = copies.count == 1 && copies.newest.salt != 0;
  return WriteCopy(copies.newest, copies.sequence + mends_other);
}

absl::Status StoreFile::WriteHeader(const StoreHeader& header) {
  ASSIGN_OR_RETURN(const Copies copies, ReadCopies());
  for (uint32_t i = 1; i <= kHeaderPages; ++i) {
    RETURN_IF_ERROR(WriteCopy(header, copies.sequence + i));
  }
  return absl::OkStatus();
}

absl::Status StoreFile::WriteCopy(const StoreHeader& header, uint64_t sequence) {
  RETURN_IF_ERROR(file_->Write(sequence % kHeaderPages * kPageSize, Encode(header, sequence)));
  return file_->Sync();
}

}  // namespace minisql::buffer
