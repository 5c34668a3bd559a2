// Names in FROM, and the tables and views of the schema that they stand for.

#include <utility>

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
  ASSIGN_OR_RETURN(const Database* database, FindDatabase(from.table.database));
  const Table* table = database->FindTable(name.text);
  if (const View* view = table == nullptr ? database->FindView(name.text) : nullptr) {
    ASSIGN_OR_RETURN(Select * select, BindView(*view, *database, name.span));
    Source* source = AddSelect(*select, NameOf(from), scope);
    scope.tables.back().database = database->name;
    return source;
  }
  for (const SystemTable& system : options_.system_tables) {
    if (table == nullptr && SameName(system.table->name, name.text)) table = system.table;
  }
  // A function's name without its arguments then gets the message about those.
  if (table == nullptr && CodeOf(FindTableFunction(name.text, 0).status()) == ErrorCode::kInvalid) {
    return BindFunctionRows(from, scope);
  }
  if (table == nullptr) return At(Place(name.span), database->NoSuchTable(name.text));

  NoteReference(name.span, table, std::nullopt);
  Source* source = AddTable({table, from.alias.text, true}, *database, scope);
  if (from.not_indexed) source->only_index = 0;
  if (!from.indexed_by.empty()) {
    uint32_t number = 0;
    if (database->FindIndex(from.indexed_by.text, &number) != table) {
      return Fail(from.indexed_by.span, ErrorCode::kNotFound, "table {} has no index \"{}\"",
                  table->name, from.indexed_by.text);
    }
    source->only_index = number;
  }
  return source;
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
  const Database* outer_database = std::exchange(view_database_, &database);
  const absl::StatusOr<const ast::Select*> parsed = view.select();
  absl::StatusOr<Select*> select =
      parsed.ok() ? BindSelect(**parsed, {}, nullptr, &definition) : parsed.status();
  view_span_ = outer_span;
  view_database_ = outer_database;
  if (select.ok() || outer_span) return select;
  return Fail(span, CodeOf(select.status()), "in view {}: {}", view.name,
              MessageOf(select.status()));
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
                            .has_row_number = has_row_number});
  return source;
}

}  // namespace minisql::bound
