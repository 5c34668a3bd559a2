// Where the shell's replies go: to standard output, to a file, or through a pager.

#ifndef MINISQL_CLIENTS_SHELL_DESTINATION_H_
#define MINISQL_CLIENTS_SHELL_DESTINATION_H_

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "base/error.h"
#include "clients/files/output.h"
#include "clients/shell/pager.h"
#include "clients/shell/terminal.h"

namespace minisql {

class Destination {
 public:
  Destination();
  ~Destination();

  Output& output() { return output_; }
  // A pager counts as the terminal that it draws on.
  bool on_terminal() const { return on_terminal_; }
  const Palette& palette() const { return palette_; }

  // Empties the file, and sends all later text there. Fails if it is one of a store.
  // `before` runs once that is sure, and writes to standard output.
  absl::Status OpenFile(const std::string& path, absl::FunctionRef<void()> before);
  // Back to standard output. Fails if the file did not get all of its text.
  absl::Status CloseFile();

  // Until EndPaging(), text that has outgrown the screen at a call of PageIfLong() goes to a pager.
  void AllowPaging(std::function<void()> on_start) { on_pager_start_ = std::move(on_start); }
  // After a failure the text goes to the screen.
  absl::Status PageIfLong();
  // Whether the user has left the pager before the end of the text.
  bool pager_left() const { return pager_ != nullptr && output_.reader_left(); }
  void EndPaging();

 private:
  void Use(int fd, std::string name);

  Output output_;
  bool on_terminal_ = false;
  Palette palette_;
  int file_ = -1;
  std::string path_;
  std::function<void()> on_pager_start_;
  std::unique_ptr<Pager> pager_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_DESTINATION_H_
