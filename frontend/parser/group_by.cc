// GROUP BY. Each of its elements stands for some sets of terms, and the clause for their product:
//
//   a, ROLLUP (b, c)   is   (a, b, c), (a, b), (a)

#include <utility>
#include <vector>

#include "base/limits.h"
#include "frontend/parser/query_grammar.h"

namespace minisql::syntax {
namespace {

constexpr size_t kMaxGroupingSets = 4096;
// Terms may repeat, so few sets can still be large.
constexpr size_t kMaxGroupingMembers = 64 * kMaxGroupingSets;

size_t MembersOf(const std::vector<std::vector<uint32_t>>& sets) {
  size_t members = 0;
  for (const std::vector<uint32_t>& set : sets) members += set.size();
  return members;
}

}  // namespace

void QueryGrammar::ReadGroupBy(ast::SelectCore* core) {
  Expect("BY");
  Items<const ast::Expr*> terms;
  GroupingSets sets = ReadGroupingElement(&terms);
  while (Accept(",")) sets = Product(std::move(sets), ReadGroupingElement(&terms));
  if (Is("WITH") && sets.size() == 1) {
    Advance();
    ExpectWord("ROLLUP");
    GroupingSets parts;
    for (const uint32_t term : sets[0]) parts.push_back({term});
    sets = Rollup(parts);
  }
  core->group_by = Keep(terms);
  if (sets.size() == 1 && !terms.empty()) return;
  Items<ast::List<uint32_t>> kept;
  for (const std::vector<uint32_t>& set : sets) kept.push_back(Keep(set));
  core->grouping_sets = Keep(kept);
}

QueryGrammar::GroupingSets QueryGrammar::ReadGroupingElement(Items<const ast::Expr*>* terms) {
  GroupingSets sets;
  if (IsWord("GROUPING") && Peek().kind == TokenKind::kWord && SameName(Peek().text(), "SETS")) {
    const Nesting nesting(this);
    Advance();
    Advance();
    Expect("(");
    size_t members = 0;
    do {
      const GroupingSets more = ReadGroupingElement(terms);
      sets.insert(sets.end(), more.begin(), more.end());
      CheckGroupingSets(sets.size(), members += MembersOf(more));
    } while (Accept(","));
    Expect(")");
    return sets;
  }
  const bool is_cube = IsWord("CUBE");
  if ((!is_cube && !IsWord("ROLLUP")) || Peek().symbol != "(") return {ReadGroupingSet(terms)};
  Advance();
  Advance();
  GroupingSets parts;
  do {
    parts.push_back(ReadGroupingSet(terms));
    CheckGroupingSets(parts.size(), 0);
  } while (Accept(","));
  Expect(")");
  if (!is_cube) return Rollup(parts);
  sets.emplace_back();
  for (const std::vector<uint32_t>& part : parts) sets = Product(std::move(sets), {part, {}});
  return sets;
}

// `a`, `(a, b)` or `()`.
std::vector<uint32_t> QueryGrammar::ReadGroupingSet(Items<const ast::Expr*>* terms) {
  std::vector<uint32_t> set;
  if (Accept("(", ")")) return set;
  const ast::Expr* expr = ReadExpr();
  for (const ast::Expr* term :
       expr->kind == ast::ExprKind::kRow ? expr->operands : ast::ExprList(&expr, 1)) {
    set.push_back(terms->size());
    terms->push_back(term);
  }
  CheckLimit(terms->size(), kMaxColumns, "GROUP BY terms");
  return set;
}

QueryGrammar::GroupingSets QueryGrammar::Rollup(const GroupingSets& parts) {
  GroupingSets sets(1);
  size_t members = 0;
  for (const std::vector<uint32_t>& part : parts) {
    std::vector<uint32_t> longer = sets.back();
    longer.insert(longer.end(), part.begin(), part.end());
    members += longer.size();
    if (!CheckGroupingSets(sets.size() + 1, members)) break;
    sets.push_back(std::move(longer));
  }
  return {sets.rbegin(), sets.rend()};
}

QueryGrammar::GroupingSets QueryGrammar::Product(GroupingSets left, const GroupingSets& right) {
  if (!CheckGroupingSets(left.size() * right.size(),
                         MembersOf(left) * right.size() + MembersOf(right) * left.size())) {
    return left;
  }
  GroupingSets sets;
  for (std::vector<uint32_t>& first : left) {
    for (const std::vector<uint32_t>& second : right) {
      std::vector<uint32_t>& set = sets.emplace_back();
      if (right.size() == 1) {
        set.swap(first);
      } else {
        set = first;
      }
      set.insert(set.end(), second.begin(), second.end());
    }
  }
  return sets;
}

bool QueryGrammar::CheckGroupingSets(size_t sets, size_t members) {
  CheckLimit(sets, kMaxGroupingSets, "grouping sets");
  CheckLimit(members, kMaxGroupingMembers, "terms in all grouping sets together");
  return !failed();
}

}  // namespace minisql::syntax
