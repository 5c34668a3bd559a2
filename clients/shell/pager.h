// The program that shows a long result one screen at a time.

#ifndef MINISQL_CLIENTS_SHELL_PAGER_H_
#define MINISQL_CLIENTS_SHELL_PAGER_H_

#include <sys/types.h>

#include <memory>
#include <string_view>

#include "base/error.h"

namespace minisql {

// Whether `text` takes more lines than the terminal of standard output has.
bool OverflowsScreen(std::string_view text);

class Pager {
 public:
  // Starts $PAGER, or else less. Null if the first is empty, or the second is not installed.
  static absl::StatusOr<std::unique_ptr<Pager>> Start();
  // Waits for the user to leave it.
  ~Pager();
  Pager(const Pager&) = delete;
  Pager& operator=(const Pager&) = delete;

  int input() const { return input_; }

 private:
  Pager(pid_t process, int input) : process_(process), input_(input) {}

  const pid_t process_;
  const int input_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_PAGER_H_
