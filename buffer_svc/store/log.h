// The redo log: blocks of the size of a page. A commit is the images of its pages and then one
// commit record.
//
//   block    0       1       2         3       4         5       6
//            page 7  page 9  commit 1  page 7  commit 2  page 4  (old bytes)
//                                                        ^ staged, not committed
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

#ifndef MINISQL_BUFFER_SVC_STORE_LOG_H_
#define MINISQL_BUFFER_SVC_STORE_LOG_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "base/env.h"
#include "buffer_svc/page.h"
#include "buffer_svc/store/store_file.h"

namespace minisql::buffer {

struct LoggedCommit {
  StoreState state;
  CommitId id;
  // pages[i] is in block first_block + i. A page beyond the store's size means nothing.
  uint32_t first_block = 0;
  std::vector<PageId> pages;
};

// Pages to write: the images of `ids`, back to back. Their trailers need not be set.
struct PageBatch {
  std::span<const uint32_t> ids;
  std::string_view images;
};

// For one thread at a time. Others may read and sync file() meanwhile.
class Log {
 public:
  // The file is allocated ahead and kept, up to `usual_blocks`.
  Log(std::unique_ptr<File> file, std::string path, uint32_t usual_blocks, uint64_t salt)
      : file_(std::move(file)), path_(std::move(path)), usual_blocks_(usual_blocks), salt_(salt) {}

  File& file() { return *file_; }
  // How many blocks the commits take.
  uint32_t size() const { return end_; }

  // Gives each whole commit that follows `state` to `apply`, and writes again those that may not be
  // on the disk. Fails with kCorrupt, having written nothing, if a durable commit is damaged.
  absl::Status Recover(StoreState state, absl::FunctionRef<void(const LoggedCommit&)> apply);

  // Writes pages for the next commit. After a failure the caller must DropStaged().
  absl::Status Stage(PageBatch batch);
  std::optional<uint32_t> StagedBlock(PageId id) const;
  void DropStaged();

  // Stages `batch` and appends the record that makes `state` of `previous`. After a failure other
  // than kInvalid the record may be there all the same, until CutOffTail() succeeds.
  absl::StatusOr<LoggedCommit> Commit(PageBatch batch, const StoreState& previous,
                                      const StoreState& state, CommitId id, Version durable);
  absl::Status CutOffTail();

  // Writes a record after the last commit that says only that `version` is durable. The next commit
  // overwrites it. Requires: nothing is staged.
  absl::Status NoteDurable(Version version);

  // Starts again at block 0.
  void Restart(uint64_t salt);

 private:
  absl::Status Prepare(PageBatch batch);
  absl::Status WritePrepared();
  void AllocateAhead();
  absl::Status Rewrite(uint32_t first_block);

  const std::unique_ptr<File> file_;
  const std::string path_;
  const uint32_t usual_blocks_;
  uint64_t salt_;
  uint32_t end_ = 0;
  uint32_t allocated_ = 0;

  // The staged pages, in the order of their blocks, which start at end_.
  std::vector<PageId> staged_;
  std::vector<uint64_t> checksums_;
  absl::flat_hash_map<PageId, uint32_t> staged_index_;

  // Sealed blocks that go to the end of the file in one write, from block prepared_start_.
  std::string prepared_;
  uint32_t prepared_start_ = 0;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_LOG_H_
