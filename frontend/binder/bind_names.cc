// Column names. A name is looked for in the tables of its own query, then among that query's
// aliases, and then in the same way in each query around it.

#include <string>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/binder/binder.h"

namespace minisql::bound {
namespace {

constexpr Column kRowNumber = {.name = "rowid",
                               .declared_type = "INTEGER",
                               .type = StorageType::kInt,
                               .data_type = DataType::kInteger,
                               .affinity = Affinity::kNumeric,
                               .affinity_applied = true,
                               .not_null = true};

template <typename ScopeTable>
bool MayHave(const ScopeTable& table, const ast::Column& name) {
  if (name.table.empty()) return !table.needs_qualifier;
  return SameName(table.name, name.table.text) &&
         (name.database.empty() || SameName(table.database, name.database.text));
}

std::string WrittenName(const ast::Column& name) {
  return fmt::format("{}{}{}", name.table.text, name.table.empty() ? "" : ".", name.name.text);
}

}  // namespace

Binder::ExprOr Binder::BindColumn(const ast::Column& name, Scope& scope) {
  for (Scope* owner = &scope; owner != nullptr; owner = owner->outer.scope) {
    ASSIGN_OR_RETURN(const Expr* found, FindColumn(name, *owner));
    if (found == nullptr) continue;
    ++owner->hits;
    return Capture(found, scope, *owner);
  }
  ASSIGN_OR_RETURN(const Expr* given, FindTriggerColumn(name));
  if (given != nullptr) return given;
  if (name.double_quoted) return NewConstant(arena_, Value::Text(name.name.text));
  return WithDetail(Fault::kNoColumn, WrittenName(name), NoSuchColumn(name, scope));
}

Binder::ExprOr Binder::FindColumn(const ast::Column& name, Scope& scope) {
  const bool qualified = !name.table.empty();
  const ScopeTable* found = nullptr;
  size_t position = 0;
  for (const ScopeTable& table : scope.tables) {
    if (!MayHave(table, name)) continue;
    for (size_t i = 0; i < table.columns.size(); ++i) {
      if (!SameName(table.columns[i].name, name.name.text) || table.columns[i].internal) continue;
      if (table.hides(i) && (!qualified || found != nullptr)) break;
      if (found != nullptr) {
        return WithDetail(Fault::kAmbiguousColumn, WrittenName(name),
                          Fail(name.span, ErrorCode::kInvalid,
                               "the column name \"{}\" is ambiguous: both {} and {} have it",
                               name.name.text, found->name, table.name));
      }
      found = &table;
      position = i;
      break;
    }
  }
  if (found != nullptr) {
    NoteReference(name.name.span, found->table, position);
    if (qualified && !found->aliased) NoteReference(name.table.span, found->table, std::nullopt);
    return ReadColumn(*found, position, qualified, name.span);
  }
  if (ExprOr row_id = FindRowId(name, scope); !row_id.ok() || *row_id != nullptr) return row_id;
  if (qualified || !scope.aliases_visible) return nullptr;
  for (const Alias& alias : scope.aliases) {
    if (!SameName(alias.name, name.name.text)) continue;
    const Expr* output = scope.core->outputs[alias.output];
    if (output->Has(kHasAggregate) && scope.bars_aggregates != nullptr) {
      return Fail(name.span, ErrorCode::kInvalid, "\"{}\" is an aggregate, which {} cannot use",
                  alias.name, scope.bars_aggregates);
    }
    return output;
  }
  return nullptr;
}

Binder::ExprOr Binder::FindTriggerColumn(const ast::Column& name) {
  using Event = ast::CreateTrigger::Event;
  const bool is_new = SameName(name.table.text, "new");
  if (options_.trigger == nullptr || view_span_ || !name.database.empty() ||
      (!is_new && !SameName(name.table.text, "old"))) {
    return nullptr;
  }
  if (options_.trigger->event == (is_new ? Event::kDelete : Event::kInsert)) {
    return Fail(name.span, ErrorCode::kNotFound, "{} trigger has no {} row",
                is_new ? "a DELETE" : "an INSERT", is_new ? "NEW" : "OLD");
  }
  const Table& table = *options_.trigger->table;
  std::optional<uint32_t> column = table.FindColumn(name.name.text);
  if (column) NoteReference(name.name.span, &table, column);
  if (!column && IsRowId(name.name.text)) column = RowIdColumn(table);
  if (!column) return ResolveColumn(table, name.name).status();
  Expr* value = NewExpr(arena_, Kind::kParameter);
  value->number = (is_new ? table.width() : 0) + *column;
  // As in SQLite, it has its column's collation, and an affinity only if it is the row's number.
  if (column == RowIdColumn(table) &&
      (table.has_row_number || SameName(table.columns[*column].declared_type, "INTEGER"))) {
    value->affinity = Affinity::kNumeric;
  } else {
    value->collation = table.columns[*column].collation;
    value->collation_source = CollationSource::kColumn;
  }
  return value;
}

Binder::ExprOr Binder::FindRowId(const ast::Column& name, const Scope& scope) {
  if (!IsRowId(name.name.text)) return nullptr;
  const ScopeTable* found = nullptr;
  for (const ScopeTable& table : scope.tables) {
    if (table.table == nullptr || !MayHave(table, name)) continue;
    if (found != nullptr) return nullptr;
    found = &table;
  }
  if (found == nullptr) return nullptr;
  if (!name.table.empty() && !found->aliased) {
    NoteReference(name.table.span, found->table, std::nullopt);
  }
  if (found->has_row_number) {
    Column* column = arena_.New<Column>(kRowNumber);
    column->table = found->table;
    column->position = found->columns.size();
    return AuthorizeRead(*found, "ROWID",
                         NewColumn(arena_, found->first_slot + column->position, column),
                         name.span);
  }
  const std::optional<uint32_t> key = RowIdColumn(*found->table);
  return key && !found->table->has_row_number ? ReadColumn(*found, *key, true, name.span) : nullptr;
}

const Expr* Binder::ColumnAt(const ScopeTable& table, size_t column, bool qualified) {
  if (!qualified && !table.merged.empty() && table.merged[column] != nullptr) {
    return table.merged[column];
  }
  const Expr* inner = table.outputs.empty() ? nullptr : table.outputs[column];
  Expr* expr = NewColumn(arena_, inner != nullptr ? inner->slot : table.first_slot + column,
                         &table.columns[column]);
  expr->table_name =
      inner != nullptr && inner->table_name != nullptr ? inner->table_name : table.label;
  return expr;
}

const Expr* Binder::Capture(const Expr* value, const Scope& from, const Scope& owner) {
  if (&from == &owner) return value;
  const Outer* link = &from.outer;
  for (; link->scope != &owner; link = &link->scope->outer) link->subquery->reads_outer = true;
  for (OpenSelect* open = open_; open != nullptr && open->count > link->open_selects;
       open = open->parent) {
    open->select->correlated = true;
  }

  Subquery& subquery = *link->subquery;
  size_t number = 0;
  while (number < subquery.captures.size() && !Same(*subquery.captures[number], *value)) ++number;
  if (number == subquery.captures.size()) {
    subquery.captures.Add(arena_, value);
    subquery.capture_slots.Add(arena_, counts_.NewSlots(1).first);
  }
  Expr* outer = NewColumn(arena_, subquery.capture_slots[number],
                          value->kind == Kind::kColumn ? value->column : nullptr);
  outer->kind = Kind::kOuter;
  outer->traits = kReadsOuter;
  outer->type = value->type;
  outer->affinity = value->affinity;
  outer->affinity_applied = value->affinity_applied;
  outer->collation = value->collation;
  outer->collation_source = value->collation_source;
  if (MayBeJsonColumn(outer)) {
    captured_json_.Add(arena_, {outer->slot, Capture(AsJson(*value, {}), from, owner)});
  }
  return outer;
}

absl::Status Binder::NoSuchColumn(const ast::Column& name, const Scope& scope) const {
  Suggestion column(name.name.text);
  Suggestion qualifier(name.table.text);
  const ScopeTable* only = nullptr;
  size_t candidates = 0;
  for (const Scope* at = &scope; at != nullptr; at = at->outer.scope) {
    for (const ScopeTable& table : at->tables) {
      qualifier.Consider(table.name);
      if (!MayHave(table, name)) continue;
      only = &table;
      ++candidates;
      for (const Column& candidate : table.columns) {
        if (!candidate.internal) column.Consider(candidate.name);
      }
    }
    if (!at->aliases_visible || !name.table.empty()) continue;
    for (const Alias& alias : at->aliases) column.Consider(alias.name);
  }
  if (candidates == 0 && !name.table.empty()) {
    return Fail(name.span, ErrorCode::kNotFound, "there is no table \"{}\" in this query{}",
                name.table.text, qualifier.Text());
  }
  if (candidates == 1 && !only->name.empty()) {
    return Fail(name.name.span, ErrorCode::kNotFound, "table {} has no column \"{}\"{}",
                only->table != nullptr ? only->table->name : only->name, name.name.text,
                column.Text());
  }
  return Fail(name.name.span, ErrorCode::kNotFound, "there is no column \"{}\"{}", name.name.text,
              column.Text());
}

void Binder::NoteReference(Span span, const Table* table, std::optional<uint32_t> column) const {
  if (options_.references == nullptr || table == nullptr || view_span_) return;
  options_.references->push_back({span, table, column});
}

}  // namespace minisql::bound
