#include <fcntl.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <system_error>
#include <thread>

#include "base/env.h"

namespace minisql {
namespace {

absl::Status Failure(std::string_view action, std::string_view path) {
  const int number = errno;
  return Error(number == ENOENT ? ErrorCode::kNotFound : ErrorCode::kIo, "cannot {} {}: {}", action,
               path, std::generic_category().message(number));
}

template <typename Function>
auto Uninterrupted(Function function) {
  auto result = function();
  while (result < 0 && errno == EINTR) result = function();
  return result;
}

// If the program runs with a standard stream closed, a new file gets that stream's number, and the
// next message would be printed into it.
int AboveStandardStreams(int descriptor) {
  if (descriptor < 0 || descriptor > STDERR_FILENO) return descriptor;
  const int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  close(descriptor);
  return moved;
}

class PosixFile final : public File {
 public:
  PosixFile(int descriptor, std::string path) : descriptor_(descriptor), path_(std::move(path)) {}
  ~PosixFile() override { close(descriptor_); }

  absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> bytes) override {
    size_t done = 0;
    while (done < bytes.size()) {
      const ssize_t count = Uninterrupted(
          [&] { return pread(descriptor_, &bytes[done], bytes.size() - done, offset + done); });
      if (count < 0) return Failure("read", path_);
      if (count == 0) break;
      done += count;
    }
    return done;
  }

  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    for (size_t done = 0; done < bytes.size();) {
      const ssize_t count = Uninterrupted(
          [&] { return pwrite(descriptor_, &bytes[done], bytes.size() - done, offset + done); });
      if (count < 0) return Failure("write", path_);
      done += count;
    }
    return absl::OkStatus();
  }

  absl::Status Sync() override {
    return Run("sync", [&] { return fdatasync(descriptor_); });
  }

  absl::Status Truncate(uint64_t size) override {
    return Run("resize", [&] { return ftruncate(descriptor_, size); });
  }

  absl::StatusOr<uint64_t> Size() override {
    struct stat info = {};
    RETURN_IF_ERROR(Run("examine", [&] { return fstat(descriptor_, &info); }));
    if (!S_ISREG(info.st_mode)) return Error(ErrorCode::kIo, "{} is not a regular file", path_);
    return info.st_size;
  }

  // Unlike a POSIX record lock, flock() also keeps out a second opening by this process, and is not
  // lost when that one closes.
  absl::Status Lock() override {
    if (Uninterrupted([&] { return flock(descriptor_, LOCK_EX | LOCK_NB); }) == 0) {
      return absl::OkStatus();
    }
    if (errno != EWOULDBLOCK) return Failure("lock", path_);
    return Error(ErrorCode::kBusy, "{} is locked", path_);
  }

 private:
  template <typename Function>
  absl::Status Run(std::string_view action, Function function) {
    return Uninterrupted(function) == 0 ? absl::OkStatus() : Failure(action, path_);
  }

  const int descriptor_;
  const std::string path_;
};

template <typename Clock>
int64_t Micros() {
  return std::chrono::duration_cast<std::chrono::microseconds>(Clock::now().time_since_epoch())
      .count();
}

class PosixEnv final : public Env {
 public:
  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path,
                                             IfMissing if_missing) override {
    const int flags = O_RDWR | O_CLOEXEC | (if_missing == IfMissing::kCreate ? O_CREAT : 0);
    const int descriptor =
        AboveStandardStreams(Uninterrupted([&] { return open(path.c_str(), flags, 0600); }));
    if (descriptor < 0) return Failure("open", path);
    return std::make_unique<PosixFile>(descriptor, path);
  }

  absl::StatusOr<std::unique_ptr<File>> OpenTemporary() override {
    const char* directory = std::getenv("TMPDIR");
    if (directory == nullptr || *directory == '\0') directory = "/tmp";
    std::string path = std::string(directory) + "/minisql-XXXXXX";
    const int descriptor = AboveStandardStreams(mkostemp(path.data(), O_CLOEXEC));
    if (descriptor < 0) return Failure("create a temporary file in", directory);
    unlink(path.c_str());
    return std::make_unique<PosixFile>(descriptor, "the temporary file " + path);
  }

  absl::Status Remove(const std::string& path) override {
    return unlink(path.c_str()) == 0 ? absl::OkStatus() : Failure("remove", path);
  }

  absl::Status SyncDirectoryOf(const std::string& path) override {
    const size_t slash = path.rfind('/');
    const std::string directory = slash == std::string::npos ? "." : path.substr(0, slash + 1);
    const int descriptor = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) return Failure("open", directory);
    const bool synced = Uninterrupted([&] { return fsync(descriptor); }) == 0;
    absl::Status status = synced ? absl::OkStatus() : Failure("sync", directory);
    close(descriptor);
    return status;
  }

  absl::StatusOr<std::string> RealPath(const std::string& path) override {
    const std::unique_ptr<char, void (*)(void*)> real(realpath(path.c_str(), nullptr), std::free);
    if (real == nullptr) return Failure("resolve", path);
    return real.get();
  }

  int64_t WallMicros() override { return Micros<std::chrono::system_clock>(); }
  int64_t MonotonicMicros() override { return Micros<std::chrono::steady_clock>(); }

  void SleepMicros(int64_t micros) override {
    std::this_thread::sleep_for(std::chrono::microseconds(micros));
  }

  uint64_t Random() override {
    uint64_t number = 0;
    // Up to 256 bytes are given whole. It fails only on a kernel that has no such call.
    if (Uninterrupted([&] { return getrandom(&number, sizeof number, 0); }) < 0) std::abort();
    return number;
  }
};

}  // namespace

Env& Env::Posix() {
  static Env* const env = new PosixEnv;
  return *env;
}

}  // namespace minisql
