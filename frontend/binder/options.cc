#include "frontend/binder/options.h"

#include "base/text/name.h"

namespace minisql {

bool IsRowId(std::string_view name) {
  return SameName(name, "rowid") || SameName(name, "_rowid_") || SameName(name, "oid");
}

std::optional<uint32_t> RowIdColumn(const Table& table) {
  if (table.key().size() != 1) return std::nullopt;
  const uint32_t column = table.key()[0].column;
  if (table.has_row_number || table.columns[column].type == StorageType::kInt) return column;
  return std::nullopt;
}

absl::StatusOr<const Table*> ResolveTable(const Database& database, const ast::Name& name,
                                          std::span<const SystemTable> system_tables) {
  if (const Table* table = database.FindTable(name.text)) return table;
  if (database.FindView(name.text) != nullptr) {
    return At(name.span,
              Error(ErrorCode::kInvalid, "{} is a view, and this needs a table", name.text));
  }
  for (const SystemTable& system : system_tables) {
    if (SameName(system.table->name, name.text)) return system.table;
  }
  return At(name.span, database.NoSuchTable(name.text));
}

}  // namespace minisql
