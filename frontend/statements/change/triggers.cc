#include "frontend/statements/change/triggers.h"

#include <algorithm>

namespace minisql {

absl::StatusOr<Triggers> FindTriggers(const Schema& schema, const Database& database,
                                      const Table& table, ast::CreateTrigger::Event event,
                                      std::span<const uint32_t> columns) {
  const auto is_set = [&](const ast::Name& name) {
    const std::optional<uint32_t> column = table.FindColumn(name.text);
    return column && !table.columns[*column].generated && std::ranges::count(columns, *column) != 0;
  };
  Triggers found;
  for (const HeldTrigger& held : schema.TriggersOn(database, table.name)) {
    ASSIGN_OR_RETURN(const ast::Statement* statement, held.trigger->statement());
    const auto& tree = std::get<ast::CreateTrigger>(statement->body);
    // Another connection may have put a view in the place of a temporary trigger's table.
    if (tree.event != event ||
        (tree.timing == ast::CreateTrigger::Timing::kInsteadOf) != table.is_view ||
        (!tree.columns.empty() && std::ranges::none_of(tree.columns, is_set))) {
      continue;
    }
    (tree.timing == ast::CreateTrigger::Timing::kAfter ? found.after : found.before)
        .push_back(held);
  }
  return found;
}

}  // namespace minisql
