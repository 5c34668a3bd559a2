// Expressions as text, for EXPLAIN. Long expressions and lists are cut short.

#ifndef MINISQL_FRONTEND_PLAN_PRINT_EXPR_H_
#define MINISQL_FRONTEND_PLAN_PRINT_EXPR_H_

#include <cstddef>
#include <string>
#include <string_view>

#include "frontend/binder/bound.h"
#include "frontend/plan/plan.h"

namespace minisql::plan {

std::string TextOf(const bound::Expr& expr);
std::string TextOfTerms(bound::Exprs terms);
std::string TextOf(SortKeys keys);
std::string TextOf(const Restriction& restriction);

template <typename Items, typename Print>
std::string ListText(const Items& items, std::string_view separator, const Print& print) {
  constexpr size_t kMaxItems = 8;
  std::string text;
  for (size_t i = 0; i < items.size(); ++i) {
    if (i > 0) text += separator;
    if (i == kMaxItems) return text + fmt::format("{} more", items.size() - i);
    text += print(items[i]);
  }
  return text;
}

}  // namespace minisql::plan

#endif  // MINISQL_FRONTEND_PLAN_PRINT_EXPR_H_
