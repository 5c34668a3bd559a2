#ifndef MINISQL_FUZZ_QUERY_QUERY_GENERATOR_H_
#define MINISQL_FUZZ_QUERY_QUERY_GENERATOR_H_

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "fuzz/query/terms.h"

namespace minisql::fuzz {

// Writes the expressions and queries of one statement, by the rules in script.h.
class QueryGenerator {
 public:
  // What it writes reads `relations`, at a cost of at most `budget`.
  QueryGenerator(Choices& choices, std::vector<Relation> relations, Cost budget)
      : choices_(choices), relations_(std::move(relations)), budget_(budget) {}

  // Expressions, in expressions.cc.

  // Mostly the type of some column, so that an expression of it has something to read.
  SqlType AnyType();
  std::vector<SqlType> Types();
  std::string Literal(SqlType type);
  std::string Expr(SqlType type, const Terms& scope, int depth);
  std::string Condition(const Terms& scope, int depth);

  // Queries, in queries.cc. `outer` is what a correlated query may name.

  // Its columns are c0, c1 and so on. It spends the cost of its rows.
  std::string Select(const std::vector<SqlType>& types, const Terms& outer, int depth);
  // Plain shapes, in which no clause above can hide a wrong row: a filter on one relation, and
  // subqueries or window functions beside each row of one. The budget must have room for a
  // relation.
  std::string Search();
  std::string SubqueriesOfEachRow();
  std::string WindowsOfEachRow();
  // In summaries.cc. The budget must have room for a relation.
  std::string GroupingSets();
  std::string OrderedAggregates();
  std::string Spreads();
  // ORDER BY all of `columns`.
  std::string TotalOrder(size_t columns);
  // LIMIT and perhaps OFFSET, on the scale of the latest query.
  std::string Limit();
  // A WITH clause or nothing. Later queries may read its tables.
  std::string With(const Terms& outer);

  static Relation RelationOf(std::string name, const std::vector<SqlType>& types, Cost cost);

 private:
  // Lends a part of the statement a budget of its own, and then puts back what there was.
  class Allowance {
   public:
    Allowance(QueryGenerator& generator, Cost budget)
        : generator_(generator), saved_(std::exchange(generator.budget_, budget)) {}
    ~Allowance() { generator_.budget_ = saved_; }
    Allowance(const Allowance&) = delete;
    Allowance& operator=(const Allowance&) = delete;

   private:
    QueryGenerator& generator_;
    Cost saved_;
  };

  std::string Leaf(SqlType type, const Terms& scope);
  std::string Operation(SqlType type, const Terms& scope, int depth);
  std::string JsonOperation(SqlType type, const Terms& scope, int depth);
  std::string Expand(std::string_view pattern, const Terms& scope, int depth);
  std::string Comparator();
  std::string CompareWithOneOf(const Terms& others, const Term& column);
  std::string ColumnComparison(const Terms& scope);
  std::string Comparison(const Terms& scope, int depth);
  std::string SearchCondition(const Terms& scope);
  std::string Bound(const Term& column);
  Term Aggregate(SqlType type, const Terms& rows);

  std::string Quantified(const Terms& scope, int depth);

  // Window functions, in windows.cc.

  // The named windows of one core, and the terms that tell its rows apart.
  struct Windows {
    Terms rows;
    std::string clause;
  };
  Term WindowCall(Windows& windows);
  std::string Over(Windows& windows, bool breaks_ties, bool has_frame);
  std::string Frame(const std::string& unit, bool has_offsets, bool has_fractions);

  // Whether the budget has room for one more relation.
  bool CanRead() const;
  std::string NewName(char letter);
  // These two give a query in parentheses. It runs beside the other subqueries of its row, so it
  // spends nothing.
  std::string Subquery(const std::vector<SqlType>& types, const Terms& outer, int depth);
  std::string ScalarSubquery(SqlType type, const Terms& outer, int depth);
  std::string Summary(const std::vector<SqlType>& types, const Terms& outer, int depth);
  std::string Core(const std::vector<SqlType>& types, const Terms& outer, int depth);
  std::string Where(const Terms& outer, const Terms& rows, int depth);
  // These three add the columns that they bring to `rows`, and require CanRead().
  std::string From(const Terms& outer, Terms* rows, int depth, bool is_nested = false);
  std::string Source(const Terms& outer, Terms* rows, int depth);
  std::string Read(const Relation& relation, Terms* rows);
  // A call of a table-valued function, whose arguments read `scope`. It adds its columns too.
  std::string FunctionRows(const Terms& scope, Terms* rows);
  Relation AffordableRelation();
  // These two give a table's definition, and set its columns and cost.
  std::string CommonTable(const Terms& outer, Relation* table);
  std::string RecursiveTable(const Terms& outer, Relation* table);

  Choices& choices_;
  std::vector<Relation> relations_;
  Cost budget_;
  Cost latest_cost_ = 0;  // Of the latest Select().
  int names_ = 0;
};

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_QUERY_QUERY_GENERATOR_H_
