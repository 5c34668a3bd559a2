// What the generators of SQL choose with, and what they choose from.

#ifndef MINISQL_FUZZ_QUERY_TERMS_H_
#define MINISQL_FUZZ_QUERY_TERMS_H_

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <vector>

#include "base/sim/choices.h"

namespace minisql::fuzz {

// The first of each list is the simplest, since that is what is chosen once the bytes run out.
class Choices : public sim::Choices {
 public:
  using sim::Choices::Choices;

  std::string Of(std::initializer_list<const char*> texts) {
    return texts.begin()[Below(texts.size())];
  }
  template <typename T>
  const T& Of(const std::vector<T>& items) {
    return items[Below(items.size())];
  }
};

// The extreme types hold numbers at the edges of what integers and doubles can tell apart. They are
// compared, sorted and converted, but never added, since that would overflow or round.
enum class SqlType : uint8_t { kInt, kFloat, kText, kExtremeInt, kExtremeFloat };

inline bool IsExtreme(SqlType type) { return type >= SqlType::kExtremeInt; }

// A column, or anything else that an expression can start from.
struct Term {
  std::string sql;
  SqlType type = SqlType::kInt;
  bool is_stored = false;  // A table's own column.
};
using Terms = std::vector<Term>;

// Work is measured by its logarithm: reading about 2^n rows costs n. So the cost of a join, or of a
// query with a correlated subquery, is the sum of the costs of its parts.
using Cost = size_t;
inline constexpr Cost kSmallTableCost = 4;

struct Relation {
  std::string name;
  Terms columns;
  Cost cost = kSmallTableCost;

  // Its columns, as a query that calls it `alias` names them.
  Terms ColumnsAs(const std::string& alias) const {
    Terms named = columns;
    for (Term& column : named) column.sql = alias + "." + column.sql;
    return named;
  }
};

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_QUERY_TERMS_H_
