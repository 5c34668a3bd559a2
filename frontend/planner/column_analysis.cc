#include "frontend/planner/column_analysis.h"

#include <algorithm>
#include <vector>

#include "base/call_stack.h"
#include "frontend/planner/cost_model.h"

namespace minisql::plan {
namespace {

using bound::Expr;
using bound::Kind;
using Op = ast::BinaryOp;

// Intersecting the ranges of many terms is quadratic. The rest are left to a filter.
constexpr size_t kMaxIntersections = 32;

bool Reads(const Expr& expr, Slots slots) {
  bool reads = false;
  bound::ForEachSlot(expr, [&](Slot slot) { reads |= slots.contains(slot); });
  return reads;
}

class ColumnAnalysis {
 public:
  ColumnAnalysis(const AccessRequest& request, const KeyColumn& key, NodeArena& arena)
      : request_(request), key_(key), collation_(CollationOf(key.order)), arena_(arena) {}

  Finding All(bound::Exprs terms, NodeList<const Expr*>* exact) {
    Finding all = {.share = 1};
    NodeList<const Restriction*> parts;
    for (const Expr* term : terms) {
      const Finding part = parts.size() < kMaxIntersections ? Of(*term) : Finding();
      all.exact &= part.restriction != nullptr && part.exact;
      if (part.restriction == nullptr) continue;
      if (part.exact && exact != nullptr) exact->Add(arena_, term);
      parts.Add(arena_, part.restriction);
      all.may_widen |= part.may_widen;
      if (part.only_values()) {
        all.values = all.only_values() ? std::min(all.values, part.values) : part.values;
        all.share = 0;
      } else if (!all.only_values()) {
        // Two ends mostly come close together.
        const bool second_end = all.share <= kOneEndShare && part.share <= kOneEndShare;
        all.share = second_end ? kTwoEndsShare : all.share * part.share;
      }
    }
    if (!parts.empty()) all.restriction = Combine(Restriction::Kind::kAll, parts);
    return all;
  }

 private:
  bool IsColumn(const Expr& expr) const { return IsKeyColumn(expr, *request_.source, key_); }
  bool IsKnown(const Expr& expr) const {
    return !expr.varies() ||
           (!expr.Has(bound::kVolatile) && request_.lookup && !Reads(expr, request_.source->slots));
  }

  const Restriction* New(const Restriction& restriction) {
    return arena_.New<Restriction>(restriction);
  }
  const Restriction* Combine(Restriction::Kind kind, const NodeList<const Restriction*>& parts) {
    return parts.size() == 1 ? parts[0] : New({.kind = kind, .parts = parts.span()});
  }

  Finding Of(const Expr& term) {
    // A term of which nothing is found is left to a filter.
    if (term.height > kShallowDepth && !StackHasRoom(term.height * kWalkBytes)) return {};
    switch (term.kind) {
      case Kind::kCompare:
        return OfComparison(term);
      case Kind::kAnd:
        return All(term.operands, nullptr);
      case Kind::kOr:
        return Any(term.operands);
      case Kind::kInList:
        return OfList(term);
      case Kind::kInSubquery:
        if (term.operands.size() != 1 || !IsColumn(term.operand(0)) || request_.lookup) return {};
        if (term.subquery->collations[0] != collation_) return {};
        return {New({.kind = Restriction::Kind::kInSubquery, .term = &term}), kSubqueryValues, 0,
                /*exact=*/false, /*may_widen=*/true};
      case Kind::kLike:
      case Kind::kGlob:
        return OfPattern(term);
      default:
        return {};
    }
  }

  Finding OfComparison(const Expr& term) {
    const size_t side = IsColumn(term.operand(0)) ? 0 : 1;
    const Expr& value = term.operand(1 - side);
    if (!IsColumn(term.operand(side)) || !IsKnown(value)) return {};
    const bool with_null = value.kind == Kind::kConstant && value.value.is_null();
    if (term.compares_as != collation_ && !with_null) return {};
    const Op op = side == 0 ? term.op : bound::Mirror(term.op);
    Finding finding = {New({.op = op, .term = &term, .value = &value})};
    if (op == Op::kEqual || op == Op::kIs) {
      finding.values = 1;
    } else {
      finding.share = op == Op::kNotEqual || op == Op::kIsNot ? kUnequalShare : kOneEndShare;
    }
    return finding;
  }

  Finding OfList(const Expr& term) {
    const bound::Exprs items = term.operands.subspan(1);
    const auto count = static_cast<double>(items.size());
    if (!IsColumn(term.operand(0)) || term.compares_as != collation_) return {};
    if (request_.lookup && count > kMaxLookupValues) return {};
    if (!std::all_of(items.begin(), items.end(),
                     [&](const Expr* item) { return IsKnown(*item); })) {
      return {};
    }
    return {New({.kind = Restriction::Kind::kInList, .term = &term}), count};
  }

  Finding OfPattern(const Expr& term) {
    const Expr& pattern = term.operand(1);
    if (!IsColumn(term.operand(0)) || term.operands.size() != 2 || pattern.varies()) return {};
    const std::vector<Column>& columns = request_.source->table->columns;
    // Other columns may hold numbers and blobs, which match as text and do not sort as it.
    if (key_.column >= columns.size() || columns[key_.column].type != StorageType::kText) return {};
    // A prefix may end in spaces that such a key has lost.
    if (key_.order.trims) return {};
    if (pattern.kind == Kind::kConstant && pattern.value.is_text() &&
        pattern.value.bytes().find_first_of(term.kind == Kind::kLike ? "%_" : "*?[") == 0) {
      return {};
    }
    return {New({.kind = Restriction::Kind::kPrefix, .term = &term, .value = &pattern}), 0,
            kTwoEndsShare, /*exact=*/false};
  }

  Finding Any(bound::Exprs terms) {
    Finding any;
    NodeList<const Restriction*> parts;
    for (const Expr* term : terms) {
      const Finding part = Of(*term);
      if (part.restriction == nullptr) return {};
      parts.Add(arena_, part.restriction);
      any.values += part.values;
      any.share = std::min(kUnequalShare, any.share + part.share);
      any.exact &= part.exact;
      any.may_widen |= part.may_widen;
    }
    if (request_.lookup && static_cast<double>(parts.size()) + any.values > 2 * kMaxLookupValues) {
      return {};
    }
    any.restriction = Combine(Restriction::Kind::kAny, parts);
    return any;
  }

  const AccessRequest& request_;
  KeyColumn key_;
  Collation collation_;
  NodeArena& arena_;
};

}  // namespace

bool IsKeyColumn(const Expr& expr, const bound::Source& source, const KeyColumn& key) {
  if (expr.kind == Kind::kColumn) return expr.slot == source.slots[key.column];
  return key.column < source.definitions.size() && source.definitions[key.column] != nullptr &&
         Same(expr, *source.definitions[key.column]);
}

Finding AnalyzeColumn(const AccessRequest& request, const KeyColumn& key, NodeArena& arena,
                      NodeList<const Expr*>* exact) {
  return ColumnAnalysis(request, key, arena).All(request.terms, exact);
}

}  // namespace minisql::plan
