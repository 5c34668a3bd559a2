// What the host has a say in: its functions, and its leave to read and call.

#include <utility>

#include "base/error_detail.h"
#include "frontend/binder/binder.h"
#include "frontend/functions/pattern.h"
#include "frontend/host/host.h"

namespace minisql::bound {

absl::StatusOr<HostFunction*> Binder::FindHostFunction(std::string_view name, size_t count,
                                                       Span span) const {
  if (options_.host == nullptr) return nullptr;
  HostFunction* const function = options_.host->FindFunction(name, count);
  const bool is_stored = view_span_ || options_.trigger != nullptr || options_.is_table_rule;
  if (function == nullptr || !function->is_direct_only || !is_stored) return function;
  return Fail(span, ErrorCode::kInvalid,
              "unsafe use of {}(): the program lets only its own statements call it", name);
}

Binder::ExprOr Binder::BindHostCall(const ast::Call& from, Scope& scope) {
  const std::string_view name = from.name.text;
  const size_t count = from.operands.size();
  if (count > options_.host->max_arguments) {
    return WithDetail(Fault::kTooManyArguments, name,
                      Fail(from.span, ErrorCode::kLimit, "a call has at most {} arguments",
                           options_.host->max_arguments));
  }
  ASSIGN_OR_RETURN(const Verdict verdict,
                   Authorize({.action = Access::Action::kCall, .part = name}, from.span));
  if (verdict == Verdict::kIgnore) return NewConstant(arena_, Value());
  ASSIGN_OR_RETURN(HostFunction * function, FindHostFunction(name, count, from.span));
  if (function == nullptr) return nullptr;
  if (function->kind != HostFunction::Kind::kScalar)
    return BindHostAggregate(from, *function, scope);
  if (from.over != nullptr || from.filter != nullptr || !from.order_by.empty()) {
    return Fail(from.span, ErrorCode::kInvalid,
                "OVER, FILTER and ORDER BY need an aggregate, and {}() is none", name);
  }
  ASSIGN_OR_RETURN(const Exprs arguments, BindAll(from.operands, scope));
  return NewHostCall(*function, arguments, Place(from.span));
}

Expr* Binder::NewHostCall(HostFunction& function, Exprs arguments, Span span) {
  using enum ScalarFunction::Stability;
  const auto gives_any = [](std::span<const DataType>) { return DataType::kAny; };
  const ScalarFunction* scalar = arena_.New<ScalarFunction>(
      ScalarFunction{.name = function.name,
                     .signature = {gives_any, DataType::kAny},
                     .stability = function.is_deterministic ? kConstant : kVolatile,
                     .host = &function});
  Expr* call = NewCall(*scalar, arguments, span);
  call->number = options_.is_table_rule;
  return call;
}

Binder::ExprOr Binder::BindRedefinedMatch(const ast::Expr& from, Exprs operands) {
  const bool is_like = from.kind == ast::ExprKind::kLike;
  ASSIGN_OR_RETURN(HostFunction * function,
                   FindHostFunction(is_like ? "like" : "glob", operands.size(), from.span));
  const bool is_own = function != nullptr && function->kind == HostFunction::Kind::kScalar;
  if (!is_own && !(is_like && options_.like_heeds_case && !options_.is_table_rule)) return nullptr;
  const std::span<const Expr*> arguments = arena_.CopyArray(operands);
  std::swap(arguments[0], arguments[1]);
  return is_own ? NewHostCall(*function, arguments, Place(from.span))
                : NewCall(kLikeHeedingCase, arguments, Place(from.span));
}

absl::StatusOr<Verdict> Binder::Authorize(Access access, Span span) const {
  if (!authorizes()) return Verdict::kAllow;
  access.through = view_name_.empty() && options_.trigger != nullptr
                       ? options_.trigger->trigger_name
                       : view_name_;
  absl::StatusOr<Verdict> verdict = options_.host->Authorize(access);
  if (!verdict.ok()) return At(Place(span), verdict.status());
  return verdict;
}

Binder::ExprOr Binder::AuthorizeRead(const ScopeTable& table, std::string_view column,
                                     const Expr* value, Span span) {
  if (table.stored_name.empty()) return value;
  table.was_read = true;
  ASSIGN_OR_RETURN(
      const Verdict verdict,
      Authorize({Access::Action::kRead, table.stored_name, column, table.database}, span));
  return verdict == Verdict::kIgnore ? NewConstant(arena_, Value()) : value;
}

absl::Status Binder::AuthorizeCounting(const Scope& scope, Span span) const {
  for (const ScopeTable& table : scope.tables) {
    if (table.stored_name.empty() || table.was_read) continue;
    RETURN_IF_ERROR(
        Authorize({Access::Action::kRead, table.stored_name, "", table.database}, span).status());
  }
  return absl::OkStatus();
}

}  // namespace minisql::bound
