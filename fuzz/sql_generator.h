// Turns any bytes into a script whose results SQL fixes, so that two engines must agree on them.
//
// 1. Every expression has one type, so no result depends on which of 1 and 1.0 a group keeps.
// 2. Floats are small multiples of a power of two, so their sums are exact in any order.
// 3. A query with LIMIT is sorted by all of its columns.
// 4. No change depends on the order in which it meets rows.
// 5. It keeps clear of the differences that docs/sql.md lists.

#ifndef MINISQL_FUZZ_SQL_GENERATOR_H_
#define MINISQL_FUZZ_SQL_GENERATOR_H_

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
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

enum class SqlType : uint8_t { kInt, kFloat, kText };

// A column, or anything else that an expression can start from.
struct Term {
  std::string sql;
  SqlType type = SqlType::kInt;
  bool is_stored = false;  // A table's own column.
};
using Terms = std::vector<Term>;

struct Relation {
  std::string name;
  Terms columns;
  size_t cost = 1;  // How many tables it reads.
};

// Writes expressions and queries over some relations.
class QueryGenerator {
 public:
  QueryGenerator(Choices& choices, std::vector<Relation> relations, size_t max_tables)
      : choices_(choices), relations_(std::move(relations)), tables_left_(max_tables) {}

  std::vector<SqlType> Types();
  std::string Literal(SqlType type);
  std::string Expr(SqlType type, const Terms& scope, int depth);
  std::string Condition(const Terms& scope, int depth);
  // Its columns are c0, c1 and so on. `outer` is what a correlated query may name.
  std::string Select(const std::vector<SqlType>& types, const Terms& outer, int depth);
  // ORDER BY all of `columns`, and perhaps LIMIT.
  std::string TotalOrder(size_t columns, bool limited);
  // A WITH clause, whose table later queries may read.
  std::string With();

  static Relation RelationOf(std::string name, const std::vector<SqlType>& types, size_t cost);

 private:
  SqlType AnyType() { return static_cast<SqlType>(choices_.Below(5) % 3); }
  std::string Leaf(SqlType type, const Terms& scope);
  std::string Operation(SqlType type, const Terms& scope, int depth);
  std::string Expand(std::string_view pattern, const Terms& scope, int depth);
  std::string Comparator();
  std::string ColumnComparison(const Terms& scope);
  std::string Comparison(const Terms& scope, int depth);
  std::string SearchCondition(const Terms& scope);
  std::string Bound(const Term& column);
  std::string Core(const std::vector<SqlType>& types, const Terms& outer, int depth);
  Terms Aggregates(const Terms& rows);
  std::string From(Terms* scope, int depth);
  std::string Source(Terms* scope, int depth);

  Choices& choices_;
  std::vector<Relation> relations_;
  // Bounds the work: the rows of all the tables in a statement may multiply.
  size_t tables_left_;
  int aliases_ = 0;
};

struct GeneratedStatement {
  std::string sql;
  bool is_query = false;
  bool is_sorted = false;
};

// Tables, rows and indexes, then a mix of queries and changes, and last a query for each table.
std::vector<GeneratedStatement> GenerateScript(Choices& choices);

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_SQL_GENERATOR_H_
