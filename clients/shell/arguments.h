// The program's command line.

#ifndef MINISQL_CLIENTS_SHELL_ARGUMENTS_H_
#define MINISQL_CLIENTS_SHELL_ARGUMENTS_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "frontend/parser/dialect.h"

namespace minisql {

inline constexpr std::string_view kVersion = "MiniSQL 0.1.0";
inline constexpr int kUsageStatus = 2;

struct Arguments {
  bool check = false;
  std::string store = "minisql.db";
  std::string user = "root";
  std::optional<std::string> password;
  std::optional<std::string> sql;
  std::optional<std::string> script;
  std::string format = "table";
  std::string encoding;
  std::optional<Dialect> dialect;
  std::string tls_ca;
  bool bail = false;
  bool read_only = false;
  bool salvage = false;
  size_t cache_mb = 128;
};

// Gives the exit status in place of arguments once it has printed help, the version or a mistake.
// It wipes the password from `argv`, which other users can see.
std::variant<Arguments, int> ParseArguments(int argc, char** argv);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_ARGUMENTS_H_
