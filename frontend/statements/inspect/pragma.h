#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_PRAGMA_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_PRAGMA_H_

#include <vector>

#include "frontend/functions/table_function.h"
#include "frontend/statements/connection_state.h"

namespace minisql {

// Whether a table's new name is to stay out of views and triggers, as SQLite's pragma has it.
bool IsLegacyAlterTableOn(const Settings& settings);

// The pragma_ functions of one connection, which must outlive them.
std::vector<TableFunction> PragmaFunctions(ConnectionState& connection);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_PRAGMA_H_
