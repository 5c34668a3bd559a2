// Names in FROM, and the tables and views of the schema that they stand for.

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/error_detail.h"
#include "base/limits.h"
#include "base/text/name.h"
#include "frontend/binder/binder.h"

namespace minisql::bound {

absl::StatusOr<const Database*> Binder::FindDatabase(const ast::Name& name) const {
  if (name.empty() && view_database_ != nullptr) return view_database_;
  absl::StatusOr<const Database*> database =
      options_.schema->FindDatabase(name.empty() ? options_.database : name.text);
  if (database.ok() || name.empty()) return database;
  return At(Place(name.span), database.status());
}

absl::StatusOr<const Database*> Binder::DatabaseOf(const ast::QualifiedName& name) const {
  const Schema& schema = *options_.schema;
  const bool sees_temporary = view_database_ == nullptr && options_.sees_temporary;
  ASSIGN_OR_RETURN(const Database* database, FindDatabase(name.database));
  if (sees_temporary && name.database.empty()) return &schema.HolderOf(name.name.text, *database);
  if (sees_temporary || !database->is_temporary) return database;
  return At(Place(name.database.span),
            Error(ErrorCode::kInvalid, "only a temporary view or trigger may use {}.{}",
                  database->name, name.name.text));
}

absl::StatusOr<Source*> Binder::BindName(const ast::Source& from, Scope& scope) {
  const ast::Name& name = from.table.name;
  for (WithScope* with = scope.with; with != nullptr && from.table.database.empty();
       with = with->parent) {
    for (size_t i = 0; i < with->tables.size(); ++i) {
      if (SameName(with->tables[i].name.text, name.text)) {
        return BindCommonTable(from, *with, i, scope);
      }
    }
  }
  ASSIGN_OR_RETURN(const Database* database, DatabaseOf(from.table));
  const Table* table = database->FindTable(name.text);
  if (const View* view = table == nullptr ? database->FindView(name.text) : nullptr) {
    ASSIGN_OR_RETURN(Select * select, BindView(*view, *database, name.span));
    Source* source = AddSelect(*select, NameOf(from), scope);
    scope.tables.back().database = database->name;
    scope.tables.back().stored_name = view->name;
    return source;
  }
  for (const SystemTable& system : options_.system_tables) {
    if (table != nullptr || !SameName(system.table->name, name.text)) continue;
    table = system.table;
    if (system.is_temporary) database = &options_.schema->temporary();
  }
  // A function may stand without parentheses. One that needs arguments then says so.
  if (table == nullptr &&
      CodeOf(FindTableFunction(name.text, 0, options_.table_functions).status()) !=
          ErrorCode::kNotFound) {
    return BindFunctionRows(from, scope);
  }
  if (table == nullptr) {
    const std::string_view qualifier = from.table.database.text;
    return WithDetail(Fault::kNoTable,
                      fmt::format("{}{}{}", qualifier, qualifier.empty() ? "" : ".", name.text),
                      At(Place(name.span), database->NoSuchTable(name.text)));
  }

  NoteReference(name.span, table, std::nullopt);
  Source* source = AddTable({table, from.alias.text, true}, *database, scope);
  if (from.not_indexed) source->only_index = 0;
  RETURN_IF_ERROR(BindIndexes(from.indexed_by, *source));
  return source;
}

absl::Status Binder::BindIndexes(const ast::Name& indexed_by, Source& source) {
  const Table& table = *source.table;
  if (!indexed_by.empty()) {
    source.only_index = table.FindIndex(indexed_by.text);
    if (!source.only_index) {
      return WithDetail(Fault::kNoIndex, indexed_by.text,
                        Fail(indexed_by.span, ErrorCode::kNotFound, "table {} has no index \"{}\"",
                             table.name, indexed_by.text));
    }
  }
  if (!table.has_formulas) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::span<const Formula> formulas, table.formulas());
  const std::span<const Expr*> definitions = arena_.NewArray<const Expr*>(table.columns.size());
  Scope scope = {.core = arena_.New<Core>()};
  scope.tables.Add(arena_, {.name = table.name,
                            .columns = table.columns,
                            .first_slot = source.slots.first,
                            .table = &table});
  // Their text is no part of the statement's, as a view's is not.
  const std::optional<Span> outer_span = std::exchange(view_span_, Place({}));
  const Dialect outer_dialect = std::exchange(dialect_, table.dialect());
  in_index_ = true;
  const absl::Cleanup restore = [&] {
    in_index_ = false;
    view_span_ = outer_span;
    dialect_ = outer_dialect;
  };
  for (const Formula& formula : formulas) {
    if (!table.columns[formula.column].internal) continue;
    const ast::Expr* tree = formula.tree;
    StripCollation(&tree);
    ExprOr definition = BindExpr(*tree, scope);
    if (CodeOf(definition.status()) == ErrorCode::kNotFound) {
      // It calls a function of another program's. The rows can be read without the index.
      Expr* unknown = NewExpr(arena_, Kind::kNot, {NewConstant(arena_, Value())});
      unknown->traits |= kVolatile;
      definition = unknown;
    }
    ASSIGN_OR_RETURN(definitions[formula.column], definition);
  }
  source.definitions = definitions;
  return absl::OkStatus();
}

absl::StatusOr<Select*> Binder::BindView(const View& view, const Database& database, Span span) {
  if (depth_ > kMaxNesting) {
    return Fail(span, ErrorCode::kLimit,
                "view {} is defined by itself, or views are nested more than {} deep", view.name,
                kMaxNesting);
  }
  ++counts_.schema_names;
  const Definition definition = {view.name, view.columns, span};
  const std::optional<Span> outer_span = std::exchange(view_span_, Place(span));
  const Database* outer_database =
      std::exchange(view_database_, database.is_temporary ? nullptr : &database);
  const Dialect outer_dialect = std::exchange(dialect_, view.dialect());
  const std::string_view outer_name = std::exchange(view_name_, view.name);
  const absl::StatusOr<const ast::Select*> parsed = view.select();
  absl::StatusOr<Select*> select =
      parsed.ok() ? BindSelect(**parsed, {}, nullptr, &definition) : parsed.status();
  view_span_ = outer_span;
  view_database_ = outer_database;
  view_name_ = outer_name;
  dialect_ = outer_dialect;
  if (select.ok() || outer_span) return select;
  return At(Place(span), Reworded(select.status(), fmt::format("in view {}: {}", view.name,
                                                               MessageOf(select.status()))));
}

Source* Binder::AddTable(const NamedTable& named, const Database& database, Scope& scope) {
  const Table& table = *named.table;
  ++counts_.schema_names;
  counts_.tables.Add(arena_, &table);
  Source* source = arena_.New<Source>();
  source->name = named.name.empty() ? table.name : arena_.Copy(named.name);
  source->table = &table;
  source->database = &database;
  for (const SystemTable& system : options_.system_tables) {
    if (system.table != &table) continue;
    source->kind = Source::Kind::kSystemTable;
    source->system_table = &system;
  }
  const bool has_row_number = table.has_row_number && named.with_row_number;
  source->slots = counts_.NewSlots(table.columns.size() + has_row_number);
  scope.tables.Add(arena_, {.name = source->name,
                            .database = database.name,
                            .columns = table.columns,
                            .first_slot = source->slots.first,
                            .label = LabelOf(*source, *scope.core),
                            .table = &table,
                            .aliased = !named.name.empty(),
                            .has_row_number = has_row_number,
                            .stored_name = table.name});
  return source;
}

}  // namespace minisql::bound
