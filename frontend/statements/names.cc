#include "frontend/statements/names.h"

#include <algorithm>
#include <variant>

#include "base/text/name.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {

bool IsTableOrView(const Database& database, std::string_view name) {
  return database.FindTable(name) != nullptr || database.FindView(name) != nullptr ||
         FindSystemTable(name) != nullptr;
}

bool Holds(const Database& database, ast::Drop::Kind kind, std::string_view name) {
  using enum ast::Drop::Kind;
  return (kind == kTable && database.FindTable(name) != nullptr) ||
         (kind == kView && database.FindView(name) != nullptr) ||
         (kind == kIndex && database.FindIndex(name) != nullptr) ||
         (kind == kTrigger && database.FindTrigger(name) != nullptr);
}

bool IsForTemporary(const ast::Statement& statement, const Schema* schema) {
  const auto is_temporary = [&](const ast::Name& database) {
    return schema != nullptr && SameName(database.text, schema->temporary().name) &&
           !schema->databases().contains(database.text);
  };
  const auto names_one = [&](const ast::QualifiedName& name, ast::Drop::Kind kind) {
    return name.database.empty()
               ? schema != nullptr && Holds(schema->temporary(), kind, name.name.text)
               : is_temporary(name.database);
  };
  constexpr auto kTable = ast::Drop::Kind::kTable;
  const auto& body = statement.body;
  if (const auto* table = std::get_if<ast::CreateTable>(&body))
    return table->temporary || is_temporary(table->table.database);
  if (const auto* view = std::get_if<ast::CreateView>(&body))
    return view->temporary || is_temporary(view->view.database);
  if (const auto* trigger = std::get_if<ast::CreateTrigger>(&body))
    return trigger->temporary || is_temporary(trigger->trigger.database) ||
           (trigger->trigger.database.empty() && names_one(trigger->table, kTable));
  if (const auto* index = std::get_if<ast::CreateIndex>(&body))
    return names_one({index->index.database, index->table}, kTable);
  if (const auto* alter = std::get_if<ast::AlterTable>(&body))
    return names_one(alter->table, kTable);
  const auto* drop = std::get_if<ast::Drop>(&body);
  return drop != nullptr && std::ranges::all_of(drop->names, [&](const ast::QualifiedName& name) {
           return names_one(name, drop->kind);
         });
}

absl::StatusOr<const Table*> ResolveTable(const Database& database, const ast::Name& name) {
  return ResolveTable(database, name, SystemTables());
}

absl::Status NoSuchIndex(const Database& database, const ast::Name& name) {
  Suggestion suggestion(name.text);
  for (const auto& entry : database.tables) {
    for (const Index& index : std::span(entry.second->indexes).subspan(1)) {
      suggestion.Consider(index.name);
    }
  }
  return At(name.span, Error(ErrorCode::kNotFound, "there is no index \"{}\" in database {}{}",
                             name.text, database.name, suggestion.Text()));
}

void MarkColumns(const ast::Expr& expr, const Table& table, std::vector<bool>* columns) {
  ForEachColumn(expr, [&](const ast::Column& column) {
    if (const auto number = table.FindColumn(column.name.text)) (*columns)[*number] = true;
  });
}

}  // namespace minisql
