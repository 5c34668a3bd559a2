// The first plan of a query: its clauses, one step after the other.

#include <algorithm>

#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

using bound::Core;
using bound::Expr;
using bound::Select;
using bound::Source;

constexpr Column kGroupKey = {.name = "group"};
constexpr Column kWindowKey = {.name = "window key"};

bool ReadsNoLaterRow(const bound::WindowCall& call) {
  using enum bound::WindowFunction;
  if (call.function == kLag && call.call.arguments.size() > 1) {
    const Expr& offset = *call.call.arguments[1];
    return offset.kind == bound::Kind::kConstant && offset.value.is_int() &&
           offset.value.as_int() >= 0;
  }
  if (call.function < kFirstValue) return call.function <= kDenseRank || call.function == kLag;
  return call.frame.unit == ast::FrameUnit::kRows &&
         call.frame.end.edge <= ast::FrameEdge::kCurrent;
}

class Translator {
 public:
  explicit Translator(Planning& planning) : planning_(planning), arena_(planning.arena()) {}

  const Step* OfSelect(const Select& select) {
    if (!planning_.HasStack()) return OneRow();
    const Step* rows = select.recursive()        ? OfRecursion(select)
                       : select.order_by.empty() ? OfCompound(select, select.cores)
                                                 : OfOrdered(select);
    if (select.limit == nullptr) return rows;
    return NewStep(arena_, Limit{select.limit, select.offset, planning_.NewLimit()}, {rows});
  }

 private:
  const Step* OneRow() { return NewStep(arena_, Values{}); }

  const Step* Appended(const NodeList<const Step*>& parts) {
    return parts.size() == 1 ? parts[0] : NewStep(arena_, Append{}, Inputs(parts.span()));
  }

  const Expr* ResultColumn(const Select& select, size_t number) {
    return bound::NewColumn(arena_, select.slots[number], &select.columns[number]);
  }

  // One for each column of the result.
  SortKeys ResultKeys(const Select& select, const Core* core = nullptr) {
    const std::span<SortKey> keys = arena_.NewArray<SortKey>(select.columns.size());
    for (size_t i = 0; i < keys.size(); ++i) {
      keys[i] = {ResultColumn(select, i),
                 core != nullptr ? core->outputs[i]->collation : select.columns[i].collation};
    }
    return keys;
  }

  NodeList<SortKey> OrderKeys(const Select& select) {
    NodeList<SortKey> keys;
    for (const bound::OrderTerm& term : select.order_by) {
      keys.Add(arena_, {term.output ? ResultColumn(select, *term.output) : term.expr,
                        term.collation, term.descending, term.nulls_first});
    }
    return keys;
  }

  const Step* OfOrdered(const Select& select) {
    NodeList<SortKey> keys = OrderKeys(select);
    const Step* rows = select.cores.size() == 1 ? OfCore(select, select.cores[0], &keys)
                                                : OfCompound(select, select.cores);
    return NewStep(arena_, Sort{.keys = keys.span()}, {rows});
  }

  const Step* OfCompound(const Select& select, std::span<const Core> cores) {
    if (cores.size() == 1) return OfCore(select, cores[0]);
    // The cores up to the last UNION, INTERSECT or EXCEPT make a set, which comes out sorted.
    size_t set_end = cores.size();
    while (set_end > 0 && cores[set_end - 1].op == ast::CompoundOp::kUnionAll) --set_end;
    const SortKeys keys = set_end > 0 ? ResultKeys(select) : SortKeys();
    NodeList<const Step*> parts;
    const auto replace_parts = [&](const Step* whole) {
      parts = {};
      parts.Add(arena_, whole);
    };
    for (size_t i = 0; i < cores.size(); ++i) {
      const Step* part = OfCore(select, cores[i]);
      const bool except = cores[i].op == ast::CompoundOp::kExcept;
      if (except || cores[i].op == ast::CompoundOp::kIntersect) {
        replace_parts(NewStep(arena_, SetTest{keys, except}, {Appended(parts), part}));
      } else {
        parts.Add(arena_, part);
      }
      // Duplicates change no step's result before this point, so they are dropped only here.
      if (i + 1 == set_end) {
        replace_parts(NewStep(arena_, Sort{.keys = keys, .unique = true}, {Appended(parts)}));
      }
    }
    return Appended(parts);
  }

  const Step* OfRecursion(const Select& select) {
    const auto first_step = std::ranges::find_if(select.cores, &Core::recursive);
    Recursion recursion = {.select = &select, .order = OrderKeys(select).span()};
    if (first_step->op == ast::CompoundOp::kUnion) recursion.distinct_keys = ResultKeys(select);
    const Step* first = OfCompound(select, {select.cores.begin(), first_step});
    NodeList<const Step*> steps;
    for (auto core = first_step; core != select.cores.end(); ++core) {
      steps.Add(arena_, OfCore(select, *core));
    }
    return NewStep(arena_, recursion, {first, Appended(steps)});
  }

  // `order` has the keys of the sort that follows, if any, and may gain more.
  const Step* OfCore(const Select& select, const Core& core, NodeList<SortKey>* order = nullptr) {
    if (!core.values.empty()) return NewStep(arena_, Values{core.values, select.slots});
    const Step* rows = OfSource(core.from, core.where.span());
    if (!core.windows.empty()) order = nullptr;
    if (!core.sets.empty()) {
      rows = OfGroupingSets(core, rows, core.distinct ? nullptr : order);
    } else if (core.aggregated) {
      rows = OfGroups(select, core, rows, order);
    }
    // As in SQLite, the rows come out in the order of the first window.
    for (size_t i = core.windows.size(); i-- > 0;) rows = OfWindow(core, *core.windows[i], rows);
    const auto outputs = arena_.NewArray<Assignment>(core.outputs.size());
    for (size_t i = 0; i < outputs.size(); ++i) outputs[i] = {core.outputs[i], select.slots[i]};
    rows = NewStep(arena_, Project{outputs}, {rows});
    return core.distinct ? NewStep(arena_, Distinct{ResultKeys(select, &core)}, {rows}) : rows;
  }

  // SQLite gives groups in the order of their keys, and people have come to rely on it. It takes
  // the directions from an ORDER BY with as many terms. Where that follows at once, the keys only
  // break its ties.
  const Step* OfGroups(const Select& select, const Core& core, const Step* rows,
                       NodeList<SortKey>* order) {
    const std::span<const bound::OrderTerm> written =
        order != nullptr ? select.order_by.span() : std::span<bound::OrderTerm>();
    const bool breaks_ties = order != nullptr && !core.distinct;
    NodeList<SortKey> keys;
    NodeList<SortKey> own_order;
    NodeList<Assignment> kept;
    for (size_t i = 0; i < core.group_by.size(); ++i) {
      const Expr* key = core.group_by[i];
      keys.Add(arena_, {key, key->collation});
      const auto is_key = [&](const bound::OrderTerm& term) {
        return bound::Same(*term.expr, *key);
      };
      if (breaks_ties && std::ranges::any_of(written, is_key)) continue;
      if (key->kind != bound::Kind::kColumn) {
        kept.Add(arena_, {key, core.group_slots[i]});
        key = bound::NewColumn(arena_, core.group_slots[i], &kGroupKey);
      }
      const bool descending = written.size() == core.group_by.size() && written[i].descending;
      (breaks_ties ? *order : own_order)
          .Add(arena_, {key, keys.back().collation, descending, !descending});
    }
    rows = NewStep(arena_, Grouping{keys.span(), core.aggregates.span(), kept.span()}, {rows});
    rows = NewFilter(arena_, TermsOf(core.having), rows);
    return own_order.empty() ? rows : NewStep(arena_, Sort{.keys = own_order.span()}, {rows});
  }

  // As in MySQL, a total comes after the groups that it sums up. If `order` is given, that only
  // breaks its ties.
  [[gnu::noinline]] const Step* OfGroupingSets(const Core& core, const Step* rows,
                                               NodeList<SortKey>* order) {
    NodeList<SortKey> keys;
    NodeList<Assignment> kept;
    NodeList<SortKey> own_order;
    if (order == nullptr) order = &own_order;
    for (size_t i = 0; i <= core.group_by.size(); ++i) {
      const bool is_code = i == core.group_by.size();
      const Expr* key = is_code ? bound::NewConstant(arena_, Value()) : core.group_by[i];
      keys.Add(arena_, {key, key->collation});
      kept.Add(arena_, {key, core.group_slots[i]});
      if (!is_code) order->Add(arena_, {bound::NewLacksKey(arena_, core, i)});
      order->Add(arena_,
                 {bound::NewColumn(arena_, core.group_slots[i], &kGroupKey), key->collation});
    }
    rows = NewStep(arena_, Grouping{keys.span(), core.aggregates.span(), kept.span(), core.sets},
                   {rows});
    rows = NewFilter(arena_, TermsOf(core.having), rows);
    return own_order.empty() ? rows : NewStep(arena_, Sort{.keys = own_order.span()}, {rows});
  }

  [[gnu::noinline]] const Step* OfWindow(const Core& core, const bound::Window& window,
                                         const Step* rows) {
    NodeList<SortKey> keys;
    NodeList<Assignment> computed;
    for (size_t i = 0; i < window.keys.size(); ++i) {
      SortKey key = KeyOf(window.keys[i]);
      // The sort and the window both evaluate a key, and must get the same value.
      if (key.expr->Has(bound::kVolatile | bound::kHasSubquery)) {
        computed.Add(arena_, {key.expr, window.slots[i]});
        key.expr = bound::NewColumn(arena_, window.slots[i], &kWindowKey);
      }
      keys.Add(arena_, key);
    }
    if (!computed.empty()) rows = NewStep(arena_, Project{computed.span(), true}, {rows});
    if (!keys.empty()) rows = NewStep(arena_, Sort{.keys = keys.span()}, {rows});
    NodeList<bound::WindowCall> calls;
    for (const bound::WindowCall& call : core.window_calls) {
      if (call.window == &window) calls.Add(arena_, call);
    }
    return NewStep(arena_,
                   Window{.partition = keys.span().first(window.partition_keys),
                          .order = keys.span().subspan(window.partition_keys),
                          .calls = calls.span(),
                          .streams = std::ranges::all_of(calls, ReadsNoLaterRow)},
                   {rows});
  }

  bound::Exprs TermsOf(const Expr* condition) {
    NodeList<const Expr*> terms;
    if (condition != nullptr) Flatten(condition, bound::Kind::kAnd, arena_, &terms);
    return terms.span();
  }

  // The rows of `source` for which all conditions hold. Without a source there is one row.
  const Step* OfSource(const Source* source, bound::Exprs conditions = {}) {
    NodeList<const Expr*> terms;
    for (const Expr* condition : conditions) Flatten(condition, bound::Kind::kAnd, arena_, &terms);
    for (; source != nullptr && source->kind == Source::Kind::kFilter; source = source->left) {
      const size_t outer_count = terms.size();
      if (source->on != nullptr) Flatten(source->on, bound::Kind::kAnd, arena_, &terms);
      // A view's own terms come first.
      std::rotate(terms.begin(), terms.begin() + outer_count, terms.end());
    }
    const bool has_source = source != nullptr && planning_.HasStack();
    return NewFilter(arena_, terms.span(), has_source ? OfUnfiltered(*source) : OneRow());
  }

  const Step* OfUnfiltered(const Source& source) {
    switch (source.kind) {
      case Source::Kind::kTable:
        return NewStep(arena_, Scan{.source = &source});
      case Source::Kind::kSystemTable:
        return NewStep(arena_, SystemScan{&source});
      case Source::Kind::kWorkingRows:
        return NewStep(arena_, WorkingScan{&source});
      case Source::Kind::kGivenRows:
        return NewStep(arena_, GivenScan{&source});
      case Source::Kind::kSelect:
        if (source.select->readers > 1) return NewStep(arena_, SharedScan{&source});
        return NewStep(arena_, Derived{&source}, {OfSelect(*source.select)});
      case Source::Kind::kFunction:
        return NewLoneCall(arena_, source);
      default:
        return OfJoin(source);
    }
  }

  const Step* OfJoin(const Source& join) {
    const bool is_cross = join.join == ast::JoinKind::kCross;
    const Pairing pairing = {is_cross ? ast::JoinKind::kInner : join.join, TermsOf(join.on)};
    const Step* left = OfSource(join.left);
    if (join.right->is_lateral()) return NewStep(arena_, FunctionJoin{pairing, join.right}, {left});
    return NewStep(arena_, Join{.pairing = pairing, .order_is_fixed = is_cross},
                   {left, OfSource(join.right)});
  }

  Planning& planning_;
  NodeArena& arena_;
};

}  // namespace

const Step* Translate(Planning& planning, const bound::Select& select) {
  return Translator(planning).OfSelect(select);
}

}  // namespace minisql::plan
