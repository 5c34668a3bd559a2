#include "frontend/statements/inspect/create_text.h"

#include <utility>

#include "absl/strings/str_join.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/parser/stored_sql.h"
#include "proto/catalog.pb.h"

namespace minisql {
namespace {

template <typename Names>
std::string NameList(const Names& names) {
  return absl::StrJoin(
      names, ", ", [](std::string* out, std::string_view name) { out->append(QuoteName(name)); });
}

std::string ConstraintName(std::string_view name) {
  return name.empty() ? "" : fmt::format("CONSTRAINT {} ", QuoteName(name));
}

std::string FanoutText(uint32_t fanout) {
  return fanout == 0 ? "" : fmt::format(" WITH (fanout = {})", fanout);
}

absl::StatusOr<std::string> StandardText(std::string_view sql, uint32_t dialect_number) {
  ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(dialect_number));
  return StandardSql(sql, dialect);
}

// Only a literal may follow DEFAULT without parentheses.
std::string DefaultClause(const std::string& sql) {
  Arena arena;
  const auto tree = ParseExpression(sql, Dialect::kStandard, &arena);
  const bool bare =
      tree.ok() &&
      ((*tree)->kind == ast::ExprKind::kLiteral ||
       ((*tree)->span.length == sql.size() && sql[0] == '(' && sql.find(')') + 1 == sql.size()));
  return fmt::format(fmt::runtime(bare ? " DEFAULT {}" : " DEFAULT ({})"), sql);
}

// SQLite takes AUTOINCREMENT only with a key that is written on its column.
bool HasKeyOnColumn(const Table& table) {
  return !table.has_row_number && table.key().size() == 1 && !table.key()[0].order.descending &&
         table.definition->columns(table.key()[0].column).generation() !=
             catalog::GENERATION_UNSPECIFIED;
}

absl::StatusOr<std::string> ColumnText(const Table& table, uint32_t number) {
  const catalog::Column& column = table.definition->columns(number);
  const bool is_key = HasKeyOnColumn(table) && table.key()[0].column == number;
  std::string text = QuoteName(column.name());
  if (!column.declared_type().empty()) text += " " + column.declared_type();
  if (column.nocase()) text += " COLLATE NOCASE";
  if (column.not_null() && !is_key) text += " NOT NULL";
  ASSIGN_OR_RETURN(const std::string default_sql, DefaultText(column));
  if (!default_sql.empty()) text += DefaultClause(default_sql);
  if (is_key) text += " PRIMARY KEY";
  if (column.generation() == catalog::GENERATION_NEVER_REUSED) {
    text += is_key ? " AUTOINCREMENT" : " AUTO_INCREMENT";
  }
  return text;
}

std::string ForeignKeyText(const Table& table, const catalog::ForeignKey& key) {
  std::vector<std::string_view> columns;
  for (const uint32_t column : key.columns()) {
    if (column < table.columns.size()) columns.push_back(table.columns[column].name);
  }
  std::string text = fmt::format("{}FOREIGN KEY ({}) REFERENCES {}", ConstraintName(key.name()),
                                 NameList(columns), QuoteName(key.parent()));
  if (!key.parent_columns().empty()) text += " (" + NameList(key.parent_columns()) + ")";
  if (key.on_delete() != 0) text += fmt::format(" ON DELETE {}", ActionText(key.on_delete()));
  if (key.on_update() != 0) text += fmt::format(" ON UPDATE {}", ActionText(key.on_update()));
  if (key.deferred()) text += " DEFERRABLE INITIALLY DEFERRED";
  return text;
}

// Without it, an INTEGER key that generates no values would come back as one that does.
bool NeedsWithoutRowid(const Table& table) {
  if (table.has_row_number || table.key().size() != 1 || table.key()[0].order.descending) {
    return false;
  }
  return !HasKeyOnColumn(table) &&
         SameName(table.columns[table.key()[0].column].declared_type, "INTEGER");
}

}  // namespace

std::string_view ActionText(int action) {
  constexpr std::string_view kTexts[] = {"NO ACTION", "RESTRICT", "CASCADE", "SET NULL",
                                         "SET DEFAULT"};
  return kTexts[catalog::ReferenceAction_IsValid(action) ? action : 0];
}

std::string KeyText(const Table& table, const Index& index) {
  return absl::StrJoin(index.columns, ", ", [&](std::string* out, const KeyColumn& part) {
    const Column& column = table.columns[part.column];
    out->append(QuoteName(column.name));
    if (part.order.nocase != (column.collation == Collation::kNoCase)) {
      out->append(part.order.nocase ? " COLLATE NOCASE" : " COLLATE BINARY");
    }
    if (part.order.descending) out->append(" DESC");
  });
}

absl::StatusOr<std::string> ConditionText(const catalog::CheckConstraint& check) {
  return StandardText(check.sql(), check.dialect());
}

absl::StatusOr<std::string> DefaultText(const catalog::Column& column) {
  return StandardText(column.default_sql(), column.default_dialect());
}

absl::StatusOr<std::string> CreateTableText(const Table& table) {
  const catalog::Table& definition = *table.definition;
  std::vector<std::string> parts;
  parts.reserve(table.columns.size());
  for (uint32_t i = 0; i < table.columns.size(); ++i) {
    ASSIGN_OR_RETURN(parts.emplace_back(), ColumnText(table, i));
  }
  if (!table.has_row_number && !HasKeyOnColumn(table)) {
    parts.push_back(fmt::format("PRIMARY KEY ({})", KeyText(table, table.indexes[0])));
  }
  for (int i = 0; i < definition.indexes_size(); ++i) {
    if (!definition.indexes(i).constraint()) continue;
    const Index& index = table.indexes[i + 1];
    parts.push_back(
        fmt::format("{}UNIQUE ({})", ConstraintName(index.name), KeyText(table, index)));
  }
  for (const catalog::CheckConstraint& check : definition.checks()) {
    ASSIGN_OR_RETURN(const std::string condition, ConditionText(check));
    parts.push_back(fmt::format("{}CHECK ({})", ConstraintName(check.name()), condition));
  }
  for (const auto& key : definition.foreign_keys()) parts.push_back(ForeignKeyText(table, key));
  return fmt::format(
      "CREATE TABLE {} (\n  {}\n){}{}", QuoteName(table.name), absl::StrJoin(parts, ",\n  "),
      NeedsWithoutRowid(table) ? " WITHOUT ROWID" : "", FanoutText(definition.max_fanout()));
}

std::string CreateIndexText(const Table& table, uint32_t number) {
  const Index& index = table.indexes[number];
  return fmt::format("CREATE {}INDEX {} ON {} ({}){}", index.unique ? "UNIQUE " : "",
                     QuoteName(index.name), QuoteName(table.name), KeyText(table, index),
                     FanoutText(table.definition->indexes(number - 1).max_fanout()));
}

absl::StatusOr<std::string> CreateViewText(const View& view) {
  ASSIGN_OR_RETURN(const std::string query,
                   StandardText(view.definition->sql(), view.definition->dialect()));
  const auto& columns = view.definition->columns();
  return fmt::format("CREATE VIEW {}{} AS {}", QuoteName(view.name),
                     columns.empty() ? "" : " (" + NameList(columns) + ")", query);
}

absl::StatusOr<std::vector<Definition>> DefinitionsOf(const Database& database) {
  std::vector<Definition> all;
  for (const auto& [name, table] : database.tables) {
    ASSIGN_OR_RETURN(std::string sql, CreateTableText(*table));
    all.push_back({"table", name, name, std::move(sql)});
  }
  for (const auto& [name, table] : database.tables) {
    for (uint32_t i = 1; i < table->indexes.size(); ++i) {
      if (table->definition->indexes(i - 1).constraint()) continue;
      all.push_back({"index", table->indexes[i].name, name, CreateIndexText(*table, i)});
    }
  }
  for (const auto& [name, view] : database.views) {
    ASSIGN_OR_RETURN(std::string sql, CreateViewText(*view));
    all.push_back({"view", name, name, std::move(sql)});
  }
  return all;
}

}  // namespace minisql
