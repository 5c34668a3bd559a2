// What changes of the schema need of the rows of a table. They hold the write lock.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_WHOLE_TABLE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_WHOLE_TABLE_H_

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// Tests the table's CHECKs on every row that it has.
absl::Status CheckAllRows(Execution& execution, const Database& database, const Table& table);

// Computes these generated columns anew in every row, and those that depend on them.
absl::Status GenerateAllRows(Execution& execution, const Database& database, const Table& table,
                             std::span<const uint32_t> columns);

// A table is dropped as if its rows were deleted first. `drop` has the catalog do both, and may be
// called twice. Where an action must pass a CHECK, or a reference may wait for COMMIT, the rows go
// through the pipeline.
absl::Status DropWithItsRows(Execution& execution, const Database& database, const Table& table,
                             absl::FunctionRef<absl::Status()> drop);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_WHOLE_TABLE_H_
