#ifndef MINISQL_CLIENTS_SHELL_INTERACTIVE_H_
#define MINISQL_CLIENTS_SHELL_INTERACTIVE_H_

#include <atomic>
#include <string_view>

#include "clients/shell/shell.h"

namespace minisql {

// Shows the banner, and prompts for statements until the user quits.
void RunInteractively(Shell& shell, std::string_view banner, std::atomic<bool>& interrupt);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_INTERACTIVE_H_
