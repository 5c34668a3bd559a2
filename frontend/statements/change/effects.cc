#include "frontend/statements/change/effects.h"

#include <algorithm>
#include <span>
#include <utility>

#include "frontend/statements/change/table_rules.h"
#include "frontend/statements/change/triggers.h"

namespace minisql {
namespace {

using Event = ast::CreateTrigger::Event;

class EffectSearch {
 public:
  EffectSearch(Execution& execution, const bound::Change& change)
      : execution_(execution), change_(change) {}

  void Delete(TableRules& rules) {
    for (const ChildLink& link : rules.children(*change_.database))
      Reach({&link, true}, link.columns());
  }

  void Update(TableRules& rules, std::span<const uint32_t> columns) {
    for (const ChildLink& link : rules.children(*change_.database)) {
      if (!link.RefersToAny(columns)) continue;
      const Action action = {&link, false};
      if (action.kind() == catalog::REFERENCE_ACTION_CASCADE) {
        Reach(action, link.CascadedColumns(columns));
      } else {
        Reach(action, link.columns());
      }
    }
  }

  absl::StatusOr<Effects> Finish() {
    // It grows meanwhile.
    for (size_t i = 0; i < reached_.size(); ++i) RETURN_IF_ERROR(Follow(Reached(reached_[i])));
    // The host hears of each row, as a trigger would.
    const Host* host = execution_.connection.host;
    effects_.fire_triggers |= host != nullptr && host->watches_rows() && !all_actions_.empty();
    if (effects_.fire_triggers) effects_.nested_actions = all_actions_;
    for (const Action& action : effects_.nested_actions) {
      const auto overlaps = [&](const ChildLink* other) {
        return other != action.link && other->child == action.link->child;
      };
      effects_.overlap |=
          action.link->child == change_.table || std::ranges::any_of(updating_, overlaps);
    }
    return std::move(effects_);
  }

 private:
  // An action, and a column of the child that it may change.
  using Reached = std::pair<Action, uint32_t>;

  template <typename T>
  static void AddOnce(std::vector<T>& items, const T& item) {
    if (std::ranges::find(items, item) == items.end()) items.push_back(item);
  }

  void Reach(const Action& action, std::span<const uint32_t> columns) {
    for (const uint32_t column : columns) AddOnce(reached_, {action, column});
  }

  absl::Status Follow(const Reached& reached) {
    const auto& [action, column] = reached;
    const ChildLink& link = *action.link;
    effects_.reach_deferred_key |= link.key->deferred();
    if (action.kind() <= catalog::REFERENCE_ACTION_RESTRICT) return absl::OkStatus();
    AddOnce(effects_.tables, link.child);
    AddOnce(all_actions_, action);
    const bool deletes = action.kind() == catalog::REFERENCE_ACTION_CASCADE && action.on_delete;
    ASSIGN_OR_RETURN(const Triggers triggers,
                     FindTriggers(*execution_.connection.schema, *change_.database, *link.child,
                                  deletes ? Event::kDelete : Event::kUpdate, link.columns()));
    effects_.fire_triggers |= !triggers.empty();
    ASSIGN_OR_RETURN(effects_.owners.emplace_back(), TableRules::Of(execution_, *link.child));
    TableRules& rules = *effects_.owners.back();
    if (deletes) {
      Delete(rules);
      return absl::OkStatus();
    }
    AddOnce(updating_, &link);
    Update(rules, {&column, 1});
    for (uint32_t other = 0; link.child->has_formulas && other < link.child->columns.size();
         ++other) {
      if (link.child->columns[other].generated) Update(rules, {&other, 1});
    }
    bool is_checked = rules.ChecksAny(link.columns());
    if (is_checked && action.kind() == catalog::REFERENCE_ACTION_SET_NULL) {
      ASSIGN_OR_RETURN(is_checked, rules.MindsNulls(execution_, link.columns()));
    }
    const bool moves_own_rows = change_.kind != bound::Change::Kind::kInsert &&
                                link.child == change_.table && link.child->IsKeyAmong({&column, 1});
    effects_.move_own_rows |= moves_own_rows;
    if (is_checked || moves_own_rows) AddOnce(effects_.nested_actions, action);
    return absl::OkStatus();
  }

  Execution& execution_;
  const bound::Change& change_;
  std::vector<Reached> reached_;
  std::vector<const ChildLink*> updating_;
  std::vector<Action> all_actions_;
  Effects effects_;
};

}  // namespace

bool MayReplace(const bound::Change& change) {
  if (change.kind == bound::Change::Kind::kDelete) return false;
  if (change.on_conflict != ast::OnConflict::kUnstated)
    return change.on_conflict == ast::OnConflict::kReplace;
  return std::ranges::count(change.table->indexes, ast::OnConflict::kReplace,
                            &Index::on_conflict) != 0;
}

absl::StatusOr<Effects> FindEffects(Execution& execution, const bound::Change& change,
                                    TableRules& rules) {
  EffectSearch search(execution, change);
  if (change.kind == bound::Change::Kind::kDelete || MayReplace(change)) search.Delete(rules);
  if (change.kind == bound::Change::Kind::kUpdate) search.Update(rules, change.columns);
  for (const bound::Upsert& upsert : change.upserts) search.Update(rules, upsert.columns);
  return search.Finish();
}

}  // namespace minisql
