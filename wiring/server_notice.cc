#include "wiring/server_notice.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <string_view>

#include "base/env.h"

namespace minisql::wiring {
namespace {

constexpr std::string_view kLead = "This MiniSQL store is served at ";
constexpr int kOpenFlags = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK;

std::string PathFor(const std::string& store) {
  return Env::Posix().RealPath(store).value_or(store) + "-server";
}

// Empty for an empty file, and nothing for a file that is no notice.
std::optional<std::string> ReadAddress(const rpc::Descriptor& file) {
  char bytes[512];
  const ssize_t count = pread(file.get(), bytes, sizeof bytes, 0);
  if (count <= 0) return count == 0 ? std::optional<std::string>("") : std::nullopt;
  const std::string_view text(bytes, count);
  if (!text.starts_with(kLead) || !text.ends_with('\n')) return std::nullopt;
  return std::string(text.substr(kLead.size(), text.size() - kLead.size() - 1));
}

// In a directory that others can write to, a stranger's notice could lure passwords to a server of
// theirs.
bool IsTrusted(const struct stat& notice, const std::string& store) {
  struct stat info = {};
  return notice.st_uid == 0 || notice.st_uid == geteuid() ||
         (stat(store.c_str(), &info) == 0 && info.st_uid == notice.st_uid);
}

}  // namespace

absl::StatusOr<ServerNotice> ServerNotice::Post(const std::string& store,
                                                const std::string& address) {
  const std::string path = PathFor(store);
  while (true) {
    rpc::Descriptor file(open(path.c_str(), O_RDWR | O_CREAT | kOpenFlags, 0600));
    if (!file.valid()) return rpc::SystemError("create", path);
    // Unlike flock(), this kind of lock can be tested without being taken.
    if (struct flock lock = {.l_type = F_WRLCK}; fcntl(file.get(), F_OFD_SETLK, &lock) != 0) {
      if (errno != EAGAIN && errno != EACCES) return rpc::SystemError("lock", path);
      return Error(ErrorCode::kBusy, "{} is already being served", store);
    }
    struct stat info = {};
    if (fstat(file.get(), &info) != 0) return rpc::SystemError("examine", path);
    if (info.st_nlink == 0) continue;  // A server that was stopping has just removed it.
    std::optional<std::string> stale = ReadAddress(file);
    if (!stale || !IsTrusted(info, store)) {
      return Error(ErrorCode::kExists, "{} is in the way: a server keeps its address there", path);
    }
    ServerNotice notice(std::move(file), path, *std::move(stale));
    const std::string text = fmt::format("{}{}\n", kLead, address);
    if (ftruncate(notice.file_.get(), 0) != 0 ||
        write(notice.file_.get(), text.data(), text.size()) != std::ssize(text)) {
      return rpc::SystemError("write", path);
    }
    return notice;
  }
}

std::optional<std::string> ServerNotice::Find(const std::string& store) {
  const rpc::Descriptor file(open(PathFor(store).c_str(), O_RDONLY | kOpenFlags));
  struct flock lock = {.l_type = F_RDLCK};
  struct stat info = {};
  if (!file.valid() || fcntl(file.get(), F_OFD_GETLK, &lock) != 0 || lock.l_type == F_UNLCK ||
      fstat(file.get(), &info) != 0 || !IsTrusted(info, store)) {
    return std::nullopt;
  }
  std::optional<std::string> address = ReadAddress(file);
  return address == "" ? std::nullopt : address;
}

ServerNotice::~ServerNotice() {
  if (file_.valid()) unlink(path_.c_str());
}

}  // namespace minisql::wiring
