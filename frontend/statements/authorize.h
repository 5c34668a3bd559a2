#ifndef MINISQL_FRONTEND_STATEMENTS_AUTHORIZE_H_
#define MINISQL_FRONTEND_STATEMENTS_AUTHORIZE_H_

#include "base/error.h"
#include "frontend/parser/statement.h"
#include "frontend/statements/connection_state.h"

namespace minisql {

// Asks the host's leave for a statement that has no plan; the binder does so for the others. Fails
// as Host::AuthorizeStatement() does. Requires: the connection has a host and a schema.
absl::Status Authorize(const ConnectionState& connection, const ast::Statement& statement);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_AUTHORIZE_H_
