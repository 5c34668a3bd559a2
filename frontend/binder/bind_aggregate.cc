// Calls of aggregates, over groups or over windows.

#include <algorithm>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/binder/binder.h"
#include "frontend/binder/built_ins.h"
#include "frontend/functions/json.h"
#include "frontend/host/host.h"

namespace minisql::bound {

struct AggregateFunction {
  std::string_view name;
  AggregateKind kind;
  size_t min_arguments;
  size_t max_arguments;
  // If set, they make the one argument of each row, and the result of all.
  const ScalarFunction* prepare = nullptr;
  const ScalarFunction* finish = nullptr;
  HostFunction* host = nullptr;
};

namespace {

constexpr AggregateFunction kAggregates[] = {
    {"count", AggregateKind::kCount, 0, 1},
    {"sum", AggregateKind::kSum, 1, 1},
    {"total", AggregateKind::kTotal, 1, 1},
    {"avg", AggregateKind::kAvg, 1, 1},
    {"min", AggregateKind::kMin, 1, 1},
    {"max", AggregateKind::kMax, 1, 1},
    {"group_concat", AggregateKind::kGroupConcat, 1, 2},
    {"string_agg", AggregateKind::kGroupConcat, 2, 2},
    {"json_group_array", AggregateKind::kGroupConcat, 1, 1, &functions::kJsonItem,
     &functions::kJsonArrayOfItems},
    {"json_group_object", AggregateKind::kGroupConcat, 2, 2, &functions::kJsonMember,
     &functions::kJsonObjectOfMembers},
    {"variance", AggregateKind::kVarSamp, 1, 1},
    {"var_samp", AggregateKind::kVarSamp, 1, 1},
    {"var_pop", AggregateKind::kVarPop, 1, 1},
    {"stddev", AggregateKind::kStddevSamp, 1, 1},
    {"stddev_samp", AggregateKind::kStddevSamp, 1, 1},
    {"stddev_pop", AggregateKind::kStddevPop, 1, 1},
    {"grouping", AggregateKind::kGrouping, 1, kMaxGroupingKeys},
};

// DISTINCT tells rows apart by the first argument, so a second can only be a fixed separator.
bool HasRightArguments(const ast::Call& call, const AggregateFunction& function) {
  const size_t count = call.operands.size();
  if (count < function.min_arguments || count > function.max_arguments) return false;
  return !call.distinct || count == 1 ||
         (count == 2 && function.prepare == nullptr && function.host == nullptr &&
          (call.operands[1]->kind == ast::ExprKind::kLiteral ||
           call.operands[1]->kind == ast::ExprKind::kParameter));
}

}  // namespace

void ListAggregates(std::vector<BuiltIn>* all) {
  for (const auto& one : kAggregates)
    all->push_back({one.name, one.min_arguments, one.max_arguments});
}

const AggregateFunction* Binder::FindAggregate(const ast::Call& call) {
  for (const AggregateFunction& function : kAggregates) {
    if (!SameName(function.name, call.name.text)) continue;
    const bool extreme =
        function.kind == AggregateKind::kMin || function.kind == AggregateKind::kMax;
    return extreme && call.operands.size() > 1 ? nullptr : &function;
  }
  return nullptr;
}

Binder::ExprOr Binder::BindHostAggregate(const ast::Call& from, HostFunction& function,
                                         Scope& scope) {
  if (from.over != nullptr && function.kind != HostFunction::Kind::kWindow) {
    return Fail(from.span, ErrorCode::kInvalid, "{}() may not be used as a window function",
                function.name);
  }
  if (!from.order_by.empty()) {
    return Fail(from.span, ErrorCode::kUnsupported,
                "ORDER BY in the arguments of an aggregate of the program is not supported");
  }
  return BindAggregate(
      from, {function.name, AggregateKind::kHost, 0, SIZE_MAX, nullptr, nullptr, &function}, scope);
}

Binder::ExprOr Binder::BindAggregate(const ast::Call& from, const AggregateFunction& function,
                                     Scope& scope) {
  if (!HasRightArguments(from, function)) {
    return WithDetail(Fault::kArgumentCount, function.name,
                      Fail(from.span, ErrorCode::kInvalid, "wrong number of arguments to {}({})",
                           function.name, from.distinct ? "DISTINCT ..." : ""));
  }
  const bool orders_rows = from.distinct || !from.order_by.empty();
  if (function.kind == AggregateKind::kGrouping &&
      (orders_rows || from.filter != nullptr || from.over != nullptr)) {
    return Fail(from.span, ErrorCode::kInvalid, "grouping() takes only terms of GROUP BY");
  }
  const Expr* result = nullptr;
  if (from.over == nullptr) {
    ASSIGN_OR_RETURN(result, BindGroupAggregate(from, function, scope));
  } else if (orders_rows) {
    return Fail(from.span, ErrorCode::kUnsupported,
                "{} in the arguments of a window function is not supported",
                from.distinct ? "DISTINCT" : "ORDER BY");
  } else {
    const char* bar = std::exchange(scope.bars_windows, "a window function's argument");
    const absl::StatusOr<Aggregate> call = BindAggregateCall(from, function, scope);
    scope.bars_windows = bar;
    RETURN_IF_ERROR(call.status());
    ASSIGN_OR_RETURN(result, AddWindowCall({.call = *call}, *from.over, scope));
  }
  if (function.finish == nullptr) return result;
  return NewCall(*function.finish, {{result}}, Place(from.span));
}

absl::StatusOr<Aggregate> Binder::BindAggregateCall(const ast::Call& from,
                                                    const AggregateFunction& function,
                                                    Scope& scope) {
  Aggregate call = {function.kind, function.name, from.distinct};
  call.span = Place(from.span);
  ASSIGN_OR_RETURN(std::span<const Expr*> arguments, BindAll(from.operands, scope));
  if (function.prepare != nullptr) {
    Expr* prepared = NewCall(*function.prepare, arguments, call.span);
    prepared->collation = arguments.front()->collation;
    arguments.front() = prepared;
    arguments = arguments.first(1);
  }
  call.host = function.host;
  call.ends_with_filter = from.filter != nullptr && function.host != nullptr;
  if (call.ends_with_filter) {
    const std::span<const Expr*> all = arena_.NewArray<const Expr*>(arguments.size() + 1);
    std::ranges::copy(arguments, all.begin());
    ASSIGN_OR_RETURN(all.back(), BindExpr(*from.filter, scope));
    arguments = all;
  } else if (from.filter != nullptr) {
    ASSIGN_OR_RETURN(const Expr* filter, BindExpr(*from.filter, scope));
    if (arguments.empty()) {
      arguments = arena_.NewArray<const Expr*>(1);
      arguments.front() = NewConstant(arena_, Value::Int(1));
    }
    const Expr*& first = arguments.front();
    Expr* filtered = NewExpr(arena_, Kind::kCase, {filter, first, NewConstant(arena_, Value())});
    filtered->collation = first->collation;
    first = filtered;
  }
  call.arguments = arguments;

  NodeList<OrderTerm> order;
  for (const ast::OrderTerm& term : from.order_by) {
    ASSIGN_OR_RETURN(const Expr* key, BindExpr(*term.expr, scope));
    order.Add(arena_, {key, std::nullopt, key->collation, term.descending, term.nulls_first});
  }
  if (function.kind == AggregateKind::kGroupConcat) call.order = order.span();
  return call;
}

Binder::ExprOr Binder::BindGroupAggregate(const ast::Call& from, const AggregateFunction& function,
                                          Scope& scope) {
  const auto bind_in = [&](Scope& owner) {
    const char* aggregates = std::exchange(owner.bars_aggregates, "an aggregate's argument");
    const char* windows = std::exchange(owner.bars_windows, owner.bars_aggregates);
    absl::StatusOr<Aggregate> call = BindAggregateCall(from, function, owner);
    owner.bars_aggregates = aggregates;
    owner.bars_windows = windows;
    return call;
  };
  // An aggregate belongs to the innermost query whose columns it reads.
  NodeList<size_t> hits;
  for (const Scope* at = &scope; at != nullptr; at = at->outer.scope) hits.Add(arena_, at->hits);
  ASSIGN_OR_RETURN(Aggregate aggregate, bind_in(scope));
  Scope* owner = &scope;
  for (size_t i = 0; owner != nullptr && owner->hits == hits[i]; ++i) owner = owner->outer.scope;
  if (owner == nullptr) owner = &scope;
  if (owner->bars_aggregates != nullptr) {
    return WithDetail(
        Fault::kMisplacedAggregate, aggregate.name,
        Fail(from.span, ErrorCode::kInvalid, "{}() is an aggregate, which {} cannot use",
             aggregate.name, owner->bars_aggregates));
  }
  if (owner != &scope) {
    ASSIGN_OR_RETURN(aggregate, bind_in(*owner));
  }

  NodeList<Aggregate>& all = owner->core->aggregates;
  const Aggregate* same =
      std::ranges::find_if(all, [&](const Aggregate& other) { return Same(aggregate, other); });
  if (same == all.end()) {
    aggregate.slot = counts_.NewSlots(1).first;
    all.Add(arena_, aggregate);
    same = &all.back();
  }
  return Capture(ResultOf(*same, InferType(*same), kHasAggregate), scope, *owner);
}

Expr* Binder::ResultOf(const Aggregate& call, DataType type, Trait trait) {
  Expr* result = NewColumn(arena_, call.slot,
                           arena_.New<Column>(Column{.name = call.name, .data_type = type}));
  result->traits |= trait;
  const bool insists = !call.arguments.empty() && call.kind != AggregateKind::kGrouping &&
                       call.arguments[0]->collation_source == CollationSource::kExplicit;
  result->collation_source = insists ? CollationSource::kExplicit : CollationSource::kNone;
  if (insists) result->collation = call.arguments[0]->collation;
  return result;
}

}  // namespace minisql::bound
