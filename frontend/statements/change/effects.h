// What the actions of foreign keys may do when a table changes.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_EFFECTS_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_EFFECTS_H_

#include <memory>
#include <vector>

#include "base/error.h"
#include "frontend/binder/change.h"
#include "frontend/statements/change/child_links.h"
#include "frontend/statements/execution.h"

namespace minisql {

// What one foreign key does when a parent row is deleted, or else when its key is updated.
struct Action {
  catalog::ReferenceAction kind() const {
    return on_delete ? link->key->on_delete() : link->key->on_update();
  }
  bool operator==(const Action&) const = default;

  const ChildLink* link = nullptr;
  bool on_delete = false;
};

struct Effects {
  // The catalog evaluates no SQL. So an action whose rows must pass a CHECK or have generated
  // columns is a nested change, and the catalog runs all others within the write.
  std::vector<Action> nested_actions;
  // All that any action may change.
  std::vector<const Table*> tables;
  // A nested action changes a table that the statement, or another action, updates too. What its
  // CHECKs see then depends on the order of the rows.
  bool overlap = false;
  // An action changes the key of the statement's own table. If it ran before all the statement's
  // rows are written, a later one could not be found, so it is nested too.
  bool move_own_rows = false;
  // An action may fire a trigger. All actions are nested then, so that they run in SQLite's order.
  bool fire_triggers = false;
  // A reference may be left without its parent until COMMIT.
  bool reach_deferred_key = false;
  // The rules that the links belong to.
  std::vector<std::shared_ptr<TableRules>> owners;
};

// Whether the change may delete rows that are in its way.
bool MayReplace(const bound::Change& change);

// Follows the actions from table to table.
absl::StatusOr<Effects> FindEffects(Execution& execution, const bound::Change& change,
                                    TableRules& rules);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_EFFECTS_H_
