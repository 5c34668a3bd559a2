#include "frontend/statements/inspect/create_text.h"

#include <algorithm>
#include <optional>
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
  return RulesOf(dialect).keeps_typed_sql ? std::string(sql) : StandardSql(sql, dialect);
}

Dialect ShownIn(uint32_t dialect_number) {
  const Dialect dialect = DialectNumbered(dialect_number).value_or(Dialect::kStandard);
  return RulesOf(dialect).keeps_typed_sql ? dialect : Dialect::kStandard;
}

absl::StatusOr<std::string> FormulaText(const Table& table, uint32_t column) {
  const catalog::Formula& formula = table.definition->columns(static_cast<int>(column)).formula();
  return StandardText(formula.sql(), formula.dialect());
}

std::string ConstraintName(const Table& table, const catalog::Index& index) {
  const bool shows_given = RulesOf(table.dialect()).keeps_typed_sql && index.made_up();
  return ConstraintName(shows_given ? index.given_name() : index.name());
}

std::string_view ConflictClause(ast::OnConflict mode) {
  constexpr std::string_view kClauses[] = {"",
                                           "",
                                           " ON CONFLICT FAIL",
                                           " ON CONFLICT IGNORE",
                                           " ON CONFLICT REPLACE",
                                           " ON CONFLICT ROLLBACK"};
  return kClauses[static_cast<size_t>(mode)];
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

// The index of a primary key that is one INTEGER column, and yet stands beside the row number. Only
// `PRIMARY KEY DESC` on the column says that; any other form would come back as the row number.
std::optional<size_t> IntegerKeyApart(const Table& table) {
  const Index* key = table.has_row_number ? table.primary() : nullptr;
  if (key == nullptr || key->columns.size() != 1 ||
      !SameName(table.columns[key->columns[0].column].declared_type, "INTEGER")) {
    return std::nullopt;
  }
  return key - table.indexes.data();
}

absl::StatusOr<std::string> ColumnText(const Table& table, uint32_t number) {
  const catalog::Column& column = table.definition->columns(number);
  const bool is_key = HasKeyOnColumn(table) && table.key()[0].column == number;
  std::string text = QuoteName(column.name());
  if (!column.declared_type().empty()) text += " " + column.declared_type();
  if (const Collation collation = table.columns[number].collation; collation != Collation::kBinary)
    text += fmt::format(" COLLATE {}", collation.name());
  if (column.has_formula()) {
    ASSIGN_OR_RETURN(const std::string formula, FormulaText(table, number));
    text += fmt::format(" GENERATED ALWAYS AS ({}) {}", formula,
                        column.formula().stored() ? "STORED" : "VIRTUAL");
  }
  if (column.not_null() && !is_key)
    text += fmt::format(" NOT NULL{}", ConflictClause(table.columns[number].on_null));
  ASSIGN_OR_RETURN(const std::string default_sql, DefaultText(column));
  if (!default_sql.empty()) text += DefaultClause(default_sql);
  if (is_key) text += fmt::format(" PRIMARY KEY{}", ConflictClause(table.indexes[0].on_conflict));
  if (const std::optional<size_t> apart = IntegerKeyApart(table);
      apart && table.indexes[*apart].columns[0].column == number) {
    const catalog::Index& stored = table.definition->indexes(static_cast<int>(*apart) - 1);
    text += fmt::format(" {}PRIMARY KEY DESC{}", ConstraintName(table, stored),
                        ConflictClause(table.indexes[*apart].on_conflict));
  }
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
  if (table.definition->without_rowid()) return true;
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

absl::StatusOr<std::string> KeyText(const Table& table, const Index& index) {
  std::string text;
  for (const KeyColumn& part : index.columns) {
    const Column& column = table.columns[part.column];
    if (!text.empty()) text += ", ";
    if (column.internal) {
      // It has its COLLATE.
      ASSIGN_OR_RETURN(const std::string expression, FormulaText(table, part.column));
      text += expression;
    } else {
      text += QuoteName(column.name);
      if (CollationOf(part.order) != column.collation)
        text += fmt::format(" COLLATE {}", CollationOf(part.order).name());
    }
    if (part.order.descending) text += " DESC";
  }
  return text;
}

absl::StatusOr<std::string> ConditionText(const catalog::CheckConstraint& check) {
  return StandardText(check.sql(), check.dialect());
}

absl::StatusOr<std::string> DefaultText(const catalog::Column& column) {
  return StandardText(column.default_sql(), column.default_dialect());
}

absl::StatusOr<std::string> CreateTableText(const Table& table) {
  const catalog::Table& definition = *table.definition;
  if (!definition.typed_sql().empty()) return definition.typed_sql();
  std::vector<std::string> parts;
  for (uint32_t i = 0; i < table.columns.size(); ++i) {
    if (table.columns[i].internal) continue;
    ASSIGN_OR_RETURN(parts.emplace_back(), ColumnText(table, i));
  }
  for (size_t i = table.has_row_number || HasKeyOnColumn(table) ? 1 : 0; i < table.indexes.size();
       ++i) {
    const catalog::Index* stored = i == 0 ? nullptr : &definition.indexes(static_cast<int>(i) - 1);
    if (stored != nullptr && (!stored->constraint() || i == IntegerKeyApart(table))) continue;
    ASSIGN_OR_RETURN(const std::string key, KeyText(table, table.indexes[i]));
    parts.push_back(fmt::format("{}{} ({}){}",
                                stored == nullptr ? "" : ConstraintName(table, *stored),
                                stored == nullptr || stored->primary() ? "PRIMARY KEY" : "UNIQUE",
                                key, ConflictClause(table.indexes[i].on_conflict)));
  }
  for (const catalog::CheckConstraint& check : definition.checks()) {
    ASSIGN_OR_RETURN(const std::string condition, ConditionText(check));
    parts.push_back(fmt::format("{}CHECK ({})", ConstraintName(check.name()), condition));
  }
  for (const auto& key : definition.foreign_keys()) parts.push_back(ForeignKeyText(table, key));
  const bool without_rowid = NeedsWithoutRowid(table);
  return fmt::format("CREATE TABLE {} (\n  {}\n){}{}{}", QuoteName(table.name),
                     absl::StrJoin(parts, ",\n  "), without_rowid ? " WITHOUT ROWID" : "",
                     !definition.strict() ? ""
                     : without_rowid      ? ", STRICT"
                                          : " STRICT",
                     FanoutText(definition.max_fanout()));
}

absl::StatusOr<std::string> CreateIndexText(const Table& table, uint32_t number) {
  const Index& index = table.indexes[number];
  const catalog::Index& stored = table.definition->indexes(static_cast<int>(number) - 1);
  if (!stored.typed_sql().empty()) return stored.typed_sql();
  ASSIGN_OR_RETURN(const std::string key, KeyText(table, index));
  std::string text = fmt::format("CREATE {}INDEX {} ON {} ({}){}", index.unique ? "UNIQUE " : "",
                                 QuoteName(index.name), QuoteName(table.name), key,
                                 FanoutText(stored.max_fanout()));
  if (!index.condition) return text;
  ASSIGN_OR_RETURN(const std::string condition, FormulaText(table, *index.condition));
  return text + " WHERE " + condition;
}

absl::StatusOr<std::string> CreateTriggerText(const Trigger& trigger) {
  return StandardText(trigger.definition->sql(), trigger.definition->dialect());
}

absl::StatusOr<std::string> CreateViewText(const View& view) {
  if (!view.definition->typed_sql().empty()) return view.definition->typed_sql();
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
    all.push_back({"table", name, name, std::move(sql), ShownIn(table->definition->dialect())});
  }
  for (const auto& [name, table] : database.tables) {
    for (uint32_t i = 1; i < table->indexes.size(); ++i) {
      if (table->definition->indexes(i - 1).constraint()) continue;
      ASSIGN_OR_RETURN(std::string sql, CreateIndexText(*table, i));
      all.push_back({"index", table->indexes[i].name, name, std::move(sql),
                     ShownIn(table->definition->dialect())});
    }
  }
  for (const auto& [name, view] : database.views) {
    ASSIGN_OR_RETURN(std::string sql, CreateViewText(*view));
    all.push_back({"view", name, name, std::move(sql), ShownIn(view->definition->dialect())});
  }
  std::vector<const Trigger*> triggers;
  for (const auto& entry : database.triggers) triggers.push_back(entry.second.get());
  std::ranges::sort(triggers, {}, [](const Trigger* one) { return one->definition->serial(); });
  for (const Trigger* trigger : triggers) {
    ASSIGN_OR_RETURN(std::string sql, CreateTriggerText(*trigger));
    all.push_back({"trigger", trigger->name, trigger->table, std::move(sql),
                   ShownIn(trigger->definition->dialect())});
  }
  return all;
}

}  // namespace minisql
