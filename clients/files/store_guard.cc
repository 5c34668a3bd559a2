#include "clients/files/store_guard.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <string_view>
#include <system_error>

#include "base/file_marks.h"
#include "clients/files/text_reader.h"

namespace minisql {
namespace {

// The header has a second copy, which is enough to open the store.
constexpr size_t kSecondHeaderOffset = 4096;
constexpr std::string_view kSideSuffixes[] = {"-log", "-shm", "-attic", "-server"};
// As many as the kernel follows.
constexpr int kMaxLinks = 40;

// Enough of a file to hold its marks. Empty unless it is a regular one, since reading from a pipe
// or a device would take what is there.
absl::StatusOr<std::string> StartOf(const std::string& path) {
  if (struct stat info; stat(path.c_str(), &info) != 0 || !S_ISREG(info.st_mode)) return "";
  const int fd = open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return FileError("examine", path);
  std::string start(kSecondHeaderOffset + kStoreMark.size(), '\0');
  const ssize_t count = pread(fd, start.data(), start.size(), 0);
  const absl::Status status = count < 0 ? FileError("examine", path) : absl::OkStatus();
  close(fd);
  RETURN_IF_ERROR(status);
  start.resize(count);
  return start;
}

bool HasStoreMark(std::string_view start) {
  return start.starts_with(kStoreMark) ||
         (start.size() > kSecondHeaderOffset && start.substr(kSecondHeaderOffset) == kStoreMark);
}

// The store that keeps a file at this name, or empty. The name counts even while there is no such
// file, and a log of format 1 has nothing else to be known by.
std::string OwnerOfName(std::string_view name) {
  for (const std::string_view suffix : kSideSuffixes) {
    if (!name.ends_with(suffix)) continue;
    std::string store(name.substr(0, name.size() - suffix.size()));
    // One that cannot be read may be another user's store.
    if (IsStore(store).value_or(true)) return store;
  }
  return "";
}

absl::Status Refusal(const std::string& path, std::string_view what) {
  return Error(ErrorCode::kInvalid, "{} {}; choose another file", path, what);
}

}  // namespace

absl::StatusOr<bool> IsStore(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string start, StartOf(path));
  return HasStoreMark(start);
}

absl::Status RefuseFileOfStore(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string start, StartOf(path));
  if (start.starts_with(kSideFileMark) || start.starts_with(kServerNoticeMark)) {
    return Refusal(path, "belongs to a MiniSQL store");
  }
  std::filesystem::path name = path;
  std::error_code no_link;
  for (int links = 0; links < kMaxLinks && !no_link; ++links) {
    if (const std::string store = OwnerOfName(name.native()); !store.empty()) {
      return Refusal(path, "belongs to the store " + store);
    }
    name = name.parent_path() / std::filesystem::read_symlink(name, no_link);
  }
  return HasStoreMark(start) ? Refusal(path, "is a MiniSQL store") : absl::OkStatus();
}

}  // namespace minisql
