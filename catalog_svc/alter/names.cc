// The part of SchemaEditor that keeps the names of a database apart.

#include <algorithm>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "catalog_svc/alter/schema_editor.h"

namespace minisql::catalog {

bool HasIndex(const Table& table, std::string_view name) {
  return std::ranges::any_of(table.indexes(),
                             [&](const Index& index) { return SameName(index.name(), name); });
}

std::string_view SchemaEditor::OwnerOf(std::string_view name) const {
  const std::string folded = FoldName(name);
  if (database_->tables.contains(folded)) return "a table";
  if (database_->views.contains(folded)) return "a view";
  uint32_t number = 0;
  return database_->FindIndex(name, &number) != nullptr ? "an index" : "";
}

absl::Status SchemaEditor::ClaimName(std::string_view kind, std::string_view name) {
  RETURN_IF_ERROR(CheckName(kind, name));
  uint32_t number = 0;
  if (const TableLayout* const holder = database_->FindIndex(name, &number)) {
    Table definition = holder->definition();
    Index& index = *definition.mutable_indexes(static_cast<int>(number) - 1);
    if (index.made_up() || index.constraint()) {
      if (!index.made_up()) index.set_given_name(index.name());
      MakeUpName(definition, index);
      return Define(std::move(definition));
    }
  }
  const std::string_view owner = OwnerOf(name);
  if (owner.empty()) return absl::OkStatus();
  return WithDetail(Fault::kNameTaken,
                    fmt::format("{} {}", owner.substr(owner.rfind(' ') + 1), name),
                    Error(ErrorCode::kExists, "there is already {} named \"{}\"", owner, name));
}

void SchemaEditor::ClearTakenNames(Table& table) const {
  for (Index& index : *table.mutable_indexes()) {
    std::string name = std::exchange(*index.mutable_name(), "");
    if (!CheckName("index", name).ok()) continue;
    if (OwnerOf(name).empty() && !SameName(name, table.name()) && !HasIndex(table, name)) {
      index.set_name(std::move(name));
    } else if (!index.made_up()) {
      index.set_given_name(std::move(name));
    }
  }
}

void SchemaEditor::MakeUpName(const Table& table, Index& index) const {
  constexpr size_t kMaxCharacters = 100;
  std::string stem = table.name();
  for (const KeyColumn& part : index.columns()) {
    if (part.column() >= static_cast<size_t>(table.columns_size())) continue;
    stem += "_" + table.columns(static_cast<int>(part.column())).name();
  }
  stem.resize(FirstCharacters(stem, kMaxCharacters).size());
  stem += index.unique() ? "_key" : "_index";
  std::string name = stem;
  for (int number = 2;
       !OwnerOf(name).empty() || HasIndex(table, name) || SameName(name, table.name()); ++number) {
    name = stem + std::to_string(number);
  }
  index.set_name(std::move(name));
  index.set_made_up(true);
}

}  // namespace minisql::catalog
