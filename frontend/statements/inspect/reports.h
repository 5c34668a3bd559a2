// The pragmas that describe something. Each is a table-valued function too.

#ifndef MINISQL_FRONTEND_STATEMENTS_INSPECT_REPORTS_H_
#define MINISQL_FRONTEND_STATEMENTS_INSPECT_REPORTS_H_

#include <cstdint>
#include <span>
#include <string_view>

#include "base/error.h"
#include "frontend/functions/table_function.h"
#include "frontend/statements/execution.h"

namespace minisql {

struct Report {
  // What its argument names.
  enum class Subject : uint8_t { kNothing, kTable, kTableOrAll, kIndex };

  // Gives the rows as the execution's result. Both names may be empty.
  absl::Status Run(Execution& execution, const ast::Name& database, const ast::Name& named) const;

  // That of its table-valued function. The pragma's is without the "pragma_".
  std::string_view function_name;
  Subject subject;
  std::span<const TableFunction::Column> columns;
  absl::Status (*add_rows)(Execution&, const Database&, const ast::Name&);

  std::string_view name() const { return function_name.substr(std::string_view("pragma_").size()); }
};

std::span<const Report> Reports();

// Whether a report has failed only because its subject is missing, or is a view that has no such
// parts.
inline bool DescribesNothing(const absl::Status& status) {
  return CodeOf(status) == ErrorCode::kNotFound || CodeOf(status) == ErrorCode::kInvalid;
}

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_INSPECT_REPORTS_H_
