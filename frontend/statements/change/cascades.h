// What the catalog leaves open about foreign keys.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_CASCADES_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_CASCADES_H_

#include <cstdint>
#include <vector>

#include "base/error.h"
#include "frontend/statements/plan.h"

namespace minisql {

enum class RowEvent : uint8_t { kDelete, kUpdate };

// The catalog carries out CASCADE, SET NULL and SET DEFAULT, and knows nothing of CHECKs. This adds
// to `tables` those with a CHECK that an action could break, when rows of `table` are deleted or
// their keys are updated. There are seldom any, and they are then tested in full.
absl::Status FindEndangered(Execution& execution, const Database& database, const Table& table,
                            RowEvent event, std::vector<const Table*>* tables);

// PRAGMA foreign_key_check: the rows without a parent, of one table or, with no name, of all.
absl::Status ListOrphans(Execution& execution, const Database& database, const ast::Name& name);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_CASCADES_H_
