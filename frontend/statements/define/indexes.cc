#include "frontend/statements/define/indexes.h"

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "base/text/name.h"
#include "frontend/statements/change/whole_table.h"
#include "frontend/statements/define/definition.h"
#include "frontend/statements/define/stored_expr.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

// Sets the index's columns, and gives the internal ones that it needs, which are added to `editor`.
absl::StatusOr<std::vector<uint32_t>> DefineParts(Execution& execution, SchemaChanges& editor,
                                                  const Table& table,
                                                  const ast::CreateIndex& create,
                                                  catalog::Index& index) {
  std::vector<uint32_t> added;
  const auto add = [&](const ast::StoredExpr& stored, bool is_condition) -> absl::Status {
    ASSIGN_OR_RETURN(catalog::Formula formula, DefineFormula(execution, table, stored));
    formula.set_internal(true);
    formula.set_is_condition(is_condition);
    // It may fail on the other rows, as json_extract() does unless json_valid().
    formula.set_guarded(index.has_condition_column());
    *editor.Add(table.name).mutable_add_column()->mutable_formula() = std::move(formula);
    added.push_back(table.columns.size() + added.size());
    return absl::OkStatus();
  };
  if (create.where.expr != nullptr) {
    RETURN_IF_ERROR(add(create.where, /*is_condition=*/true));
    index.set_condition_column(added.back());
  }
  for (const ast::KeyColumn& part : create.columns) {
    ASSIGN_OR_RETURN(catalog::KeyColumn key, DefineKeyColumn(execution, table, part));
    if (part.name.empty()) {
      RETURN_IF_ERROR(add(part.expression, /*is_condition=*/false));
      key.set_column(added.back());
    }
    // A column that comes again adds nothing to the order.
    const auto first =
        std::ranges::find(index.columns(), key.column(), &catalog::KeyColumn::column);
    if (first == index.columns().end()) {
      *index.add_columns() = key;
    } else if (index.unique() &&
               ((first->nocase() && !key.nocase()) || (first->trims() && !key.trims()))) {
      return At(part.name.span, Error(ErrorCode::kUnsupported,
                                      "a unique index cannot have {} again with a finer collation",
                                      part.name.text));
    }
  }
  return added;
}

}  // namespace

absl::Status NameWithinTable(const SchemaChanges& editor, const Table& table,
                             catalog::Index& index) {
  if (index.name().empty()) return absl::OkStatus();
  for (const catalog::Index& other : table.definition->indexes()) {
    const std::string& name = other.made_up() ? other.given_name() : other.name();
    if (SameName(name, index.name())) {
      return Error(ErrorCode::kExists, "table {} already has an index named {}", table.name, name);
    }
  }
  const Database& database = editor.database();
  if (IsTableOrView(database, index.name()) || database.FindIndex(index.name()) != nullptr) {
    index.set_given_name(index.name());
    index.clear_name();
  }
  return absl::OkStatus();
}

absl::Status DropIndexOf(SchemaChanges& editor, const Table& table, uint32_t number) {
  const Index& index = table.indexes[number];
  std::vector<uint32_t> internal;
  if (index.condition) internal.push_back(*index.condition);
  for (const KeyColumn& part : index.columns) {
    if (table.columns[part.column].internal) internal.push_back(part.column);
  }
  std::ranges::sort(internal, std::greater());
  editor.Add(table.name).set_drop_constraint_index(std::string(index.name));
  for (const uint32_t column : internal) editor.Add(table.name).set_drop_column(column);
  return editor.Apply(table.name);
}

absl::Status Run(Execution& execution, const ast::CreateIndex& create) {
  const ast::Name& name = create.index.name;
  ASSIGN_OR_RETURN(SchemaChanges editor,
                   SchemaChanges::Of(execution, {create.index.database, create.table}));
  ASSIGN_OR_RETURN(const Table* table, editor.FindOwnTable(create.table));
  catalog::Index index;
  index.set_name(std::string(name.text));
  if (RulesOf(execution.dialect).tables_own_index_names) {
    const absl::Status status = NameWithinTable(editor, *table, index);
    if (!status.ok()) return create.if_not_exists ? absl::OkStatus() : At(name.span, status);
  } else {
    if (create.if_not_exists && editor.IsIndexName(name.text)) return absl::OkStatus();
    RETURN_IF_ERROR(editor.RequireFreeName(name));
  }
  index.set_unique(create.unique);
  index.set_max_fanout(create.fanout != 0 ? create.fanout : execution.connection.settings.fanout);
  if (RulesOf(table->dialect()).keeps_typed_sql) index.set_typed_sql(std::string(create.typed_sql));
  ASSIGN_OR_RETURN(const std::vector<uint32_t> internal,
                   DefineParts(execution, editor, *table, create, index));
  if (!internal.empty()) {
    RETURN_IF_ERROR(At(name.span, editor.Apply(table->name)));
    ASSIGN_OR_RETURN(table, editor.FindOwnTable(create.table));
    RETURN_IF_ERROR(At(name.span, GenerateAllRows(execution, editor.database(), *table, internal)));
  }
  *editor.Add(table->name).mutable_create_index() = std::move(index);
  return At(name.span, editor.Apply(table->name));
}

}  // namespace minisql
