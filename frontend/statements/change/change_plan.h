// The plan of an INSERT, UPDATE or DELETE: which of the pipeline's stages its rows need, and
// whether they may pass them in batches. Like that of a query, it never changes.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_PLAN_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_PLAN_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "frontend/binder/change_binder.h"
#include "frontend/statements/change/effects.h"
#include "frontend/statements/change/keyed_row.h"
#include "frontend/statements/change/table_rules.h"

namespace minisql {

struct ChangePlan {
  // The stages beyond the write, as EXPLAIN lists them. Empty if there are none.
  std::string StagesText() const;

  const bound::Change* change = nullptr;
  std::shared_ptr<TableRules> rules;

  // If there is one, Change::rows is planned only for a run that cannot use it.
  std::optional<KeyedRow> keyed_row;
  // Whether its rows must pass the table's CHECKs.
  bool checks = false;
  // A generating column that is read before the write, so that the pipeline must fill in its NULLs.
  std::optional<uint32_t> assigned_key;
  // An UPDATE OR REPLACE of the key, whose rows may replace one another.
  bool replaces_keys = false;
  // An upsert with OR ROLLBACK, where the first row to fail decides whether the transaction ends.
  bool fails_in_order = false;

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
absl::Status PlanChange(Execution& execution, const bound::Change& change, bool is_nested,
                        bound::ChangeBinder& binder, NodeArena& arena, ChangePlan* plan);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_CHANGE_PLAN_H_
