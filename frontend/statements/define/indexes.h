// An index on an expression is one on an *internal* column: a generated column that no statement
// can name. A partial index has one more, which says whether the row is in it. So the catalog keeps
// and checks these as it does any index, and evaluates no SQL.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_INDEXES_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_INDEXES_H_

#include <cstdint>

#include "base/error.h"
#include "frontend/statements/define/schema_changes.h"

namespace minisql {

// Lets the index have its name within `table`, as in MySQL, even if something else of the database
// has it. Fails with kExists if another of the table's indexes does.
absl::Status NameWithinTable(const SchemaChanges& editor, const Table& table,
                             catalog::Index& index);

// With the internal columns that it had.
absl::Status DropIndexOf(SchemaChanges& editor, const Table& table, uint32_t number);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_INDEXES_H_
