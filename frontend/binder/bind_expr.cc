// Expressions, apart from names and comparisons.

#include <algorithm>

#include "base/error_detail.h"
#include "base/limits.h"
#include "base/text/name.h"
#include "frontend/binder/binder.h"
#include "frontend/host/host.h"

namespace minisql::bound {
namespace {

// Functions that compare their arguments use the collation of the first that has one.
Collation FirstCollation(Exprs arguments) {
  for (const Expr* argument : arguments) {
    if (argument->collation_source != CollationSource::kNone) return argument->collation;
  }
  return Collation::kBinary;
}

}  // namespace

absl::Status Binder::TooDeep(Span span) const {
  return Fail(span, ErrorCode::kLimit,
              "expressions, queries and views are nested too deeply; the limit is {}", kMaxNesting);
}

void Binder::Expect(const Expr& expr, DataType type) {
  if (expr.kind != Kind::kParameter || type == DataType::kAny) return;
  NodeList<DataType>& types = counts_.parameter_types;
  while (types.size() <= expr.number) types.Add(arena_, DataType::kNull);
  types[expr.number] = CommonType(types[expr.number], type);
}

void Binder::Expect(Exprs exprs, DataType type) {
  for (const Expr* expr : exprs) Expect(*expr, type);
}

void Binder::ExpectAlike(Exprs exprs) {
  DataType type = DataType::kNull;
  for (const Expr* expr : exprs) {
    if (expr->kind != Kind::kParameter) type = CommonType(type, expr->type);
  }
  Expect(exprs, type);
}

Binder::ExprOr Binder::BindExpr(const ast::Expr& from, Scope& scope) {
  if (!HasStack()) return At(Place(from.span), StackTooSmall());
  ++depth_;
  ExprOr expr = Dispatch(from, scope);
  --depth_;
  if (!expr.ok()) return expr;
  // This also finds one that is named by its alias.
  if ((*expr)->Has(kHasWindow) && scope.bars_windows != nullptr) {
    return Fail(from.span, ErrorCode::kInvalid,
                "{} cannot use a window function; compute it in a subquery", scope.bars_windows);
  }
  tallest_ = std::max<size_t>(tallest_, (*expr)->height);
  if (tallest_ > kMaxHeight) return TooDeep(from.span);
  NoteHeight((*expr)->height);
  if (!HasStack()) return At(Place(from.span), StackTooSmall());
  return expr;
}

absl::StatusOr<std::span<const Expr*>> Binder::BindAll(ast::ExprList from, Scope& scope) {
  const std::span<const Expr*> all = arena_.NewArray<const Expr*>(from.size());
  for (size_t i = 0; i < from.size(); ++i) {
    ASSIGN_OR_RETURN(all[i], BindExpr(*from[i], scope));
  }
  return all;
}

Binder::ExprOr Binder::Dispatch(const ast::Expr& from, Scope& scope) {
  switch (from.kind) {
    case ast::ExprKind::kLiteral:
      return NewConstant(arena_, from.As<ast::Literal>().value);
    case ast::ExprKind::kColumn:
      return BindColumn(from.As<ast::Column>(), scope);
    case ast::ExprKind::kParameter: {
      Expr* parameter = NewExpr(arena_, Kind::kParameter);
      parameter->number = from.As<ast::Parameter>().index;
      return parameter;
    }
    case ast::ExprKind::kBinary:
      if (from.As<ast::Binary>().op > ast::BinaryOp::kIsNot) return BindOperator(from, scope);
      return BindComparison(from.As<ast::Binary>(), scope);
    case ast::ExprKind::kBetween:
      return BindBetween(from, scope);
    case ast::ExprKind::kInList:
      return BindInList(from, scope);
    case ast::ExprKind::kInSelect:
      return BindInSubquery(from.As<ast::Subquery>(), scope);
    case ast::ExprKind::kCase:
      return BindCase(from.As<ast::Case>(), scope);
    case ast::ExprKind::kCall:
      return BindCall(from.As<ast::Call>(), scope);
    case ast::ExprKind::kExists: {
      ASSIGN_OR_RETURN(Subquery * subquery, BindSubquery(from.As<ast::Subquery>(), scope));
      return NewSubqueryExpr(Kind::kExists, *subquery);
    }
    case ast::ExprKind::kSubquery:
    case ast::ExprKind::kRow: {
      ASSIGN_OR_RETURN(const Exprs row, BindRow(from, scope));
      if (row.size() == 1) return row[0];
      return Fail(from.span, ErrorCode::kInvalid, "this {} has {} columns, where one is expected",
                  from.kind == ast::ExprKind::kRow ? "row value" : "subquery", row.size());
    }
    default:
      return BindOperator(from, scope);
  }
}

Binder::ExprOr Binder::BindOperator(const ast::Expr& from, Scope& scope) {
  ASSIGN_OR_RETURN(const Exprs operands, BindAll(from.operands, scope));
  Expr* expr = nullptr;
  switch (from.kind) {
    case ast::ExprKind::kUnary: {
      const ast::UnaryOp op = from.As<ast::Unary>().op;
      if (op == ast::UnaryOp::kNot) return NewNot(operands[0]);
      if (op != ast::UnaryOp::kPlus)
        Expect(operands, op == ast::UnaryOp::kNegate ? DataType::kNumber : DataType::kInteger);
      if (op == ast::UnaryOp::kNegate) return NewExpr(arena_, Kind::kNegate, operands);
      if (op == ast::UnaryOp::kBitNot) return NewExpr(arena_, Kind::kBitNot, operands);
      // A plus only takes the affinity away.
      if (operands[0]->affinity == Affinity::kNone) return operands[0];
      expr = NewExpr(arena_, Kind::kAffinity, operands);
      break;
    }
    case ast::ExprKind::kCast:
      expr = NewExpr(arena_, Kind::kCast, operands);
      expr->cast_to = from.As<ast::Cast>().type.kind;
      expr->type = InferType(*expr);
      expr->affinity = AffinityOf(expr->cast_to);
      expr->affinity_applied = expr->cast_to != ast::TypeKind::kDateTime;
      Expect(operands, expr->type);
      break;
    case ast::ExprKind::kCollate:
      return WithCollation(*operands[0], from.As<ast::Collate>().collation);
    case ast::ExprKind::kAnd:
      return NewExpr(arena_, Kind::kAnd, operands);
    case ast::ExprKind::kOr:
      return NewOr(operands);
    case ast::ExprKind::kBinary:
      expr = NewArithmetic(arena_, from.As<ast::Binary>().op, operands[0], operands[1]);
      Expect(operands, expr->type);
      expr->span = Place(from.span);
      return expr;
    default:
      ASSIGN_OR_RETURN(const Expr* redefined, BindRedefinedMatch(from, operands));
      if (redefined != nullptr) return from.negated ? NewNot(redefined) : redefined;
      expr =
          NewExpr(arena_, from.kind == ast::ExprKind::kLike ? Kind::kLike : Kind::kGlob, operands);
      expr->span = Place(from.span);
      Expect(operands, DataType::kText);
      return from.negated ? NewNot(expr) : expr;
  }
  // A column's collation passes through a plus and a CAST.
  expr->collation = operands[0]->collation;
  expr->collation_source = operands[0]->collation_source;
  return expr;
}

Binder::ExprOr Binder::WithCollation(const Expr& expr, const ast::Name& name) {
  std::optional<Collation> collation = FindCollation(name.text);
  if (!collation && options_.host != nullptr) collation = options_.host->FindCollation(name.text);
  if (!collation) collation = FindMySqlCollation(name.text);
  if (!collation) {
    return WithDetail(
        Fault::kNoCollation, name.text,
        Fail(name.span, ErrorCode::kNotFound,
             "there is no collation \"{}\"; there are BINARY, NOCASE and RTRIM", name.text));
  }
  Expr* copy = arena_.New<Expr>(expr);
  copy->collation_source = CollationSource::kExplicit;
  copy->collation = *collation;
  return copy;
}

Binder::ExprOr Binder::BindCase(const ast::Case& from, Scope& scope) {
  const ast::ExprList parts = from.operands;
  NodeList<Expr*> lets;
  std::span<const Expr*> base;
  if (from.has_base) {
    ASSIGN_OR_RETURN(base, BindRow(*parts[0], scope));
    if (base.size() > kMaxNesting) return TooDeep(from.span);
    for (const Expr*& part : base) Share(&part, &lets);
  }
  NodeList<const Expr*> operands;
  for (size_t i = from.has_base; i + 1 < parts.size(); i += 2) {
    const Expr* when = nullptr;
    if (from.has_base) {
      ASSIGN_OR_RETURN(const Exprs row, BindRow(*parts[i], scope));
      ASSIGN_OR_RETURN(when, CompareRows(ast::BinaryOp::kEqual, base, row, parts[i]->span));
    } else {
      ASSIGN_OR_RETURN(when, BindExpr(*parts[i], scope));
    }
    ASSIGN_OR_RETURN(const Expr* then, BindExpr(*parts[i + 1], scope));
    operands.Add(arena_, when);
    operands.Add(arena_, then);
  }
  ASSIGN_OR_RETURN(const Expr* otherwise, from.has_else ? BindExpr(*parts.back(), scope)
                                                        : ExprOr(NewConstant(arena_, Value())));
  operands.Add(arena_, otherwise);
  NodeList<const Expr*> results;
  for (size_t i = 1; i < operands.size(); i += 2) results.Add(arena_, operands[i]);
  results.Add(arena_, operands.back());
  ExpectAlike(results.span());
  return Within(lets, NewExpr(arena_, Kind::kCase, operands.span()));
}

Binder::ExprOr Binder::BindCall(const ast::Call& from, Scope& scope) {
  if (options_.host != nullptr) {
    if (ExprOr own = BindHostCall(from, scope); !own.ok() || *own != nullptr) return own;
  }
  const size_t count = from.operands.size();
  if (const AggregateFunction* aggregate = FindAggregate(from))
    return BindAggregate(from, *aggregate, scope);
  if (const BuiltInWindowFunction* function = FindWindowFunction(from.name.text))
    return BindWindowFunction(from, *function, scope);
  const absl::StatusOr<const ScalarFunction*> function = FindScalarFunction(from.name.text, count);
  if (!function.ok() && options_.host != nullptr &&
      options_.host->HasFunctionNamed(from.name.text)) {
    return WithDetail(
        Fault::kArgumentCount, from.name.text,
        Fail(from.span, ErrorCode::kInvalid, "wrong number of arguments to {}()", from.name.text));
  }
  if (!function.ok()) return At(Place(from.name.span), function.status());
  const std::string_view name = (*function)->name;
  if (from.over != nullptr) {
    return Fail(from.span, ErrorCode::kInvalid,
                "OVER needs a window function or an aggregate, and {}() is neither", name);
  }
  if (from.filter != nullptr || !from.order_by.empty()) {
    return Fail(from.span, ErrorCode::kInvalid, "{} needs an aggregate, and {}() is none",
                from.filter != nullptr ? "FILTER" : "ORDER BY", name);
  }
  ASSIGN_OR_RETURN(const std::span<const Expr*> arguments, BindAll(from.operands, scope));
  for (size_t i = 0; i < count; ++i) Expect(*arguments[i], ArgumentTypeOf(**function, i));
  if (name == "coalesce" || name == "ifnull") {
    ExpectAlike(arguments);
    return NewExpr(arena_, Kind::kCoalesce, arguments);
  }
  if (name == "iif" && count == 3) {
    ExpectAlike(arguments.subspan(1));
    return NewExpr(arena_, Kind::kCase, arguments);
  }

  const Collation collation = FirstCollation(arguments);
  if (collation != Collation::kBinary && name == "nullif") {
    NodeList<Expr*> lets;
    Share(arguments.data(), &lets);
    Expr* equal = NewExpr(arena_, Kind::kCompare, arguments);
    equal->compares_as = collation;
    return Within(
        lets, NewExpr(arena_, Kind::kCase, {equal, NewConstant(arena_, Value()), arguments[0]}));
  }
  Expr* call = NewCall(**function, arguments, Place(from.span));
  if (collation != Collation::kBinary && (name == "min" || name == "max")) {
    call->kind = Kind::kExtreme;
    call->op = name == "min" ? ast::BinaryOp::kLess : ast::BinaryOp::kGreater;
    call->compares_as = collation;
  }
  return call;
}

absl::StatusOr<Subquery*> Binder::BindSubquery(const ast::Subquery& from, Scope& scope) {
  Subquery* subquery = arena_.New<Subquery>();
  subquery->number = counts_.subqueries++;
  const Outer outer = {&scope, subquery, open_ != nullptr ? open_->count : 0};
  ASSIGN_OR_RETURN(subquery->select, BindSelect(*from.select, outer, scope.with));
  return subquery;
}

Expr* Binder::NewSubqueryExpr(Kind kind, Subquery& subquery, Exprs values) {
  NodeList<const Expr*> operands;
  for (const Expr* capture : subquery.captures) operands.Add(arena_, capture);
  for (const Expr* value : values) operands.Add(arena_, value);
  Expr* expr = NewExpr(arena_, kind, operands.span());
  expr->subquery = &subquery;
  expr->traits |= kHasSubquery;
  if (subquery.reads_outer) expr->traits |= kReadsOuter;
  expr->height = std::max<uint16_t>(expr->height, subquery.select->height + 1);
  return expr;
}

const Expr* Binder::ScalarOf(Subquery& subquery, uint32_t column) {
  Expr* scalar = NewSubqueryExpr(Kind::kScalar, subquery);
  scalar->number = column;
  scalar->type = InferType(*scalar);
  // SQLite goes by the last core of a compound here.
  scalar->affinity = subquery.select->cores.back().outputs[column]->affinity;
  scalar->collation = Collation::kBinary;
  scalar->collation_source = CollationSource::kNone;
  return scalar;
}

}  // namespace minisql::bound
