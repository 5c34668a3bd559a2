// What the Tab key offers: keywords, tables, columns, functions, pragmas, commands and files.

#ifndef MINISQL_CLIENTS_SHELL_COMPLETION_H_
#define MINISQL_CLIENTS_SHELL_COMPLETION_H_

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "clients/client/client.h"

namespace minisql {

struct Completions {
  // How many bytes before the cursor a choice replaces.
  size_t typed = 0;
  // Sorted, and quoted where they need it.
  std::vector<std::string> choices;
};

// `before` is the statement up to the cursor, and `after` the rest of the line. The schema is read
// each time, so it is never stale.
Completions Complete(Client& client, std::string_view before, std::string_view after);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_COMPLETION_H_
