#include <fmt/core.h>

#include <algorithm>

#include "fuzz/sql_generator.h"

namespace minisql::fuzz {

using enum SqlType;

Relation QueryGenerator::RelationOf(std::string name, const std::vector<SqlType>& types,
                                    size_t cost) {
  Relation relation = {.name = std::move(name), .cost = cost};
  for (const SqlType type : types) {
    relation.columns.push_back({fmt::format("c{}", relation.columns.size()), type});
  }
  return relation;
}

std::vector<SqlType> QueryGenerator::Types() {
  std::vector<SqlType> types(1 + choices_.Below(3));
  for (SqlType& type : types) type = AnyType();
  return types;
}

std::string QueryGenerator::Literal(SqlType type) {
  if (choices_.OneIn(8)) return "NULL";
  if (type == kInt)
    return choices_.Of({"0", "1", "2", "3", "4", "5", "7", "10", "-1", "-3", "300"});
  if (type == kFloat)
    return choices_.Of({"0.0", "1.0", "2.0", "2.5", "0.25", "-1.0", "-1.5", "7.75"});
  return choices_.Of({"'a'", "'ab'", "'abc'", "'b'", "'B'", "'Ab'", "''", "'é'", "'1'", "'10'",
                      "'2.5'", "'a%'", "'a b'"});
}

std::string QueryGenerator::Leaf(SqlType type, const Terms& scope) {
  Terms fitting;
  std::ranges::copy_if(scope, std::back_inserter(fitting), [&](auto& t) { return t.type == type; });
  return fitting.empty() || choices_.OneIn(5) ? Literal(type) : choices_.Of(fitting).sql;
}

// In a pattern, $i, $f and $t stand for an expression of that type, and $c for a condition.
std::string QueryGenerator::Expand(std::string_view pattern, const Terms& scope, int depth) {
  std::string sql;
  for (size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] != '$') {
      sql += pattern[at];
    } else if (const char kind = pattern[++at]; kind == 'c') {
      sql += Condition(scope, depth - 1);
    } else {
      sql += Expr(kind == 'i' ? kInt : kind == 'f' ? kFloat : kText, scope, depth - 1);
    }
  }
  return sql;
}

std::string QueryGenerator::Operation(SqlType type, const Terms& scope, int depth) {
  if (type == kInt) {
    return Expand(
        choices_.Of({"($i + $i)", "($i - $i)", "($i * ($i % 9))", "($i / $i)", "($i % $i)",
                     "(- $i)", "(+ $i)", "($i & $i)", "abs($i)", "length($t)", "CAST($f AS INT)",
                     "(CAST($t AS INT) % 99)", "instr($t, $t)", "($c)"}),
        scope, depth);
  }
  if (type == kFloat) {
    return Expand(choices_.Of({"($f + $f)", "($f - $i)", "($f * ($i % 9))", "($f / 2)", "(- $f)",
                               "abs($f)", "round($f)", "CAST($i AS REAL)"}),
                  scope, depth);
  }
  return Expand(choices_.Of({"($t || $t)", "($t || $i)", "upper($t)", "lower($t)", "typeof($f)",
                             "substr($t, $i % 4, 2)", "CAST($i AS TEXT)", "replace($t, 'a', $t)"}),
                scope, depth);
}

std::string QueryGenerator::Expr(SqlType type, const Terms& scope, int depth) {
  const size_t choice = depth <= 0 ? 0 : choices_.Below(10);
  if (choice < 5) return Leaf(type, scope);
  if (choice < 8) return Operation(type, scope, depth);
  if (choice == 8 || tables_left_ == 0) {
    std::string pattern = choices_.Of({"coalesce($x, $x)", "nullif($x, $x)", "max($x, $x)",
                                       "iif($c, $x, $x)", "CASE WHEN $c THEN $x END",
                                       "CASE $i WHEN $i THEN $x WHEN 2 THEN $x ELSE $x END"});
    for (size_t at = 0; (at = pattern.find("$x", at)) != std::string::npos;) {
      pattern[++at] = "ift"[static_cast<int>(type)];
    }
    return Expand(pattern, scope, depth);
  }
  const std::string select = Select({type}, scope, depth - 1);
  return "(" + select + " ORDER BY 1" + choices_.Of({"", " DESC"}) + " LIMIT 1)";
}

// A constant to compare a column with: often of its type, and at times of another.
std::string QueryGenerator::Bound(const Term& column) {
  if (!choices_.OneIn(4)) return Literal(column.type);
  if (column.type == kText) return column.is_stored ? choices_.Of({"1", "10", "2.5"}) : "'aa'";
  if (column.is_stored && choices_.OneIn(3)) return choices_.Of({"'1'", "'2.5'", "' 3'"});
  return choices_.Of(
      {"2", "2.0", "2.5", "-0.5", "9223372036854775807", "-9223372036854775808", "1e30", "x'00'"});
}

// The kind of condition that an index can answer.
std::string QueryGenerator::SearchCondition(const Terms& scope) {
  const Term& column = choices_.Of(scope);
  const std::string negation = choices_.OneIn(4) ? " NOT" : "";
  const std::string bound = Bound(column);
  switch (choices_.Below(8)) {
    case 0:
      return column.sql + " = " + bound;
    case 1:
      return column.sql + negation + " BETWEEN " + bound + " AND " + Bound(column);
    case 2: {
      std::string items = bound;
      for (size_t more = choices_.Below(4); more > 0; --more) items += ", " + Bound(column);
      return column.sql + negation + " IN (" + items + ")";
    }
    case 3:
      return column.sql + " IS" + negation + (choices_.OneIn(3) ? " " + bound : " NULL");
    case 4:
      return column.sql + negation +
             choices_.Of({" LIKE 'a%'", " LIKE 'AB%'", " LIKE '1%'", " LIKE '%b'", " LIKE 'a_'",
                          " LIKE 'ab'", " LIKE 'a!%%' ESCAPE '!'", " GLOB 'a*'", " GLOB '[Aa]b*'"});
    case 5:
      return bound + choices_.Of({" < ", " <= ", " > ", " >= "}) + column.sql;
    default:
      return column.sql + choices_.Of({" < ", " <= ", " > ", " >= ", " <> "}) + bound;
  }
}

std::string QueryGenerator::Comparator() {
  return choices_.Of({" = ", " = ", " = ", " < ", " >= ", " <> ", " IS ", " IS NOT "});
}

// The kind of condition that a join can answer: any column against one of the latest.
std::string QueryGenerator::ColumnComparison(const Terms& scope) {
  const Term& right = scope[scope.size() - 1 - choices_.Below(std::min<size_t>(scope.size(), 3))];
  Terms comparable;
  std::ranges::copy_if(scope, std::back_inserter(comparable), [&](const Term& left) {
    return (left.type == kText) == (right.type == kText) || (left.is_stored && right.is_stored);
  });
  const Term& left = choices_.Of(comparable);
  return left.sql + Comparator() + right.sql;
}

std::string QueryGenerator::Comparison(const Terms& scope, int depth) {
  if (!scope.empty() && choices_.OneIn(2)) return ColumnComparison(scope);
  const std::string op = Comparator();
  if (choices_.OneIn(10)) return Expand("($i, $t)" + op + "($i, $t)", scope, depth - 1);
  const std::string left = choices_.Of({"$i", "$i", "$f", "$t"});
  return Expand(left + op + (left == "$t" ? left : choices_.Of({"$i", "$f"})), scope, depth);
}

std::string QueryGenerator::Condition(const Terms& scope, int depth) {
  const size_t choice = choices_.Below(depth <= 0 ? 5 : 11);
  if (choice < 3 && !scope.empty()) return SearchCondition(scope);
  if (choice < 5) return Comparison(scope, depth);
  if (choice < 9 || tables_left_ == 0) {
    return Expand(
        choices_.Of({"($c AND $c)", "($c AND $c)", "($c OR $c)", "($c OR $c OR $c)", "(NOT $c)",
                     "($c) IS NOT TRUE", "$i BETWEEN $i AND $f", "$i NOT IN ($i, $f)", "$i"}),
        scope, depth);
  }
  const std::string negation = choices_.OneIn(2) ? "NOT " : "";
  if (choice == 9) return "(" + negation + "EXISTS (" + Select({kInt}, scope, depth - 1) + "))";
  std::vector<SqlType> types = {AnyType()};
  std::string row = Expr(types[0], scope, depth - 1);
  if (choices_.OneIn(4)) row += ", " + Expr(types.emplace_back(AnyType()), scope, 0);
  return "(" + row + ") " + negation + "IN (" + Select(types, scope, depth - 1) + ")";
}

std::string QueryGenerator::Source(Terms* scope, int depth) {
  const std::string alias = fmt::format("a{}", aliases_++);
  Relation relation = choices_.Of(relations_);
  if (relation.cost > tables_left_) relation = relations_[0];
  if (depth > 0 && choices_.OneIn(5)) {
    const std::vector<SqlType> types = Types();
    std::string select = Select(types, {}, depth - 1);
    if (choices_.OneIn(3)) select += TotalOrder(types.size(), /*limited=*/true);
    relation = RelationOf("(" + select + ")", types, 0);
  }
  tables_left_ -= relation.cost;
  for (Term column : relation.columns) {
    column.sql = alias + "." + column.sql;
    scope->push_back(column);
  }
  return relation.name + " AS " + alias;
}

std::string QueryGenerator::From(Terms* scope, int depth) {
  // In SQLite 3.40 a constant ON that is false also drops the rows of a later RIGHT or FULL JOIN.
  const bool keeps_right = choices_.OneIn(3);
  std::string sql = Source(scope, depth);
  for (int sources = 1; tables_left_ > 0 && choices_.Below(5) >= 3; ++sources) {
    const std::string join =
        keeps_right && !choices_.OneIn(3)
            ? choices_.Of({" RIGHT JOIN ", " FULL JOIN "})
            : choices_.Of({" JOIN ", " JOIN ", " LEFT JOIN ", " LEFT JOIN ", " CROSS JOIN ", ", "});
    const size_t left_columns = scope->size();
    sql += join + Source(scope, depth);
    if (join == ", " || join == " CROSS JOIN ") continue;
    const Term left = scope->front();
    const Term right = (*scope)[left_columns];
    if (sources == 1 && left.is_stored && right.is_stored && left.type == right.type &&
        choices_.OneIn(4)) {
      tables_left_ = 0;  // Any other table would take the bare name for its own column.
      scope->push_back({"x0", left.type});
      return sql + " USING (x0)";
    }
    sql += " ON " + ColumnComparison(*scope);
    if (!choices_.OneIn(3)) continue;
    const std::string condition =
        keeps_right ? SearchCondition(*scope) : Condition(*scope, depth - 1);
    // It also loses such rows if it answers a pattern from an index. A plus sign prevents that.
    const bool hide = keeps_right && condition.find_first_of("%*_") != std::string::npos;
    sql += (hide ? " AND +" : " AND ") + condition;
  }
  return sql;
}

Terms QueryGenerator::Aggregates(const Terms& rows) {
  Terms aggregates = {{"count(*)", kInt}};
  for (size_t more = choices_.Below(4); more > 0; --more) {
    const SqlType type = AnyType();
    const std::string name = type == kText ? choices_.Of({"min", "max", "count"})
                                           : choices_.Of({"min", "max", "count", "sum", "total"});
    std::string sql = name + choices_.Of({"(", "(", "(DISTINCT "});
    const size_t tables_left = std::exchange(tables_left_, 0);
    sql += Expr(type, rows, 1) + ")";
    if (choices_.OneIn(8)) sql += " FILTER (WHERE " + Condition(rows, 0) + ")";
    tables_left_ = tables_left;
    aggregates.push_back({sql, name == "count" ? kInt : name == "total" ? kFloat : type});
  }
  return aggregates;
}

std::string QueryGenerator::Core(const std::vector<SqlType>& types, const Terms& outer, int depth) {
  Terms rows;
  std::string clauses = tables_left_ == 0 ? "" : " FROM " + From(&rows, depth);
  Terms scope = outer;
  scope.insert(scope.end(), rows.begin(), rows.end());
  const size_t filter = choices_.Below(12);
  if (filter < 7) clauses += " WHERE " + Condition(scope, depth);
  // Only here: inside a value, SQLite lets a collation spread to all the expression around it.
  if (filter == 7 && !rows.empty()) {
    const Term& column = choices_.Of(rows);
    clauses += " WHERE " + column.sql + " COLLATE NOCASE" + Comparator();
    clauses += Bound(column);
  }

  // A subquery would take an aggregate in its scope for one of its own, so groups get none.
  const bool grouped = !rows.empty() && choices_.OneIn(4);
  const size_t set_aside = grouped ? std::exchange(tables_left_, 0) : 0;
  if (grouped) {
    scope = Aggregates(rows);
    const size_t keys = choices_.Below(3);
    for (size_t i = 0; i < keys; ++i) {
      Term key = choices_.Of(rows);
      if (key.type == kInt && choices_.OneIn(4)) key = {"(" + key.sql + " % 3)", kInt};
      clauses += (i == 0 ? " GROUP BY " : ", ") + key.sql;
      scope.push_back(key);
    }
    if (keys > 0 && choices_.OneIn(3)) clauses += " HAVING " + Condition(scope, 1);
  }
  std::string sql = choices_.OneIn(5) ? "SELECT DISTINCT " : "SELECT ";
  for (size_t i = 0; i < types.size(); ++i) {
    sql += fmt::format("{}{} AS c{}", i == 0 ? "" : ", ", Expr(types[i], scope, depth), i);
  }
  tables_left_ += set_aside;
  return sql + clauses;
}

std::string QueryGenerator::Select(const std::vector<SqlType>& types, const Terms& outer,
                                   int depth) {
  std::string sql = Core(types, outer, depth);
  for (int parts = 1; parts < 3 && choices_.OneIn(7); ++parts) {
    sql += choices_.Of({" UNION ", " UNION ALL ", " INTERSECT ", " EXCEPT "});
    sql += Core(types, outer, depth - 1);
  }
  return sql;
}

std::string QueryGenerator::TotalOrder(size_t columns, bool limited) {
  std::string sql;
  const size_t first = choices_.Below(columns);
  for (size_t i = 0; i < columns; ++i) {
    sql += fmt::format(
        "{} {}{}", i == 0 ? " ORDER BY" : ",", 1 + (first + i) % columns,
        choices_.Of({"", "", "", " DESC", " DESC", " NULLS LAST", " DESC NULLS FIRST"}));
  }
  if (!limited) return sql;
  sql += choices_.Of({" LIMIT 1", " LIMIT 2", " LIMIT 3", " LIMIT 0"});
  return sql + choices_.Of({"", "", " OFFSET 1", " OFFSET 4"});
}

std::string QueryGenerator::With() {
  if (choices_.OneIn(3)) {
    relations_.push_back(RelationOf("w", {kInt, kText}, 1));
    return "WITH RECURSIVE w(c0, c1) AS (SELECT 0, 'a' UNION" + choices_.Of({" ALL", ""}) +
           " SELECT c0 + 1, substr(c1 || 'b', 1, 2) FROM w WHERE c0 < 4) ";
  }
  const std::vector<SqlType> types = Types();
  const size_t tables_left = std::exchange(tables_left_, 2);
  const std::string select = Select(types, {}, 1);
  relations_.push_back(RelationOf("w", types, 2));
  tables_left_ = tables_left;
  return "WITH w AS (" + select + ") ";
}

}  // namespace minisql::fuzz
