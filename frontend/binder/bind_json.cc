// Which values are JSON: see functions/json.h.
//
// As in SQLite, the result of a JSON function stays JSON through all that hands a value on as it
// is, such as CASE or a subquery in an expression. As a column of a query in FROM it is text, but
// for the value of json_each() in one that is merged.

#include <algorithm>

#include "frontend/binder/binder.h"
#include "frontend/functions/json.h"

namespace minisql::bound {
namespace {

constexpr Column kTypeColumn = {.name = "type", .data_type = DataType::kText};

// It may be NULL too.
bool IsAlwaysJson(const Expr& expr) {
  if (expr.kind == Kind::kConstant) return expr.value.is_null();
  if (expr.kind != Kind::kCall) return false;
  return expr.function->json.gives ||
         (expr.function->name == "json_extract" && expr.operands.size() > 2);
}

// Whether it gives the text that is its first operand, or NULL, but needs that operand as it is.
bool KeepsFirstText(const Expr& expr) {
  if (expr.kind == Kind::kCast) return expr.cast_to == ast::TypeKind::kText;
  return expr.kind == Kind::kCall && expr.function->name == "nullif";
}

// Whether the expression may give this operand's value as its own.
bool HandsOn(const Expr& expr, size_t operand) {
  switch (expr.kind) {
    case Kind::kCase:
      return operand % 2 == 1 || operand + 1 == expr.operands.size();
    case Kind::kCoalesce:
      return true;
    case Kind::kLet:
      return operand == 1;
    case Kind::kAffinity:
      return expr.affinity == Affinity::kNone;
    default:
      return false;
  }
}

}  // namespace

bool Binder::MayBeJsonColumn(const Expr* expr) {
  return (expr->kind == Kind::kColumn || expr->kind == Kind::kOuter) && expr->column != nullptr &&
         expr->column->may_be_json;
}

Expr* Binder::NewCall(const ScalarFunction& function, Exprs arguments, Span span) {
  const std::span<const Expr*> operands = arena_.CopyArray(arguments);
  const ScalarFunction::JsonRole role = function.json;
  for (size_t i = role.first_argument; role.argument_step != 0 && i < operands.size();
       i += role.argument_step) {
    operands[i] = AsJson(*operands[i], span);
  }
  Expr* call = NewExpr(arena_, Kind::kCall, operands);
  call->function = &function;
  call->type = InferType(*call);
  call->span = span;
  if (function.stability == ScalarFunction::Stability::kVolatile) call->traits |= kVolatile;
  return call;
}

const Expr* Binder::AsJson(const Expr& expr, Span span) {
  const Expr* json = JsonFormOf(expr, span);
  return json != nullptr ? json : NewCall(functions::kValueAsJson, {{&expr}}, span);
}

const Expr* Binder::JsonFormOf(const Expr& expr, Span span) {
  if (IsAlwaysJson(expr)) return &expr;
  if (!HasStack()) return nullptr;  // BindExpr() is about to fail.
  if (expr.kind == Kind::kCall && expr.function->name == "json_extract") {
    return NewCall(functions::kExtractAsJson, expr.operands, expr.span);
  }
  if (KeepsFirstText(expr))
    return JsonFormOf(expr.operand(0), span) == expr.operands[0] ? &expr : nullptr;
  if (expr.kind == Kind::kScalar) return JsonFormOfSubquery(expr, span);
  if (expr.kind == Kind::kOuter && MayBeJsonColumn(&expr)) {
    return std::ranges::find(captured_json_, expr.slot, &CapturedJson::value)->json;
  }
  if (MayBeJsonColumn(&expr)) {
    return NewCall(functions::kTypedValueAsJson,
                   {{&expr, NewColumn(arena_, expr.slot + 1, &kTypeColumn)}}, span);
  }
  return JsonFormOfChoice(expr, span);
}

const Expr* Binder::JsonFormOfChoice(const Expr& expr, Span span) {
  std::span<const Expr*> operands;
  for (size_t i = 0; i < expr.operands.size(); ++i) {
    const Expr* json = HandsOn(expr, i) ? JsonFormOf(expr.operand(i), span) : nullptr;
    if (json == nullptr) continue;
    if (operands.empty()) operands = arena_.NewArray<const Expr*>(expr.operands.size());
    operands[i] = json;
  }
  if (operands.empty()) return nullptr;
  for (size_t i = 0; i < operands.size(); ++i) {
    if (operands[i] != nullptr) continue;
    operands[i] = HandsOn(expr, i) ? NewCall(functions::kValueAsJson, {{expr.operands[i]}}, span)
                                   : expr.operands[i];
  }
  if (std::ranges::equal(operands, expr.operands)) return &expr;
  Expr* copy = NewExpr(arena_, expr.kind, operands);
  copy->slot = expr.slot;
  copy->traits |= expr.traits;
  return copy;
}

// Unless its value is always JSON, the query gets one more column.
const Expr* Binder::JsonFormOfSubquery(const Expr& scalar, Span span) {
  Select& select = *scalar.subquery->select;
  NodeList<const Expr*> forms;
  bool is_always = true;
  bool is_never = true;
  for (const Core& core : select.cores) {
    for (size_t i = scalar.number; i < core.values.size(); i += core.outputs.size())
      is_always &= JsonFormOf(*core.values[i], span) == core.values[i];
    const Expr& output = *core.outputs[scalar.number];
    const Expr* json = JsonFormOf(output, span);
    is_always &= json == &output;
    is_never &= json == nullptr;
    forms.Add(arena_, json != nullptr ? json : NewCall(functions::kValueAsJson, {{&output}}, span));
  }
  if (is_always) return &scalar;
  // Where rows are compared, one more column could change which one comes first.
  const auto is_fixed = [&](const Core& core) {
    return core.op != ast::CompoundOp::kUnionAll || (core.distinct && select.offset != nullptr) ||
           !core.values.empty();
  };
  if (is_never || std::ranges::any_of(select.cores, is_fixed)) return nullptr;
  const size_t added = select.columns.size();
  for (size_t i = 0; i < forms.size(); ++i) select.cores[i].outputs.Add(arena_, forms[i]);
  const std::span<Column> columns = arena_.NewArray<Column>(added + 1);
  std::ranges::copy(select.columns, columns.begin());
  columns[added] = {.name = "json", .data_type = DataType::kText};
  select.columns = columns;
  select.slots = counts_.NewSlots(columns.size());
  return ScalarOf(*scalar.subquery, added);
}

}  // namespace minisql::bound
