#ifndef MINISQL_CLIENTS_SHELL_HELP_H_
#define MINISQL_CLIENTS_SHELL_HELP_H_

#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql {

// The help for a kind of statement or a command, or the overview if `topic` is empty.
absl::StatusOr<std::string> HelpText(std::string_view topic);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_HELP_H_
