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

absl::Status PlanActions(const Change& change, bound::ChangeBinder& binder, ChangePlan& plan) {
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
    ASSIGN_OR_RETURN(plan.rereading,
                     binder.BindMatchingRows(*change.database, *change.table, key, change.columns));
  }
  return absl::OkStatus();
}

absl::Status PlanTriggers(const Schema& schema, const Change& change, ChangePlan& plan) {
  using Event = ast::CreateTrigger::Event;
  if (!change.fires_triggers ||
      (change.database->triggers.empty() && schema.temporary().triggers.empty())) {
    return absl::OkStatus();
  }
  const auto find = [&](Event event, std::span<const uint32_t> columns) {
    return FindTriggers(schema, *change.database, *change.table, event, columns);
  };
  // Both lists are in one order.
  ASSIGN_OR_RETURN(plan.triggers, find(static_cast<Event>(change.kind), change.columns));
  if (MayReplace(change)) {
    ASSIGN_OR_RETURN(plan.replace_triggers, find(Event::kDelete, {}));
  }
  for (const bound::Upsert& upsert : change.upserts) {
    Triggers& triggers = plan.upsert_triggers.emplace_back();
    if (upsert.columns.empty()) continue;
    ASSIGN_OR_RETURN(triggers, find(Event::kUpdate, upsert.columns));
  }
  if (!change.table->is_view || !plan.triggers.empty()) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "{} is a view, and has no INSTEAD OF trigger for this change",
               change.table->name);
}

// Whether a constraint may be broken in a way that neither undoes the statement nor is the same for
// all constraints.
bool ResolvesOneByOne(const Change& change) {
  if (change.kind == Change::Kind::kDelete || IsSystemTable(*change.table)) return false;
  if (change.on_conflict != ast::OnConflict::kUnstated)
    return change.on_conflict == ast::OnConflict::kFail;
  return change.table->has_conflict_clauses;
}

bool SetsUniqueColumn(const Change& change) {
  const auto is_set = [&](const KeyColumn& part) { return Has(change.columns, part.column); };
  return std::ranges::any_of(change.table->indexes, [&](const Index& index) {
    return index.unique && std::ranges::any_of(index.columns, is_set);
  });
}

void PlanBatches(const Change& change, ChangePlan& plan) {
  if (change.kind == Change::Kind::kInsert) {
    plan.fails_in_order =
        change.on_conflict == ast::OnConflict::kRollback && !change.upserts.empty();
  } else {
    plan.replaces_keys =
        change.on_conflict == ast::OnConflict::kReplace && change.table->IsKeyAmong(change.columns);
    plan.joins_keyed_rows = plan.keyed_row && change.kind == Change::Kind::kUpdate &&
                            !IsSystemTable(*change.table) && !SetsUniqueColumn(change);
  }
}

}  // namespace

absl::Status PlanChange(Execution& execution, Change& change, const Nesting& nesting,
                        bound::ChangeBinder& binder, NodeArena& arena, ChangePlan* plan) {
  const bool inserts = change.kind == Change::Kind::kInsert;
  plan->change = &change;
  plan->view_table = binder.view_table();
  ASSIGN_OR_RETURN(plan->rules, TableRules::Of(execution, *change.table));
  RETURN_IF_ERROR(PlanTriggers(*execution.connection.schema, change, *plan));
  const bool has_children = nesting.depth() == 0 && !change.table->is_view &&
                            !plan->rules->children(*change.database).empty();
  if (has_children) {
    ASSIGN_OR_RETURN(plan->effects, FindEffects(execution, change, *plan->rules));
  }
  plan->stepwise = nesting.goes_stepwise || plan->fires_triggers() || ResolvesOneByOne(change);
  plan->checks = inserts ? plan->rules->has_checks() || change.table->has_formulas
                         : plan->rules->ChecksAny(change.columns);
  if (inserts) plan->assigned_key = FindAssignedKey(change, *plan->rules);
  if (plan->stepwise) RETURN_IF_ERROR(binder.BindRowByRow(change));
  if (!inserts && (plan->stepwise || !plan->checks) && execution.connection.options.optimize)
    plan->keyed_row = KeyedRow::Find(change, arena);
  if (plan->stepwise) return absl::OkStatus();

  PlanBatches(change, *plan);
  if (has_children) RETURN_IF_ERROR(PlanActions(change, binder, *plan));
  plan->rehearses = std::ranges::any_of(change.returning_reads, [&](const Table* table) {
    // sqlite_sequence follows the changes of other tables.
    return table == change.table || IsSystemTable(*table) || Has(plan->effects.tables, table);
  });
  return absl::OkStatus();
}

bool ChangePlan::fires_triggers() const {
  return !triggers.empty() || !replace_triggers.empty() || effects.fire_triggers ||
         !std::ranges::all_of(upsert_triggers, &Triggers::empty);
}

std::string ChangePlan::StagesText() const {
  std::string text;
  const auto add = [&](bool needed, std::string_view stage) {
    if (needed) text.append(text.empty() ? "" : ", ").append(stage);
  };
  const auto fire = [&](std::span<const HeldTrigger> all) {
    for (const HeldTrigger& held : all) add(true, fmt::format("fire {}", held.trigger->name));
  };
  fire(triggers.before);
  add(assigned_key.has_value(), "assign the key");
  add(checks && change->table->has_formulas, "generate");
  add(checks && rules->has_checks(), "check");
  add(!change->table->is_view, change->upserts.empty() ? "write" : "write or upsert");
  for (const Action& action : effects.nested_actions)
    add(true, fmt::format("update {}", action.link->child->name));
  fire(triggers.after);
  add(!change->returning.outputs.empty(), "return");
  add(stepwise || acts_row_by_row || replaces_keys || fails_in_order, "row by row");
  add(rehearses, "rehearsed");
  return text == "write" ? "" : text;
}

}  // namespace minisql
