#include "frontend/statements/change/change_plan.h"

#include <algorithm>
#include <vector>

#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

using bound::Change;

bool Has(const auto& items, const auto& item) {
  return std::ranges::find(items, item) != items.end();
}

bool ReadsExcluded(const bound::RowProgram& program, const Table& table, uint32_t column) {
  bool reads = false;
  for (const bound::Expr* expr : program.outputs) {
    const Slot excluded = program.inputs[program.inputs.count - table.columns.size() + column];
    bound::ForEachSlot(*expr, [&](Slot slot) { reads |= slot == excluded; });
  }
  return reads;
}

std::optional<uint32_t> FindAssignedKey(const Change& change, const TableRules& rules) {
  const std::optional<uint32_t> column = rules.generating_column();
  if (!column) return std::nullopt;
  const auto reads_it = [&](const bound::Upsert& upsert) {
    return ReadsExcluded(upsert.values, *change.table, *column) ||
           ReadsExcluded(upsert.where, *change.table, *column);
  };
  const bool is_read =
      rules.ChecksAny({&*column, 1}) || std::ranges::any_of(change.upserts, reads_it);
  return is_read ? column : std::nullopt;
}

std::optional<uint32_t> FindOverruledColumn(const Change& change, TableRules& rules) {
  for (const ChildLink& link : rules.children(*change.database)) {
    if (link.child != change.table || link.key->on_update() < catalog::REFERENCE_ACTION_CASCADE ||
        !link.RefersToAny(change.columns))
      continue;
    for (const uint32_t column : link.key->columns()) {
      if (Has(change.columns, column)) return column;
    }
  }
  return std::nullopt;
}

absl::Status PlanActions(Execution& execution, const Change& change, bound::ChangeBinder& binder,
                         ChangePlan& plan) {
  ASSIGN_OR_RETURN(plan.effects, FindEffects(execution, change, *plan.rules));
  // A row that is replaced, or that an upsert updates, may be the parent of a later one.
  const bool replaces = change.on_conflict == ast::OnConflict::kReplace;
  plan.acts_row_by_row = !plan.effects.nested_actions.empty() &&
                         (replaces || !change.upserts.empty() ||
                          (plan.effects.overlap && !plan.effects.move_own_rows));
  // A row takes its key before it replaces the one with the largest.
  if (plan.acts_row_by_row && replaces && change.kind == Change::Kind::kInsert)
    plan.assigned_key = plan.rules->generating_column();
  if (change.kind != Change::Kind::kUpdate) return absl::OkStatus();
  plan.overruled_column = FindOverruledColumn(change, *plan.rules);
  if (plan.checks && plan.acts_row_by_row && Has(plan.effects.tables, change.table)) {
    std::vector<bound::Match> key;
    for (const KeyColumn& part : change.table->key())
      key.push_back(MatchOfKey(*change.table, part, part.column));
    plan.rereading = binder.BindMatchingRows(*change.database, *change.table, key, change.columns);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status PlanChange(Execution& execution, const Change& change, bool is_nested,
                        bound::ChangeBinder& binder, NodeArena& arena, ChangePlan* plan) {
  plan->change = &change;
  ASSIGN_OR_RETURN(plan->rules, TableRules::Of(execution, *change.table));
  if (change.kind == Change::Kind::kInsert) {
    plan->checks = plan->rules->has_checks();
    plan->assigned_key = FindAssignedKey(change, *plan->rules);
    plan->fails_in_order =
        change.on_conflict == ast::OnConflict::kRollback && !change.upserts.empty();
  } else {
    plan->checks = plan->rules->ChecksAny(change.columns);
    if (!plan->checks && execution.connection.options.optimize)
      plan->keyed_row = KeyedRow::Find(change, arena);
    plan->replaces_keys =
        change.on_conflict == ast::OnConflict::kReplace && change.table->IsKeyAmong(change.columns);
  }
  if (!is_nested && !plan->rules->children(*change.database).empty())
    RETURN_IF_ERROR(PlanActions(execution, change, binder, *plan));
  plan->rehearses = std::ranges::any_of(change.returning_reads, [&](const Table* table) {
    // sqlite_sequence follows the changes of other tables.
    return table == change.table || IsSystemTable(*table) || Has(plan->effects.tables, table);
  });
  return absl::OkStatus();
}

std::string ChangePlan::StagesText() const {
  std::string text;
  const auto add = [&](bool needed, std::string_view stage) {
    if (needed) text.append(text.empty() ? "" : ", ").append(stage);
  };
  add(assigned_key.has_value(), "assign the key");
  add(checks, "check");
  add(true, change->upserts.empty() ? "write" : "write or upsert");
  for (const Action& action : effects.nested_actions)
    add(true, fmt::format("update {}", action.link->child->name));
  add(!change->returning.outputs.empty(), "return");
  add(acts_row_by_row || replaces_keys || fails_in_order, "row by row");
  add(rehearses, "rehearsed");
  return text == "write" ? "" : text;
}

}  // namespace minisql
