// CREATE and REINDEX. indexes.cc has CREATE INDEX.

#include <algorithm>
#include <set>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/change/pending_rows.h"
#include "frontend/statements/define/column_definition.h"
#include "frontend/statements/define/definition.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

void DefineLaxType(const Column& source, catalog::Column& column) {
  if (source.affinity == Affinity::kText) {
    column.set_type(catalog::COLUMN_TYPE_LAX_TEXT);
    column.set_declared_type("TEXT");
  } else if (Preferred(source.type) == StorageType::kFloat ||
             (source.affinity == Affinity::kNumeric && source.data_type == DataType::kReal)) {
    column.set_type(catalog::COLUMN_TYPE_LAX_FLOAT);
    column.set_declared_type("REAL");
  } else if (source.affinity == Affinity::kNumeric) {
    const bool is_integer = source.data_type == DataType::kInteger ||
                            FoldName(source.declared_type).find("int") != std::string::npos;
    column.set_type(catalog::COLUMN_TYPE_LAX_NUMERIC);
    column.set_declared_type(is_integer ? "INT" : "NUM");
  }
}

// A column that comes straight from a table keeps its type. The others take any value, since rows
// of different types may come from one expression.
void DefineColumnsOf(const Query& query, catalog::Table& table) {
  std::set<std::string, NameLess> names;
  for (const Column& source : query.columns()) {
    std::string name(source.name);
    for (int n = 1; name.empty() || !names.insert(name).second; ++n) {
      name = fmt::format("{}:{}", source.name, n);
    }
    catalog::Column& column = *table.add_columns();
    column.set_name(name);
    if (HasLaxStorage(table)) {
      DefineLaxType(source, column);
      continue;
    }
    if (!source.affinity_applied || source.type == StorageType::kAny || IsLax(source.type))
      continue;
    constexpr const char* kNames[] = {"", "INT", "FLOAT", "NUMERIC", "TEXT", "BLOB"};
    column.set_type(static_cast<catalog::ColumnType>(source.type));
    column.set_declared_type(kNames[column.type()]);
  }
}

absl::Status CreateFromQuery(Execution& execution, SchemaChanges& editor,
                             const ast::CreateTable& create, catalog::Table table) {
  ConnectionState& connection = execution.connection;
  ASSIGN_OR_RETURN(const auto query, Query::Compile(*create.as_select,
                                                    connection.statement_options(execution.dialect),
                                                    execution.context));
  DefineColumnsOf(*query, table);
  catalog::WriteRequest request;
  catalog::WriteResponse response;
  PendingRows rows(execution.context, request.mutable_rows(), SIZE_MAX);
  RETURN_IF_ERROR(ForEachRow(*query, execution.context, false,
                             [&](std::span<const Value> row) { return rows.Add(row); }));
  *editor.Add().mutable_create_table() = std::move(table);
  RETURN_IF_ERROR(editor.Apply(create.table.name.text));
  ASSIGN_OR_RETURN(const Table* created, editor.FindOwnTable(create.table.name));
  request.set_table(created->id);
  request.set_kind(catalog::WRITE_KIND_INSERT);
  return rows.Drain([&](uint64_t, bool) {
    return connection.transaction.Change(execution.context, ConnectionTransaction::Part::kEarly,
                                         connection.schema->stamp(),
                                         &catalog::CatalogService::Write, request, &response);
  });
}

// As in SQLite, a view may name what does not exist yet: dumps rely on that.
absl::Status VerifyView(Execution& execution, const Database& database,
                        const ast::CreateView& create) {
  CompileOptions options = execution.connection.options_within(database, create.dialect);
  options.optimize = false;
  const auto query = Query::Compile(*create.select, options, execution.context);
  if (!query.ok()) {
    return CodeOf(query.status()) == ErrorCode::kNotFound ? absl::OkStatus() : query.status();
  }
  const size_t count = (*query)->columns().size();
  if (create.columns.empty() || create.columns.size() == count) return absl::OkStatus();
  return At(create.view.name.span,
            Error(ErrorCode::kInvalid, "view {} names {} columns, but its query has {}",
                  create.view.name.text, create.columns.size(), count));
}

}  // namespace

absl::Status Run(Execution& execution, const ast::CreateTable& create) {
  const ast::Name& name = create.table.name;
  ASSIGN_OR_RETURN(SchemaChanges editor,
                   SchemaChanges::Into(execution, create.table.database, create.temporary));
  if (create.if_not_exists && IsTableOrView(editor.database(), name.text)) return absl::OkStatus();
  RETURN_IF_ERROR(editor.RequireFreeName(name));
  ASSIGN_OR_RETURN(catalog::Table table, DefineTable(execution, editor.database(), create));
  if (create.as_select != nullptr) {
    return CreateFromQuery(execution, editor, create, std::move(table));
  }
  const bool has_sequence = SequenceColumn(Table(table)).has_value();
  *editor.Add().mutable_create_table() = std::move(table);
  if (has_sequence && create.next_auto_increment > 1U) {
    editor.Add(name.text).set_set_sequence(static_cast<int64_t>(*create.next_auto_increment - 1));
  }
  return At(name.span, editor.Apply(name.text));
}

absl::Status Run(Execution& execution, const ast::CreateView& create) {
  const ast::Name& name = create.view.name;
  ASSIGN_OR_RETURN(SchemaChanges editor,
                   SchemaChanges::Into(execution, create.view.database, create.temporary));
  if (create.if_not_exists && IsTableOrView(editor.database(), name.text)) return absl::OkStatus();
  const bool replaces = create.or_replace && editor.database().FindView(name.text) != nullptr;
  if (!replaces) RETURN_IF_ERROR(editor.RequireFreeName(name));
  RETURN_IF_ERROR(VerifyView(execution, editor.database(), create));
  catalog::View& view =
      replaces ? *editor.Add().mutable_replace_view() : *editor.Add().mutable_create_view();
  view.set_typed_sql(std::string(create.typed_sql));
  view.set_name(std::string(name.text));
  view.set_sql(std::string(create.sql));
  view.set_dialect(NumberOf(create.dialect));
  for (const ast::Name& column : create.columns) view.add_columns(std::string(column.text));
  return At(name.span, editor.Apply(name.text));
}

// As in SQLite, its statements may name what does not exist yet.
absl::Status Run(Execution& execution, const ast::CreateTrigger& create) {
  const ast::Name& name = create.trigger.name;
  ast::QualifiedName target = create.table;
  if (target.database.empty() && !create.temporary) target.database = create.trigger.database;
  ASSIGN_OR_RETURN(const SchemaChanges home, SchemaChanges::Of(execution, target));
  SchemaChanges editor = home;
  if (create.temporary || !create.trigger.database.empty()) {
    ASSIGN_OR_RETURN(editor,
                     SchemaChanges::Into(execution, create.trigger.database, create.temporary));
  }
  const bool is_apart = &editor.database() != &home.database();
  if (is_apart && !editor.database().is_temporary) {
    return At(name.span, Error(ErrorCode::kInvalid, "a trigger is in the database of its table"));
  }
  const View* view = home.database().FindView(target.name.text);
  const Table* table = nullptr;
  if (view == nullptr) {
    ASSIGN_OR_RETURN(table, home.FindOwnTable(target.name));
  }
  if (create.if_not_exists && editor.database().FindTrigger(name.text) != nullptr)
    return absl::OkStatus();
  if ((create.timing == ast::CreateTrigger::Timing::kInsteadOf) != (view != nullptr)) {
    return At(target.name.span,
              Error(ErrorCode::kInvalid, "{} is a {}", target.name.text,
                    view != nullptr ? "view, whose triggers fire INSTEAD OF a change"
                                    : "table, whose triggers fire BEFORE or AFTER a change"));
  }
  catalog::Trigger& trigger = *editor.Add().mutable_create_trigger();
  trigger.set_name(std::string(name.text));
  trigger.set_table(std::string(view != nullptr ? view->name : table->name));
  if (is_apart) trigger.set_table_database(home.database().name);
  trigger.set_sql(std::string(create.sql));
  trigger.set_dialect(NumberOf(execution.dialect));
  for (const auto& entry : editor.database().triggers)
    trigger.set_serial(std::max(trigger.serial(), entry.second->definition->serial() + 1));
  return At(name.span, editor.Apply(name.text));
}

absl::Status Run(Execution& execution, const ast::CreateDatabase& create) {
  if (create.if_not_exists && execution.connection.schema->databases().contains(create.name.text)) {
    return absl::OkStatus();
  }
  const Database* same =
      execution.connection.schema->FindDatabase(create.name.text).value_or(nullptr);
  if (same != nullptr && same->is_attached)
    return At(create.name.span,
              Error(ErrorCode::kExists, "a database \"{}\" is attached", same->name));
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, kMain));
  editor.Add().set_create_database(std::string(create.name.text));
  return At(create.name.span, editor.Apply());
}

absl::Status Run(Execution& execution, const ast::Reindex& reindex) {
  const std::string_view name = reindex.target.name.text;
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::Of(execution, reindex.target));
  // The name of a collation stands for all indexes.
  const bool is_collation = FindCollation(name) && !IsTableOrView(editor.database(), name) &&
                            editor.database().FindIndex(name) == nullptr;
  editor.Add().set_reindex(std::string(is_collation ? "" : name));
  const absl::Status status = editor.Apply();
  return reindex.target.name.empty() ? status : At(reindex.target.name.span, status);
}

}  // namespace minisql
