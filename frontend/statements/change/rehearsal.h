// A statement reads the tables as they were when it began. But RETURNING reads rows that only the
// write can tell, and may have a subquery on the very table that is written. Such a change is
// *rehearsed*: it is made and undone, RETURNING is evaluated, and the same calls are made again.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_REHEARSAL_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_REHEARSAL_H_

#include <string_view>

#include "absl/functional/function_ref.h"
#include "base/spill/spool.h"
#include "frontend/statements/execution.h"

namespace minisql {

class Rehearsal {
 public:
  // `stamp` is that of the schema that the change was planned on.
  Rehearsal(Execution& execution, uint64_t stamp)
      : execution_(execution),
        stamp_(stamp),
        requests_(execution.context),
        stored_rows_(execution.context) {}

  absl::Status Begin() { return execution_.connection.transaction.SetMark(execution_.context); }
  // Notes a write that has succeeded.
  absl::Status Add(const catalog::WriteRequest& request, const catalog::WriteResponse& response);
  // Gives `take_rows` the rows of each response, while none of the writes is in effect.
  absl::Status Finish(absl::FunctionRef<absl::Status(std::string_view)> take_rows);

 private:
  Execution& execution_;
  const uint64_t stamp_;
  Spool requests_;
  Spool stored_rows_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_REHEARSAL_H_
