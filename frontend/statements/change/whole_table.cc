#include "frontend/statements/change/whole_table.h"

#include <memory>
#include <vector>

#include "frontend/statements/change/pipeline.h"

namespace minisql {

absl::Status CheckAllRows(Execution& execution, const Database& database, const Table& table) {
  ASSIGN_OR_RETURN(const auto rules, TableRules::Of(execution, table));
  const CompileOptions options = execution.connection.compile_options();
  const auto arena = std::make_unique<NodeArena>();
  bound::Binder binder(options, *arena);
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

absl::Status PrepareToDrop(Execution& execution, const Database& database, const Table& table) {
  if (!execution.connection.settings.foreign_keys || LinksTo(database, table).empty())
    return absl::OkStatus();
  Nesting nesting(execution);
  const auto pipeline = std::make_unique<Pipeline>(execution, nesting);
  RETURN_IF_ERROR(pipeline->Compile(Dialect::kStandard, [&](bound::Binder& binder) {
    return binder.BindAllRows(database, table);
  }));
  const Effects& effects = pipeline->plan().effects;
  if (effects.nested_actions.empty() && !effects.reach_deferred_key) return absl::OkStatus();
  RETURN_IF_ERROR(pipeline->Run(Pipeline::Part::kEarly, /*analyze=*/false));
  execution.changes = 0;
  return absl::OkStatus();
}

}  // namespace minisql
