#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_NESTING_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_NESTING_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <utility>

#include "base/spill/pieces.h"
#include "frontend/statements/change/effects.h"
#include "frontend/statements/change/moved_keys.h"
#include "frontend/statements/change/rehearsal.h"
#include "frontend/statements/execution.h"

namespace minisql {

class Pipeline;
class TriggerRunner;

// What the pipeline of a statement shares with those that run inside it, and those pipelines.
class Nesting {
 public:
  // A trigger's statement has the `triggers` of the one that fired it.
  explicit Nesting(Execution& execution, TriggerRunner* triggers = nullptr);
  ~Nesting();

  // How many pipelines are running around the innermost.
  size_t depth() const { return depth_; }
  // Runs the change that an action of `actions` stands for, and all that this sets off. The
  // arguments are as in catalog.DueAction.
  absl::Status Run(uint32_t number, const Pieces& parents);

  TriggerRunner& triggers();

  // Set when the statement's own pipeline is compiled. Its actions go as it does.
  bool goes_stepwise = false;
  // Set by the statement's own pipeline, for one of its runs.
  const Database* database = nullptr;
  std::span<const Action> actions;
  Rehearsal* rehearsal = nullptr;
  MovedKeys* moved_keys = nullptr;

 private:
  Execution& execution_;
  TriggerRunner* triggers_;
  std::unique_ptr<TriggerRunner> own_triggers_;
  size_t depth_ = 0;
  // By depth and action, since an action may run inside itself. Each is made when it is first
  // needed.
  std::map<std::pair<size_t, uint32_t>, std::unique_ptr<Pipeline>> pipelines_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_NESTING_H_
