#include "frontend/planner/access_path.h"

#include <algorithm>

#include "frontend/planner/column_analysis.h"
#include "frontend/planner/implication.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;

constexpr double kMaxCombinations = 10'000;
constexpr size_t kMaxBranches = 32;

// Whether reading the index forwards or backwards gives the order asked for. The first `fixed` of
// its columns have one value each.
bool GivesOrder(const AccessRequest& request, size_t fixed, AccessPath* path) {
  const bound::Source& source = *request.source;
  const Table& table = *source.table;
  const std::vector<KeyColumn>& own = table.indexes[path->index].columns;
  const size_t count = own.size() + (path->index != 0 ? table.key().size() : 0);
  const auto column_at = [&](size_t i) {
    return i < own.size() ? own[i] : table.key()[i - own.size()];
  };
  const auto matches = [&](const SortKey& key, const KeyColumn& column) {
    return IsKeyColumn(*key.expr, source, column) && key.collation == CollationOf(column.order);
  };
  size_t next = fixed;
  std::optional<bool> reverse;
  for (const SortKey& key : request.order) {
    // Past the table's key, no two rows tie.
    if (next == count) {
      if (key.expr->kind == Kind::kColumn && source.slots.contains(key.expr->slot)) continue;
      return false;
    }
    if (std::any_of(own.begin(), own.begin() + fixed,
                    [&](const KeyColumn& column) { return matches(key, column); })) {
      continue;
    }
    const KeyColumn column = column_at(next++);
    const bool has_nulls =
        column.column < table.columns.size() && !table.columns[column.column].not_null;
    if (!matches(key, column) || (has_nulls && key.nulls_first == key.descending)) return false;
    const bool against = key.descending != column.order.descending;
    if (reverse.value_or(against) != against) return false;
    reverse = against;
  }
  path->reverse = reverse.value_or(false);
  return true;
}

double RowsOf(const AccessPath& path) { return path.reading.RowsOf(kLargeTableRows); }

AccessPath PathThrough(const AccessRequest& request, uint32_t number, NodeArena& arena) {
  const Index& index = request.source->table->indexes[number];
  AccessPath path = {.index = number, .reading = {.share = index.condition ? kOtherShare : 1}};
  Reading& reading = path.reading;
  NodeList<SeekColumn> seek;
  size_t fixed = 0;
  for (const KeyColumn& column : index.columns) {
    NodeList<const Expr*> answered = path.answered;
    const Finding finding = AnalyzeColumn(request, column, arena, &answered);
    if (finding.restriction == nullptr) break;
    const double seeks = reading.seeks * std::max(1.0, finding.values);
    if (!seek.empty() && (seeks > (request.lookup ? kMaxLookupValues : kMaxCombinations) ||
                          (finding.may_widen && reading.seeks > 1))) {
      break;
    }
    seek.Add(arena, {finding.restriction, column.order});
    path.answered = answered;
    reading.seeks = seeks;
    if (!finding.only_values()) {
      reading.rows = seek.size() == 1 ? seeks : reading.rows * finding.share;
      reading.share *= finding.share;
      break;
    }
    const bool one_each = index.unique && seek.size() == index.columns.size();
    reading.rows =
        seeks * (one_each ? 1 : 1 + (kRowsPerValue - 1) / static_cast<double>(seek.size()));
    reading.share = 0;
    if (finding.may_widen) break;
    if (seeks == 1) fixed = seek.size();
  }
  path.seek = seek.span();
  path.ordered = request.order.empty() || GivesOrder(request, fixed, &path);
  // An index that neither narrows nor orders is of no use, so what it covers does not matter.
  const bool useful =
      number == 0 || !seek.empty() || index.condition || (path.ordered && !request.order.empty());
  reading.covering = useful && IsCovering(*request.source, number,
                                          [&](Slot slot) { return request.reads->Has(slot); });
  return path;
}

// Whether the index has every row that the request wants, which a partial one may not.
bool HasAllRows(const AccessRequest& request, uint32_t number) {
  const bound::Source& source = *request.source;
  const std::optional<uint32_t> condition = source.table->indexes[number].condition;
  return !condition ||
         (!source.definitions.empty() && Implies(request.terms, *source.definitions[*condition]));
}

AccessPath BestIndex(const AccessRequest& request, NodeArena& arena) {
  const bound::Source& source = *request.source;
  const uint32_t first = source.only_index.value_or(0);
  AccessPath best = PathThrough(request, HasAllRows(request, first) ? first : 0, arena);
  best.cost = RankingCost({best.reading}, RowsOf(best));
  if (source.only_index || source.table->indexes.size() == 1 || RowsOf(best) <= 1) return best;

  const auto paths = arena.NewArray<AccessPath>(source.table->indexes.size());
  double fewest_rows = kLargeTableRows;
  for (uint32_t i = 0; i < paths.size(); ++i) {
    paths[i] = i == 0 || !HasAllRows(request, i) ? best : PathThrough(request, i, arena);
    fewest_rows = std::min(fewest_rows, RowsOf(paths[i]));
  }
  for (AccessPath& path : paths) {
    path.cost = RankingCost(
        {.reading = path.reading, .needs_sort = !path.ordered, .stops_early = request.stops_early},
        fewest_rows);
  }
  return *std::min_element(
      paths.begin(), paths.end(),
      [](const AccessPath& a, const AccessPath& b) { return a.cost < b.cost; });
}

// Reads each branch of an OR through its own index.
std::optional<AccessPath> PathOfBranches(const AccessRequest& request, const Expr* term,
                                         NodeArena& arena) {
  NodeList<const Expr*> branches;
  Flatten(term, Kind::kOr, arena, &branches);
  if (branches.size() > kMaxBranches) return std::nullopt;
  const auto paths = arena.NewArray<AccessPath>(branches.size());
  AccessPath whole = {.ordered = request.order.empty(), .branches = paths, .reading = {.seeks = 0}};
  for (size_t i = 0; i < branches.size(); ++i) {
    NodeList<const Expr*> terms;
    Flatten(branches[i], Kind::kAnd, arena, &terms);
    paths[i] = BestIndex({.source = request.source,
                          .terms = terms.span(),
                          .reads = request.reads,
                          .lookup = request.lookup},
                         arena);
    if (paths[i].is_full_scan()) return std::nullopt;
    whole.reading.seeks += paths[i].reading.seeks;
    whole.reading.rows += paths[i].reading.rows;
    whole.reading.share += paths[i].reading.share;
  }
  whole.cost = RankingCost(
      {.reading = whole.reading, .drops_duplicates = true, .needs_sort = !whole.ordered},
      RowsOf(whole));
  return whole;
}

}  // namespace

bool AccessPath::Answers(const Expr* term) const {
  return std::find(answered.begin(), answered.end(), term) != answered.end();
}

AccessPath ChooseAccessPath(const AccessRequest& request, NodeArena& arena) {
  AccessPath best = BestIndex(request, arena);
  if (request.source->table->indexes.size() == 1) return best;
  for (const Expr* term : request.terms) {
    if (term->kind != Kind::kOr || RowsOf(best) <= kRowsPerValue) continue;
    const std::optional<AccessPath> branches = PathOfBranches(request, term, arena);
    if (branches && branches->cost < best.cost) best = *branches;
  }
  return best;
}

std::optional<Condition> AsCondition(const Expr& term, const bound::Source& source) {
  if (term.kind != Kind::kCompare ||
      (term.compares_as != Collation::kBinary && term.compares_as != Collation::kNoCase)) {
    return std::nullopt;
  }
  for (size_t side = 0; side < 2; ++side) {
    const Expr& column = term.operand(side);
    const Expr& value = term.operand(1 - side);
    if (column.kind != Kind::kColumn || !source.slots.contains(column.slot) || value.varies()) {
      continue;
    }
    return Condition{&term, source.slots.position(column.slot),
                     side == 0 ? term.op : bound::Mirror(term.op), &value};
  }
  return std::nullopt;
}

}  // namespace minisql::plan
