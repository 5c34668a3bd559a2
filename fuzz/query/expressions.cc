// The half of QueryGenerator that writes expressions.

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "fuzz/query/query_generator.h"
#include "fuzz/query/script.h"
#include "fuzz/query/terms.h"

namespace minisql::fuzz {
namespace {

using enum SqlType;

// What stands for each type in a pattern.
constexpr std::string_view kTypeLetters = "iftIF";

}  // namespace

SqlType QueryGenerator::AnyType() {
  if (relations_.empty() || choices_.OneIn(3)) return static_cast<SqlType>(choices_.Below(4) % 3);
  return choices_.Of(choices_.Of(relations_).columns).type;
}

std::vector<SqlType> QueryGenerator::Types() {
  std::vector<SqlType> types(1 + choices_.Below(3));
  for (SqlType& type : types) type = AnyType();
  return types;
}

std::string QueryGenerator::Literal(SqlType type) {
  if (choices_.OneIn(8)) return "NULL";
  if (type == kExtremeInt) {
    // Half of them lie where doubles stop being exact, and the rest where encodings grow or end.
    if (!choices_.OneIn(2)) {
      return choices_.Of({"9007199254740992", "9007199254740993", "9007199254740991",
                          "9007199254740995", "-9007199254740992", "-9007199254740993"});
    }
    return choices_.Of({"0", "-1", "127", "128", "-129", "65536", "2147483648", "-2147483649",
                        "4294967296", "1000000000000000001", "9223372036854775806",
                        "9223372036854775807", "-9223372036854775807", "-9223372036854775808"});
  }
  if (type == kExtremeFloat) {
    if (!choices_.OneIn(2)) {
      return choices_.Of({"9007199254740992.0", "9007199254740996.0", "-9007199254740992.0"});
    }
    return choices_.Of({"0.0", "127.5", "4294967296.0", "2251799813685248.5", "1e18", "1e22",
                        "9223372036854775808.0", "-9223372036854775808.0", "9e999", "-9e999"});
  }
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
  return fitting.empty() || choices_.OneIn(7) ? Literal(type) : choices_.Of(fitting).sql;
}

// In a pattern, $i, $f and $t stand for an expression of that type, $I and $F for an extreme one,
// and $c for a condition.
std::string QueryGenerator::Expand(std::string_view pattern, const Terms& scope, int depth) {
  std::string sql;
  for (size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] != '$') {
      sql += pattern[at];
    } else if (const char kind = pattern[++at]; kind == 'c') {
      sql += Condition(scope, depth - 1);
    } else {
      sql += Expr(static_cast<SqlType>(kTypeLetters.find(kind)), scope, depth - 1);
    }
  }
  return sql;
}

// A dollar sign would start a placeholder, so the paths in these patterns are the short ones.
std::string QueryGenerator::JsonOperation(SqlType type, const Terms& scope, int depth) {
  if (type == kInt) {
    return Expand(choices_.Of({"(json_array($i, $i) ->> ($i & 3))", "json_valid($t)",
                               "(json_object('k', json_array($t, $i)) -> 'k' ->> '[#-1]')",
                               "json_array_length(json_array($f, $t) -> ($i & 1))"}),
                  scope, depth);
  }
  return Expand(choices_.Of({"json_array($i, $t)", "json_quote($t)", "(json_array($t) ->> 0)",
                             "json_object('a', iif($c, json_array($i), $t))",
                             "json_array(coalesce(json_array($t) -> ($i & 1), $t))",
                             "json_type(json_array($i, $f, $t) -> ($i & 3))",
                             "json_patch(json_object('a', $i), json_object('a', $t, 'b', $i))"}),
                scope, depth);
}

std::string QueryGenerator::Operation(SqlType type, const Terms& scope, int depth) {
  if ((type == kInt || type == kText) && choices_.OneIn(12)) {
    // With the empty text, SQLite drops its mark of JSON, which its plans would keep or lose.
    const std::string json = JsonOperation(type, scope, depth);
    return type == kText ? "(" + json + " || '')" : json;
  }
  if (type == kInt && choices_.OneIn(12)) {
    const std::string left = Expr(choices_.Among({kInt, kFloat}), scope, depth - 1);
    const std::string right = Expr(kInt, scope, depth - 1);
    // A plus sign keeps the two forms from differing in affinity.
    return Either("(+(" + left + " DIV " + right + "))",
                  "(+CAST(" + left + " / " + right + " AS INT))");
  }
  if ((type == kInt || type == kFloat) && choices_.OneIn(16)) {
    const std::string left = Expr(type, scope, depth - 1);
    const std::string right = Expr(kInt, scope, depth - 1);
    return Either("(" + left + " MOD " + right + ")", type == kInt
                                                          ? "(" + left + " % " + right + ")"
                                                          : "mod(" + left + ", " + right + ")");
  }
  if (type == kExtremeInt) {
    return Expand(choices_.Of({"($I / 2)", "($I | $i)", "($I % $I)", "(~ $I)", "CAST($F AS INT)",
                               "CAST(CAST($I AS TEXT) AS INT)"}),
                  scope, depth);
  }
  if (type == kText && choices_.OneIn(24)) {
    const std::string count = "(" + Expr(kInt, scope, depth - 1) + " % 999)";
    const std::string sign = choices_.Of({"+", "-"});
    return Either(fmt::format("('2024-02-28' {} INTERVAL {} DAY)", sign, count),
                  fmt::format("date('2024-02-28', ({}{}) || ' days')", sign, count));
  }
  if (type == kExtremeFloat) {
    return Expand(choices_.Of({"(- $F)", "abs($F)", "($F * 2)", "CAST($I AS REAL)"}), scope, depth);
  }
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
  if (choice == 8 || !CanRead()) {
    std::string pattern = choices_.Of(
        {"coalesce($x, $x)", "nullif($x, $x)", "max($x, $x)", "iif($c, $x, $x)",
         "CASE WHEN $c THEN $x END", "CASE $i WHEN $i THEN $x WHEN 2 THEN $x ELSE $x END",
         "CASE ($i, $t) WHEN ($i, $t) THEN $x WHEN (1, 'a') THEN $x END"});
    for (size_t at = 0; (at = pattern.find("$x", at)) != std::string::npos;) {
      pattern[++at] = kTypeLetters[static_cast<size_t>(type)];
    }
    return Expand(pattern, scope, depth);
  }
  return ScalarSubquery(type, scope, depth - 1);
}

// A constant to compare a column with: often of its type, and at times of another.
std::string QueryGenerator::Bound(const Term& column) {
  if (IsExtreme(column.type)) return Literal(choices_.OneIn(3) ? kExtremeFloat : kExtremeInt);
  if (column.type != kText && choices_.OneIn(8)) return std::to_string(choices_.Below(700));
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
      // An outer join of SQLite 3.40 loses rows if it answers a pattern from an index of numbers.
      return (column.type == kText ? "" : "+") + column.sql + negation +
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

// The kind of condition that a join can answer.
std::string QueryGenerator::CompareWithOneOf(const Terms& others, const Term& column) {
  // Values of the same type are the likeliest to be equal.
  const bool same_type = !choices_.OneIn(3);
  Terms comparable;
  std::ranges::copy_if(others, std::back_inserter(comparable), [&](const Term& other) {
    if (same_type) return other.type == column.type;
    return (other.type == kText) == (column.type == kText) || (other.is_stored && column.is_stored);
  });
  if (comparable.empty()) {
    const Term& other = choices_.Of(others);
    const auto number = [](const Term& term) {
      return term.type == kText ? "length(" + term.sql + ")" : term.sql;
    };
    return number(other) + Comparator() + number(column);
  }
  const Term& other = choices_.Of(comparable);
  return other.sql + Comparator() + column.sql;
}

// Any column against one of the latest.
std::string QueryGenerator::ColumnComparison(const Terms& scope) {
  const size_t back = choices_.Below(std::min<size_t>(scope.size(), 3));
  return CompareWithOneOf(scope, scope[scope.size() - 1 - back]);
}

std::string QueryGenerator::Comparison(const Terms& scope, int depth) {
  if (!scope.empty() && choices_.OneIn(2)) return ColumnComparison(scope);
  const std::string op = Comparator();
  if (choices_.OneIn(10)) return Expand("($i, $t)" + op + "($i, $t)", scope, depth - 1);
  const std::string left = choices_.Of({"$i", "$i", "$f", "$t", "$I"});
  if (left == "$I") return Expand(left + op + choices_.Of({"$I", "$F"}), scope, depth);
  return Expand(left + op + (left == "$t" ? left : choices_.Of({"$i", "$f"})), scope, depth);
}

std::string QueryGenerator::Condition(const Terms& scope, int depth) {
  const size_t choice = choices_.Below(depth <= 0 ? 5 : 11);
  if (choice < 3 && !scope.empty()) return SearchCondition(scope);
  if (choice == 3 && choices_.OneIn(6)) {
    const std::string text = Expr(kText, scope, depth - 1) + choices_.Of({"", " NOT"});
    const auto [ours, theirs] = choices_.Among<std::pair<const char*, const char*>>(
        {{" REGEXP '^a'", "'a*'"}, {" RLIKE '[0-9]'", "'*[0-9]*'"}, {" REGEXP 'a.c'", "'*a?c*'"}});
    return "(" + text + Either(ours, std::string(" GLOB ") + theirs) + ")";
  }
  if (choice < 5) return Comparison(scope, depth);
  if (choice < 9 || !CanRead()) {
    return Expand(
        choices_.Of({"($c AND $c)", "($c AND $c)", "($c OR $c)", "($c OR $c OR $c)", "(NOT $c)",
                     "($c) IS NOT TRUE", "$i BETWEEN $i AND $f", "$i NOT IN ($i, $f)", "$i"}),
        scope, depth);
  }
  const std::string negation = choices_.OneIn(2) ? "NOT " : "";
  if (choice == 9) return "(" + negation + "EXISTS " + Subquery({kInt}, scope, depth - 1) + ")";
  if (choices_.OneIn(3)) return Quantified(scope, depth);
  std::vector<SqlType> types = {AnyType()};
  std::string row = Expr(types[0], scope, depth - 1);
  if (choices_.OneIn(4)) row += ", " + Expr(types.emplace_back(AnyType()), scope, 0);
  return "(" + row + ") " + negation + "IN " + Subquery(types, scope, depth - 1);
}

// For SQLite, each row's answer becomes 0, 1 for NULL, or 2. The greatest or the least decides.
std::string QueryGenerator::Quantified(const Terms& scope, int depth) {
  const SqlType type = AnyType();
  // It moves into the subquery, which would take an aggregate or a window function for its own.
  Terms columns;
  std::ranges::copy_if(scope, std::back_inserter(columns),
                       [](const Term& term) { return term.sql.find('(') == std::string::npos; });
  const std::string value = Leaf(type, columns);
  const std::string op = choices_.Of({"=", "<>", "<", "<=", ">", ">="});
  const std::string word = choices_.Of({"ANY", "ALL", "ALL", "SOME"});
  const std::string query = Subquery({type}, scope, depth - 1);
  const std::string name = NewName('q');
  return Either(
      fmt::format("({} {} {} {})", value, op, word, query),
      fmt::format("(SELECT CASE coalesce({0}(coalesce(2 * ({1} {2} {3}.c0), 1)), {4}) "
                  "WHEN 0 THEN 0 WHEN 2 THEN 1 END FROM {5} AS {3})",
                  word == "ALL" ? "min" : "max", value, op, name, word == "ALL" ? 2 : 0, query));
}

Term QueryGenerator::Aggregate(SqlType type, const Terms& rows) {
  const Allowance no_subqueries(*this, 0);
  std::string name = choices_.Of({"min", "max"});
  if (type == kInt && !choices_.OneIn(3)) name = choices_.Of({"count", "count", "sum"});
  if (type == kFloat && !choices_.OneIn(2)) name = choices_.Of({"sum", "total"});
  std::string sql = name + "(";
  if (name == "count" && choices_.OneIn(2)) {
    sql += "*";
  } else {
    sql += choices_.Of({"", "", "", "DISTINCT "});
    sql += Expr(name == "count" ? AnyType() : type, rows, choices_.OneIn(2) ? 1 : 0);
  }
  sql += ")";
  if (choices_.OneIn(8)) sql += " FILTER (WHERE " + Condition(rows, 0) + ")";
  return {sql, type};
}

}  // namespace minisql::fuzz
