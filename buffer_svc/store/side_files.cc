#include "buffer_svc/store/side_files.h"

#include <algorithm>

#include "base/bytes.h"
#include "base/file_marks.h"
#include "buffer_svc/page.h"

namespace minisql::buffer {
namespace {

constexpr uint8_t kNames = 250;
constexpr uint64_t kClaims = uint64_t{1} << 62;
// Beyond all claims. Those who have a log open for writing share it.
constexpr LockRange kLogWriters = LockRange::Byte(kClaims + 4);

constexpr PaddedMark kMagic = Pad(kSideFileMark);

struct Label {
  PaddedMark magic = kMagic;
  SideKind kind;
  uint32_t unused = 0;
  uint64_t token;
};
static_assert(sizeof(Label) == 32);

bool IsForeign(const absl::Status& status) {
  return CodeOf(status) == ErrorCode::kExists || CodeOf(status) == ErrorCode::kPermission;
}

// Every opening may make a board, and should not have to wait for the disk.
bool IsSynced(SideKind kind) { return kind != SideKind::kBoard; }

// What a loss of power can leave of a label that was not synced. It holds nobody's data.
bool IsTornLabel(const char* block) {
  const auto is_zero = [](char byte) { return byte == '\0'; };
  return std::equal(kMagic.begin(), kMagic.end(), block,
                    [&](char wanted, char found) { return found == wanted || is_zero(found); }) &&
         std::all_of(block + sizeof(Label), block + kPageBodySize, is_zero);
}

// From 1, so that there are bytes on either side.
uint64_t ClaimOf(const File& store) { return 1 + store.number() % kClaims; }

}  // namespace

uint64_t SideFiles::TokenIn(const char* label) { return Load<Label>(label).token; }

std::string SideFiles::PathOf(SideKind kind, uint8_t number) const {
  const char* suffix = kind == SideKind::kLog ? "log" : kind == SideKind::kBoard ? "shm" : "attic";
  return fmt::format("{}-{}{}", store_path_, suffix, number > 1 ? std::to_string(number) : "");
}

absl::StatusOr<SideFile> SideFiles::Examine(SideKind kind, uint8_t number) const {
  SideFile side = {.path = PathOf(kind, number), .number = number};
  ASSIGN_OR_RETURN(
      side.file, env_.OpenAsAllowed(side.path, {.read_only = !store_.is_writable(), .wary = true}));
  char block[kPageSize] = {};
  ASSIGN_OR_RETURN(const size_t size, side.file->Read(0, block));
  const auto label = Load<Label>(block);
  if (size == kPageSize && VerifyPage(block) == kNoPage && label.magic == kMagic &&
      label.kind == kind) {
    side.token = label.token;
    return side;
  }
  // An empty file may also be a store that is being created, which holds its lock.
  if (!IsSynced(kind) && IsTornLabel(block) &&
      side.file->Size().value_or(UINT64_MAX) <= 2 * kPageSize && side.file->Lock().ok()) {
    return side;
  }
  return Error(ErrorCode::kExists, "{} belongs to something else", side.path);
}

absl::StatusOr<bool> SideFiles::IsUsedByAnother(File& file) const {
  const uint64_t own = ClaimOf(store_);
  for (const LockRange others : {LockRange{0, own}, LockRange{own + 1, kClaims + 2}}) {
    ASSIGN_OR_RETURN(const std::optional<LockRange> lock, file.FindLock(others));
    if (lock) return true;
  }
  return false;
}

bool SideFiles::LeaveToPeer(const SideFile& log) {
  log.file->Unlock(kLogWriters);
  return log.file->FindLock(kLogWriters).value_or(std::nullopt).has_value();
}

absl::Status SideFiles::Claim(SideKind kind, const SideFile& side) const {
  ASSIGN_OR_RETURN(const bool locked,
                   side.file->TryLock(LockRange::Byte(ClaimOf(store_)), LockMode::kShared));
  ASSIGN_OR_RETURN(const bool is_contested, IsUsedByAnother(*side.file));
  if (locked && !is_contested) {
    if (kind != SideKind::kLog || !side.file->is_writable()) return absl::OkStatus();
    return side.file->TryLock(kLogWriters, LockMode::kShared).status();
  }
  return Error(ErrorCode::kBusy,
               "{} is in use by a process that opened {} before that file was replaced; close it "
               "first",
               side.path, store_path_);
}

absl::StatusOr<std::optional<SideFile>> SideFiles::Find(SideKind kind, uint64_t token) const {
  absl::Status hidden;
  for (uint8_t number = 1; number <= kNames; ++number) {
    absl::StatusOr<SideFile> side = Examine(kind, number);
    if (side.ok() && side->token == token) {
      RETURN_IF_ERROR(Claim(kind, *side));
      return *std::move(side);
    }
    const ErrorCode code = CodeOf(side.status());
    if (code == ErrorCode::kPermission) hidden.Update(side.status());
    if (code == ErrorCode::kIo) return side.status();
  }
  RETURN_IF_ERROR(hidden);
  return std::optional<SideFile>();
}

absl::StatusOr<SideFiles::Name> SideFiles::ClearName(SideKind kind, uint8_t number,
                                                     IsLeftover is_leftover) const {
  const absl::StatusOr<SideFile> old = Examine(kind, number);
  if (CodeOf(old.status()) == ErrorCode::kNotFound) return Name::kFree;
  if (IsForeign(old.status())) return Name::kTaken;
  RETURN_IF_ERROR(old.status());
  ASSIGN_OR_RETURN(const bool is_used, IsUsedByAnother(*old->file));
  return !is_used && is_leftover(*old) && Remove(*old) ? Name::kFree : Name::kTaken;
}

absl::StatusOr<SideFile> SideFiles::Create(SideKind kind, uint64_t token, uint32_t more_blocks,
                                           IsLeftover is_leftover) const {
  std::string content((1 + more_blocks) * kPageSize, '\0');
  Store(content.data(), Label{.kind = kind, .token = token});
  SealPage(content.data(), kNoPage);
  for (uint8_t number = 1; number <= kNames; ++number) {
    ASSIGN_OR_RETURN(const Name name, ClearName(kind, number, is_leftover));
    if (name == Name::kTaken) continue;
    SideFile side = {.path = PathOf(kind, number), .number = number, .token = token};
    absl::StatusOr<std::unique_ptr<File>> file =
        env_.Create(side.path, content, store_, IsSynced(kind));
    if (CodeOf(file.status()) == ErrorCode::kExists) continue;
    ASSIGN_OR_RETURN(side.file, std::move(file));
    absl::Status status = Claim(kind, side);
    if (status.ok() && kind == SideKind::kLog) status = env_.SyncDirectoryOf(side.path);
    if (status.ok()) return side;
    Remove(side);
    return status;
  }
  return Error(
      ErrorCode::kIo,
      "the store needs one of the names {} to {}, and all are taken; remove those that were "
      "left by stores which are gone",
      PathOf(kind, 1), PathOf(kind, kNames));
}

void SideFiles::Sweep(SideKind kind, IsLeftover is_leftover) const {
  for (uint8_t number = 1; number <= kNames; ++number) {
    bool was_there = false;
    const absl::StatusOr<Name> name = ClearName(kind, number, [&](const SideFile& side) {
      was_there = true;
      return is_leftover(side);
    });
    if (!name.ok() || (*name == Name::kFree && !was_there)) return;
  }
}

bool SideFiles::Remove(const SideFile& side) const {
  return side.file->IsNamed(side.path).value_or(false) && env_.Remove(side.path).ok();
}

absl::StatusOr<std::optional<SideFile>> SideFiles::FindUnlabelledLog() const {
  const std::string path = PathOf(SideKind::kLog, 1);
  SideFile log = {.path = env_.RealPath(path).value_or(path), .number = 1};
  absl::StatusOr<std::unique_ptr<File>> file =
      env_.OpenAsAllowed(log.path, {.read_only = !store_.is_writable(), .wary = true});
  const ErrorCode code = CodeOf(file.status());
  if (code == ErrorCode::kNotFound || code == ErrorCode::kExists) return std::optional<SideFile>();
  ASSIGN_OR_RETURN(log.file, std::move(file));
  char block[kPageSize];
  ASSIGN_OR_RETURN(const size_t size, log.file->Read(0, block));
  // Labels and headers have this number, and no block of such a log does.
  if (size < kPageSize || VerifyPage(block) == kNoPage) return std::optional<SideFile>();
  return log;
}

}  // namespace minisql::buffer
