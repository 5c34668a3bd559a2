#include "frontend/statements/change/whole_table.h"

#include <algorithm>
#include <memory>
#include <vector>

#include "frontend/statements/change/pipeline.h"

namespace minisql {

absl::Status CheckAllRows(Execution& execution, const Database& database, const Table& table) {
  ASSIGN_OR_RETURN(const auto rules, TableRules::Of(execution, table));
  const CompileOptions options = execution.connection.compile_options();
  const auto arena = std::make_unique<NodeArena>();
  bound::ChangeBinder binder(options, *arena);
  const bound::Change& rows = *binder.BindAllRows(database, table, /*columns=*/true);
  const Compilation compilation = {*arena, binder.counts(), execution.context,
                                   options.schema->stamp(), options.optimize};
  RowSource source(rows, nullptr, rules->checked_columns(), compilation);
  const std::vector<Value> nulls(table.columns.size());
  const TableRules::Use use(*rules, execution.context);
  return source.Read(/*analyze=*/false, [&](std::span<Value>, std::span<const Value> row) {
    // It is empty if no CHECK reads a column.
    return rules->Check(row.empty() ? nulls : row, /*ignore=*/false).status();
  });
}

absl::Status GenerateAllRows(Execution& execution, const Database& database, const Table& table,
                             std::span<const uint32_t> columns) {
  Nesting nesting(execution);
  const auto pipeline = std::make_unique<Pipeline>(execution, nesting);
  RETURN_IF_ERROR(
      pipeline->Compile(execution.connection.compile_options(), [&](bound::ChangeBinder& binder) {
        return binder.BindRecomputation(database, table, columns);
      }));
  RETURN_IF_ERROR(pipeline->Run({}, 1, Pipeline::Part::kEarly, /*analyze=*/false));
  execution.changes = 0;
  return absl::OkStatus();
}

absl::Status DropWithItsRows(Execution& execution, const Database& database, const Table& table,
                             absl::FunctionRef<absl::Status()> drop) {
  if (!execution.connection.settings.foreign_keys || LinksTo(database, table).empty())
    return drop();
  Nesting nesting(execution);
  const auto pipeline = std::make_unique<Pipeline>(execution, nesting);
  RETURN_IF_ERROR(pipeline->Compile(
      execution.connection.compile_options(),
      [&](bound::ChangeBinder& binder) { return binder.BindAllRows(database, table); }));
  const Effects& effects = pipeline->plan().effects;
  const auto is_on_own_rows = [&](const Action& action) { return action.link->child == &table; };
  if (std::ranges::all_of(effects.nested_actions, is_on_own_rows) &&
      !execution.connection.settings.defer_foreign_keys) {
    // The catalog need not read the rows at all, but it lets no reference wait.
    absl::Status status = drop();
    if (CodeOf(status) != ErrorCode::kConstraint || !effects.reach_deferred_key) return status;
  }
  RETURN_IF_ERROR(pipeline->Run({}, 1, Pipeline::Part::kEarly, /*analyze=*/false));
  execution.changes = 0;
  return drop();
}

}  // namespace minisql
