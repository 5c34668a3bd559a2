#include "buffer_svc/store/store_file.h"

#include <algorithm>
#include <array>
#include <optional>

#include "base/bytes.h"

namespace minisql::buffer {
namespace {

using Magic = std::array<char, 16>;
constexpr Magic kMagic = {"MiniSQL store\r\n"};

// Followed by the committed ids, and then the denied ones.
struct HeaderImage {
  Magic magic = kMagic;
  uint32_t format = kFormatVersion;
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
static_assert(sizeof(HeaderImage) +
                  (StoreHeader::kMaxCommitIds + StoreHeader::kMaxDeniedIds) * sizeof(CommitId) <=
              kPageBodySize);

std::string Encode(const StoreHeader& header, uint64_t sequence) {
  std::string page(kPageSize, '\0');
  Store(page.data(),
        HeaderImage{.sequence = sequence,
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
  SealPage(page.data(), PageId(sequence % kHeaderPages));
  return page;
}

std::optional<StoreHeader> Decode(const char* page, uint32_t copy) {
  const auto image = Load<HeaderImage>(page);
  // No store lives to see such numbers, and counting on from them could wrap around.
  const bool absurd = (Number(image.version) | image.sequence) >> 62 != 0;
  const bool is_falsely_new =
      (image.salt == 0 || image.version == Version{0}) && image.page_count != kHeaderPages;
  if (image.magic != kMagic || is_falsely_new || VerifyPage(page) != PageId{copy} || absurd ||
      image.sequence % kHeaderPages != copy || image.page_size != kPageSize ||
      image.page_count < kHeaderPages || image.committed_count > StoreHeader::kMaxCommitIds ||
      image.denied_count > StoreHeader::kMaxDeniedIds) {
    return std::nullopt;
  }
  StoreHeader header = {.state = {image.version, image.page_count, image.holder},
                        .salt = image.salt,
                        .commits = {.horizon = image.id_horizon}};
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

absl::StatusOr<std::unique_ptr<StoreFile>> StoreFile::Open(Env& env, const std::string& path,
                                                           Env::IfMissing if_missing) {
  ASSIGN_OR_RETURN(std::unique_ptr<File> file, env.Open(path, if_missing));
  const absl::Status locked = file->Lock();
  if (CodeOf(locked) == ErrorCode::kBusy) {
    return Error(ErrorCode::kBusy,
                 "the store {} is in use by another process; close it there, or share it with "
                 "\"minisql serve\"",
                 path);
  }
  RETURN_IF_ERROR(locked);
  std::unique_ptr<StoreFile> store(new StoreFile(std::move(file)));
  RETURN_IF_ERROR(store->ReadHeader(path));
  return store;
}

absl::Status StoreFile::ReadHeader(const std::string& path) {
  ASSIGN_OR_RETURN(const uint64_t size, file_->Size());
  std::string pages(kHeaderPages * kPageSize, '\0');
  RETURN_IF_ERROR(file_->Read(0, pages).status());
  if (IsUnfinishedBlank(std::string_view(pages).substr(0, size))) return absl::OkStatus();

  bool is_ours = false;
  int good_copies = 0;
  for (uint32_t copy = 0; copy < kHeaderPages; ++copy) {
    const char* page = &pages[copy * kPageSize];
    const auto image = Load<HeaderImage>(page);
    is_ours |= image.magic == kMagic;
    // Before the checksum, which another format may compute differently. Zero is a torn write.
    if (image.magic == kMagic && image.format != kFormatVersion && image.format != 0) {
      return Error(ErrorCode::kUnsupported,
                   "the store {} has format version {}, and this MiniSQL reads only version {}",
                   path, image.format, kFormatVersion);
    }
    std::optional<StoreHeader> header = Decode(page, copy);
    if (header && (++good_copies == 1 || image.sequence > sequence_)) {
      header_ = *std::move(header);
      sequence_ = image.sequence;
    }
  }
  if (!is_ours) {
    return Error(ErrorCode::kCorrupt, "{} is not a MiniSQL store{}", path,
                 pages.starts_with("SQLite format 3")
                     ? " but an SQLite database; load the output of sqlite3's .dump instead"
                     : "");
  }
  if (good_copies == 0) {
    return Error(ErrorCode::kCorrupt, "pages 0 and 1 of {}, its header, are both damaged", path);
  }
  has_one_copy_ = good_copies == 1;
  return absl::OkStatus();
}

absl::Status StoreFile::ReinforceHeader() {
  // A lone copy is durable: the other was being written, which starts only after a good sync.
  return has_one_copy_ ? absl::OkStatus() : WriteCopy();
}

absl::Status StoreFile::WriteHeader(const StoreHeader& header) {
  header_ = header;
  for (uint32_t i = 0; i < kHeaderPages; ++i) {
    ++sequence_;
    RETURN_IF_ERROR(WriteCopy());
  }
  return absl::OkStatus();
}

absl::Status StoreFile::WriteCopy() {
  RETURN_IF_ERROR(file_->Write(sequence_ % kHeaderPages * kPageSize, Encode(header_, sequence_)));
  return file_->Sync();
}

}  // namespace minisql::buffer
