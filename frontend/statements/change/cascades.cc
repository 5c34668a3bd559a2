#include "frontend/statements/change/cascades.h"

#include <algorithm>
#include <set>
#include <string>
#include <utility>

#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/statements/change/table_rules.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

// Follows the actions that an event sets off, from table to table.
class Cascade {
 public:
  Cascade(Execution& execution, const Database& database)
      : execution_(execution), database_(database) {}

  absl::StatusOr<std::vector<const Table*>> From(const Table& table, RowEvent event) {
    Reach(table, event);
    while (!waiting_.empty()) {
      const auto [parent, cause] = waiting_.back();
      waiting_.pop_back();
      for (const auto& [name, child] : database_.tables) {
        for (const catalog::ForeignKey& key : child->definition->foreign_keys()) {
          if (SameName(key.parent(), parent->name)) RETURN_IF_ERROR(Follow(*child, key, cause));
        }
      }
    }
    return endangered_;
  }

 private:
  void Reach(const Table& table, RowEvent event) {
    if (reached_.emplace(&table, event).second) waiting_.emplace_back(&table, event);
  }

  absl::Status Follow(const Table& child, const catalog::ForeignKey& key, RowEvent cause) {
    const auto action = cause == RowEvent::kDelete ? key.on_delete() : key.on_update();
    if (action <= catalog::REFERENCE_ACTION_RESTRICT) return absl::OkStatus();
    if (action == catalog::REFERENCE_ACTION_CASCADE && cause == RowEvent::kDelete) {
      Reach(child, RowEvent::kDelete);
      return absl::OkStatus();
    }
    Reach(child, RowEvent::kUpdate);
    ASSIGN_OR_RETURN(const auto rules, TableRules::Of(execution_, child));
    for (const uint32_t column : key.columns()) {
      bool minds = column < child.columns.size() && rules->Checks(column);
      if (minds && action == catalog::REFERENCE_ACTION_SET_NULL) {
        ASSIGN_OR_RETURN(minds, rules->MindsNull(execution_, column));
      }
      if (minds) endangered_.push_back(&child);
    }
    return absl::OkStatus();
  }

  Execution& execution_;
  const Database& database_;
  std::set<std::pair<const Table*, RowEvent>> reached_;
  std::vector<std::pair<const Table*, RowEvent>> waiting_;
  std::vector<const Table*> endangered_;
};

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
    } else if (parent != nullptr && !parent->has_row_number &&
               std::cmp_less(i, parent->key().size())) {
      matches += fmt::format(" AND p.{} = {}",
                             QuoteName(parent->columns[parent->key()[i].column].name), column);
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
        Query::Compile(*select, execution.connection.compile_options(), execution.context));
    RETURN_IF_ERROR(ForEachRow(*query, execution.context, false, [&](std::span<const Value> row) {
      return execution.result.Add(
          {Value::Text(child.name), row[0], Value::Text(key.parent()), Value::Int(id)});
    }));
    ++id;
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status FindEndangered(Execution& execution, const Database& database, const Table& table,
                            RowEvent event, std::vector<const Table*>* tables) {
  ASSIGN_OR_RETURN(const auto rules, TableRules::Of(execution, table));
  auto& known = rules->endangered[static_cast<size_t>(event)];
  if (!known) {
    ASSIGN_OR_RETURN(known, Cascade(execution, database).From(table, event));
  }
  for (const Table* child : *known) {
    if (std::find(tables->begin(), tables->end(), child) == tables->end()) tables->push_back(child);
  }
  return absl::OkStatus();
}

absl::Status ListOrphans(Execution& execution, const Database& database, const ast::Name& name) {
  if (!name.empty()) RETURN_IF_ERROR(ResolveTable(database, name).status());
  execution.result.SetColumns({"table", "rowid", "parent", "fkid"});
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
