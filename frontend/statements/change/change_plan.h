// The plan of an INSERT, UPDATE or DELETE: which of the pipeline's stages its rows need, and
// whether they may pass them in batches. Like that of a query, it never changes.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_PLAN_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_PLAN_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "frontend/binder/change_binder.h"
#include "frontend/statements/change/effects.h"
#include "frontend/statements/change/keyed_row.h"
#include "frontend/statements/change/nesting.h"
#include "frontend/statements/change/table_rules.h"
#include "frontend/statements/change/triggers.h"

namespace minisql {

struct ChangePlan {
  // The stages beyond the write, as EXPLAIN lists them. Empty if there are none.
  std::string StagesText() const;
  bool fires_triggers() const;

  const bound::Change* change = nullptr;
  std::shared_ptr<TableRules> rules;

  // If there is one, Change::rows is planned only for a run that cannot use it.
  std::optional<KeyedRow> keyed_row;
  // The keyed rows of several runs may go in one call, since they change no unique value.
  bool joins_keyed_rows = false;
  // Whether its rows have generated columns to compute, or CHECKs to pass.
  bool checks = false;
  // A generating column that is read before the write, so that the pipeline must fill in its NULLs.
  std::optional<uint32_t> assigned_key;
  // An UPDATE OR REPLACE of the key, whose rows may replace one another.
  bool replaces_keys = false;
  // An upsert with OR ROLLBACK, where the first row to fail decides whether the transaction ends.
  bool fails_in_order = false;

  // Each row takes all its steps before the next one starts, as in SQLite: see StepwiseWriter. That
  // takes the place of the two above, and of all below but `effects`.
  bool stepwise = false;
  // Those of the change itself, of the rows that it replaces, and of each upsert.
  Triggers triggers;
  Triggers replace_triggers;
  std::vector<Triggers> upsert_triggers;
  // What stands for a view that is changed.
  std::shared_ptr<const Table> view_table;

  // The rest counts only while foreign keys are on. A nested change leaves it to its statement.

  Effects effects;
  // Each row's nested actions must have run before the next row is looked at.
  bool acts_row_by_row = false;
  // For an UPDATE whose own actions may change a row before its turn: finds one again by its key.
  const bound::Change* rereading = nullptr;
  // A column that an UPDATE sets, and that the table's reference to itself changes when another
  // column that it sets does.
  std::optional<uint32_t> overruled_column;

  // RETURNING reads a table that the statement changes: see Rehearsal.
  bool rehearses = false;
};

// `binder` has bound the change, in `arena`.
absl::Status PlanChange(Execution& execution, bound::Change& change, const Nesting& nesting,
                        bound::ChangeBinder& binder, NodeArena& arena, ChangePlan* plan);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_PLAN_H_
