// All that the engine asks of the operating system: files, time and randomness. Tests replace it,
// so that a whole run replays from a seed.

#ifndef MINISQL_BASE_ENV_H_
#define MINISQL_BASE_ENV_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql {

// An open file. Thread-safe. Failures are ErrorCode::kIo and name the file.
class File {
 public:
  virtual ~File() = default;

  // Returns how many bytes it read: fewer than asked only at the end of the file.
  virtual absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> bytes) = 0;
  // Writes all of `bytes`. After a failure, any part of them may have been written.
  virtual absl::Status Write(uint64_t offset, std::string_view bytes) = 0;
  // Makes the content and the size durable. After a failure, nothing is known of what was written
  // since the last success, even if a later call succeeds.
  virtual absl::Status Sync() = 0;
  virtual absl::Status Truncate(uint64_t size) = 0;
  virtual absl::StatusOr<uint64_t> Size() = 0;
  // Takes the file's one lock until it is closed. Fails with kBusy if another holds it.
  virtual absl::Status Lock() = 0;

  // Read(), failing if the file ends too soon.
  absl::Status ReadExactly(uint64_t offset, std::span<char> bytes) {
    ASSIGN_OR_RETURN(const size_t count, Read(offset, bytes));
    if (count == bytes.size()) return absl::OkStatus();
    return Error(ErrorCode::kIo, "a file ends unexpectedly at byte {}", offset + count);
  }
};

// Thread-safe.
class Env {
 public:
  enum class IfMissing { kFail, kCreate };

  // The real operating system.
  static Env& Posix();

  virtual ~Env() = default;

  // Opens a file to read and write. A new file has mode 0600; a missing one gives kNotFound.
  virtual absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path,
                                                     IfMissing if_missing) = 0;
  // A file with no name, which is gone once it is closed.
  virtual absl::StatusOr<std::unique_ptr<File>> OpenTemporary() = 0;
  virtual absl::Status Remove(const std::string& path) = 0;
  // Makes it durable that `path` was created or removed.
  virtual absl::Status SyncDirectoryOf(const std::string& path) = 0;
  // The name of an existing file with symbolic links resolved.
  virtual absl::StatusOr<std::string> RealPath(const std::string& path) = 0;

  // Since 1970.
  virtual int64_t WallMicros() = 0;
  // Above zero, and never goes back.
  virtual int64_t MonotonicMicros() = 0;
  virtual void SleepMicros(int64_t micros) = 0;
  // Fit for secrets, in the real Env.
  virtual uint64_t Random() = 0;
};

}  // namespace minisql

#endif  // MINISQL_BASE_ENV_H_
