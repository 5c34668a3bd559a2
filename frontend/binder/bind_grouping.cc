// GROUP BY, HAVING and grouping sets.
//
// Above plain groups, a term of GROUP BY is computed again from one of the group's rows. That
// cannot give the NULL of a set that lacks the term, so with grouping sets each use is rewritten:
//
//   SELECT a + 1, grouping(a) ... GROUP BY ROLLUP (a)   selects   key 0 + 1, set >> 0 & 1

#include <algorithm>

#include "frontend/binder/binder.h"

namespace minisql::bound {
namespace {

// A COLLATE around either changes no value.
bool IsUseOf(const Expr& key, const Expr& expr) {
  if (&key == &expr) return true;
  if (key.kind != expr.kind || !key.Has(kReadsRow)) return false;
  Expr collated = key;
  collated.collation = expr.collation;
  return Same(collated, expr);
}

class SetRewriter {
 public:
  SetRewriter(NodeArena& arena, const Core& core) : arena_(arena), core_(core) {}

  // The first column that was neither grouped nor aggregated, if any.
  const Expr* stray_column() const { return stray_column_; }
  // The first grouping() with an argument that is no key, if any.
  const Aggregate* stray_grouping() const { return stray_grouping_; }

  const Expr* Rewrite(const Expr* expr) {
    if (const std::optional<size_t> key = KeyOf(*expr)) return KeyColumn(*key, *expr);
    if (!expr->Has(kReadsRow)) return expr;
    if (expr->kind == Kind::kColumn) return RewriteColumn(expr);
    Expr* copy = arena_.New<Expr>(*expr);
    copy->operands = Rewrite(expr->operands);
    return copy;
  }

  Exprs Rewrite(Exprs exprs) {
    const std::span<const Expr*> copy = arena_.CopyArray(exprs);
    for (const Expr*& expr : copy) expr = Rewrite(expr);
    return copy;
  }

 private:
  std::optional<size_t> KeyOf(const Expr& expr) const {
    std::optional<size_t> found;
    for (size_t i = 0; i < core_.group_by.size(); ++i) {
      const Expr& key = *core_.group_by[i];
      if (IsUseOf(key, expr) && (!found || key.collation == expr.collation)) found = i;
    }
    return found;
  }

  const Expr* KeyColumn(size_t key, const Expr& use) {
    const bool is_named = use.kind == Kind::kColumn && use.column != nullptr;
    const Column column = {.name = is_named ? use.column->name : "group",
                           .data_type = use.type,
                           .affinity = use.affinity,
                           .collation = use.collation,
                           .affinity_applied = use.affinity_applied};
    Expr* expr = NewColumn(arena_, core_.group_slots[key], arena_.New<Column>(column));
    expr->collation_source = use.collation_source;
    return expr;
  }

  const Expr* RewriteColumn(const Expr* column) {
    if (!column->Has(kHasAggregate | kHasWindow) && stray_column_ == nullptr)
      stray_column_ = column;
    const Aggregate* call = std::ranges::find(core_.aggregates, column->slot, &Aggregate::slot);
    if (call == core_.aggregates.end() || call->kind != AggregateKind::kGrouping) return column;
    const Expr* bits = nullptr;
    for (const Expr* argument : call->arguments) {
      const std::optional<size_t> key = KeyOf(*argument);
      if (!key && stray_grouping_ == nullptr) stray_grouping_ = call;
      const Expr* bit = NewLacksKey(arena_, core_, key.value_or(0));
      if (bits != nullptr) {
        bits = NewArithmetic(arena_, ast::BinaryOp::kShiftLeft, bits,
                             NewConstant(arena_, Value::Int(1)));
      }
      bits = bits != nullptr ? NewArithmetic(arena_, ast::BinaryOp::kBitOr, bits, bit) : bit;
    }
    return bits;
  }

  NodeArena& arena_;
  const Core& core_;
  const Expr* stray_column_ = nullptr;
  const Aggregate* stray_grouping_ = nullptr;
};

}  // namespace

absl::Status Binder::BindGrouping(const ast::SelectCore& from, Scope& scope) {
  Core& core = *scope.core;
  scope.bars_aggregates = scope.bars_windows = "GROUP BY";
  for (const ast::Expr* term : from.group_by) {
    ASSIGN_OR_RETURN(const Expr* key, BindGroupKey(term, scope));
    core.group_by.Add(arena_, key);
  }
  if (!from.grouping_sets.empty()) RETURN_IF_ERROR(BindGroupingSets(from, core));
  // A later grouping() makes a set even of a plain GROUP BY, so the code always has a slot.
  if (core.aggregated) core.group_slots = counts_.NewSlots(core.group_by.size() + 1);
  scope.bars_aggregates = core.aggregated ? nullptr : "a query without GROUP BY or aggregates";
  scope.bars_windows = "HAVING";
  if (from.having == nullptr) return absl::OkStatus();
  if (!core.aggregated) {
    return Fail(from.having->span, ErrorCode::kInvalid,
                "HAVING needs a GROUP BY or an aggregate in the result; use WHERE to filter rows");
  }
  ASSIGN_OR_RETURN(core.having, BindExpr(*from.having, scope));
  return absl::OkStatus();
}

Binder::ExprOr Binder::BindGroupKey(const ast::Expr* term, Scope& scope) {
  const NodeList<const Expr*>& outputs = scope.core->outputs;
  const ast::Name* collation = StripCollation(&term);
  ASSIGN_OR_RETURN(const auto output, OutputAtPosition(*term, outputs.size(), "GROUP BY"));
  ASSIGN_OR_RETURN(const Expr* key, output ? outputs[*output] : BindExpr(*term, scope));
  if (key->Has(kHasAggregate | kHasWindow)) {
    return Fail(term->span, ErrorCode::kInvalid, "GROUP BY cannot use {}",
                key->Has(kHasWindow) ? "a window function" : "an aggregate");
  }
  return collation != nullptr ? WithCollation(*key, *collation) : key;
}

// A term that is written several times is one key.
absl::Status Binder::BindGroupingSets(const ast::SelectCore& from, Core& core) {
  NodeList<const Expr*> keys;
  NodeList<size_t> key_of_term;
  for (const Expr* term : core.group_by) {
    const auto* same =
        std::ranges::find_if(keys, [&](const Expr* key) { return Same(*key, *term); });
    key_of_term.Add(arena_, same - keys.begin());
    if (same == keys.end()) keys.Add(arena_, term);
    if (keys.size() > kMaxGroupingKeys) break;
  }
  core.group_by = keys;
  if (keys.size() > kMaxGroupingKeys) {
    return Fail(from.group_by[key_of_term.size() - 1]->span, ErrorCode::kLimit,
                "grouping sets have at most {} different terms", kMaxGroupingKeys);
  }
  const std::span<int64_t> sets = arena_.CopyArray(core.sets);
  core.sets = sets;
  for (size_t i = 0; i < sets.size(); ++i) {
    uint64_t lacks = (uint64_t{1} << keys.size()) - 1;
    for (const uint32_t term : from.grouping_sets[i]) lacks &= ~(uint64_t{1} << key_of_term[term]);
    sets[i] = static_cast<int64_t>(uint64_t{i} << kMaxGroupingKeys | lacks);
  }
  return absl::OkStatus();
}

absl::Status Binder::FinishGroupingSets(Core& core, std::span<OrderTerm> order, Span span) {
  const auto is_grouping = [](const Aggregate& call) {
    return call.kind == AggregateKind::kGrouping;
  };
  if (core.sets.empty()) {
    if (std::ranges::none_of(core.aggregates, is_grouping)) return absl::OkStatus();
    if (core.group_by.size() > kMaxGroupingKeys) {
      return Fail(span, ErrorCode::kLimit, "with grouping(), GROUP BY has at most {} terms",
                  kMaxGroupingKeys);
    }
    core.sets = arena_.NewArray<int64_t>(1);
  }
  SetRewriter rewriter(arena_, core);
  for (const Expr*& output : core.outputs) output = rewriter.Rewrite(output);
  if (core.having != nullptr) core.having = rewriter.Rewrite(core.having);
  for (OrderTerm& term : order) term.expr = rewriter.Rewrite(term.expr);
  for (Window* window : core.windows) {
    for (OrderTerm& key : window->keys) key.expr = rewriter.Rewrite(key.expr);
  }
  for (WindowCall& call : core.window_calls)
    call.call.arguments = rewriter.Rewrite(call.call.arguments);
  if (const Aggregate* call = rewriter.stray_grouping())
    return Fail(call->span, ErrorCode::kInvalid, "grouping() takes only terms of GROUP BY");
  if (const Expr* column = rewriter.stray_column()) {
    return Fail(span, ErrorCode::kInvalid,
                "with grouping sets, column \"{}\" must be in GROUP BY or within an aggregate",
                column->column != nullptr ? column->column->name : "");
  }
  NodeList<Aggregate> computed;
  for (const Aggregate& call : core.aggregates) {
    if (!is_grouping(call)) computed.Add(arena_, call);
  }
  core.aggregates = computed;
  NoteHeight(tallest_ + 2 * core.group_by.size());
  return absl::OkStatus();
}

}  // namespace minisql::bound
