// A store as SQL.

#ifndef MINISQL_CLIENTS_FILES_DUMP_H_
#define MINISQL_CLIENTS_FILES_DUMP_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "clients/client/client.h"

namespace minisql {

// Takes one statement, with its semicolon.
using StatementSink = absl::FunctionRef<absl::Status(std::string_view)>;

// The program that is to load it. SQLite's takes only the current database.
enum class DumpReader : uint8_t { kMiniSql, kSqlite };

// Writes SQL that rebuilds one snapshot of the named tables and views, or of every database if none
// is named. Accounts are left out. A dump that was cut short has no COMMIT, and so loads nothing.
absl::Status Dump(Client& client, std::span<const std::string> tables, DumpReader reader,
                  StatementSink sink);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_DUMP_H_
