#include "frontend/statements/inspect/orphans.h"

#include <string>
#include <utility>

#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

// It gives the first column of each orphan's key.
std::string OrphanQuery(const Database& database, const Table& child,
                        const catalog::ForeignKey& key) {
  const Table* parent = database.FindTable(key.parent());
  std::string present = "1";
  std::string matches = "1";
  for (int i = 0; i < key.columns_size() && key.columns(i) < child.columns.size(); ++i) {
    const std::string column = "c." + QuoteName(child.columns[key.columns(i)].name);
    present += fmt::format(" AND {} IS NOT NULL", column);
    if (i < key.parent_columns_size()) {
      matches += fmt::format(" AND p.{} = {}", QuoteName(key.parent_columns(i)), column);
    } else if (parent != nullptr && parent->primary() != nullptr &&
               std::cmp_less(i, parent->primary()->columns.size())) {
      matches += fmt::format(" AND p.{} = {}",
                             QuoteName(parent->columns[parent->primary()->columns[i].column].name),
                             column);
    } else {
      parent = nullptr;
    }
  }
  std::string sql = fmt::format(
      "SELECT c.{} FROM {} AS c WHERE {}",
      child.has_row_number ? "_rowid_" : QuoteName(child.columns[child.key()[0].column].name),
      QuoteName(child.name), present);
  if (parent == nullptr) return sql;
  return fmt::format("{} AND NOT EXISTS (SELECT 1 FROM {} AS p WHERE {})", sql,
                     QuoteName(parent->name), matches);
}

absl::Status ListOrphansOf(Execution& execution, const Database& database, const Table& child) {
  for (int64_t id = 0; const catalog::ForeignKey& key : child.definition->foreign_keys()) {
    const std::string sql = OrphanQuery(database, child, key);
    ASSIGN_OR_RETURN(const ast::Select* select,
                     ParseSelect(sql, Dialect::kStandard, &execution.arena));
    ASSIGN_OR_RETURN(
        const auto query,
        Query::Compile(*select, execution.connection.options_within(database, Dialect::kStandard),
                       execution.context));
    RETURN_IF_ERROR(ForEachRow(*query, execution.context, false, [&](std::span<const Value> row) {
      return execution.result.Add(
          {Value::Text(child.name), row[0], Value::Text(key.parent()), Value::Int(id)});
    }));
    ++id;
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ListOrphans(Execution& execution, const Database& database, const ast::Name& name) {
  if (!name.empty()) RETURN_IF_ERROR(ResolveTable(database, name).status());
  for (const auto& [table_name, table] : database.tables) {
    if (!name.empty() && !SameName(name.text, table_name)) continue;
    if (const absl::Status status = ListOrphansOf(execution, database, *table); !status.ok()) {
      // A new error, since the span of this one is not in the statement.
      return Error(CodeOf(status), "in table {}: {}", table_name, MessageOf(status));
    }
  }
  return absl::OkStatus();
}

}  // namespace minisql
