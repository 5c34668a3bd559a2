// How a PageStore makes commits durable, and tells the other processes that they are.

#include <optional>

#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {

absl::Status PageStore::Sync(Version version, Look look) {
  if (membership_.board() == nullptr || version <= board().durable) return absl::OkStatus();
  if (!membership_.is_member()) return CheckWritable();
  SideFile log;
  uint64_t salt = 0;
  std::optional<Log::Position> seen;
  if (const Reader reader(*this); log_ != nullptr) {
    log = log_->side_file();
    salt = header_->salt;
    seen = seen_in_place_;
  }
  // Without a log, all is in the store file.
  if (log.file == nullptr) return absl::OkStatus();
  const uint32_t repaired_syncs = board().repaired_syncs;

  // Raises the board's durable version to what this process has synced.
  const auto announce = [&]() -> absl::Status {
    const Version synced = sync_.durable();
    if (look == Look::kIfUnseen && (!seen || seen->state.version < synced)) {
      absl::Status status = CheckInPlace(salt, &log);
      if (status.ok() && seen) status = Log::CheckReaches(log, salt, *seen);
      // A checkpoint makes the look fail too, but only after it has made the version durable.
      if (!status.ok()) return version <= board().durable ? status : sync_.FailForGood(status);
    }
    RETURN_IF_ERROR(CheckMark());
    if (board().failed_syncs != repaired_syncs)
      return Error(ErrorCode::kIo, "another process failed to sync the log");
    board().RaiseDurable(synced);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(FailForGood(sync_.Await(version, *log.file, [&] { announce().IgnoreError(); })));
  const absl::Status announced = version <= board().durable ? absl::OkStatus() : announce();
  // On a board that was put back, the version would stand for another commit.
  RETURN_IF_ERROR(CheckMark());
  return version <= board().durable ? absl::OkStatus() : announced;
}

}  // namespace minisql::buffer
