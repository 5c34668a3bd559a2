// The commands that read or write files. Each is a Command::run.

#ifndef MINISQL_CLIENTS_SHELL_FILE_COMMANDS_H_
#define MINISQL_CLIENTS_SHELL_FILE_COMMANDS_H_

#include <string_view>

#include "base/error.h"
#include "clients/shell/command_line.h"
#include "clients/shell/shell.h"

namespace minisql {

absl::Status ExecfileCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status ImportCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status ExportCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status DumpCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status BackupCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status OutputCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status OnceCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status OpenCommand(Shell& shell, CommandLine& line, std::string_view usage);
absl::Status TreeCommand(Shell& shell, CommandLine& line, std::string_view usage);

// Replies with the lines of `text`.
absl::Status PrintLines(Printer& printer, const std::string& column, std::string_view text);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_FILE_COMMANDS_H_
