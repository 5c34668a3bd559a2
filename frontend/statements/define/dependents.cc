#include "frontend/statements/define/dependents.h"

#include <type_traits>
#include <utility>
#include <variant>

#include "base/call_stack.h"
#include "frontend/binder/change_binder.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/parser/stored_sql.h"
#include "frontend/statements/define/schema_changes.h"

namespace minisql {
namespace {

template <typename Step>
absl::Status BindStep(bound::ChangeBinder& binder, const Step& step) {
  if constexpr (std::is_same_v<Step, ast::Query>) {
    return binder.Bind(*step.select).status();
  } else {
    return binder.Bind(step).status();
  }
}

}  // namespace

const std::string& Dependents::Text::sql() const {
  return view != nullptr ? view->definition->sql() : trigger->definition->sql();
}

absl::StatusOr<Dependents> Dependents::Find(Execution& execution, std::string_view old_column,
                                            std::string_view new_column) {
  Dependents found(execution, old_column);
  for (const Database* database : found.schema_->AllDatabases()) {
    for (const auto& entry : database->views)
      RETURN_IF_ERROR(found.Add({database, entry.second.get()}, new_column));
    for (const auto& entry : database->triggers)
      RETURN_IF_ERROR(found.Add({database, nullptr, entry.second.get()}, new_column));
  }
  return found;
}

absl::Status Dependents::Add(Text text, std::string_view new_column) {
  const absl::StatusOr<Dialect> dialect =
      DialectNumbered(text.view != nullptr ? text.view->definition->dialect()
                                           : text.trigger->definition->dialect());
  if (!dialect.ok()) return absl::OkStatus();
  text.dialect = *dialect;
  Dependent dependent = {text};
  const absl::Status status = Bind(text, text.sql(), &dependent.names);
  if (LacksStack(status)) return WithoutPlace(status);
  dependent.works = status.ok();
  if (dependent.works) {
    ASSIGN_OR_RETURN(dependent.strings_of_old_name, FindStrings(text, old_column_));
    ASSIGN_OR_RETURN(dependent.strings_of_new_name, FindStrings(text, new_column));
  }
  if (dependent.works || text.trigger != nullptr) all_.push_back(std::move(dependent));
  return absl::OkStatus();
}

absl::Status Dependents::Bind(const Text& text, std::string_view sql, Names* names) const {
  CompileOptions options = execution_->connection.options_within(*text.database, text.dialect);
  options.optimize = false;
  options.references = &names->references;
  Arena arena;
  if (text.trigger != nullptr) {
    ASSIGN_OR_RETURN(const ast::Statement* statement, Parse(sql, text.dialect, &arena));
    const auto* tree = std::get_if<ast::CreateTrigger>(&statement->body);
    return tree != nullptr ? BindTrigger(text, *tree, options, names)
                           : text.trigger->statement().status();
  }
  ASSIGN_OR_RETURN(const ast::Select* select, ParseSelect(sql, text.dialect, &arena));
  const auto nodes = std::make_unique<NodeArena>();
  ASSIGN_OR_RETURN(const bound::Select* bound, bound::Binder(options, *nodes).Bind(*select));
  names->width = bound->columns.size();
  return absl::OkStatus();
}

absl::Status Dependents::BindTrigger(const Text& text, const ast::CreateTrigger& tree,
                                     CompileOptions options, Names* names) const {
  const auto nodes = std::make_unique<NodeArena>();
  const Database* home = text.database;
  if (const std::string& other = text.trigger->definition->table_database(); !other.empty()) {
    ASSIGN_OR_RETURN(home, options.schema->FindDatabase(other));
  }
  TriggerRows rows = {home->FindTable(text.trigger->table), tree.event};
  std::shared_ptr<const Table> view_table;
  if (const View* view = home->FindView(text.trigger->table)) {
    ASSIGN_OR_RETURN(view_table, bound::ChangeBinder(options, *nodes).TableOf(*view, *home, {}));
    rows.table = view_table.get();
  }
  if (rows.table == nullptr) return home->NoSuchTable(text.trigger->table);
  names->targets.push_back({tree.table.name.span, rows.table});
  for (const ast::Name& name : tree.columns) {
    if (const auto column = rows.table->FindColumn(name.text))
      names->targets.push_back({name.span, rows.table, column});
  }

  options.trigger = &rows;
  absl::Status status;
  if (tree.when != nullptr)
    status = bound::Binder(options, *nodes).Bind({&tree.when, 1}, {}).status();
  for (const ast::CreateTrigger::Step& step : tree.steps) {
    bound::ChangeBinder binder(options, *nodes);
    status.Update(std::visit([&](const auto& body) { return BindStep(binder, body); }, step));
  }
  return status;
}

// Where "word" is a string in a text that binds: there `word`, which can only be a name, is not
// found. Nowhere if `word` is empty.
absl::StatusOr<std::vector<Span>> Dependents::FindStrings(const Text& text,
                                                          std::string_view word) const {
  std::vector<Span> strings;
  if (word.empty() || RulesOf(text.dialect).double_quotes_make_strings) return strings;
  std::string name;
  AppendInQuotes(&name, word, '`');
  for (const Span span : FindDoubleQuoted(text.sql(), text.dialect, word)) {
    Names unused;
    const absl::Status status = Bind(text, ReplaceTokens(text.sql(), {{span, name}}), &unused);
    // Where no name may stand, as in ENUM("word"), no column can take its place either.
    if (status.ok() || CodeOf(status) == ErrorCode::kSyntax) continue;
    if (CodeOf(status) != ErrorCode::kNotFound)
      return WithoutPlace(status, fmt::format("in {} {}: ", text.kind(), text.name()));
    strings.push_back(span);
  }
  return strings;
}

absl::Status Dependents::RefuseUseOf(const Table& table, uint32_t column) const {
  for (const Dependent& dependent : all_) {
    for (const Reference& reference : dependent.names.references) {
      if (reference.table != &table || reference.column != column) continue;
      return Error(ErrorCode::kInvalid, "{0} {1} uses column {2}; drop the {0} first",
                   dependent.text.kind(), dependent.text.name(), table.columns[column].name);
    }
  }
  return absl::OkStatus();
}

absl::Status Dependents::Rename(const Table& table, std::optional<uint32_t> column,
                                std::string_view new_name, bool only_targets) {
  for (const auto& [text, names, works, unused, strings] : all_) {
    std::vector<Replacement> replacements;
    for (const Span span : strings) {
      Arena arena;
      const std::string quoted = text.sql().substr(span.offset, span.length);
      ASSIGN_OR_RETURN(const ast::Expr* word, ParseExpression(quoted, text.dialect, &arena));
      replacements.push_back(
          {span, QuoteStringIn(text.dialect, word->As<ast::Column>().name.text)});
    }
    const auto rename = [&, dialect = text.dialect](std::span<const Reference> references) {
      const size_t before = replacements.size();
      for (const Reference& reference : references) {
        if (reference.table == &table && reference.column == column)
          replacements.push_back({reference.span, QuoteNameIn(dialect, new_name)});
      }
      return replacements.size() > before;
    };
    const bool moves = rename(names.targets) && !column;
    if (!only_targets) rename(names.references);
    if (replacements.empty()) continue;
    RETURN_IF_ERROR(
        Store(text, ReplaceTokens(text.sql(), std::move(replacements)), moves ? new_name : ""));
  }
  return absl::OkStatus();
}

absl::Status Dependents::Store(const Text& text, std::string sql, std::string_view new_table) {
  ASSIGN_OR_RETURN(const Database* database,
                   execution_->connection.schema->FindAgain(*text.database));
  SchemaChanges editor(*execution_, *database);
  if (text.view != nullptr) {
    catalog::View& view = *editor.Add().mutable_replace_view() = *text.view->definition;
    view.set_sql(std::move(sql));
    view.clear_typed_sql();
  } else {
    editor.Add().set_drop_trigger(std::string(text.name()));
    catalog::Trigger& trigger = *editor.Add().mutable_create_trigger() = *text.trigger->definition;
    trigger.set_sql(std::move(sql));
    if (!new_table.empty()) trigger.set_table(std::string(new_table));
  }
  return editor.Apply(text.name());
}

absl::Status Dependents::Verify(bool renamed) const {
  for (const Dependent& old : all_) {
    if (!old.works) continue;
    Text text = old.text;
    ASSIGN_OR_RETURN(text.database, execution_->connection.schema->FindAgain(*text.database));
    if (text.view != nullptr) text.view = text.database->FindView(old.text.name());
    if (text.trigger != nullptr) text.trigger = text.database->FindTrigger(old.text.name());
    if (text.view == nullptr && text.trigger == nullptr)
      return text.database->NoSuchTable(old.text.name());
    const auto broken = [&](std::string_view reason) {
      return Error(ErrorCode::kInvalid, "this would break {} {}: {}", text.kind(), text.name(),
                   reason);
    };
    Names names;
    const absl::Status status = Bind(text, text.sql(), &names);
    if (LacksStack(status)) return WithoutPlace(status);
    // As in SQLite, a trigger's INSERT may be left with too many values, to be mended next.
    if (text.trigger != nullptr && !renamed && CodeOf(status) == ErrorCode::kInvalid) continue;
    if (!status.ok()) return broken(MessageOf(status));
    if (renamed && names.width != old.names.width)
      return broken("its NATURAL JOIN would be on other columns");
    ASSIGN_OR_RETURN(const std::vector<Span> strings, FindStrings(text, old_column_));
    if (strings.size() > old.strings_of_old_name.size())
      return broken(fmt::format("its column \"{}\" would become a string", old_column_));
  }
  return absl::OkStatus();
}

}  // namespace minisql
