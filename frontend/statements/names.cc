#include "frontend/statements/names.h"

#include <algorithm>
#include <variant>

#include "base/error_detail.h"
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

absl::StatusOr<const Database*> HolderOf(const ConnectionState& connection, ast::Drop::Kind kind,
                                         const ast::QualifiedName& name) {
  if (kind == ast::Drop::Kind::kTable || kind == ast::Drop::Kind::kView)
    return connection.DatabaseOf(name);
  ASSIGN_OR_RETURN(const Database* named, connection.FindDatabase(name.database));
  if (!name.database.empty()) return named;
  return &connection.schema->FirstThat(
      [&](const Database& one) { return Holds(one, kind, name.name.text); }, *named);
}

bool SaysTemporary(const ast::Statement& statement) {
  return std::visit(
      [](const auto& body) {
        if constexpr (requires { body.temporary; }) return body.temporary;
        return false;
      },
      statement.body);
}

const Database* DatabaseChangedBy(const ConnectionState& connection,
                                  const ast::Statement& statement) {
  if (SaysTemporary(statement)) return &connection.schema->temporary();
  const auto named = [&](const ast::Name& name) {
    return connection.FindDatabase(name).value_or(nullptr);
  };
  const auto holder = [&](const ast::QualifiedName& name,
                          ast::Drop::Kind kind = ast::Drop::Kind::kTable) {
    return HolderOf(connection, kind, name).value_or(nullptr);
  };
  const auto& body = statement.body;
  if (const auto* table = std::get_if<ast::CreateTable>(&body)) return named(table->table.database);
  if (const auto* view = std::get_if<ast::CreateView>(&body)) return named(view->view.database);
  if (const auto* pragma = std::get_if<ast::Pragma>(&body)) return named(pragma->database);
  if (const auto* trigger = std::get_if<ast::CreateTrigger>(&body))
    return trigger->trigger.database.empty() ? holder(trigger->table)
                                             : named(trigger->trigger.database);
  if (const auto* index = std::get_if<ast::CreateIndex>(&body))
    return holder({index->index.database, index->table});
  if (const auto* alter = std::get_if<ast::AlterTable>(&body)) return holder(alter->table);
  const auto* drop = std::get_if<ast::Drop>(&body);
  if (drop == nullptr || drop->kind == ast::Drop::Kind::kDatabase) return nullptr;
  const Database* first = holder(drop->names[0], drop->kind);
  const auto is_there = [&](const ast::QualifiedName& name) {
    return holder(name, drop->kind) == first;
  };
  return std::ranges::all_of(drop->names, is_there) ? first : nullptr;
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
  return At(name.span,
            WithDetail(Fault::kNoIndex, name.text,
                       Error(ErrorCode::kNotFound, "there is no index \"{}\" in database {}{}",
                             name.text, database.name, suggestion.Text())));
}

void MarkColumns(const ast::Expr& expr, const Table& table, std::vector<bool>* columns) {
  ForEachColumn(expr, [&](const ast::Column& column) {
    if (const auto number = table.FindColumn(column.name.text)) (*columns)[*number] = true;
  });
}

}  // namespace minisql
