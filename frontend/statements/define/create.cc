// CREATE and REINDEX.

#include <set>
#include <utility>

#include "base/text/name.h"
#include "frontend/statements/change/pending_rows.h"
#include "frontend/statements/define/definition.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

absl::Status RefuseTemporary(bool temporary, const ast::Name& name) {
  if (!temporary) return absl::OkStatus();
  return At(name.span, Error(ErrorCode::kUnsupported,
                             "temporary tables and views are not supported; leave out TEMP, and "
                             "drop it when you are done"));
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
    if (!source.affinity_applied || source.type == StorageType::kAny) continue;
    constexpr const char* kNames[] = {"", "INT", "FLOAT", "NUMERIC", "TEXT", "BLOB"};
    column.set_type(static_cast<catalog::ColumnType>(source.type));
    column.set_declared_type(kNames[column.type()]);
  }
}

absl::Status CreateFromQuery(Execution& execution, SchemaChanges& editor,
                             const ast::CreateTable& create, catalog::Table table) {
  ConnectionState& connection = execution.connection;
  ASSIGN_OR_RETURN(const auto query, Query::Compile(*create.as_select, connection.compile_options(),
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

}  // namespace

absl::Status Run(Execution& execution, const ast::CreateTable& create) {
  const ast::Name& name = create.table.name;
  RETURN_IF_ERROR(RefuseTemporary(create.temporary, name));
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, create.table.database));
  if (create.if_not_exists && IsTableOrView(editor.database(), name.text)) return absl::OkStatus();
  RETURN_IF_ERROR(editor.RequireFreeName(name));
  ASSIGN_OR_RETURN(catalog::Table table, DefineTable(execution, create));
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

absl::Status Run(Execution& execution, const ast::CreateIndex& create) {
  const ast::Name& name = create.index.name;
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, create.index.database));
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
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, create.view.database));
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
  view.set_dialect(NumberOf(create.dialect));
  for (const ast::Name& column : create.columns) view.add_columns(std::string(column.text));
  return At(name.span, editor.Apply(name.text));
}

absl::Status Run(Execution& execution, const ast::CreateDatabase& create) {
  if (create.if_not_exists && execution.connection.FindDatabase(create.name).ok()) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, kMain));
  editor.Add().set_create_database(std::string(create.name.text));
  return At(create.name.span, editor.Apply());
}

absl::Status Run(Execution& execution, const ast::Reindex& reindex) {
  ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, reindex.target.database));
  editor.Add().set_reindex(std::string(reindex.target.name.text));
  const absl::Status status = editor.Apply();
  return reindex.target.name.empty() ? status : At(reindex.target.name.span, status);
}

}  // namespace minisql
