#include "clients/shell/backup_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <memory>
#include <string_view>
#include <system_error>

#include "base/env.h"
#include "base/limits.h"
#include "clients/files/output.h"
#include "clients/files/store_guard.h"
#include "wiring/connect.h"

namespace minisql {
namespace {

absl::StatusOr<std::unique_ptr<wiring::Endpoint>> OpenStoreFile(const std::string& path) {
  // A name such as unix:x is still a file here.
  return wiring::Connect(path.starts_with('/') ? path : "./" + path,
                         {.cache_bytes = 8 * kMiB, .find_server = false});
}

absl::Status FillStore(const std::string& path, const std::atomic<bool>* interrupt,
                       absl::FunctionRef<absl::Status(Client&)> fill) {
  ASSIGN_OR_RETURN(const auto store, OpenStoreFile(path));
  ASSIGN_OR_RETURN(const auto target, Client::Login(store->service(), "root", "", interrupt));
  return fill(*target);
}

// Removes what a closed draft has left beside itself, and says whether a log was among it. Nothing
// else has a name that starts with the draft's.
bool RemoveSideFiles(const std::string& draft) {
  namespace fs = std::filesystem;
  const std::string prefix = fs::path(draft).filename().native() + '-';
  bool had_log = unlink((draft + "-log").c_str()) == 0;
  std::error_code error;
  for (fs::directory_iterator entry(fs::path(".") / fs::path(draft).parent_path(), error);
       !error && entry != fs::directory_iterator(); entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!name.starts_with(prefix)) continue;
    had_log |= name.starts_with(prefix + "log");
    unlink(entry->path().c_str());
  }
  return had_log;
}

// Fills the draft of `path`, and leaves it as one file.
absl::Status MakeDraft(const std::string& draft, const std::string& path,
                       const std::atomic<bool>* interrupt,
                       absl::FunctionRef<absl::Status(Client&)> fill) {
  absl::Status status = FillStore(draft, interrupt, fill);
  // A store that closed cleanly has no log. If one is left, the file alone is not the whole copy.
  if (RemoveSideFiles(draft)) {
    status.Update(Error(ErrorCode::kIo, "cannot finish writing {}; is the disk full?", path));
  }
  return status;
}

// Keeps all others from opening the file for as long as the result lives. Null if there is none.
absl::StatusOr<std::unique_ptr<File>> Seize(const std::string& path) {
  if (struct stat info; stat(path.c_str(), &info) != 0 || !S_ISREG(info.st_mode)) return nullptr;
  ASSIGN_OR_RETURN(std::unique_ptr<File> file, Env::Posix().Open(path, Env::IfMissing::kFail));
  const absl::Status locked = file->Lock();
  if (CodeOf(locked) == ErrorCode::kBusy) {
    return Error(ErrorCode::kBusy, "it is in use: a program has it open, or it is being served");
  }
  RETURN_IF_ERROR(locked);
  return file;
}

// The new store must not meet a log that is not its own. That log may have the only copy of some
// commits, of a store that was moved.
absl::Status RequireNoLog(const std::string& path) {
  const std::string log = Env::Posix().RealPath(path).value_or(path) + "-log";
  if (access(log.c_str(), F_OK) != 0 || IsStore(log).value_or(false)) return absl::OkStatus();
  return Error(ErrorCode::kExists, "{}, the log of another store, is in the way", log);
}

// Gives what Seize() does.
absl::StatusOr<std::unique_ptr<File>> ClearTheWay(const std::string& path) {
  if (struct stat info; stat(path.c_str(), &info) == 0 && info.st_size > 0) {
    RETURN_IF_ERROR(Seize(path).status());
    // Opening shows that it is a store and has no server. If it crashed, closing it folds in its
    // log and removes its other files, none of which would fit the new store.
    RETURN_IF_ERROR(OpenStoreFile(path).status());
  }
  ASSIGN_OR_RETURN(std::unique_ptr<File> seized, Seize(path));
  RETURN_IF_ERROR(RequireNoLog(path));
  return seized;
}

}  // namespace

absl::Status WriteBackup(Client& source, const std::string& path) {
  std::unique_ptr<File> seized;
  const auto may_replace = [&]() -> absl::Status {
    if (!IsStore(path).value_or(false)) RETURN_IF_ERROR(RefuseFileOfStore(path));
    auto file = ClearTheWay(path);
    if (!file.ok()) {
      return Error(CodeOf(file.status()), "cannot back up to {}: {}", path,
                   MessageOf(file.status()));
    }
    seized = *std::move(file);
    return absl::OkStatus();
  };
  // Once before the work, to refuse early. The old store stays open to others while the copy is
  // made.
  RETURN_IF_ERROR(may_replace());
  seized = nullptr;
  const auto copy = [&](const std::string& draft) {
    return MakeDraft(draft, path, nullptr, [&](Client& target) { return source.CopyTo(target); });
  };
  return ReplaceFile(path, 0600, copy, may_replace);
}

absl::Status WriteNewStore(const std::string& path, unsigned mode,
                           const std::atomic<bool>& interrupt,
                           absl::FunctionRef<absl::Status(Client&)> fill) {
  const auto require_nothing = [&]() -> absl::Status {
    if (access(path.c_str(), F_OK) == 0)
      return Error(ErrorCode::kExists, "{} exists already", path);
    RETURN_IF_ERROR(RefuseFileOfStore(path));
    return RequireNoLog(path);
  };
  RETURN_IF_ERROR(require_nothing());
  return ReplaceFile(
      path, mode,
      [&](const std::string& draft) { return MakeDraft(draft, path, &interrupt, fill); },
      require_nothing);
}

}  // namespace minisql
