// What changes of the schema need of the rows of a table. They hold the write lock.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_WHOLE_TABLE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_WHOLE_TABLE_H_

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// Tests the table's CHECKs on every row that it has.
absl::Status CheckAllRows(Execution& execution, const Database& database, const Table& table);

// A table is dropped as if its rows were deleted first. The catalog does that by itself, unless an
// action must pass a CHECK or a reference may wait for COMMIT. Then this deletes them.
absl::Status PrepareToDrop(Execution& execution, const Database& database, const Table& table);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_WHOLE_TABLE_H_
