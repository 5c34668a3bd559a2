#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGER_RUNNER_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGER_RUNNER_H_

#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "frontend/statements/execution.h"

namespace minisql {

class TriggerProgram;

// Runs the triggers of one statement, and all that those fire in turn. A trigger is compiled when
// it first fires, and once more for each time that it runs inside itself.
class TriggerRunner {
 public:
  // It must outlive the runner, and so must the connection's schema as it is now.
  explicit TriggerRunner(Execution& execution);
  ~TriggerRunner();

  // Fires `triggers` of `table` for one row. `rows` is as in TriggerRows, and `on_conflict`, if it
  // is stated, overrules that of their statements. Gives false if one raised IGNORE.
  absl::StatusOr<bool> Fire(std::span<const HeldTrigger> triggers, const Table& table,
                            std::span<const Value> rows, ast::OnConflict on_conflict);

 private:
  using Programs = std::vector<std::unique_ptr<TriggerProgram>>;

  absl::Status Run(const HeldTrigger& held, const Table& table, std::span<const Value> rows,
                   ast::OnConflict on_conflict);

  Execution& execution_;
  // Innermost last.
  std::vector<const Trigger*> running_;
  std::map<std::pair<const Trigger*, ast::OnConflict>, Programs> idle_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGER_RUNNER_H_
