// The store file: two copies of a header, and then the pages as of the last checkpoint.
//
// 1. Header writes are numbered. Number n goes to page n % 2 and is synced before n + 1 starts, so
//    a crash can tear only one copy.
// 2. A checkpoint writes its header twice. Either copy may then be damaged and nothing is lost.
// 3. A new file first gets a blank header whose bytes are always the same. That tells a creation
//    that was cut short from a file that is not ours.

#ifndef MINISQL_BUFFER_SVC_STORE_STORE_FILE_H_
#define MINISQL_BUFFER_SVC_STORE_STORE_FILE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/env.h"
#include "buffer_svc/page.h"
#include "buffer_svc/store/commit_history.h"

namespace minisql::buffer {

inline constexpr uint32_t kFormatVersion = 1;

// What the header says, and each commit record after it.
struct StoreState {
  Version version{};
  uint32_t page_count = kHeaderPages;
  // The latest holder known to have written; see service.cc.
  uint64_t holder = 0;
};

struct StoreHeader {
  static constexpr size_t kMaxCommitIds = 180;
  static constexpr size_t kMaxDeniedIds = 70;

  StoreState state;
  // Marks the log records that follow this checkpoint. Zero in a blank header.
  uint64_t salt = 0;
  RecentCommits commits;
  // The newest ids that were reported as not committed, and so must never be.
  std::vector<CommitId> denied;
};

// Page reads may run beside any other call; the rest is for one thread at a time.
class StoreFile {
 public:
  // Opens and locks the file, and reads its header. It changes no file that holds anything.
  static absl::StatusOr<std::unique_ptr<StoreFile>> Open(Env& env, const std::string& path,
                                                         Env::IfMissing if_missing);

  const StoreHeader& header() const { return header_; }
  File& file() { return *file_; }

  // Writes the newest header once more. After a failed sync the system may show bytes that are not
  // on the disk, and that no later sync would put there.
  absl::Status ReinforceHeader();

  // Replaces the header durably. After a failure either header may be in force.
  absl::Status WriteHeader(const StoreHeader& header);

 private:
  explicit StoreFile(std::unique_ptr<File> file) : file_(std::move(file)) {}

  absl::Status ReadHeader(const std::string& path);
  absl::Status WriteCopy();

  const std::unique_ptr<File> file_;
  StoreHeader header_;
  uint64_t sequence_ = 0;
  bool has_one_copy_ = false;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_STORE_FILE_H_
