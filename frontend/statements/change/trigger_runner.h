#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGER_RUNNER_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGER_RUNNER_H_

#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "frontend/statements/change/triggers.h"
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

  bool is_running() const { return !running_.empty(); }
  // Whether their statements fire no triggers, and none uses a table that another writes, or
  // `table`. It then does not matter how the statements take turns.
  bool AreIndependent(const Triggers& triggers, const Table& table, ast::OnConflict on_conflict);
  // Runs each statement for all rows, and then the next. `rows` has those of one firing after the
  // other. Any RAISE is a failure. Requires: AreIndependent().
  absl::Status FireForEach(std::span<const HeldTrigger> triggers, const Table& table,
                           std::span<const Value> rows, ast::OnConflict on_conflict);

 private:
  using Programs = std::vector<std::unique_ptr<TriggerProgram>>;

  // Its programs that are not running, of which there is at least one.
  absl::StatusOr<Programs*> Idle(const HeldTrigger& held, const Table& table,
                                 ast::OnConflict on_conflict);
  absl::Status Run(const HeldTrigger& held, const Table& table, std::span<const Value> rows,
                   ast::OnConflict on_conflict);

  Execution& execution_;
  // Innermost last.
  std::vector<const Trigger*> running_;
  std::map<std::pair<const Trigger*, ast::OnConflict>, Programs> idle_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_TRIGGER_RUNNER_H_
