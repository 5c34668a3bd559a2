// FROM: common tables, subqueries and joins.

#include <algorithm>
#include <set>
#include <utility>

#include "base/limits.h"
#include "base/text/name.h"
#include "frontend/binder/binder.h"

namespace minisql::bound {
namespace {

size_t CountTables(const ast::Source& source) {
  if (source.kind != ast::Source::Kind::kJoin) return 1;
  return CountTables(*source.left) + CountTables(*source.right);
}

// A query that only filters and joins can become part of the join that reads it. Its outputs must
// be plain columns: those turn NULL by themselves where an outer join finds no match.
bool IsMergeable(const Select& select) {
  if (select.cores.size() != 1 || select.limit != nullptr || !select.order_by.empty()) return false;
  const Core& core = select.cores[0];
  return core.from != nullptr && !core.aggregated && !core.distinct && core.windows.empty() &&
         std::all_of(core.outputs.begin(), core.outputs.end(),
                     [](const Expr* output) { return output->kind == Kind::kColumn; }) &&
         std::none_of(core.where.begin(), core.where.end(),
                      [](const Expr* term) { return term->Has(kVolatile); });
}

// Merging would make two of its columns one, though a grouping set may lack just one of them.
bool RepeatsColumn(const Core& core) {
  std::set<Slot> slots;
  return !std::ranges::all_of(
      core.outputs, [&](const Expr* output) { return slots.insert(output->slot).second; });
}

// Whether a condition on `part` may as well be tested on the rows of `whole`.
bool IsInnerPart(const Source& whole, const Source& part) {
  if (&whole == &part) return true;
  if (whole.kind != Source::Kind::kJoin || whole.join == ast::JoinKind::kFull) return false;
  return IsInnerPart(*whole.left, part) ||
         (whole.join != ast::JoinKind::kLeft && IsInnerPart(*whole.right, part));
}

}  // namespace

absl::StatusOr<Source*> Binder::BindFrom(const ast::Source& from, Scope& scope) {
  scope.core->table_count = scope.tables.size() + CountTables(from);
  if (scope.core->table_count > kMaxJoinTables) {
    return Fail(from.span, ErrorCode::kLimit, "a join has at most {} tables", kMaxJoinTables);
  }
  return BindSource(from, scope);
}

absl::StatusOr<Source*> Binder::BindSource(const ast::Source& from, Scope& scope) {
  if (!HasStack()) return At(Place(from.span), StackTooSmall());
  if (from.kind == ast::Source::Kind::kJoin) return BindJoin(from, scope);
  if (from.kind == ast::Source::Kind::kTable) return BindName(from, scope);
  if (from.kind == ast::Source::Kind::kFunction) return BindFunctionRows(from, scope);
  ASSIGN_OR_RETURN(Select * select, BindSelect(*from.select, scope.outer, scope.with));
  return AddSelect(*select, from.alias.text, scope);
}

absl::StatusOr<Source*> Binder::BindJoin(const ast::Source& from, Scope& scope) {
  Source* join = arena_.New<Source>();
  join->kind = Source::Kind::kJoin;
  join->join = from.join;
  ++depth_;
  const size_t left_begin = scope.tables.size();
  ASSIGN_OR_RETURN(join->left, BindSource(*from.left, scope));
  const size_t right_begin = scope.tables.size();
  ASSIGN_OR_RETURN(join->right, BindSource(*from.right, scope));
  --depth_;
  RETURN_IF_ERROR(CheckFunctionsOf(*join));

  for (const ast::Name& name : from.using_columns) {
    RETURN_IF_ERROR(BindUsing(name, left_begin, right_begin, scope, *join));
  }
  for (size_t t = right_begin; from.natural && t < scope.tables.size(); ++t) {
    const ScopeTable& table = scope.tables[t];
    for (size_t i = 0; i < table.columns.size(); ++i) {
      const std::string_view name = table.columns[i].name;
      if (table.columns[i].internal) continue;
      if (table.hides(i) || FindVisible(scope, left_begin, right_begin, name).first == nullptr) {
        continue;
      }
      RETURN_IF_ERROR(BindUsing({name, {}}, left_begin, right_begin, scope, *join));
    }
  }
  if (from.on != nullptr) scope.joins.Add(arena_, {join, from.on});
  if (from.join == ast::JoinKind::kRight) {
    join->join = ast::JoinKind::kLeft;
    std::swap(join->left, join->right);
  }
  return join;
}

std::pair<Binder::ScopeTable*, size_t> Binder::FindVisible(const Scope& scope, size_t begin,
                                                           size_t end, std::string_view name) {
  for (size_t t = begin; t < end; ++t) {
    ScopeTable& table = scope.tables[t];
    for (size_t i = 0; i < table.columns.size(); ++i) {
      if (table.hides(i) || table.columns[i].internal) continue;
      if (SameName(table.columns[i].name, name)) return {&table, i};
    }
  }
  return {nullptr, 0};
}

absl::Status Binder::BindUsing(const ast::Name& name, size_t left_begin, size_t right_begin,
                               Scope& scope, Source& join) {
  const auto [left, left_column] = FindVisible(scope, left_begin, right_begin, name.text);
  const auto [right, right_column] =
      FindVisible(scope, right_begin, scope.tables.size(), name.text);
  if (left == nullptr || right == nullptr) {
    return Fail(name.span, ErrorCode::kNotFound, "the {} side of the join has no column \"{}\"",
                left == nullptr ? "left" : "right", name.text);
  }
  ASSIGN_OR_RETURN(const Expr* a, ReadColumn(*left, left_column, false, name.span));
  ASSIGN_OR_RETURN(const Expr* b, ReadColumn(*right, right_column, false, name.span));
  const Expr* equal = NewComparison(ast::BinaryOp::kEqual, a, b);
  join.on = join.on == nullptr ? equal : NewExpr(arena_, Kind::kAnd, {join.on, equal});
  if (join.on->height > kMaxNesting) return TooDeep(name.span);
  NoteHeight(join.on->height);

  if (right->hidden.empty()) right->hidden = arena_.NewArray<bool>(right->columns.size());
  right->hidden[right_column] = true;
  if (join.join == ast::JoinKind::kRight || join.join == ast::JoinKind::kFull) {
    if (left->merged.empty()) left->merged = arena_.NewArray<const Expr*>(left->columns.size());
    left->merged[left_column] =
        join.join == ast::JoinKind::kRight ? b : NewExpr(arena_, Kind::kCoalesce, {a, b});
  }
  return absl::OkStatus();
}

absl::Status Binder::BindConditions(const ast::Expr* where, Scope& scope) {
  const char* const later_bar = scope.bars_windows;
  scope.bars_aggregates = scope.bars_windows = "ON";
  for (const auto [join, condition] : scope.joins) {
    ASSIGN_OR_RETURN(const Expr* on, BindExpr(*condition, scope));
    bool reads_others = false;
    ForEachSlot(*on, [&, join = join](Slot slot) { reads_others |= !Provides(*join, slot); });
    const bool inner = join->join == ast::JoinKind::kInner || join->join == ast::JoinKind::kCross;
    if (!reads_others) {
      join->on = on;
    } else if (inner && IsInnerPart(*scope.core->from, *join)) {
      scope.core->where.Add(arena_, on);
    } else {
      return Fail(condition->span, ErrorCode::kInvalid,
                  "this ON clause uses a table that is not part of its join");
    }
  }
  if (where != nullptr) {
    scope.bars_aggregates = scope.bars_windows = "WHERE";
    ASSIGN_OR_RETURN(const Expr* condition, BindExpr(*where, scope));
    scope.core->where.Add(arena_, condition);
  }
  scope.bars_windows = later_bar;
  return absl::OkStatus();
}

absl::StatusOr<Source*> Binder::BindCommonTable(const ast::Source& from, WithScope& with,
                                                size_t number, Scope& scope) {
  const ast::CommonTable& table = with.tables[number];
  CommonTableState& state = with.states[number];
  if (state.open) {
    if (state.may_recurse != scope.core || scope.core->recursive) {
      return Fail(from.span, ErrorCode::kInvalid,
                  "{} is defined by itself; only the SELECTs after a UNION may read it, once each, "
                  "and not in a subquery",
                  table.name.text);
    }
    RETURN_IF_ERROR(Authorize({Access::Action::kRecurse}, from.span).status());
    scope.core->recursive = true;
    return AddColumns(Source::Kind::kWorkingRows, *state.in_progress, NameOf(from), scope);
  }
  Select* select = state.shared;
  if (select == nullptr) {
    if (depth_ > kMaxNesting) return TooDeep(from.span);
    const Definition definition = {table.name.text, table.columns, table.name.span, &state};
    state.open = true;
    const absl::StatusOr<Select*> bound = BindSelect(*table.select, with.outer, &with, &definition);
    state.open = false;
    ASSIGN_OR_RETURN(select, bound);
    if (!select->correlated && !IsMergeable(*select)) state.shared = select;
  }
  tallest_ = std::max<size_t>(tallest_, select->height);
  // The subqueries between here and the WITH depend on what it depends on.
  for (const Outer* link = &scope.outer; link->scope != nullptr; link = &link->scope->outer) {
    if (!select->correlated || link->scope == with.outer.scope) break;
    link->subquery->reads_outer = true;
  }
  return AddSelect(*select, NameOf(from), scope);
}

Source* Binder::AddColumns(Source::Kind kind, Select& select, std::string_view name, Scope& scope) {
  Source* source = arena_.New<Source>();
  source->kind = kind;
  source->name = arena_.Copy(name);
  source->select = &select;
  AddToScope(*source, select.columns, scope);
  return source;
}

void Binder::AddToScope(Source& source, std::span<const Column> columns, Scope& scope) {
  source.slots = counts_.NewSlots(columns.size());
  scope.tables.Add(arena_, {.name = source.name,
                            .columns = columns,
                            .first_slot = source.slots.first,
                            .label = LabelOf(source, *scope.core)});
}

Source* Binder::AddSelect(Select& select, std::string_view name, Scope& scope) {
  if (select.readers == 0) MakeNamesUnique(select.columns);
  const Core& core = select.cores[0];
  // Merging keeps a column of json_each() JSON, so there it is more than an optimization.
  const bool wants_merge = options_.optimize || std::ranges::any_of(core.outputs, MayBeJsonColumn);
  if (!wants_merge || !IsMergeable(select) || (!scope.core->sets.empty() && RepeatsColumn(core)) ||
      scope.core->table_count + core.table_count - 1 > kMaxJoinTables) {
    ++select.readers;
    return AddColumns(Source::Kind::kSelect, select, name, scope);
  }
  scope.core->table_count += core.table_count - 1;
  for (size_t i = 0; i < select.columns.size(); ++i)
    select.columns[i].may_be_json = MayBeJsonColumn(core.outputs[i]);
  NoteHeight(depth_);  // Each query around this one may be merged too.
  Source* source = arena_.New<Source>();
  source->kind = Source::Kind::kFilter;
  source->name = arena_.Copy(name);
  scope.tables.Add(arena_, {.name = source->name,
                            .columns = select.columns,
                            .label = LabelOf(*source, *scope.core),
                            .outputs = core.outputs.span()});
  source->left = core.from;
  if (!core.where.empty()) source->on = NewExpr(arena_, Kind::kAnd, core.where.span());
  return source;
}

}  // namespace minisql::bound
