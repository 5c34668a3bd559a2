// CREATE, DROP and REINDEX.

#include <set>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/cascades.h"
#include "frontend/statements/definition.h"
#include "frontend/statements/names.h"
#include "frontend/statements/row_buffer.h"
#include "frontend/statements/schema_editor.h"
#include "frontend/statements/system_tables.h"
#include "frontend/statements/table_rules.h"

namespace minisql {
namespace {

constexpr ast::Name kMain = {.text = "main"};

absl::Status RefuseTemporary(bool temporary, const ast::Name& name) {
  if (!temporary) return absl::OkStatus();
  return At(name.span, Error(ErrorCode::kUnsupported,
                             "temporary tables and views are not supported; leave out TEMP, and "
                             "drop it when you are done"));
}

bool IsTableOrView(const Database& database, std::string_view name) {
  return database.FindTable(name) != nullptr || database.FindView(name) != nullptr ||
         FindSystemTable(name) != nullptr;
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
    if (!source.settled || source.type == StorageType::kAny) continue;
    constexpr const char* kNames[] = {"", "INT", "FLOAT", "NUMERIC", "TEXT", "BLOB"};
    column.set_type(static_cast<catalog::ColumnType>(source.type));
    column.set_declared_type(kNames[column.type()]);
  }
}

absl::Status CreateFromQuery(Execution& execution, SchemaEditor& editor,
                             const ast::CreateTable& create, catalog::Table table) {
  ConnectionState& connection = execution.connection;
  ASSIGN_OR_RETURN(const auto query, Query::Compile(*create.as_select, connection.compile_options(),
                                                    execution.context));
  DefineColumnsOf(*query, table);
  catalog::WriteRequest request;
  catalog::WriteResponse response;
  RowBuffer rows(execution.context, request.mutable_rows(), SIZE_MAX);
  RETURN_IF_ERROR(ForEachRow(*query, execution.context, false,
                             [&](std::span<const Value> row) { return rows.Add(row); }));
  *editor.Add().mutable_create_table() = std::move(table);
  RETURN_IF_ERROR(editor.Apply(create.table.name.text));
  ASSIGN_OR_RETURN(const Table* created, editor.FindOwnTable(create.table.name));
  request.set_table(created->id);
  request.set_kind(catalog::WRITE_KIND_INSERT);
  return rows.Drain([&](uint64_t, bool) {
    return connection.transaction.Change(execution.context, Transaction::Part::kEarly,
                                         connection.schema->stamp(),
                                         &catalog::CatalogService::Write, request, &response);
  });
}

// As in SQLite, a view may name what does not exist yet: dumps rely on that.
absl::Status VerifyView(Execution& execution, const Database& database,
                        const ast::CreateView& create) {
  CompileOptions options = execution.connection.compile_options();
  options.database = database.name;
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

absl::Status DropDatabase(Execution& execution, const ast::Name& name) {
  ASSIGN_OR_RETURN(const Database* database, execution.connection.FindDatabase(name));
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, kMain));
  editor.Add().set_drop_database(database->name);
  RETURN_IF_ERROR(editor.Apply());
  if (SameName(name.text, execution.connection.settings.database)) {
    execution.connection.UseDatabase(kMain.text);
  }
  return absl::OkStatus();
}

absl::Status DropIndex(SchemaEditor& editor, const ast::Name& name, const ast::Name& on_table) {
  const Table* table = editor.database().FindIndex(name.text);
  if (table == nullptr) return NoSuchIndex(editor.database(), name);
  if (!on_table.empty() && !SameName(on_table.text, table->name)) {
    return At(on_table.span, Error(ErrorCode::kNotFound, "index {} is on table {}, not on {}",
                                   name.text, table->name, on_table.text));
  }
  editor.Add().set_drop_index(std::string(name.text));
  return editor.Apply(table->name);
}

absl::Status DropView(SchemaEditor& editor, const ast::Name& name) {
  const Database& database = editor.database();
  if (database.FindView(name.text) == nullptr) {
    if (IsTableOrView(database, name.text)) {
      return Error(ErrorCode::kInvalid, "{} is a table; use DROP TABLE", name.text);
    }
    Suggestion suggestion(name.text);
    for (const auto& entry : database.views) suggestion.Consider(entry.first);
    return Error(ErrorCode::kNotFound, "there is no view \"{}\" in database {}{}", name.text,
                 database.name, suggestion.Text());
  }
  editor.Add().set_drop_view(std::string(name.text));
  return editor.Apply(name.text);
}

absl::Status DropOne(Execution& execution, const ast::Drop& drop,
                     const ast::QualifiedName& target) {
  const ast::Name& name = target.name;
  if (drop.kind == ast::Drop::Kind::kDatabase) return DropDatabase(execution, name);
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, target.database));
  if (drop.kind == ast::Drop::Kind::kIndex) return DropIndex(editor, name, drop.on_table);
  // MySQL's dumps drop a name both as a table and as a view, and expect one of the two to miss.
  const Database& database = editor.database();
  if (drop.kind == ast::Drop::Kind::kView) {
    if (drop.if_exists && database.FindView(name.text) == nullptr) return absl::OkStatus();
    return DropView(editor, name);
  }
  if (database.FindView(name.text) != nullptr) {
    if (drop.if_exists) return absl::OkStatus();
    return Error(ErrorCode::kInvalid, "{} is a view; use DROP VIEW", name.text);
  }
  ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(name));
  std::vector<const Table*> endangered;
  if (execution.connection.settings.foreign_keys) {
    RETURN_IF_ERROR(FindEndangered(execution, database, *table, RowEvent::kDelete, &endangered));
  }
  editor.Add().set_drop_table(std::string(table->name));
  RETURN_IF_ERROR(editor.Apply(name.text));
  for (const Table* old : endangered) {
    const Table* child = editor.database().FindTable(old->name);
    if (child != nullptr) RETURN_IF_ERROR(CheckAllRows(execution, *child));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Run(Execution& execution, const ast::CreateTable& create) {
  const ast::Name& name = create.table.name;
  RETURN_IF_ERROR(RefuseTemporary(create.temporary, name));
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, create.table.database));
  if (create.if_not_exists && IsTableOrView(editor.database(), name.text)) return absl::OkStatus();
  RETURN_IF_ERROR(editor.RequireFreeName(name));
  ASSIGN_OR_RETURN(catalog::Table table, DefineTable(execution, create));
  if (create.as_select != nullptr) {
    return CreateFromQuery(execution, editor, create, std::move(table));
  }
  const bool has_sequence = SequenceColumn(Table(table)).has_value();
  *editor.Add().mutable_create_table() = std::move(table);
  if (has_sequence && create.next_auto_increment > 1) {
    editor.Add(name.text).set_set_sequence(*create.next_auto_increment - 1);
  }
  return At(name.span, editor.Apply(name.text));
}

absl::Status Run(Execution& execution, const ast::CreateIndex& create) {
  const ast::Name& name = create.index.name;
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, create.index.database));
  ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(create.table));
  if (create.if_not_exists && editor.database().FindIndex(name.text) != nullptr) {
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(editor.RequireFreeName(name));
  catalog::Index& index = *editor.Add(table->name).mutable_create_index();
  index.set_name(std::string(name.text));
  index.set_unique(create.unique);
  index.set_max_fanout(create.fanout != 0 ? create.fanout : execution.connection.settings.fanout);
  RETURN_IF_ERROR(DefineKey(*table, create.columns, index.mutable_columns()));
  return At(name.span, editor.Apply(table->name));
}

absl::Status Run(Execution& execution, const ast::CreateView& create) {
  const ast::Name& name = create.view.name;
  RETURN_IF_ERROR(RefuseTemporary(create.temporary, name));
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, create.view.database));
  if (create.if_not_exists && IsTableOrView(editor.database(), name.text)) return absl::OkStatus();
  if (create.or_replace && editor.database().FindView(name.text) != nullptr) {
    editor.Add().set_drop_view(std::string(name.text));
  } else {
    RETURN_IF_ERROR(editor.RequireFreeName(name));
  }
  RETURN_IF_ERROR(VerifyView(execution, editor.database(), create));
  catalog::View& view = *editor.Add().mutable_create_view();
  view.set_name(std::string(name.text));
  view.set_sql(std::string(create.sql));
  for (const ast::Name& column : create.columns) view.add_columns(std::string(column.text));
  return At(name.span, editor.Apply(name.text));
}

absl::Status Run(Execution& execution, const ast::CreateDatabase& create) {
  if (create.if_not_exists && execution.connection.FindDatabase(create.name).ok()) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, kMain));
  editor.Add().set_create_database(std::string(create.name.text));
  return At(create.name.span, editor.Apply());
}

absl::Status Run(Execution& execution, const ast::Drop& drop) {
  for (const ast::QualifiedName& target : drop.names) {
    const absl::Status status = DropOne(execution, drop, target);
    if (drop.if_exists && CodeOf(status) == ErrorCode::kNotFound) continue;
    RETURN_IF_ERROR(At(target.name.span, status));
  }
  return absl::OkStatus();
}

absl::Status Run(Execution& execution, const ast::Reindex& reindex) {
  ASSIGN_OR_RETURN(SchemaEditor editor, SchemaEditor::For(execution, reindex.target.database));
  editor.Add().set_reindex(std::string(reindex.target.name.text));
  const absl::Status status = editor.Apply();
  return reindex.target.name.empty() ? status : At(reindex.target.name.span, status);
}

}  // namespace minisql
