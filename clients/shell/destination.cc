#include "clients/shell/destination.h"

#include <fcntl.h>
#include <unistd.h>

#include "clients/files/store_guard.h"
#include "clients/files/text_reader.h"

namespace minisql {
namespace {

constexpr const char* kStandardOutput = "standard output";

}  // namespace

Destination::Destination() : output_(STDOUT_FILENO, kStandardOutput) {
  Use(STDOUT_FILENO, kStandardOutput);
}

Destination::~Destination() {
  if (file_ >= 0) close(file_);
}

void Destination::Use(int fd, std::string name) {
  output_.Redirect(fd, std::move(name));
  on_terminal_ = isatty(fd) != 0;
  palette_ = Palette(fd);
}

absl::Status Destination::OpenFile(const std::string& path, absl::FunctionRef<void()> before) {
  RETURN_IF_ERROR(RefuseFileOfStore(path));
  RETURN_IF_ERROR(CloseFile());
  // /dev/stderr may lead to a regular file, which others are writing too.
  const int start = path.starts_with("/dev/") ? O_APPEND : O_TRUNC;
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | start, 0666);
  if (file < 0) return FileError("write", path);
  before();
  if (absl::Status status = output_.Drain(); !status.ok()) {
    close(file);
    return status;
  }
  file_ = file;
  path_ = path;
  Use(file_, path);
  return absl::OkStatus();
}

absl::Status Destination::CloseFile() {
  if (file_ < 0) return absl::OkStatus();
  absl::Status status = output_.Drain();
  if (close(std::exchange(file_, -1)) != 0 && status.ok()) status = FileError("write", path_);
  Use(STDOUT_FILENO, kStandardOutput);
  return status;
}

absl::Status Destination::PageIfLong() {
  if (!on_pager_start_ || file_ >= 0 || !TakesEscapes(STDOUT_FILENO) ||
      !OverflowsScreen(output_.text()))
    return absl::OkStatus();
  std::exchange(on_pager_start_, nullptr)();
  ASSIGN_OR_RETURN(pager_, Pager::Start());
  if (pager_ != nullptr) output_.Redirect(pager_->input(), "the pager");
  return absl::OkStatus();
}

void Destination::EndPaging() {
  on_pager_start_ = nullptr;
  if (pager_ == nullptr) return;
  // It fails if the user has seen enough.
  output_.Drain().IgnoreError();
  pager_.reset();
  Use(STDOUT_FILENO, kStandardOutput);
}

}  // namespace minisql
