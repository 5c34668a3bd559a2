#include "frontend/statements/inspect/reports.h"

#include <algorithm>
#include <string>
#include <vector>

#include "base/text/name.h"
#include "frontend/statements/define/column_definition.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/inspect/orphans.h"
#include "frontend/statements/inspect/show.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/inspect/vocabulary.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

// The plain form leaves out generated columns, and lacks the last value.
template <bool extended>
absl::Status TableInfo(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const auto columns, DescribeColumns(execution, database, name));
  for (int64_t number = 0; const ColumnDescription& column : columns) {
    const int hidden = column.formula == nullptr ? 0 : column.formula->stored() ? 3 : 2;
    if (!extended && hidden != 0) continue;
    Value default_sql = column.default_sql;
    // SQLite leaves out the parentheses around an expression, and programs add them again.
    if (RulesOf(execution.dialect).keeps_typed_sql && default_sql.is_text() &&
        default_sql.bytes().starts_with('('))
      default_sql = Value::Text(default_sql.bytes().substr(1, default_sql.bytes().size() - 2));
    const Value row[] = {Value::Int(number++),
                         Value::Text(column.name),
                         Value::Text(column.type),
                         Value::Bool(column.not_null && !column.not_null_unstated),
                         default_sql,
                         Value::Int(column.key_position),
                         Value::Int(hidden)};
    RETURN_IF_ERROR(execution.result.Add(std::span(row).first(extended ? 7 : 6)));
  }
  return absl::OkStatus();
}

// Among those that people see.
int64_t VisibleColumnsBefore(const Table& table, size_t end) {
  return std::ranges::count(std::span(table.columns).first(end), false, &Column::internal);
}

absl::Status TableList(Execution& execution, const Database&, const ast::Name& only) {
  for (const Database* database : execution.connection.schema->AllDatabases()) {
    const auto add = [&](std::string_view name, std::string_view kind, int64_t width,
                         bool without_rowid, bool strict) {
      if (!only.empty() && !SameName(only.text, name)) return absl::OkStatus();
      return execution.result.Add({Value::Text(database->name), Value::Text(name),
                                   Value::Text(kind), Value::Int(width), Value::Bool(without_rowid),
                                   Value::Bool(strict)});
    };
    for (const auto& [name, table] : database->tables) {
      const bool is_lax = HasLaxStorage(*table->definition);
      RETURN_IF_ERROR(add(name, "table", VisibleColumnsBefore(*table, table->columns.size()),
                          table->definition->without_rowid() || !RowIdColumn(*table), !is_lax));
    }
    for (const auto& entry : database->views) {
      const auto columns = DescribeColumns(execution, *database, {entry.first});
      RETURN_IF_ERROR(
          add(entry.first, "view", columns.ok() ? std::ssize(*columns) : 0, false, false));
    }
  }
  return absl::OkStatus();
}

absl::Status IndexList(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(database, name));
  const auto& indexes = table->definition->indexes();
  // SQLite has the newest first.
  const bool reverses = RulesOf(execution.dialect).keeps_typed_sql;
  for (int number = 0; number < indexes.size(); ++number) {
    const catalog::Index& index = indexes[reverses ? indexes.size() - 1 - number : number];
    const char* const origin = index.primary() ? "pk" : index.constraint() ? "u" : "c";
    RETURN_IF_ERROR(execution.result.Add({Value::Int(number), Value::Text(index.name()),
                                          Value::Bool(index.unique()), Value::Text(origin),
                                          Value::Bool(index.has_condition_column())}));
  }
  return absl::OkStatus();
}

// The extended form has three more values, and goes on with the table's key.
template <bool extended>
absl::Status IndexInfo(Execution& execution, const Database& database, const ast::Name& name) {
  uint32_t index = 0;
  const Table* table = database.FindIndex(name.text, &index);
  if (table == nullptr) return NoSuchIndex(database, name);
  std::vector<KeyColumn> parts = table->indexes[index].columns;
  const size_t own = parts.size();
  for (const KeyColumn& part : table->key()) {
    if (extended && std::ranges::count(parts, part.column, &KeyColumn::column) == 0)
      parts.push_back(part);
  }
  for (size_t i = 0; i < parts.size(); ++i) {
    const auto [column, order] = parts[i];
    const int64_t id = column == table->columns.size() || (i >= own && RowIdColumn(*table) &&
                                                           !table->definition->without_rowid())
                           ? -1
                       : table->columns[column].internal ? -2
                                                         : VisibleColumnsBefore(*table, column);
    const Value row[] = {Value::Int(i),
                         Value::Int(id),
                         id < 0 ? Value() : Value::Text(table->columns[column].name),
                         Value::Bool(order.descending),
                         Value::Text(CollationOf(order).name()),
                         Value::Bool(i < own)};
    RETURN_IF_ERROR(execution.result.Add(std::span(row).first(extended ? 6 : 3)));
  }
  return absl::OkStatus();
}

absl::Status ForeignKeyList(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(database, name));
  for (int id = 0; id < table->definition->foreign_keys_size(); ++id) {
    const catalog::ForeignKey& key = table->definition->foreign_keys(id);
    for (int i = 0; i < key.columns_size() && key.columns(i) < table->columns.size(); ++i) {
      RETURN_IF_ERROR(execution.result.Add(
          {Value::Int(id), Value::Int(i), Value::Text(key.parent()),
           Value::Text(table->columns[key.columns(i)].name),
           i < key.parent_columns_size() ? Value::Text(key.parent_columns(i)) : Value(),
           Value::Text(ActionText(key.on_update())), Value::Text(ActionText(key.on_delete())),
           Value::Text("NONE")}));
    }
  }
  return absl::OkStatus();
}

absl::Status IntegrityCheck(Execution& execution, const Database&, const ast::Name&) {
  RETURN_IF_ERROR(execution.connection.RequireRoot("check the store"));
  catalog::CheckRequest request;
  catalog::CheckResponse response;
  ReadIn(execution.context, request.mutable_scope());
  RETURN_IF_ERROR(execution.connection.catalog.Check(execution.context.call, request, &response));
  if (response.problems().empty()) response.add_problems("ok");
  for (const std::string& line : response.problems())
    RETURN_IF_ERROR(execution.result.Add({Value::Text(line)}));
  return absl::OkStatus();
}

absl::Status DatabaseList(Execution& execution, const Database&, const ast::Name&) {
  const Schema& schema = *execution.connection.schema;
  std::vector<const Database*> others;
  for (const auto& entry : schema.databases()) {
    if (!SameName(entry.first, kMain.text) && !entry.second->is_attached)
      others.push_back(entry.second.get());
  }
  for (const std::string& name : schema.attached())
    others.push_back(schema.databases().at(name).get());
  const auto add = [&](int64_t number, std::string_view name, std::string_view in_catalog) {
    const std::string file = execution.connection.catalog.FileOf(in_catalog);
    return execution.result.Add({Value::Int(number), Value::Text(name), Value::Text(file)});
  };
  RETURN_IF_ERROR(add(0, kMain.text, kMain.text));
  const Database& temporary = schema.temporary();
  if (!temporary.tables.empty() || !temporary.views.empty() || !temporary.triggers.empty())
    RETURN_IF_ERROR(add(1, temporary.name, kTemporaryDatabase));
  for (int64_t number = 2; const Database* database : others)
    RETURN_IF_ERROR(add(number++, database->name, NameInCatalog(*database)));
  return absl::OkStatus();
}

template <int32_t Database::* property>
absl::Status Property(Execution& execution, const Database& database, const ast::Name&) {
  return execution.result.Add({Value::Int(database.*property)});
}

// It is another number after each change of the store's schema, though no larger one.
absl::Status SchemaVersion(Execution& execution, const Database&, const ast::Name&) {
  return execution.result.Add(
      {Value::Int(static_cast<int64_t>(execution.connection.schema->stamp() & INT32_MAX))});
}

absl::Status StoreCounter(Execution& execution, const Database& database, std::string_view name) {
  if (database.is_temporary || database.is_attached)
    return Error(ErrorCode::kUnsupported,
                 "this pragma is supported only for the connection's own store");
  common::StatsResponse response;
  RETURN_IF_ERROR(execution.connection.catalog.Stats(execution.context.call, {}, &response));
  const auto found = std::ranges::find(response.counters(), name, &common::Counter::name);
  if (found == response.counters().end())
    return Error(ErrorCode::kUnsupported, "the store has no counter {}", name);
  return execution.result.Add({Value::Int(static_cast<int64_t>(found->value()))});
}

absl::Status PageCount(Execution& execution, const Database& database, const ast::Name&) {
  return StoreCounter(execution, database, "store.pages");
}

absl::Status DataVersion(Execution& execution, const Database& database, const ast::Name&) {
  return StoreCounter(execution, database, "store.version");
}

using Named = TableFunction::Column;
using enum Report::Subject;

constexpr Named kColumnColumns[] = {{"cid"},        {"name"}, {"type"},  {"notnull"},
                                    {"dflt_value"}, {"pk"},   {"hidden"}};
constexpr Named kTableColumns[] = {{"schema"}, {"name"}, {"type"}, {"ncol"}, {"wr"}, {"strict"}};
constexpr Named kIndexColumns[] = {{"seq"}, {"name"}, {"unique"}, {"origin"}, {"partial"}};
constexpr Named kPartColumns[] = {{"seqno"}, {"cid"}, {"name"}, {"desc"}, {"coll"}, {"key"}};
constexpr Named kKeyColumns[] = {{"id"}, {"seq"},       {"table"},     {"from"},
                                 {"to"}, {"on_update"}, {"on_delete"}, {"match"}};
constexpr Named kOrphanColumns[] = {{"table"}, {"rowid"}, {"parent"}, {"fkid"}};
constexpr Named kCheckColumns[] = {{"integrity_check", DataType::kText}};
constexpr Named kListColumns[] = {{"seq"}, {"name"}, {"file"}};
constexpr Named kFunctionColumns[] = {{"name"}, {"builtin"}, {"type"},
                                      {"enc"},  {"narg"},    {"flags"}};
constexpr Named kNumberColumns[] = {
    {"user_version"}, {"application_id"}, {"schema_version"}, {"page_count"}, {"data_version"}};

constexpr Report kReports[] = {
    {"pragma_table_info", kTable, {kColumnColumns, 6}, TableInfo<false>},
    {"pragma_table_xinfo", kTable, kColumnColumns, TableInfo<true>},
    {"pragma_table_list", kTableOrAll, kTableColumns, TableList},
    {"pragma_index_list", kTable, kIndexColumns, IndexList},
    {"pragma_index_info", kIndex, {kPartColumns, 3}, IndexInfo<false>},
    {"pragma_index_xinfo", kIndex, kPartColumns, IndexInfo<true>},
    {"pragma_foreign_key_list", kTable, kKeyColumns, ForeignKeyList},
    {"pragma_foreign_key_check", kTableOrAll, kOrphanColumns, ListOrphans},
    {"pragma_integrity_check", kNothing, kCheckColumns, IntegrityCheck},
    {"pragma_quick_check", kNothing, kCheckColumns, IntegrityCheck},
    {"pragma_database_list", kNothing, kListColumns, DatabaseList},
    {"pragma_collation_list", kNothing, {kListColumns, 2}, CollationList},
    {"pragma_function_list", kNothing, kFunctionColumns, FunctionList},
    {"pragma_pragma_list", kNothing, {kFunctionColumns, 1}, PragmaList},
    {"pragma_user_version", kNothing, {kNumberColumns, 1}, Property<&Database::user_version>},
    {"pragma_application_id",
     kNothing,
     {kNumberColumns + 1, 1},
     Property<&Database::application_id>},
    {"pragma_schema_version", kNothing, {kNumberColumns + 2, 1}, SchemaVersion},
    {"pragma_page_count", kNothing, {kNumberColumns + 3, 1}, PageCount},
    {"pragma_data_version", kNothing, {kNumberColumns + 4, 1}, DataVersion},
};

}  // namespace

std::span<const Report> Reports() { return kReports; }

absl::Status Report::Run(Execution& execution, const ast::Name& database,
                         const ast::Name& named) const {
  for (const Named& column : columns) execution.result.AddColumn(column.name, column.type);
  const ConnectionState& connection = execution.connection;
  ASSIGN_OR_RETURN(const Database* found,
                   subject == kIndex
                       ? HolderOf(connection, ast::Drop::Kind::kIndex, {database, named})
                       : connection.DatabaseOf({database, named}));
  return add_rows(execution, *found, named);
}

}  // namespace minisql
