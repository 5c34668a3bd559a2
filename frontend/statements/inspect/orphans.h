#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_ORPHANS_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_ORPHANS_H_

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// PRAGMA foreign_key_check: the rows without a parent, of one table or, with no name, of all.
absl::Status ListOrphans(Execution& execution, const Database& database, const ast::Name& name);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_ORPHANS_H_
