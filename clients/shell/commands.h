// The shell's own commands: the dot commands, execfile, help and quit.

#ifndef MINISQL_CLIENTS_SHELL_COMMANDS_H_
#define MINISQL_CLIENTS_SHELL_COMMANDS_H_

#include <span>
#include <string_view>

#include "base/error.h"
#include "clients/shell/command_line.h"

namespace minisql {

class Shell;

struct Command {
  std::string_view name;
  std::string_view usage;
  std::string_view summary;
  // More for `help NAME`: options and examples.
  std::string_view details;
  // Ends its reply if it succeeds, and leaves that to the caller if not.
  absl::Status (*run)(Shell&, CommandLine&, std::string_view usage);
};

std::span<const Command> Commands();
// By its name or an alias, in lower case. Null if there is none.
const Command* FindCommand(std::string_view name);

absl::Status RunCommand(Shell& shell, std::string_view text);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_COMMANDS_H_
