#include "frontend/statements/define/typed_sql.h"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/parser/stored_sql.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

using Kind = ast::Alteration::Kind;

size_t EndOf(Span span) { return span.offset + span.length; }

// Follows a new name of a table or a column through one text.
class Renamer {
 public:
  Renamer(std::string_view sql, const Table& table, const ast::Alteration& alteration)
      : sql_(sql), table_(table), alteration_(alteration) {}

  void Visit(const ast::CreateTable& create, bool follows_keys) {
    const bool is_own = VisitTable(create.table.name);
    for (const ast::ColumnDefinition& column :
         is_own ? create.columns : ast::List<ast::ColumnDefinition>()) {
      VisitColumn(column.name);
      Visit(column.formula);
    }
    for (const ast::Constraint& constraint : create.constraints) {
      if (is_own) Visit(constraint.columns);
      if (is_own) Visit(constraint.check);
      if (!follows_keys || !VisitTable(constraint.references.table)) continue;
      for (const ast::Name& name : constraint.references.columns) VisitColumn(name);
    }
  }

  void Visit(const ast::CreateIndex& create) {
    VisitTable(create.table);
    Visit(create.columns);
    Visit(create.where);
  }

  std::string Finish() { return ReplaceTokens(sql_, std::move(replacements_)); }

 private:
  // Gives whether it is the altered one.
  bool VisitTable(const ast::Name& name) {
    if (name.empty() || !SameName(name.text, table_.name)) return false;
    if (alteration_.kind == Kind::kRenameTable) Replace(name, /*quotes=*/true);
    return true;
  }

  void VisitColumn(const ast::Name& name) {
    if (alteration_.kind != Kind::kRenameColumn || !SameName(name.text, alteration_.name.text))
      return;
    const auto is_quoted = [](const ast::Name& one) { return one.span.length != one.text.size(); };
    Replace(name, is_quoted(name) || is_quoted(alteration_.new_name));
  }

  void Visit(ast::List<ast::KeyColumn> key) {
    for (const ast::KeyColumn& part : key) {
      VisitColumn(part.name);
      Visit(part.expression);
    }
  }

  void Visit(const ast::StoredExpr& stored) {
    if (stored.expr == nullptr) return;
    ForEachColumn(*stored.expr, [&](const ast::Column& use) {
      VisitTable(use.table);
      VisitColumn(use.name);
    });
  }

  void Replace(const ast::Name& name, bool quotes) {
    std::string text = quotes ? "" : QuoteName(alteration_.new_name.text);
    if (quotes) AppendInQuotes(&text, alteration_.new_name.text, '"');
    replacements_.push_back({name.span, std::move(text)});
  }

  const std::string_view sql_;
  const Table& table_;
  const ast::Alteration& alteration_;
  std::vector<Replacement> replacements_;
};

std::optional<std::string> WithColumnAdded(std::string sql, const ast::CreateTable& create,
                                           const ast::Alteration& alteration) {
  // In CREATE TABLE a key would be made, and named, otherwise.
  const bool has_key = std::ranges::any_of(alteration.constraints, [](const ast::Constraint& one) {
    return one.kind != ast::Constraint::Kind::kCheck &&
           one.kind != ast::Constraint::Kind::kForeignKey;
  });
  if (has_key || alteration.typed_sql.empty()) return std::nullopt;
  return sql.insert(EndOf(create.columns.back().span), fmt::format(", {}", alteration.typed_sql));
}

std::optional<std::string> WithColumnDropped(std::string sql, const ast::CreateTable& create,
                                             const Table& table, std::string_view name) {
  const auto column = std::ranges::find_if(
      create.columns, [&](const auto& one) { return SameName(one.name.text, name); });
  if (column == create.columns.end() || create.columns.size() == 1) return std::nullopt;
  // Those that go with the column must be just those in its text.
  for (const ast::Constraint& constraint : create.constraints) {
    std::vector<bool> used(table.columns.size());
    if (constraint.check.expr != nullptr) MarkColumns(*constraint.check.expr, table, &used);
    for (const ast::KeyColumn& part : constraint.columns) {
      if (SameName(part.name.text, name)) used[*table.FindColumn(name)] = true;
    }
    const bool is_within = constraint.span.offset >= column->span.offset &&
                           constraint.span.offset < EndOf(column->span);
    if (used[*table.FindColumn(name)] != is_within) return std::nullopt;
  }
  if (column + 1 == create.columns.end()) {
    const size_t start = EndOf(column[-1].span);
    return sql.erase(start, EndOf(column->span) - start);
  }
  return sql.erase(column->span.offset, column[1].span.offset - column->span.offset);
}

// A "word" that is a string would become the column that gets this name.
bool WouldCapture(std::string_view sql, const Table& table, const ast::Alteration& alteration) {
  if (alteration.kind != Kind::kAddColumn && alteration.kind != Kind::kRenameColumn) return false;
  const std::string_view name =
      (alteration.kind == Kind::kAddColumn ? alteration.column.name : alteration.new_name).text;
  return !table.FindColumn(name) && !FindDoubleQuoted(sql, table.dialect(), name).empty();
}

template <typename Create>
const Create* ParseAs(const std::string& sql, const Table& owner, Arena& arena) {
  const absl::StatusOr<const ast::Statement*> statement = Parse(sql, owner.dialect(), &arena);
  return statement.ok() ? std::get_if<Create>(&(*statement)->body) : nullptr;
}

std::optional<std::string> EditTable(const Table& owner, const Table& table,
                                     const ast::Alteration& alteration, bool follows_keys) {
  const std::string& sql = owner.definition->typed_sql();
  Arena arena;
  const auto* create = ParseAs<ast::CreateTable>(sql, owner, arena);
  if (create == nullptr || create->columns.empty()) return std::nullopt;
  if (&owner == &table && WouldCapture(sql, table, alteration)) return std::nullopt;
  if (alteration.kind == Kind::kRenameTable || alteration.kind == Kind::kRenameColumn) {
    Renamer renamer(sql, table, alteration);
    renamer.Visit(*create, follows_keys);
    return renamer.Finish();
  }
  if (&owner != &table) return std::nullopt;
  if (alteration.kind == Kind::kAddColumn) return WithColumnAdded(sql, *create, alteration);
  return WithColumnDropped(sql, *create, table, alteration.name.text);
}

}  // namespace

absl::Status EditTypedSql(Execution& execution, const Database& before, const Table& table,
                          const ast::Alteration& alteration) {
  const bool renames =
      alteration.kind == Kind::kRenameTable || alteration.kind == Kind::kRenameColumn;
  if (!renames && alteration.kind != Kind::kAddColumn && alteration.kind != Kind::kDropColumn)
    return absl::OkStatus();
  const Settings& settings = execution.connection.settings;
  const bool follows_keys = alteration.kind != Kind::kRenameTable || !settings.legacy_alter_table ||
                            settings.foreign_keys;
  ASSIGN_OR_RETURN(const Database* after, execution.connection.schema->FindAgain(before));
  SchemaChanges editor(execution, *after);
  const std::string_view name =
      alteration.kind == Kind::kRenameTable ? alteration.new_name.text : table.name;
  for (const auto& [old_name, owner] : before.tables) {
    const Table* const now = after->FindTable(owner.get() == &table ? name : old_name);
    if (now == nullptr || owner->definition->typed_sql().empty() ||
        !now->definition->typed_sql().empty())
      continue;
    if (const std::optional<std::string> sql = EditTable(*owner, table, alteration, follows_keys))
      editor.Add(now->name).mutable_set_typed_sql()->set_sql(*sql);
  }
  for (const catalog::Index& index : table.definition->indexes()) {
    const auto set = [&](const std::string& sql) {
      catalog::TypedSql& typed = *editor.Add(name).mutable_set_typed_sql();
      typed.set_index(index.name());
      typed.set_sql(sql);
    };
    if (WouldCapture(index.typed_sql(), table, alteration)) {
      set("");
      continue;
    }
    Arena arena;
    const auto* create =
        renames ? ParseAs<ast::CreateIndex>(index.typed_sql(), table, arena) : nullptr;
    if (create == nullptr) continue;
    Renamer renamer(index.typed_sql(), table, alteration);
    renamer.Visit(*create);
    set(renamer.Finish());
  }
  return editor.Apply(renames ? "" : name);
}

}  // namespace minisql
