#include "buffer_svc/store/membership.h"

#include "absl/cleanup/cleanup.h"

namespace minisql::buffer {
namespace {

constexpr uint64_t kTokens = locks::kBoardTokens.end - locks::kBoardTokens.begin;
// The label, and then the board.
constexpr size_t kBoardFileSize = 2 * kPageSize;

}  // namespace

absl::Status ShareLock(File& store, LockRange range) {
  ASSIGN_OR_RETURN(const bool locked, store.TryLock(range, LockMode::kShared));
  if (locked) return absl::OkStatus();
  return Error(ErrorCode::kBusy, "another program has locked the store");
}

Membership::~Membership() try {
  if (memory_ == nullptr) return;
  // Leaving comes first, so that of two who leave at once, one finds the gate free.
  store_.Unlock({0, locks::kBoardTokens.end});
  if (is_member_ && store_.TryLock(locks::kGate, LockMode::kExclusive).value_or(false)) {
    side_files_.Sweep(SideKind::kBoard, SideFiles::Always);
    side_files_.Remove(file_);
  }
} catch (const std::bad_alloc&) {
  return;  // The next group replaces the board.
}

void Membership::KeepToItself(absl::FunctionRef<void(Board&)> fill) {
  own_board_ = std::make_unique<Board>();
  fill(*own_board_);
  is_member_ = store_.is_writable();
  board_ = own_board_.get();
}

absl::StatusOr<bool> Membership::Found(absl::FunctionRef<absl::Status()> prepare,
                                       absl::FunctionRef<void(Board&)> fill) {
  ASSIGN_OR_RETURN(const bool is_alone, store_.TryLock(locks::kGate, LockMode::kExclusive));
  if (!is_alone) return false;
  const auto found = [&]() -> absl::Status {
    RETURN_IF_ERROR(prepare());
    // An old board means nothing without its group.
    ASSIGN_OR_RETURN(
        const SideFile file,
        side_files_.Create(SideKind::kBoard, env_.Random() % kTokens, 1, SideFiles::Always));
    const absl::Status entered = Enter(file, fill);
    if (!entered.ok()) side_files_.Remove(file);
    return entered;
  };
  absl::Cleanup leave = [&] { store_.Unlock({0, locks::kBoardTokens.end}); };
  RETURN_IF_ERROR(found());
  std::move(leave).Cancel();
  return true;
}

absl::StatusOr<bool> Membership::Join() {
  // A look first, since holding the gate even for a moment would turn a founder away.
  ASSIGN_OR_RETURN(const std::optional<LockRange> group, store_.FindLock(locks::kBoardTokens));
  if (!group) return false;
  ASSIGN_OR_RETURN(const bool is_open, store_.TryLock(locks::kGate, LockMode::kShared));
  if (!is_open) return false;
  absl::Cleanup leave = [&] { store_.Unlock({0, locks::kBoardTokens.end}); };
  absl::StatusOr<bool> joined = JoinBehindGate();
  if (joined.value_or(false)) std::move(leave).Cancel();
  return joined;
}

// No other group can be founded now, so this one's board stays good even if all in it die.
absl::StatusOr<bool> Membership::JoinBehindGate() {
  ASSIGN_OR_RETURN(const std::optional<LockRange> group, store_.FindLock(locks::kBoardTokens));
  if (!group) return false;
  // If they have died by now, someone outside may have seen a last commit that the board lacks.
  RETURN_IF_ERROR(ShareLock(store_, LockRange::Byte(group->begin)));
  ASSIGN_OR_RETURN(const std::optional<LockRange> other, store_.FindLock(locks::kBoardTokens));
  if (!other) return false;
  ASSIGN_OR_RETURN(std::optional<SideFile> file,
                   side_files_.Find(SideKind::kBoard, group->begin - locks::kBoardTokens.begin));
  uint64_t size = 0;
  if (file) {
    ASSIGN_OR_RETURN(size, file->file->Size());
  }
  if (size < kBoardFileSize) {
    return Error(ErrorCode::kBusy,
                 "the store is in use by another process, which opened it under another name or "
                 "whose file {} was removed; close it there first",
                 side_files_.PathOf(SideKind::kBoard, 1));
  }
  RETURN_IF_ERROR(Enter(*std::move(file), [](Board&) {}));
  return true;
}

absl::Status Membership::Enter(SideFile file, absl::FunctionRef<void(Board&)> fill) {
  ASSIGN_OR_RETURN(std::unique_ptr<SharedMemory> memory, file.file->Map(kBoardFileSize));
  auto* const board = reinterpret_cast<Board*>(memory->data() + kPageSize);
  fill(*board);
  const bool is_member = file.file->is_writable();
  RETURN_IF_ERROR(ShareLock(store_, LockRange::Byte(locks::kBoardTokens.begin + file.token)));
  if (is_member) {
    // One who is first, even because the others have died since they were seen, must repair the
    // log. That writes the header, on which those outside rely if they have found no group.
    ASSIGN_OR_RETURN(const std::optional<LockRange> other, store_.FindLock(locks::kMembers));
    if (!other && board->progress.load().log_end != 0) board->unfinished = 1;
    RETURN_IF_ERROR(ShareLock(store_, locks::kMembers));
  }
  RETURN_IF_ERROR(ShareLock(store_, locks::kGate));
  file_ = std::move(file);
  memory_ = std::move(memory);
  is_member_ = is_member;
  board_ = board;
  return absl::OkStatus();
}

bool Membership::ResignAsLast() {
  if (memory_ == nullptr) return true;
  store_.Unlock(locks::kMembers);
  const absl::StatusOr<std::optional<LockRange>> other = store_.FindLock(locks::kMembers);
  return other.ok() && !other->has_value();
}

}  // namespace minisql::buffer
