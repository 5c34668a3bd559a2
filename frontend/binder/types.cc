// The static type of each kind of expression. The functions have theirs in their own tables.

#include "absl/container/inlined_vector.h"
#include "frontend/binder/bound.h"

namespace minisql::bound {
namespace {

using enum DataType;
using Op = ast::BinaryOp;

DataType TypeOfArithmetic(Op op, DataType left, DataType right) {
  if (left == kNull || right == kNull) return kNull;
  if (op == Op::kConcat) return kText;
  if (op > Op::kConcat) return kInteger;
  if (left == kReal || right == kReal) return kReal;
  // Any other result of two integers may overflow, and then is a real.
  const bool is_rest = op == Op::kRemainder || op == Op::kModulo;
  return is_rest && left == kInteger && right == kInteger ? kInteger : kNumber;
}

DataType TypeOfCast(ast::TypeKind to, DataType from) {
  switch (to) {
    case ast::TypeKind::kAny:
      return from;
    case ast::TypeKind::kInt:
      return kInteger;
    case ast::TypeKind::kFloat:
      return kReal;
    case ast::TypeKind::kNumeric:
    case ast::TypeKind::kDateTime:
      return IsNumeric(from) ? from : kNumber;
    case ast::TypeKind::kText:
      return kText;
    case ast::TypeKind::kBlob:
      return kBlob;
  }
  return kAny;
}

DataType TypeOfCall(const Expr& call) {
  absl::InlinedVector<DataType, 16> types;
  for (const Expr* argument : call.operands) types.push_back(argument->type);
  return ResultTypeOf(*call.function, {types.data(), types.size()});
}

// Of every `stride`th operand from `first` on, and of the last.
DataType CommonTypeOf(Exprs operands, size_t first, size_t stride) {
  DataType type = operands.back()->type;
  for (size_t i = first; i < operands.size(); i += stride)
    type = CommonType(type, operands[i]->type);
  return type;
}

}  // namespace

bool IsUnchangedBy(Affinity affinity, DataType type) {
  if (affinity == Affinity::kText) return type != kAny && !IsNumeric(type);
  return affinity != Affinity::kNumeric || (type != kAny && type != kText);
}

DataType InferType(const Expr& expr) {
  switch (expr.kind) {
    case Kind::kConstant:
      return TypeOf(expr.value);
    case Kind::kParameter:
    case Kind::kColumn:
    case Kind::kOuter:
      return expr.type;
    case Kind::kLet:
      return expr.operands.back()->type;
    case Kind::kNegate:
      return TypeOfArithmetic(Op::kSubtract, kInteger, expr.operand(0).type);
    case Kind::kCast:
      return TypeOfCast(expr.cast_to, expr.operand(0).type);
    case Kind::kAffinity: {
      const DataType type = expr.operand(0).type;
      if (IsUnchangedBy(expr.affinity, type)) return type;
      return expr.affinity == Affinity::kText && IsNumeric(type) ? kText : kAny;
    }
    case Kind::kArithmetic:
      return TypeOfArithmetic(expr.op, expr.operand(0).type, expr.operand(1).type);
    case Kind::kCase:
      return CommonTypeOf(expr.operands, 1, 2);
    case Kind::kCoalesce:
    case Kind::kExtreme:
      return CommonTypeOf(expr.operands, 0, 1);
    case Kind::kCall:
      return TypeOfCall(expr);
    case Kind::kScalar:
      return expr.subquery->select->columns[expr.number].data_type;
    case Kind::kBitNot:
    case Kind::kNot:
    case Kind::kTruth:
    case Kind::kCompare:
    case Kind::kAnd:
    case Kind::kOr:
    case Kind::kInList:
    case Kind::kLike:
    case Kind::kGlob:
    case Kind::kExists:
    case Kind::kInSubquery:
    case Kind::kAny:
      return kInteger;
  }
  return kAny;
}

DataType InferType(const Aggregate& aggregate) {
  switch (aggregate.kind) {
    case AggregateKind::kCount:
    case AggregateKind::kGrouping:
      return kInteger;
    case AggregateKind::kSum: {
      // A sum of integers fails where it would overflow.
      const DataType type = aggregate.arguments[0]->type;
      return IsNumeric(type) ? type : kNumber;
    }
    case AggregateKind::kTotal:
    case AggregateKind::kAvg:
    case AggregateKind::kVarPop:
    case AggregateKind::kVarSamp:
    case AggregateKind::kStddevPop:
    case AggregateKind::kStddevSamp:
      return kReal;
    case AggregateKind::kMin:
    case AggregateKind::kMax:
      return aggregate.arguments[0]->type;
    case AggregateKind::kGroupConcat:
      return kText;
    case AggregateKind::kHost:
      break;
  }
  return kAny;
}

DataType InferType(const WindowCall& call) {
  const Exprs arguments = call.call.arguments;
  switch (call.function) {
    case WindowFunction::kRowNumber:
    case WindowFunction::kRank:
    case WindowFunction::kDenseRank:
    case WindowFunction::kNtile:
      return kInteger;
    case WindowFunction::kPercentRank:
    case WindowFunction::kCumeDist:
      return kReal;
    case WindowFunction::kLag:
    case WindowFunction::kLead:
      return CommonType(arguments[0]->type, arguments.size() > 2 ? arguments[2]->type : kNull);
    case WindowFunction::kFirstValue:
    case WindowFunction::kLastValue:
    case WindowFunction::kNthValue:
      return arguments[0]->type;
    case WindowFunction::kAggregate:
      return InferType(call.call);
  }
  return kAny;
}

}  // namespace minisql::bound
