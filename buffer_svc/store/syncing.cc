// How a PageStore makes commits durable, and tells the other processes that they are.

#include <optional>

#include "buffer_svc/store/page_store.h"

namespace minisql::buffer {

absl::Status PageStore::Sync(Version version, Look look) {
  if (membership_.board() == nullptr || version <= board().durable) return absl::OkStatus();
  if (!membership_.is_member()) return CheckWritable();
  SideFile log;
  uint64_t salt = 0;
  Version seen{0};
  if (const Reader reader(*this); log_ != nullptr) {
    log = log_->side_file();
    salt = header_->salt;
    seen = seen_by_commit_;
  }
  // Without a log, all is in the store file.
  if (log.file == nullptr) return absl::OkStatus();
  const uint32_t repaired_syncs = board().repaired_syncs;

  const auto is_seen = [&](Version last) {
    return look == Look::kNever || last <= seen_by_sync_ || last <= seen;
  };
  const auto look_at_files = [&]() -> absl::Status {
    RETURN_IF_ERROR(CheckInPlace(salt, &log));
    std::optional<Log::Position> last;
    if (const Reader reader(*this); header_->salt == salt) last = last_appended_;
    return last ? Log::CheckReaches(log, salt, *last) : absl::OkStatus();
  };
  RETURN_IF_ERROR(FailForGood(sync_.Await(version, *log.file, [&](Version covered) {
    if (is_seen(covered)) return;
    // The look then runs while the disk is busy. If it fails, each who waits finds that out below.
    log.file->StartSync();
    if (look_at_files().ok()) seen_by_sync_ = covered;
  })));

  const Version synced = sync_.durable();
  const absl::Status in_place = is_seen(synced) ? absl::OkStatus() : look_at_files();
  // On a board that was put back, the version would stand for another commit.
  RETURN_IF_ERROR(CheckMark());
  if (in_place.ok() && board().failed_syncs == repaired_syncs) board().RaiseDurable(synced);
  // A checkpoint makes the look fail too, but only after it has made the version durable.
  if (version <= board().durable) return absl::OkStatus();
  if (in_place.ok()) return Error(ErrorCode::kIo, "another process failed to sync the log");
  // Files that were only moved or removed still have every commit, and the closing must save those.
  // An overwritten log may have a hole behind its end, which the other processes must hear of.
  was_out_of_place_ = true;
  return CodeOf(in_place) == ErrorCode::kCorrupt ? FailForGood(in_place) : in_place;
}

}  // namespace minisql::buffer
