#include "frontend/statements/names.h"

#include "base/text/name.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {

bool IsTableOrView(const Database& database, std::string_view name) {
  return database.FindTable(name) != nullptr || database.FindView(name) != nullptr ||
         FindSystemTable(name) != nullptr;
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

void ForEachColumn(const ast::Expr& expr, absl::FunctionRef<void(const ast::Column&)> visit) {
  if (expr.kind == ast::ExprKind::kColumn) visit(expr.As<ast::Column>());
  for (const ast::Expr* operand : expr.operands) ForEachColumn(*operand, visit);
}

void MarkColumns(const ast::Expr& expr, const Table& table, std::vector<bool>* columns) {
  ForEachColumn(expr, [&](const ast::Column& column) {
    if (const auto number = table.FindColumn(column.name.text)) (*columns)[*number] = true;
  });
}

}  // namespace minisql
