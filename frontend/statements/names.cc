#include "frontend/statements/names.h"

#include "base/text/name.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {

bool IsTableOrView(const Database& database, std::string_view name) {
  return database.FindTable(name) != nullptr || database.FindView(name) != nullptr ||
         FindSystemTable(name) != nullptr;
}

absl::StatusOr<const Table*> ResolveTable(const Database& database, const ast::Name& name) {
  if (const Table* table = database.FindTable(name.text)) return table;
  if (database.FindView(name.text) != nullptr) {
    return At(name.span,
              Error(ErrorCode::kInvalid, "{} is a view, and this needs a table", name.text));
  }
  if (const Table* table = FindSystemTable(name.text)) return table;
  return At(name.span, database.NoSuchTable(name.text));
}

absl::StatusOr<uint32_t> ResolveColumn(const Table& table, const ast::Name& name) {
  if (const auto column = table.FindColumn(name.text)) return *column;
  Suggestion suggestion(name.text);
  for (const Column& column : table.columns) suggestion.Consider(column.name);
  return At(name.span, Error(ErrorCode::kNotFound, "table {} has no column \"{}\"{}", table.name,
                             name.text, suggestion.Text()));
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
