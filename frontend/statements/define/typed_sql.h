// Makes an alteration in the SQL that tables and indexes were typed as, as SQLite does. ORMs read
// constraints from that text, and expect it in the form in which they wrote it.

#ifndef MINISQL_FRONTEND_STATEMENTS_DEFINE_TYPED_SQL_H_
#define MINISQL_FRONTEND_STATEMENTS_DEFINE_TYPED_SQL_H_

#include "base/error.h"
#include "frontend/statements/execution.h"

namespace minisql {

// `before` is the database as it was, with `table` in it. Where an edit could give a text that
// means something else, none is made, and the definition is written anew when it is asked for.
absl::Status EditTypedSql(Execution& execution, const Database& before, const Table& table,
                          const ast::Alteration& alteration);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_DEFINE_TYPED_SQL_H_
