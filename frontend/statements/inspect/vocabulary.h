// The reports of the names that a statement may use, whatever the schema.

#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_VOCABULARY_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_VOCABULARY_H_

#include "frontend/statements/execution.h"

namespace minisql {

absl::Status CollationList(Execution& execution, const Database&, const ast::Name&);
absl::Status FunctionList(Execution& execution, const Database&, const ast::Name&);
absl::Status PragmaList(Execution& execution, const Database&, const ast::Name&);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_VOCABULARY_H_
