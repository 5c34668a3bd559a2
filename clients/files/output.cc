#include "clients/files/output.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "base/env.h"
#include "clients/files/store_guard.h"
#include "clients/files/text_reader.h"

namespace minisql {
namespace {

absl::Status WriteInPlace(const std::string& path, const std::string& name, bool sync,
                          absl::FunctionRef<absl::Status(Output&)> write) {
  const int fd = open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (fd < 0) return FileError("write", name);
  Output output(fd, name);
  absl::Status status = write(output);
  if (status.ok()) status = output.Drain();
  if (status.ok() && sync && fsync(fd) != 0) status = FileError("write", name);
  if (close(fd) != 0 && status.ok()) status = FileError("write", name);
  return status;
}

absl::Status MoveIntoPlace(const std::string& draft, const std::string& target,
                           absl::FunctionRef<absl::Status()> may_replace) {
  // With two steps, a store that another process creates between them would be lost.
  if (renameat2(AT_FDCWD, draft.c_str(), AT_FDCWD, target.c_str(), RENAME_NOREPLACE) == 0) {
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(may_replace());
  if (std::rename(draft.c_str(), target.c_str()) != 0) return FileError("write", target);
  return absl::OkStatus();
}

}  // namespace

absl::Status Output::Drain() {
  if (!text_.empty() && before_write_) before_write_();
  for (std::string_view rest = text_; !rest.empty() && status_.ok();) {
    const ssize_t count = write(fd_, rest.data(), rest.size());
    if (count >= 0) {
      rest.remove_prefix(count);
    } else if (errno == EAGAIN) {
      pollfd output{.fd = fd_, .events = POLLOUT};
      poll(&output, 1, -1);
    } else if (errno != EINTR) {
      reader_left_ = errno == EPIPE;
      status_ = FileError("write", name_);
    }
  }
  text_.clear();
  return status_;
}

absl::Status ReplaceFile(const std::string& path, unsigned mode,
                         absl::FunctionRef<absl::Status(const std::string&)> make,
                         absl::FunctionRef<absl::Status()> may_replace) {
  Env& env = Env::Posix();
  // Renaming onto a symbolic link would replace the link, not its file.
  const std::string target = env.RealPath(path).value_or(path);
  struct stat old;
  const bool exists = stat(target.c_str(), &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) {
    return Error(ErrorCode::kIo, "cannot write {}: it is not a regular file", path);
  }
  if (exists && access(target.c_str(), W_OK) != 0) return FileError("write", path);

  const std::string draft = fmt::format("{}.{:08x}.part", target, env.Random() >> 32);
  const int fd = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  if (fd < 0) return FileError("write", path);
  absl::Status status;
  if (exists && fchmod(fd, old.st_mode & mode) != 0) status = FileError("write", path);
  close(fd);
  if (status.ok()) status = make(draft);
  if (status.ok()) status = MoveIntoPlace(draft, target, may_replace);
  if (status.ok()) return env.SyncDirectoryOf(target);
  unlink(draft.c_str());
  return status;
}

absl::Status WriteFile(const std::string& path, absl::FunctionRef<absl::Status(Output&)> write) {
  RETURN_IF_ERROR(RefuseFileOfStore(path));
  struct stat info;
  // /dev/stdout may lead to a regular file, which others are writing too.
  const bool descriptor = path.starts_with("/dev/std") || path.starts_with("/dev/fd/");
  if (descriptor || (stat(path.c_str(), &info) == 0 && !S_ISREG(info.st_mode))) {
    return WriteInPlace(path, path, /*sync=*/false, write);
  }
  return ReplaceFile(
      path, 0666,
      [&](const std::string& draft) { return WriteInPlace(draft, path, /*sync=*/true, write); },
      [&] { return RefuseFileOfStore(path); });
}

bool SameFile(const std::string& a, const std::string& b) {
  struct stat first;
  struct stat second;
  return stat(a.c_str(), &first) == 0 && stat(b.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

}  // namespace minisql
