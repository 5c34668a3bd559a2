// One table, with the terms that concern it alone.

#include <optional>
#include <utility>

#include "frontend/planner/chooser.h"
#include "frontend/planner/cost_model.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Source;

// The catalog tests conditions one row at a time, and an executor's filter a batch at a time.
constexpr size_t kMaxConditions = 32;

}  // namespace

std::span<Scan> Chooser::ScansFor(const Source& table, const AccessPath& path, bound::Exprs terms,
                                  TermList* rest) {
  NodeList<Condition> conditions;
  for (const Expr* term : terms) {
    if (path.Answers(term)) continue;
    const std::optional<Condition> condition = AsCondition(*term, table);
    if (condition && conditions.size() < kMaxConditions) {
      conditions.Add(arena_, *condition);
    } else {
      rest->Add(arena_, term);
    }
  }
  const std::span<const AccessPath> paths =
      path.branches.empty() ? std::span(&path, 1) : path.branches;
  const std::span<Scan> scans = arena_.NewArray<Scan>(paths.size());
  for (size_t i = 0; i < paths.size(); ++i) {
    scans[i] = {.source = &table,
                .seek = paths[i].seek,
                .conditions = conditions.span(),
                .index = paths[i].index,
                .reverse = paths[i].reverse};
  }
  return scans;
}

SortKeys Chooser::RowKeyOf(const Source& table) {
  NodeList<SortKey> key;
  for (const KeyColumn& column : table.table->key()) {
    key.Add(arena_, {bound::NewColumn(arena_, table.slots[column.column], nullptr)});
  }
  return key.span();
}

Chosen Chooser::ChooseScan(const Source& table, const Demand& demand, bound::Exprs terms) {
  const AccessPath path =
      ChooseAccessPath({&table, terms, &reads_, demand.order, demand.may_stop()}, arena_);
  if (repeated_ && path.is_full_scan() && path.index == 0 && !path.reverse) {
    if (const Step* search = ChooseCachedSearch(table, terms)) return {search, path.ordered};
  }
  TermList rest;
  const std::span<Scan> scans = ScansFor(table, path, terms, &rest);
  if (path.branches.empty()) {
    Scan& scan = scans[0];
    if (path.ordered && rest.empty()) scan.limit = demand.limit;
    scan.stops_early = path.ordered && demand.may_stop() && scan.limit == LimitId::kNone;
    return {NewFilter(arena_, rest.span(), NewStep(arena_, scan)), path.ordered};
  }
  NodeList<const Step*> branches;
  for (const Scan& scan : scans) branches.Add(arena_, NewStep(arena_, scan));
  const Step* all =
      NewFilter(arena_, rest.span(), NewStep(arena_, Append{}, Inputs(branches.span())));
  return {NewStep(arena_, Distinct{RowKeyOf(table)}, {all}), path.ordered};
}

// A correlated subquery that looks for `column = outer value` without an index would scan the table
// for each outer row. It hashes the table once instead. Gives null if there is no such term.
const Step* Chooser::ChooseCachedSearch(const Source& table, bound::Exprs terms) {
  HashKeyList keys;
  TermList stable;
  TermList rest;
  for (const Expr* term : terms) {
    const auto is_outer = [&](size_t side) {
      return !term->operand(side).varies() && !term->operand(1 - side).Has(bound::kReadsOuter);
    };
    if (!term->Has(bound::kReadsOuter | bound::kVolatile)) {
      stable.Add(arena_, term);
    } else if (IsEquality(*term) && (is_outer(0) || is_outer(1))) {
      keys.Add(arena_, *term, is_outer(0) ? 0 : 1);
    } else {
      rest.Add(arena_, term);
    }
  }
  const Join join = {
      .pairing = {.terms = rest.span()}, .keys = keys.Finish(arena_), .reusable = true};
  if (join.keys == nullptr) return nullptr;
  repeated_ = false;
  const Step* rows = ChooseScan(table, {}, stable.span()).step;
  repeated_ = true;
  return NewStep(arena_, join, {NewStep(arena_, Values{}), rows});
}

}  // namespace minisql::plan
