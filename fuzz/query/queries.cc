// The half of QueryGenerator that writes queries.

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "fuzz/query/query_generator.h"
#include "fuzz/query/terms.h"

namespace minisql::fuzz {
namespace {

using enum SqlType;

Terms Both(Terms first, const Terms& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

Relation QueryGenerator::RelationOf(std::string name, const std::vector<SqlType>& types,
                                    Cost cost) {
  Relation relation = {.name = std::move(name), .cost = cost};
  for (const SqlType type : types) {
    relation.columns.push_back({fmt::format("c{}", relation.columns.size()), type});
  }
  return relation;
}

bool QueryGenerator::CanRead() const {
  return std::ranges::any_of(relations_, [&](const Relation& r) { return r.cost <= budget_; });
}

std::string QueryGenerator::NewName(char letter) { return fmt::format("{}{}", letter, names_++); }

Relation QueryGenerator::AffordableRelation() {
  std::vector<const Relation*> affordable;
  for (const Relation& relation : relations_) {
    if (relation.cost <= budget_) affordable.push_back(&relation);
  }
  return *choices_.Of(affordable);
}

std::string QueryGenerator::Read(const Relation& relation, Terms* rows) {
  const std::string alias = NewName('a');
  budget_ -= relation.cost;
  std::ranges::move(relation.ColumnsAs(alias), std::back_inserter(*rows));
  return relation.name + " AS " + alias;
}

std::string QueryGenerator::FunctionRows(const Terms& scope, Terms* rows) {
  const bool has_text = choices_.OneIn(3);
  const bool is_tree = choices_.OneIn(4);
  std::string document;
  {
    const Allowance no_subqueries(*this, 0);
    const std::string item = has_text ? "$t" : "$i";
    const std::string array = "json_array(" + item + ", " + item + ")";
    document = Expand(choices_.OneIn(2)
                          ? array
                          : "CASE $i WHEN 1 THEN '[]' WHEN 2 THEN NULL ELSE " + array + " END",
                      scope, 1);
  }
  const Relation relation = {
      .name = (is_tree ? "json_tree(" : "json_each(") + document + ")",
      .columns = {{"atom", has_text ? kText : kInt}, {"key", kInt}, {"fullkey", kText}},
      .cost = std::min<Cost>(budget_, 1)};
  return Read(relation, rows);
}

std::string QueryGenerator::Source(const Terms& outer, Terms* rows, int depth) {
  if (depth <= 0 || !choices_.OneIn(4)) return Read(AffordableRelation(), rows);
  const std::vector<SqlType> types = Types();
  std::string select = Select(types, choices_.OneIn(2) ? outer : Terms(), depth - 1);
  if (choices_.OneIn(4)) {
    select += TotalOrder(types.size());
    select += Limit();
  }
  return Read(RelationOf("(" + select + ")", types, 0), rows);
}

std::string QueryGenerator::From(const Terms& outer, Terms* rows, int depth, bool is_nested) {
  // In SQLite 3.40 a constant ON that is false also drops the rows of a later RIGHT or FULL JOIN.
  const bool keeps_right = choices_.OneIn(outer.empty() ? 3 : 2);
  // It loses rows too if such a join has a function that reads an outer query.
  std::string sql = choices_.OneIn(16) ? FunctionRows(keeps_right ? Terms() : outer, rows)
                                       : Source(outer, rows, depth);
  for (int sources = 1; sources < 5 && CanRead(); ++sources) {
    // A query that runs once for each outer row has the most to get wrong in a join.
    const bool wants_join = sources == 1 && (is_nested || (!outer.empty() && choices_.OneIn(2)));
    if (!wants_join && choices_.Below(5) < 3) break;
    const std::string join =
        keeps_right && !choices_.OneIn(4)
            ? choices_.Of({" RIGHT JOIN ", " FULL JOIN ", " FULL JOIN "})
            : choices_.Of({" JOIN ", " JOIN ", " LEFT JOIN ", " LEFT JOIN ", " CROSS JOIN ", ", "});
    Terms right;
    sql += join;
    if (!is_nested && budget_ >= 2 * kSmallTableCost && choices_.OneIn(8)) {
      const std::string nested = From({}, &right, 0, /*is_nested=*/true);
      sql += nested.find(" AS ") == nested.rfind(" AS ") ? nested : "(" + nested + ")";
    } else if (!keeps_right && choices_.OneIn(6)) {
      sql += FunctionRows(Both(outer, *rows), &right);
    } else {
      sql += Source(outer, &right, depth);
    }
    const Terms left = std::exchange(*rows, Both(*rows, right));
    if (join == ", " || join == " CROSS JOIN ") continue;
    const auto is_key = [](const Term& column) { return column.sql.ends_with(".x0"); };
    if (!is_nested && sources == 1 && is_key(left[0]) && is_key(right[0]) &&
        std::ranges::count_if(right, is_key) == 1 && left[0].type == right[0].type &&
        choices_.OneIn(4)) {
      budget_ = 0;  // Any other table would take the bare name for its own column.
      rows->push_back({"x0", left[0].type});
      return sql + " USING (x0)";
    }
    sql += " ON ";
    sql += choices_.OneIn(4) ? ColumnComparison(*rows) : CompareWithOneOf(left, choices_.Of(right));
    if (!outer.empty() && choices_.OneIn(2)) {
      sql += " AND " + CompareWithOneOf(outer, choices_.Of(*rows));
    }
    if (!choices_.OneIn(3)) continue;
    if (keeps_right) {
      // It also loses such rows if it answers a pattern from an index. A plus sign prevents that.
      const std::string condition = SearchCondition(*rows);
      sql += (condition.find_first_of("%*_") != std::string::npos ? " AND +" : " AND ") + condition;
    } else {
      sql += " AND " + Condition(*rows, depth - 1);
      // A subquery there may run for each row of the whole join.
      if (sql.find("SELECT") != std::string::npos) break;
    }
  }
  return sql;
}

std::string QueryGenerator::Where(const Terms& outer, const Terms& rows, int depth) {
  std::vector<std::string> terms;
  const bool correlates = !outer.empty() && !rows.empty() && choices_.OneIn(2);
  if (correlates) terms.push_back(CompareWithOneOf(outer, choices_.Of(rows)));
  const size_t filter = choices_.Below(outer.empty() ? 14 : 24);
  if (filter < 5) terms.push_back(Condition(Both(outer, rows), depth));
  if (filter >= 4 && filter < 8 && !rows.empty()) terms.push_back(SearchCondition(rows));
  // Only here: inside a value, SQLite lets a collation spread to all the expression around it.
  if (filter == 8 && !rows.empty()) {
    const Term& column = choices_.Of(rows);
    terms.push_back(column.sql + " COLLATE NOCASE" + Comparator());
    terms.back() += Bound(column);
  }
  return terms.empty() ? "" : " WHERE " + absl::StrJoin(terms, " AND ");
}

// One row of aggregates, to which every row of the source matters.
std::string QueryGenerator::Summary(const std::vector<SqlType>& types, const Terms& outer,
                                    int depth) {
  Terms rows;
  std::string clauses = " FROM " + From(outer, &rows, depth);
  clauses += Where(outer, rows, depth);
  std::string sql = "SELECT ";
  for (size_t i = 0; i < types.size(); ++i) {
    sql += fmt::format("{}{} AS c{}", i == 0 ? "" : ", ", Aggregate(types[i], rows).sql, i);
  }
  return sql + clauses;
}

std::string QueryGenerator::Core(const std::vector<SqlType>& types, const Terms& outer, int depth) {
  if (CanRead() && choices_.OneIn(10)) return Summary(types, outer, depth);
  Terms rows;
  std::string clauses = CanRead() ? " FROM " + From(outer, &rows, depth) : "";
  clauses += Where(outer, rows, depth);
  Terms scope = Both(outer, rows);

  // A subquery would take an aggregate in its scope for one of its own, so groups get none.
  const bool grouped = !rows.empty() && choices_.OneIn(5);
  const Allowance allowance(*this, grouped ? 0 : budget_);
  if (grouped) {
    scope = {{"count(*)", kInt}};
    for (size_t more = choices_.Below(4); more > 0; --more) {
      scope.push_back(Aggregate(AnyType(), rows));
    }
    const size_t keys = choices_.Below(3);
    for (size_t i = 0; i < keys; ++i) {
      Term key = choices_.Of(rows);
      if (key.type == kInt && choices_.OneIn(4)) key = {"(" + key.sql + " % 3)", kInt};
      clauses += (i == 0 ? " GROUP BY " : ", ") + key.sql;
      scope.push_back(key);
    }
    if (keys > 0 && choices_.OneIn(3)) clauses += " HAVING " + Condition(scope, 1);
  }
  if (!rows.empty() && (!grouped || scope.size() > 1) && choices_.OneIn(5)) {
    Windows windows = {grouped ? scope : rows};
    // In SQLite a subquery would take a window function in its scope for one of its own.
    budget_ = 0;
    for (size_t count = 1 + choices_.Below(3); count > 0; --count)
      scope.insert(scope.end(), 3, WindowCall(windows));
    clauses += windows.clause;
  }
  std::string sql = choices_.OneIn(5) ? "SELECT DISTINCT " : "SELECT ";
  // Bare columns are what lets a plan use an index's order, or pass a filter down.
  if (choices_.OneIn(3)) depth = 0;
  for (size_t i = 0; i < types.size(); ++i) {
    const std::string value = depth > 0 && CanRead() && choices_.OneIn(3)
                                  ? ScalarSubquery(types[i], scope, depth - 1)
                                  : Expr(types[i], scope, depth);
    sql += fmt::format("{}{} AS c{}", i == 0 ? "" : ", ", value, i);
  }
  return sql + clauses;
}

std::string QueryGenerator::Select(const std::vector<SqlType>& types, const Terms& outer,
                                   int depth) {
  const Cost before = budget_;
  std::string sql = Core(types, outer, depth);
  for (int parts = 1; parts < 3 && choices_.OneIn(6); ++parts) {
    // The rows of the parts add up, so the dearest part decides.
    const Cost left = std::exchange(budget_, before);
    sql += choices_.Of({" UNION ", " UNION ALL ", " UNION ALL ", " INTERSECT ", " EXCEPT "});
    sql += Core(types, outer, depth - 1);
    budget_ = std::min(budget_, left);
  }
  latest_cost_ = before - budget_;
  return sql;
}

std::string QueryGenerator::Subquery(const std::vector<SqlType>& types, const Terms& outer,
                                     int depth) {
  const Allowance allowance(*this, budget_);
  return "(" + Select(types, outer, depth) + ")";
}

std::string QueryGenerator::ScalarSubquery(SqlType type, const Terms& outer, int depth) {
  const Allowance allowance(*this, budget_);
  const size_t relations = relations_.size();
  std::string sql = "(" + With(outer);
  const size_t form = choices_.Below(8);
  if (form < 3) {
    std::string select = Select({type}, outer, depth);
    select += " ORDER BY 1" + choices_.Of({"", " DESC"}) + " LIMIT 1";
    // As a value, a query with DISTINCT may give a row that its OFFSET skips in SQLite 3.40.
    sql += form == 2 ? "SELECT c0 FROM (" + select + " OFFSET 2)" : select;
  } else if (form == 3 && type == kInt) {
    sql += "SELECT count(*) FROM (" + Select(Types(), outer, depth);
    sql += Limit() + ")";
  } else {
    sql += Summary({type}, outer, depth);
  }
  relations_.resize(relations);
  return sql + ")";
}

std::string QueryGenerator::Search() {
  Terms rows;
  std::string sql = "SELECT * FROM " + Read(AffordableRelation(), &rows);
  sql += " WHERE " + SearchCondition(rows);
  while (choices_.OneIn(4)) {
    sql += choices_.Of({" AND ", " OR "});
    sql += SearchCondition(rows);
  }
  return sql;
}

std::string QueryGenerator::SubqueriesOfEachRow() {
  Terms rows;
  const std::string from = " FROM " + Read(AffordableRelation(), &rows);
  std::string sql = "SELECT *";
  for (int count = 0; count < 3 && CanRead(); ++count) {
    sql += ", " + ScalarSubquery(choices_.OneIn(2) ? AnyType() : kInt, rows, 1);
  }
  return sql + from;
}

std::string QueryGenerator::WindowsOfEachRow() {
  Windows windows;
  std::string clauses = " FROM " + Read(AffordableRelation(), &windows.rows);
  clauses += Where({}, windows.rows, 0);
  std::string sql = "SELECT *";
  for (size_t count = 1 + choices_.Below(4); count > 0; --count)
    sql += ", " + WindowCall(windows).sql;
  return sql + clauses + windows.clause;
}

std::string QueryGenerator::TotalOrder(size_t columns) {
  std::string sql;
  const size_t first = choices_.Below(columns);
  for (size_t i = 0; i < columns; ++i) {
    sql += fmt::format(
        "{} {}{}", i == 0 ? " ORDER BY" : ",", 1 + (first + i) % columns,
        choices_.Of({"", "", "", " DESC", " DESC", " NULLS LAST", " DESC NULLS FIRST"}));
  }
  return sql;
}

std::string QueryGenerator::Limit() {
  const auto count = [&]() -> std::string {
    if (choices_.OneIn(12)) {
      return choices_.Of({"1023", "1024", "1025", "-1", "4294967297", "9223372036854775807"});
    }
    const Cost most = std::clamp<Cost>(latest_cost_, 2, 11);
    const Cost bits = choices_.OneIn(3) ? 2 : most - choices_.Below(most / 2);
    return std::to_string(choices_.Below(size_t{1} << bits));
  };
  const std::string limit = " LIMIT " + count();
  return choices_.OneIn(3) ? limit + " OFFSET " + count() : limit;
}

std::string QueryGenerator::CommonTable(const Terms& outer, Relation* table) {
  // Half of the budget lets it be read twice.
  const Allowance allowance(*this, choices_.OneIn(4) ? budget_ : budget_ / 2);
  const std::vector<SqlType> types = Types();
  std::string select = Select(types, outer, 1);
  *table = RelationOf(table->name, types, std::max<Cost>(latest_cost_, 1));
  if (choices_.OneIn(5)) {
    select += TotalOrder(types.size());
    select += Limit();
  }
  return table->name + " AS (" + select + ")";
}

// Its first column counts the steps, and the others have few values.
std::string QueryGenerator::RecursiveTable(const Terms& outer, Relation* table) {
  *table = RelationOf(table->name, {kInt, kInt, kText}, kSmallTableCost);
  Terms rows = table->ColumnsAs(table->name);
  std::string from = table->name;
  std::string compound = choices_.Of({"UNION ALL", "UNION"});
  size_t steps = 4;
  const Allowance allowance(*this, std::min(budget_, kSmallTableCost));
  if (CanRead() && choices_.OneIn(2)) {
    Terms joined;
    from += choices_.Of({" JOIN ", " LEFT JOIN "});
    from += Read(AffordableRelation(), &joined);
    from += " ON " + CompareWithOneOf(rows, choices_.Of(joined));
    rows = Both(rows, joined);
    compound = "UNION";  // Or the rows would multiply at each step.
    table->cost = 6;
  } else if (choices_.OneIn(6)) {
    steps = 1100;
    table->cost = 10;
  }
  budget_ = 0;
  const std::string first = Expr(kInt, outer, 1);
  const std::string number = Expr(kInt, rows, 1);
  const std::string text = Expr(kText, rows, 1);
  return fmt::format(
      "{0}(c0, c1, c2) AS (SELECT 0, {1}, 'a' {2} SELECT {0}.c0 + 1, {3} % 5, substr({4}, 1, 2) "
      "FROM {5} WHERE {0}.c0 < {6})",
      table->name, first, compound, number, text, from, steps);
}

std::string QueryGenerator::With(const Terms& outer) {
  if (!CanRead() || !choices_.OneIn(outer.empty() ? 5 : 10)) return "";
  std::vector<std::string> tables;
  bool recurs = false;
  do {
    Relation table = {.name = NewName('w')};
    const bool is_recursive = choices_.OneIn(3);
    recurs |= is_recursive;
    tables.push_back(is_recursive ? RecursiveTable(outer, &table) : CommonTable(outer, &table));
    // Each copy makes it likelier to be read.
    relations_.insert(relations_.end(), 4, table);
  } while (tables.size() < 3 && choices_.OneIn(4));
  return (recurs ? "WITH RECURSIVE " : "WITH ") + absl::StrJoin(tables, ", ") + " ";
}

}  // namespace minisql::fuzz
