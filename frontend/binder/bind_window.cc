// Window functions, their windows and their frames.

#include <algorithm>
#include <utility>

#include "base/text/name.h"
#include "frontend/binder/binder.h"
#include "frontend/binder/built_ins.h"

namespace minisql::bound {

struct BuiltInWindowFunction {
  std::string_view name;
  WindowFunction function;
  size_t min_arguments = 0;
  size_t max_arguments = 0;
};

namespace {

constexpr BuiltInWindowFunction kWindowFunctions[] = {
    {"row_number", WindowFunction::kRowNumber},
    {"rank", WindowFunction::kRank},
    {"dense_rank", WindowFunction::kDenseRank},
    {"percent_rank", WindowFunction::kPercentRank},
    {"cume_dist", WindowFunction::kCumeDist},
    {"ntile", WindowFunction::kNtile, 1, 1},
    {"lag", WindowFunction::kLag, 1, 3},
    {"lead", WindowFunction::kLead, 1, 3},
    {"first_value", WindowFunction::kFirstValue, 1, 1},
    {"last_value", WindowFunction::kLastValue, 1, 1},
    {"nth_value", WindowFunction::kNthValue, 2, 2},
};

bool SameBound(const WindowFrame::Bound& a, const WindowFrame::Bound& b) {
  return a.edge == b.edge && (a.offset == nullptr || Same(*a.offset, *b.offset));
}

bool SameCall(const WindowCall& a, const WindowCall& b) {
  return a.function == b.function && a.window == b.window && Same(a.call, b.call) &&
         a.frame.unit == b.frame.unit && a.frame.exclusion == b.frame.exclusion &&
         SameBound(a.frame.start, b.frame.start) && SameBound(a.frame.end, b.frame.end);
}

}  // namespace

void ListWindowFunctions(std::vector<BuiltIn>* all) {
  for (const auto& one : kWindowFunctions)
    all->push_back({one.name, one.min_arguments, one.max_arguments});
}

const BuiltInWindowFunction* Binder::FindWindowFunction(std::string_view name) {
  for (const BuiltInWindowFunction& function : kWindowFunctions) {
    if (SameName(function.name, name)) return &function;
  }
  return nullptr;
}

Binder::ExprOr Binder::BindWindowFunction(const ast::Call& from,
                                          const BuiltInWindowFunction& function, Scope& scope) {
  const std::string_view name = function.name;
  const size_t count = from.operands.size();
  if (from.over == nullptr)
    return Fail(from.span, ErrorCode::kInvalid, "{}() is a window function, and needs OVER", name);
  if (count < function.min_arguments || count > function.max_arguments)
    return Fail(from.span, ErrorCode::kInvalid, "wrong number of arguments to {}()", name);
  if (from.filter != nullptr || from.distinct || !from.order_by.empty()) {
    return Fail(from.span, ErrorCode::kInvalid, "{} needs an aggregate, and {}() is none",
                from.filter != nullptr ? "FILTER"
                : from.distinct        ? "DISTINCT"
                                       : "ORDER BY",
                name);
  }
  const char* bar = std::exchange(scope.bars_windows, "a window function's argument");
  const absl::StatusOr<Exprs> bound = BindAll(from.operands, scope);
  scope.bars_windows = bar;
  ASSIGN_OR_RETURN(const Exprs arguments, bound);
  if (function.function == WindowFunction::kNtile) Expect(*arguments[0], DataType::kInteger);
  if (count > 1) Expect(*arguments[1], DataType::kInteger);
  if (count > 2) Expect(*arguments[2], arguments[0]->type);
  return AddWindowCall(
      {function.function, {.name = name, .arguments = arguments, .span = Place(from.span)}},
      *from.over, scope);
}

Binder::ExprOr Binder::AddWindowCall(WindowCall call, const ast::Window& over, Scope& scope) {
  // BindExpr() refuses it then, and a named window that uses itself is not followed.
  if (scope.bars_windows != nullptr) return ResultOf(call.call, InferType(call), kHasWindow);
  ASSIGN_OR_RETURN(const ast::Window window, ResolveWindow(over, scope));
  scope.bars_windows = "a window's definition";
  const absl::StatusOr<const Window*> keys = BindWindow(window, scope);
  const absl::StatusOr<WindowFrame> frame = BindFrame(window, scope);
  scope.bars_windows = nullptr;
  ASSIGN_OR_RETURN(call.window, keys);
  RETURN_IF_ERROR(frame.status());
  if (call.function >= WindowFunction::kFirstValue) call.frame = *frame;

  NodeList<WindowCall>& all = scope.core->window_calls;
  const WindowCall* same =
      std::ranges::find_if(all, [&](const WindowCall& other) { return SameCall(call, other); });
  if (same == all.end()) {
    call.call.slot = counts_.NewSlots(1).first;
    all.Add(arena_, call);
    same = &all.back();
  }
  return ResultOf(same->call, InferType(*same), kHasWindow);
}

absl::StatusOr<ast::Window> Binder::ResolveWindow(const ast::Window& over,
                                                  const Scope& scope) const {
  ast::Window whole = over;
  // A named window sees only those before it.
  ast::List<ast::Window> visible = scope.named_windows;
  for (const ast::Window* at = &over; !at->base.empty();) {
    const ast::Name& name = at->base;
    Suggestion suggestion(name.text);
    for (; !visible.empty() && !SameName(visible.back().name.text, name.text);
         visible = visible.first(visible.size() - 1)) {
      suggestion.Consider(visible.back().name.text);
    }
    if (visible.empty()) {
      return Fail(name.span, ErrorCode::kNotFound, "there is no window \"{}\"{}", name.text,
                  suggestion.Text());
    }
    const ast::Window& base = visible.back();
    visible = visible.first(visible.size() - 1);
    const char* replaced = !at->partition_by.empty()                           ? "partitions"
                           : !whole.order_by.empty() && !base.order_by.empty() ? "order"
                           : !at->is_base && base.frame != nullptr             ? "frame"
                                                                               : nullptr;
    if (replaced != nullptr) {
      return Fail(at->span, ErrorCode::kInvalid, "this cannot replace the {} of window {}",
                  replaced, name.text);
    }
    whole.partition_by = base.partition_by;
    if (whole.order_by.empty()) whole.order_by = base.order_by;
    if (whole.frame == nullptr) whole.frame = base.frame;
    at = &base;
  }
  return whole;
}

absl::StatusOr<const Window*> Binder::BindWindow(const ast::Window& from, Scope& scope) {
  NodeList<OrderTerm> keys;
  for (const ast::Expr* term : from.partition_by) {
    ASSIGN_OR_RETURN(const Expr* key, BindWindowKey(*term, scope));
    keys.Add(arena_, {.expr = key, .collation = key->collation});
  }
  for (const ast::OrderTerm& term : from.order_by) {
    ASSIGN_OR_RETURN(const Expr* key, BindWindowKey(*term.expr, scope));
    keys.Add(arena_, {key, std::nullopt, key->collation, term.descending, term.nulls_first});
  }
  const auto partition_keys = static_cast<uint32_t>(from.partition_by.size());
  NodeList<Window*>& all = scope.core->windows;
  for (const Window* other : all) {
    if (other->partition_keys == partition_keys && Same(other->keys, keys.span())) return other;
  }
  if (all.size() == kMaxNesting) {
    return Fail(from.span, ErrorCode::kLimit, "a query has at most {} different windows",
                kMaxNesting);
  }
  all.Add(arena_,
          arena_.New<Window>(Window{keys.span(), partition_keys, counts_.NewSlots(keys.size())}));
  return all.back();
}

Binder::ExprOr Binder::BindWindowKey(const ast::Expr& from, Scope& scope) {
  const WindowKey* known = std::ranges::find(scope.window_keys, &from, &WindowKey::written);
  if (known != scope.window_keys.end()) return known->bound;
  ASSIGN_OR_RETURN(const Expr* key, BindExpr(from, scope));
  if (key->Has(kVolatile | kHasSubquery)) scope.window_keys.Add(arena_, {&from, key});
  return key;
}

absl::StatusOr<WindowFrame> Binder::BindFrame(const ast::Window& from, Scope& scope) {
  if (from.frame == nullptr) return WindowFrame();
  const bool is_range = from.frame->unit == ast::FrameUnit::kRange;
  const auto bind =
      [&](const ast::WindowFrame::Bound& bound) -> absl::StatusOr<WindowFrame::Bound> {
    if (bound.offset == nullptr) return WindowFrame::Bound{bound.edge};
    const Span span = bound.offset->span;
    if (is_range && from.order_by.size() != 1) {
      return Fail(span, ErrorCode::kInvalid,
                  "RANGE with an offset needs exactly one ORDER BY term in its window");
    }
    ASSIGN_OR_RETURN(const Expr* offset, BindExpr(*bound.offset, scope));
    if (offset->varies())
      return Fail(span, ErrorCode::kInvalid, "a frame's offset must be the same for all rows");
    Expect(*offset, is_range ? DataType::kNumber : DataType::kInteger);
    Expr* placed = arena_.New<Expr>(*offset);
    placed->span = Place(span);
    return WindowFrame::Bound{bound.edge, placed};
  };
  WindowFrame frame = {from.frame->unit, from.frame->exclusion};
  ASSIGN_OR_RETURN(frame.start, bind(from.frame->start));
  ASSIGN_OR_RETURN(frame.end, bind(from.frame->end));
  return frame;
}

}  // namespace minisql::bound
