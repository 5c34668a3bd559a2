// Buffered writing, to a descriptor or to a file that appears only once it is whole.

#ifndef MINISQL_CLIENTS_FILES_OUTPUT_H_
#define MINISQL_CLIENTS_FILES_OUTPUT_H_

#include <functional>
#include <string>
#include <utility>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "base/limits.h"

namespace minisql {

// Append to text(), and drain it. The first failure sticks, and later text is dropped.
class Output {
 public:
  // Does not close `fd`. `name` is for messages.
  Output(int fd, std::string name) : fd_(fd), name_(std::move(name)) {}

  std::string& text() { return text_; }

  absl::Status Drain();
  bool full() const { return text_.size() >= 64 * kKiB; }
  absl::Status DrainIfFull() { return full() ? Drain() : status_; }

  // Later text goes there, and an earlier failure is forgotten.
  void Redirect(int fd, std::string name) {
    fd_ = fd;
    name_ = std::move(name);
    status_ = absl::OkStatus();
    reader_left_ = false;
  }

  const absl::Status& status() const { return status_; }
  // Whether the failure is only that a pipe's reader has seen enough.
  bool reader_left() const { return reader_left_; }
  // For whoever else draws on the same terminal.
  void set_before_write(std::function<void()> hook) { before_write_ = std::move(hook); }

 private:
  int fd_;
  std::string name_;
  std::string text_;
  absl::Status status_;
  bool reader_left_ = false;
  std::function<void()> before_write_;
};

// Has `make` fill a new file beside `path`, and then moves it there durably. After a failure,
// `path` is as it was. The file keeps the mode of the one it replaces; `mode` is for a new one.
// Making it may take long, so `may_replace` has the last word on whatever is at `path` by then.
absl::Status ReplaceFile(const std::string& path, unsigned mode,
                         absl::FunctionRef<absl::Status(const std::string& draft)> make,
                         absl::FunctionRef<absl::Status()> may_replace);

// ReplaceFile() with what `write` produces. A device or a pipe is written in place. Fails with
// kInvalid if the file is one of a store.
absl::Status WriteFile(const std::string& path, absl::FunctionRef<absl::Status(Output&)> write);

// Whether both names lead to one existing file.
bool SameFile(const std::string& a, const std::string& b);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_OUTPUT_H_
