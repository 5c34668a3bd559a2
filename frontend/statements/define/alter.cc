// ALTER TABLE. The catalog follows a rename in indexes and foreign keys. CHECKs and views are text
// to it, and are rewritten here. A change that would break a working view is refused.
//
// In a view, "word" is a string for as long as no column has that name. So before a column takes
// the name, the string is rewritten as 'word', and a column may not lose the name if "word" would
// turn into a string. A CHECK has no such strings: DefineCheck() rewrites them all.

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/call_stack.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"
#include "frontend/parser/stored_sql.h"
#include "frontend/statements/change/whole_table.h"
#include "frontend/statements/define/definition.h"
#include "frontend/statements/define/schema_changes.h"
#include "frontend/statements/inspect/create_text.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

// A view that compiles, and the names in its text.
struct WorkingView {
  const Database* database;
  const View* view;
  std::vector<Reference> references;
  size_t width = 0;
  // Its double-quoted strings that spell the name that a column loses, and the one it takes.
  std::vector<Span> strings_of_old_name;
  std::vector<Span> strings_of_new_name;
};

// Gives the number of its columns.
absl::StatusOr<size_t> CompileSelect(Execution& execution, const Database& database,
                                     const ast::Select& select,
                                     std::vector<Reference>* references) {
  CompileOptions options = execution.connection.compile_options();
  options.database = database.name;
  options.optimize = false;
  options.references = references;
  ASSIGN_OR_RETURN(const auto query, Query::Compile(select, options, execution.context));
  return query->columns().size();
}

absl::StatusOr<size_t> CompileView(Execution& execution, const Database& database, const View& view,
                                   std::vector<Reference>* references) {
  ASSIGN_OR_RETURN(const ast::Select* select, view.select());
  return CompileSelect(execution, database, *select, references);
}

// Where "word" is a string in a view that compiles: there `word`, which can only be a name, is not
// found. Nowhere if `word` is empty.
absl::StatusOr<std::vector<Span>> FindStrings(Execution& execution, const Database& database,
                                              const View& view, std::string_view word) {
  std::vector<Span> strings;
  ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(view.definition->dialect()));
  if (word.empty() || RulesOf(dialect).double_quotes_make_strings) return strings;
  std::string name;
  AppendInQuotes(&name, word, '`');
  for (const Span span : FindDoubleQuoted(view.definition->sql(), dialect, word)) {
    const std::string sql = ReplaceTokens(view.definition->sql(), {{span, name}});
    Arena arena;
    const absl::StatusOr<const ast::Select*> select = ParseSelect(sql, dialect, &arena);
    const absl::Status status = select.ok()
                                    ? CompileSelect(execution, database, **select, nullptr).status()
                                    : select.status();
    // Where no name may stand, as in ENUM("word"), no column can take its place either.
    if (status.ok() || CodeOf(status) == ErrorCode::kSyntax) continue;
    if (CodeOf(status) != ErrorCode::kNotFound) {
      return Error(CodeOf(status), "in view {}: {}", view.name, MessageOf(status));
    }
    strings.push_back(span);
  }
  return strings;
}

// Carries out one alteration.
class Alterer {
 public:
  Alterer(Execution& execution, SchemaChanges& editor, const Table& table)
      : execution_(execution), editor_(editor), table_(&table) {}

  absl::Status Run(const ast::Alteration& alteration) {
    using Kind = ast::Alteration::Kind;
    switch (alteration.kind) {
      case Kind::kAddColumn:
        return AddColumn(alteration);
      case Kind::kDropColumn:
        return At(alteration.name.span, DropColumn(alteration.name));
      case Kind::kRenameColumn:
        return At(alteration.new_name.span, RenameColumn(alteration.name, alteration.new_name));
      case Kind::kRenameTable:
        return At(alteration.new_name.span, RenameTable(alteration.new_name));
      case Kind::kAddConstraint:
        return AddConstraint(alteration.constraints[0]);
      case Kind::kDropConstraint:
        break;
    }
    return At(alteration.name.span, DropConstraint(alteration.name));
  }

 private:
  catalog::SchemaChange& Add() { return editor_.Add(table_->name); }

  absl::Status Apply() {
    RETURN_IF_ERROR(editor_.Apply(table_->name));
    ASSIGN_OR_RETURN(table_, editor_.FindOwnTable({.text = table_->name}));
    return absl::OkStatus();
  }

  absl::Status AddColumn(const ast::Alteration& alteration) {
    const ast::Name& name = alteration.column.name;
    ASSIGN_OR_RETURN(catalog::Column column, DefineColumn(execution_, alteration.column));
    RETURN_IF_ERROR(AppendDefault(execution_, column, column.mutable_fill()));
    *Add().mutable_add_column() = std::move(column);
    RETURN_IF_ERROR(At(name.span, Apply()));
    if (const auto implied = ImpliedCheck(alteration.column)) {
      RETURN_IF_ERROR(At(name.span, AddCheck(*implied)));
    }
    for (const ast::Constraint& constraint : alteration.constraints) {
      RETURN_IF_ERROR(AddConstraint(constraint));
    }
    return absl::OkStatus();
  }

  absl::Status AddConstraint(const ast::Constraint& constraint) {
    using Kind = ast::Constraint::Kind;
    RETURN_IF_ERROR(RefuseConflictClause(constraint.on_conflict, constraint.span));
    if (constraint.kind == Kind::kCheck) {
      ASSIGN_OR_RETURN(const auto check, DefineCheck(execution_, *table_, constraint));
      return At(constraint.span, AddCheck(check));
    }
    if (constraint.kind == Kind::kPrimaryKey) {
      RETURN_IF_ERROR(DefineKey(*table_, constraint.columns,
                                Add().mutable_add_primary_key()->mutable_columns()));
    } else if (constraint.kind == Kind::kForeignKey) {
      ASSIGN_OR_RETURN(*Add().mutable_add_foreign_key(),
                       DefineForeignKey(execution_, *table_, constraint));
    } else {
      ASSIGN_OR_RETURN(*Add().mutable_create_index(), DefineIndex(execution_, *table_, constraint));
    }
    return At(constraint.span, Apply());
  }

  absl::Status AddCheck(const catalog::CheckConstraint& check) {
    auto& checks = *Add().mutable_set_checks()->mutable_checks();
    checks = table_->definition->checks();
    *checks.Add() = check;
    RETURN_IF_ERROR(Apply());
    return CheckAllRows(execution_, editor_.database(), *table_);
  }

  absl::Status DropConstraint(const ast::Name& name) {
    const catalog::Table& definition = *table_->definition;
    Suggestion suggestion(name.text);
    const auto position = [&](const auto& list) {
      for (const auto& entry : list) suggestion.Consider(entry.name());
      const auto found = std::find_if(list.begin(), list.end(), [&](const auto& entry) {
        return SameName(entry.name(), name.text);
      });
      return found == list.end() ? -1 : static_cast<int>(found - list.begin());
    };
    if (const int check = position(definition.checks()); check >= 0) {
      auto& checks = *Add().mutable_set_checks()->mutable_checks();
      checks = definition.checks();
      checks.DeleteSubrange(check, 1);
    } else if (const int key = position(definition.foreign_keys()); key >= 0) {
      Add().set_drop_foreign_key(key);
    } else if (position(definition.indexes()) >= 0) {
      Add().set_drop_constraint_index(std::string(name.text));
    } else {
      return Error(ErrorCode::kNotFound, "table {} has no constraint or index \"{}\"{}",
                   table_->name, name.text, suggestion.Text());
    }
    return Apply();
  }

  absl::Status DropColumn(const ast::Name& name) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(*table_, name));
    ASSIGN_OR_RETURN(const std::vector<WorkingView> views, WorkingViews(name.text, ""));
    for (const WorkingView& working : views) {
      for (const Reference& reference : working.references) {
        if (reference.table != table_ || reference.column != column) continue;
        return Error(ErrorCode::kInvalid, "view {} uses column {}; drop the view first",
                     working.view->name, name.text);
      }
    }
    // A CHECK of this column alone goes with it.
    catalog::CheckConstraints& kept = *Add().mutable_set_checks();
    for (const catalog::CheckConstraint& check : table_->definition->checks()) {
      ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(check.dialect()));
      ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(check.sql(), dialect, &arena_));
      std::vector<bool> used(table_->columns.size());
      MarkColumns(*tree, *table_, &used);
      if (!used[column]) {
        *kept.add_checks() = check;
      } else if (std::count(used.begin(), used.end(), true) > 1) {
        ASSIGN_OR_RETURN(const std::string condition, ConditionText(check));
        return Error(ErrorCode::kInvalid, "CHECK ({}) needs column {}", condition, name.text);
      }
    }
    Add().set_drop_column(column);
    RETURN_IF_ERROR(editor_.Apply());
    return VerifyViews(views, name.text, /*renamed=*/false);
  }

  absl::Status RenameColumn(const ast::Name& name, const ast::Name& new_name) {
    ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(*table_, name));
    catalog::RenameColumn& rename = *Add().mutable_rename_column();
    rename.set_column(column);
    rename.set_name(std::string(new_name.text));
    auto& checks = *Add().mutable_set_checks()->mutable_checks();
    checks = table_->definition->checks();
    for (catalog::CheckConstraint& check : checks) {
      ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(check.dialect()));
      ASSIGN_OR_RETURN(const ast::Expr* tree, ParseExpression(check.sql(), dialect, &arena_));
      std::vector<Replacement> replacements;
      ForEachColumn(*tree, [&](const ast::Column& use) {
        if (!SameName(use.name.text, name.text)) return;
        replacements.push_back({use.name.span, QuoteNameIn(dialect, new_name.text)});
      });
      check.set_sql(ReplaceTokens(check.sql(), std::move(replacements)));
    }
    return ApplyRename(column, new_name.text);
  }

  absl::Status RenameTable(const ast::Name& new_name) {
    if (!SameName(new_name.text, table_->name)) RETURN_IF_ERROR(editor_.RequireFreeName(new_name));
    Add().set_rename_table(std::string(new_name.text));
    return ApplyRename(std::nullopt, new_name.text);
  }

  absl::Status ApplyRename(std::optional<uint32_t> column, std::string_view new_name) {
    const std::string old_column(column ? table_->columns[*column].name : "");
    ASSIGN_OR_RETURN(const std::vector<WorkingView> views,
                     WorkingViews(old_column, column ? new_name : ""));
    // Foreign keys of other tables change too, so all of the schema is read again.
    RETURN_IF_ERROR(editor_.Apply());
    for (const WorkingView& working : views) {
      const catalog::View& old = *working.view->definition;
      ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(old.dialect()));
      std::vector<Replacement> replacements;
      for (const Span span : working.strings_of_new_name) {
        ASSIGN_OR_RETURN(const ast::Expr* word, ParseExpression(std::string_view(old.sql()).substr(
                                                                    span.offset, span.length),
                                                                dialect, &arena_));
        replacements.push_back({span, QuoteStringIn(dialect, word->As<ast::Column>().name.text)});
      }
      for (const Reference& reference : working.references) {
        if (reference.table != table_ || reference.column != column) continue;
        replacements.push_back({reference.span, QuoteNameIn(dialect, new_name)});
      }
      if (replacements.empty()) continue;
      ASSIGN_OR_RETURN(SchemaChanges editor,
                       SchemaChanges::For(execution_, {.text = working.database->name}));
      editor.Add().set_drop_view(old.name());
      catalog::View& view = *editor.Add().mutable_create_view();
      view = old;
      view.set_sql(ReplaceTokens(view.sql(), std::move(replacements)));
      RETURN_IF_ERROR(editor.Apply(working.view->name));
    }
    return VerifyViews(views, old_column, /*renamed=*/true);
  }

  // Those of all databases, since a view may read another's tables.
  absl::StatusOr<std::vector<WorkingView>> WorkingViews(std::string_view old_column,
                                                        std::string_view new_column) {
    std::vector<WorkingView> views;
    for (const auto& database : execution_.connection.schema->databases()) {
      for (const auto& view : database.second->views) {
        WorkingView working = {database.second.get(), view.second.get()};
        const auto width =
            CompileView(execution_, *working.database, *working.view, &working.references);
        if (LacksStack(width.status())) return width.status();
        if (!width.ok()) continue;
        working.width = *width;
        ASSIGN_OR_RETURN(working.strings_of_old_name,
                         FindStrings(execution_, *working.database, *working.view, old_column));
        ASSIGN_OR_RETURN(working.strings_of_new_name,
                         FindStrings(execution_, *working.database, *working.view, new_column));
        views.push_back(std::move(working));
      }
    }
    return views;
  }

  absl::Status VerifyViews(std::span<const WorkingView> views, std::string_view old_column,
                           bool renamed) {
    for (const WorkingView& old : views) {
      ASSIGN_OR_RETURN(const Database* database,
                       execution_.connection.schema->FindDatabase(old.database->name));
      const View* view = database->FindView(old.view->name);
      if (view == nullptr) return database->NoSuchTable(old.view->name);
      const auto width = CompileView(execution_, *database, *view, nullptr);
      if (LacksStack(width.status())) return width.status();
      const auto broken = [&](std::string_view reason) {
        return Error(ErrorCode::kInvalid, "this would break view {}: {}", view->name, reason);
      };
      if (!width.ok()) return broken(MessageOf(width.status()));
      if (renamed && *width != old.width)
        return broken("its NATURAL JOIN would be on other columns");
      ASSIGN_OR_RETURN(const std::vector<Span> strings,
                       FindStrings(execution_, *database, *view, old_column));
      if (strings.size() > old.strings_of_old_name.size()) {
        return broken(fmt::format("its column \"{}\" would become a string", old_column));
      }
    }
    return absl::OkStatus();
  }

  Execution& execution_;
  SchemaChanges& editor_;
  const Table* table_;
  Arena arena_;
};

}  // namespace

absl::Status Run(Execution& execution, const ast::AlterTable& alter) {
  ast::Name name = alter.table.name;
  if (alter.alterations.empty()) {
    ASSIGN_OR_RETURN(const SchemaChanges editor,
                     SchemaChanges::For(execution, alter.table.database));
    return editor.FindOwnTable(name).status();
  }
  for (const ast::Alteration& alteration : alter.alterations) {
    ASSIGN_OR_RETURN(SchemaChanges editor, SchemaChanges::For(execution, alter.table.database));
    ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(name));
    RETURN_IF_ERROR(Alterer(execution, editor, *table).Run(alteration));
    if (alteration.kind == ast::Alteration::Kind::kRenameTable) name = alteration.new_name;
  }
  return absl::OkStatus();
}

}  // namespace minisql
