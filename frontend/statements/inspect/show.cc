// SHOW and DESCRIBE.

#include "frontend/statements/inspect/show.h"

#include <algorithm>
#include <map>

#include "base/row_encoding.h"
#include "frontend/binder/change_binder.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

absl::Status ShowTables(ResultRows& result, const Database& database) {
  std::map<std::string_view, std::string_view, NameLess> kinds;
  for (const auto& entry : database.tables) kinds[entry.first] = "table";
  for (const auto& entry : database.views) kinds[entry.first] = "view";
  result.SetColumns({"name", "type"});
  for (const auto& [name, kind] : kinds) {
    RETURN_IF_ERROR(result.Add({Value::Text(name), Value::Text(kind)}));
  }
  return absl::OkStatus();
}

absl::Status ShowIndexes(ResultRows& result, const Database& database, const ast::Name& name) {
  const Table* only = nullptr;
  if (!name.empty()) {
    ASSIGN_OR_RETURN(only, ResolveTable(database, name));
  }
  result.SetColumns({"name", "table", "columns", "unique"});
  for (const auto& [table_name, table] : database.tables) {
    if (only != nullptr && only != table.get()) continue;
    for (const Index& index : std::span(table->indexes).subspan(1)) {
      ASSIGN_OR_RETURN(const std::string key, KeyText(*table, index));
      RETURN_IF_ERROR(result.Add({Value::Text(index.name), Value::Text(table_name),
                                  Value::Text(key), Value::Bool(index.unique)}));
    }
  }
  return absl::OkStatus();
}

absl::Status ShowColumns(Execution& execution, const Database& database, const ast::Name& name) {
  ASSIGN_OR_RETURN(const auto columns, DescribeColumns(execution, database, name));
  execution.result.SetColumns({"name", "type", "nullable", "key", "default"});
  for (const ColumnDescription& column : columns) {
    const char* key = column.key_position != 0 ? "primary" : column.unique ? "unique" : "";
    RETURN_IF_ERROR(execution.result.Add({Value::Text(column.name), Value::Text(column.type),
                                          Value::Bool(!column.not_null), Value::Text(key),
                                          column.default_sql}));
  }
  return absl::OkStatus();
}

// The largest value in a table's AUTOINCREMENT column, if that is its key, and otherwise zero.
absl::StatusOr<int64_t> LargestKey(Context& context, const Table& table, uint32_t column,
                                   uint64_t stamp) {
  if (table.key()[0].column != column) return 0;
  catalog::ScanRequest request;
  catalog::ScanResponse response;
  ReadIn(context, request.mutable_scope());
  request.mutable_scope()->set_stamp(stamp);
  request.set_table(table.id);
  request.set_reverse(!table.key()[0].order.descending);
  request.add_columns(column);
  request.set_limit(1);
  RETURN_IF_ERROR(context.catalog->Scan(context.call, request, &response));
  ByteReader in(response.rows());
  Value largest;
  return ReadValue(in, &largest) && largest.is_int() ? largest.as_int() : 0;
}

// What CREATE TABLE needs so that the keys of deleted rows are not given again.
absl::StatusOr<std::string> SequenceOption(Execution& execution, const Table* table) {
  const std::optional<uint32_t> column = table != nullptr ? SequenceColumn(*table) : std::nullopt;
  if (!column) return "";
  Context& context = execution.context;
  // Outside a transaction, another connection may have dropped the table since the schema was read.
  const uint64_t stamp = execution.connection.schema->stamp();
  ASSIGN_OR_RETURN(const int64_t sequence, ReadSequence(context, *table, stamp));
  ASSIGN_OR_RETURN(const int64_t largest, LargestKey(context, *table, *column, stamp));
  if (sequence <= std::max<int64_t>(largest, 0)) return "";
  return fmt::format(" AUTO_INCREMENT={}", static_cast<uint64_t>(sequence) + 1);
}

absl::Status ShowCreate(Execution& execution, const Database& database, const ast::Name& name,
                        bool prefers_trigger) {
  execution.result.SetColumns({"name", "sql"});
  if (const Trigger* trigger = database.FindTrigger(name.text);
      trigger != nullptr && (prefers_trigger || !IsTableOrView(database, name.text))) {
    ASSIGN_OR_RETURN(const std::string sql, CreateTriggerText(*trigger));
    return execution.result.Add({Value::Text(trigger->name), Value::Text(sql)});
  }
  if (const View* view = database.FindView(name.text)) {
    ASSIGN_OR_RETURN(const std::string sql, CreateViewText(*view));
    return execution.result.Add({Value::Text(view->name), Value::Text(sql)});
  }
  uint32_t index = 0;
  if (const Table* table = database.FindIndex(name.text, &index)) {
    ASSIGN_OR_RETURN(const std::string sql, CreateIndexText(*table, index));
    return execution.result.Add({Value::Text(table->indexes[index].name), Value::Text(sql)});
  }
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(database, name));
  ASSIGN_OR_RETURN(const std::string option, SequenceOption(execution, table));
  ASSIGN_OR_RETURN(const std::string sql, CreateTableText(*table));
  return execution.result.Add({Value::Text(table->name), Value::Text(sql + option)});
}

absl::Status ShowSchema(Execution& execution, const Database& database, bool full) {
  execution.result.SetColumns({"type", "name", "table", "sql"});
  if (full) execution.result.AddColumn("dialect", DataType::kText);
  ASSIGN_OR_RETURN(const std::vector<Definition> definitions, DefinitionsOf(database));
  for (const Definition& definition : definitions) {
    const Table* table = definition.kind == "table" ? database.FindTable(definition.name) : nullptr;
    ASSIGN_OR_RETURN(const std::string option, SequenceOption(execution, table));
    const std::string sql = definition.sql + option;
    const Value row[] = {Value::Text(definition.kind), Value::Text(definition.name),
                         Value::Text(definition.table_name), Value::Text(sql),
                         Value::Text(RulesOf(definition.dialect).name)};
    RETURN_IF_ERROR(execution.result.Add(std::span(row).first(execution.result.columns().size())));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<ColumnDescription>> DescribeView(Execution& execution,
                                                            const Database& database,
                                                            const View& view) {
  const auto nodes = std::make_unique<NodeArena>();
  const CompileOptions options = execution.connection.compile_options();
  const auto table = bound::ChangeBinder(options, *nodes).TableOf(view, database, {});
  if (!table.ok()) return WithoutPlace(table.status());
  std::vector<ColumnDescription> columns;
  for (const Column& column : (*table)->columns) {
    columns.push_back(
        {execution.arena.Copy(column.name), execution.arena.Copy(column.declared_type)});
  }
  return columns;
}

}  // namespace

absl::StatusOr<std::vector<ColumnDescription>> DescribeColumns(Execution& execution,
                                                               const Database& database,
                                                               const ast::Name& name) {
  if (const View* view = database.FindView(name.text))
    return DescribeView(execution, database, *view);
  ASSIGN_OR_RETURN(const Table* table, ResolveTable(database, name));
  std::vector<ColumnDescription> columns;
  for (const catalog::Column& column : table->definition->columns()) {
    columns.push_back({column.name(), column.declared_type(), column.not_null()});
    columns.back().not_null_unstated = column.not_null_unstated();
    if (column.has_formula()) columns.back().formula = &column.formula();
    ASSIGN_OR_RETURN(const std::string sql, DefaultText(column));
    if (!sql.empty()) columns.back().default_sql = Value::Text(execution.arena.Copy(sql));
  }
  if (const Index* primary = table->primary()) {
    for (size_t i = 0; const KeyColumn& part : primary->columns)
      columns[part.column].key_position = ++i;
  }
  for (const Index& index : std::span(table->indexes).subspan(1)) {
    if (index.unique && !index.condition && index.columns.size() == 1)
      columns[index.columns[0].column].unique = true;
  }
  std::erase_if(columns, [](const ColumnDescription& column) {
    return column.formula != nullptr && column.formula->internal();
  });
  return columns;
}

absl::Status Run(Execution& execution, const ast::Show& show) {
  using Kind = ast::Show::Kind;
  if (show.kind == Kind::kDatabases) {
    std::vector<std::string> names;
    for (const auto& entry : execution.connection.schema->databases()) {
      if (!entry.second->is_attached) names.push_back(entry.first);
    }
    return execution.result.SetLines("name", names);
  }
  ASSIGN_OR_RETURN(const Database* database, execution.connection.DatabaseOf(show.table));
  const ast::Name& name = show.table.name;
  switch (show.kind) {
    case Kind::kIndexes:
      return ShowIndexes(execution.result, *database, name);
    case Kind::kColumns:
      return At(name.span, ShowColumns(execution, *database, name));
    case Kind::kCreateTable:
    case Kind::kCreateTrigger:
      return ShowCreate(execution, *database, name, show.kind == Kind::kCreateTrigger);
    case Kind::kSchema:
    case Kind::kFullSchema:
      return ShowSchema(execution, *database, show.kind == Kind::kFullSchema);
    default:
      return ShowTables(execution.result, *database);
  }
}

}  // namespace minisql
