#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_PRAGMA_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_PRAGMA_H_

#include <vector>

#include "frontend/functions/table_function.h"
#include "frontend/statements/connection_state.h"

namespace minisql {

// The names of the columns that it gives, if it succeeds.
std::vector<std::string_view> ColumnsOf(const ast::Pragma& pragma, Dialect dialect);

// Those that do something in every dialect, sorted.
std::vector<std::string_view> PragmaNames();

// The pragma_ functions of one connection, which must outlive them.
std::vector<TableFunction> PragmaFunctions(ConnectionState& connection);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_PRAGMA_H_
