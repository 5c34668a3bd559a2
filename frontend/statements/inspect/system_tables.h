// The tables that every database seems to have:
//
//   sys               The users. Its passwords read as NULL. Root changes it with ordinary SQL.
//   sqlite_schema     The definitions, as in SQLite, and only to be read. Also sqlite_master.
//                     sqlite_temp_schema and sqlite_temp_master have the temporary ones.
//   sqlite_sequence   The largest value that each AUTOINCREMENT column has held.
//   sqlite_stat1      Always empty. It takes the planner statistics of SQLite's dumps, and drops
//                     them. So does sqlite_stat4.

#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_SYSTEM_TABLES_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_SYSTEM_TABLES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "base/error.h"
#include "frontend/binder/options.h"
#include "frontend/statements/execution.h"

namespace minisql {

std::span<const SystemTable> SystemTables();
// Null if there is none of that name.
const Table* FindSystemTable(std::string_view name);
inline bool IsSystemTable(const Table& table) { return table.id == 0; }

absl::Status MayChangeSystemTable(const ConnectionState& connection, const Table& table);
// Stands in for the catalog's Write.
absl::Status ChangeSystemTable(Execution& execution, const Table& table,
                               const catalog::WriteRequest& request);

// Makes a scope read in the context's transaction, if it has one.
void ReadIn(const Context& context, common::Scope* scope);

// The column that is AUTOINCREMENT, if the table has one.
std::optional<uint32_t> SequenceColumn(const Table& table);
// The largest value that it has held, or zero. `stamp` is as in common.Scope.
absl::StatusOr<int64_t> ReadSequence(Context& context, const Table& table, uint64_t stamp = 0);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_SYSTEM_TABLES_H_
