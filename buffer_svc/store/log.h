// The redo log: blocks of the size of a page. A commit is the images of its pages and then one
// commit record.
//
//   block    0      1       2       3         4       5         6       7
//            label  page 7  page 9  commit 1  page 7  commit 2  page 4  (old bytes)
//                                                               ^ staged, not committed
//
// 1. A record holds a digest of the checksums of its pages. It counts only if every one of them
//    reached the disk, in whatever order, so one sync makes a commit durable.
// 2. A committed block is not written again until the next checkpoint, and no two commits share a
//    block. A torn write can therefore harm only a commit that was not acknowledged.
// 3. A record holds the header's salt. The file is reused, and records of earlier rounds have
//    another.
// 4. A record names the newest version that was durable when it was written. That tells damage in
//    the middle of the log from its torn end.
// 5. A transaction has one block for each page, however often it stages it.
// 6. A record with no version says that a checkpoint has begun to overwrite the store file.

#ifndef MINISQL_BUFFER_SVC_STORE_LOG_H_
#define MINISQL_BUFFER_SVC_STORE_LOG_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/env.h"
#include "base/error.h"
#include "base/hash_table.h"
#include "buffer_svc/page.h"
#include "buffer_svc/store/side_files.h"
#include "buffer_svc/store/store_file.h"

namespace minisql::buffer {

// A commit, or the start of a checkpoint.
struct LogEntry {
  StoreState state;
  CommitId id;
  // pages[i] is in block first_block + i. A page beyond the store's size means nothing.
  uint32_t first_block = 0;
  std::vector<PageId> pages;
  bool is_checkpoint = false;
};

// Pages to write: the images of `ids`, back to back. Their trailers need not be set.
struct PageBatch {
  std::span<const uint32_t> ids;
  std::string_view images;
};

// For one thread at a time. Others may read and sync file() meanwhile.
class Log {
 public:
  using Apply = absl::FunctionRef<void(const LogEntry&)>;

  // The log as it is after one of its records, or when it is empty.
  struct Position {
    uint32_t end;
    StoreState state;
    // Tells the record from another of the same version.
    uint64_t digest;
  };

  // Whether a file without a label is the log of format 1 that follows a header with `salt`.
  static absl::StatusOr<bool> HasRecordOf(File& file, uint64_t salt);

  // The log that follows `header`. The file is allocated ahead and kept, up to `usual_blocks`.
  Log(SideFile file, const StoreHeader& header, uint32_t usual_blocks);

  const SideFile& side_file() const { return file_; }
  File& file() { return *file_.file; }
  // The block after the last record.
  uint32_t end() const { return end_; }
  Position position() const { return {end_, state_, digest_}; }
  // How many blocks the records and their pages take.
  uint32_t size() const { return end_ - start_; }
  // Whether it has run out of room before its usual size, and is using up what it has.
  bool is_cramped() const { return room_ != 0 && end_ > room_ / 2; }

  // Gives each whole entry to `apply`. Fails with kCorrupt, after those before it, if a durable
  // commit is damaged.
  absl::Status Recover(Apply apply);
  // Gives `apply` the entries that another process has added, which are known to reach to `end`.
  absl::Status Follow(uint32_t end, Apply apply);
  // Makes durable what Recover() found.
  absl::Status Reinforce();

  // Fails with kCorrupt unless the file still has the record before `position`, or else its label,
  // as when it was truncated or overwritten.
  absl::Status CheckReaches(const Position& position);
  // The same for any thread. Requires: `position` follows a record that was written with `salt`.
  static absl::Status CheckReaches(const SideFile& log, uint64_t salt, const Position& position);
  // The same for the present position, and for the last page that is staged.
  absl::Status CheckEnd();

  // Writes pages for the next commit. After a failure the caller must DropStaged().
  absl::Status Stage(PageBatch batch);
  std::optional<uint32_t> StagedBlock(PageId id) const;
  void DropStaged();

  // Stages `batch` and appends the record that makes `state`. After a failure other than kInvalid
  // the record may be there all the same, until CutOffTail() succeeds.
  absl::StatusOr<LogEntry> Commit(PageBatch batch, const StoreState& state, CommitId id,
                                  Version durable);
  absl::Status CutOffTail();
  // Forgets a commit that was made from `position`.
  void Rewind(const Position& position) {
    MINISQL_ASSERT(start_ <= position.end && position.end <= end_);
    end_ = position.end;
    state_ = position.state;
    digest_ = position.digest;
  }

  // Appends the record of a checkpoint. Requires: nothing is staged, and all commits are durable.
  absl::StatusOr<LogEntry> NoteCheckpoint();

  // Starts again at the first block.
  void Restart(uint64_t salt);
  // Gives back the room that a large transaction took, or looks whether there is more by now.
  // Requires: no process reads the log as it was before Restart().
  void Resize();

 private:
  class Replay;

  // Whether `block` starts as the one before `position` must.
  bool IsLastBefore(const Position& position, const char* block) const;
  absl::Status Prepare(PageBatch batch);
  absl::Status WritePrepared();
  void AllocateAhead();
  bool AllocateBlock();

  const SideFile file_;
  const uint32_t usual_blocks_;
  const uint32_t start_;
  uint64_t salt_;
  StoreState state_;     // After the last record.
  uint64_t digest_ = 0;  // In the last record.
  uint32_t end_;
  // From here on, what Recover() found may not be on the disk.
  uint32_t unsure_from_;
  // Another process may have changed the file's size since, so this is only a guess.
  uint32_t allocated_ = 0;
  // The size that the file could not pass, or zero.
  uint32_t room_ = 0;

  // The staged pages, in the order of their blocks, which start at end_.
  std::vector<PageId> staged_;
  std::vector<uint64_t> checksums_;
  HashMap<PageId, uint32_t> staged_index_;

  // Sealed blocks that go to the end of the file in one write, from block prepared_start_.
  std::string prepared_;
  uint32_t prepared_start_ = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_LOG_H_
