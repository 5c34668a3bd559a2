// The part of QueryGenerator that writes the kinds of grouping that SQLite lacks, each with a query
// that gives the same rows there.

#include <fmt/core.h>

#include <cstddef>
#include <string>
#include <vector>

#include "absl/strings/str_join.h"
#include "fuzz/query/query_generator.h"
#include "fuzz/query/script.h"
#include "fuzz/query/terms.h"

namespace minisql::fuzz {
namespace {

using enum SqlType;

// A way to group by three keys. In a set, bit 2 is for the first key, as in grouping().
struct GroupingForm {
  const char* pattern;
  std::vector<int> lacks;
};

const std::vector<GroupingForm>& GroupingForms() {
  static const auto* const forms = new std::vector<GroupingForm>{
      {"ROLLUP ({0}, {1}, {2})", {0, 1, 3, 7}},
      {"{0}, {1}, {2} WITH ROLLUP", {0, 1, 3, 7}},
      {"CUBE ({0}, {1}, {2})", {0, 1, 2, 3, 4, 5, 6, 7}},
      {"{0}, CUBE ({1}, {2})", {0, 1, 2, 3}},
      {"ROLLUP ({0}), ROLLUP (({1}, {2}))", {0, 3, 4, 7}},
      {"GROUPING SETS (({0}, {1}), {2}, (), (), {2})", {1, 6, 7, 7, 6}},
      {"GROUPING SETS ({0}, ROLLUP ({1}, {2})), {0}", {3, 0, 1, 3}},
      {"{0}, {1}, {2}", {0}}};
  return *forms;
}

}  // namespace

// For SQLite it is a UNION ALL of one query for each set.
std::string QueryGenerator::GroupingSets() {
  Terms rows;
  std::string source = " FROM " + From({}, &rows, 1);
  source += Where({}, rows, 0);
  const Allowance no_subqueries(*this, 0);
  // No key is another one, or a part of one.
  Terms keys;
  for (int i = 0; i < 3; ++i) {
    const Term& column = choices_.Of(rows);
    keys.push_back({fmt::format("iif({} > 9, NULL, {})", i, column.sql), column.type});
    if (column.type == kInt && choices_.OneIn(2)) keys.back().sql += " % 3";
  }
  if (rows.size() >= 3 && rows.back().sql != "x0" && choices_.OneIn(2))
    keys.assign(rows.end() - 3, rows.end());
  const GroupingForm& form = choices_.Of(GroupingForms());
  const std::string aggregates = "count(*) AS n, " + Aggregate(AnyType(), rows).sql + " AS a";
  const std::string having = choices_.Of({"1", "1", "n > 1", "k1 IS NULL", "g & 1 OR k0 = k0"});

  std::vector<std::string> parts;
  for (const int lacks : form.lacks) {
    std::string part = "SELECT ";
    std::vector<std::string> kept;
    for (int i = 0; i < 3; ++i) {
      const bool has_key = (lacks >> (2 - i) & 1) == 0;
      part += fmt::format("{} AS k{}, ", has_key ? keys[i].sql : "NULL", i);
      if (has_key) kept.push_back(keys[i].sql);
    }
    parts.push_back(fmt::format("{}{} AS g, {}{}{}{}", part, lacks, aggregates, source,
                                kept.empty() ? "" : " GROUP BY ", absl::StrJoin(kept, ", ")));
  }
  const std::string ours = fmt::format(
      "SELECT {0} AS k0, {1} AS k1, {2} AS k2, grouping({0}, {1}, {2}) AS g, {3}{4} GROUP BY {5}",
      keys[0].sql, keys[1].sql, keys[2].sql, aggregates, source,
      fmt::format(fmt::runtime(form.pattern), keys[0].sql, keys[1].sql, keys[2].sql));
  return Either(choices_.OneIn(2) ? ours + " HAVING " + having
                                  : "SELECT * FROM (" + ours + ") WHERE " + having,
                "SELECT * FROM (" + absl::StrJoin(parts, " UNION ALL ") + ") WHERE " + having);
}

// For SQLite the aggregate is a window function over whole partitions.
std::string QueryGenerator::OrderedAggregates() {
  Terms rows;
  const std::string source = " FROM " + From({}, &rows, 1);
  const Allowance no_subqueries(*this, 0);
  const std::string key = choices_.Of(rows).sql;
  const std::string item = "('.' || " + Leaf(choices_.Among({kInt, kText}), rows) + ")";
  std::string order = " ORDER BY " + choices_.Of(rows).sql;
  order += choices_.Of({"", " DESC", " NULLS LAST", " COLLATE NOCASE DESC"}) + ", " + item;
  const std::string filter = choices_.OneIn(4) ? " FILTER (WHERE " + Condition(rows, 0) + ")" : "";
  const std::string name = choices_.Of({"group_concat", "json_group_array"});
  const bool has_separator = name == "group_concat" && choices_.OneIn(2);
  const std::string arguments = has_separator ? item + ", '; '" : item;
  const std::string ours =
      has_separator && choices_.OneIn(2) ? item + order + " SEPARATOR '; '" : arguments + order;
  return Either(
      fmt::format("SELECT {0}, {1}({2}){3}{4} GROUP BY {0}", key, name, ours, filter, source),
      fmt::format("SELECT DISTINCT {0}, {1}({2}){3} OVER (PARTITION BY {0}{4} ROWS BETWEEN "
                  "UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING){5}",
                  key, name, arguments, filter, order, source));
}

// Times its divisors, the variance of small integers is an integer that SQLite can compute exactly.
std::string QueryGenerator::Spreads() {
  Windows windows;
  const std::string source = " FROM " + Read(AffordableRelation(), &windows.rows);
  const Allowance no_subqueries(*this, 0);
  const std::string value = "(" + Expr(kInt, windows.rows, 1) + " % 100)";
  const std::string name =
      choices_.Of({"variance", "var_samp", "var_pop", "stddev", "stddev_samp", "stddev_pop"});
  const bool is_window = choices_.OneIn(2);
  const std::string over = is_window ? Over(windows, false, true) : "";
  const std::string tail = is_window           ? windows.clause
                           : choices_.OneIn(2) ? " GROUP BY " + choices_.Of(windows.rows).sql
                                               : "";
  const auto call = [&](const std::string& function, const std::string& argument) {
    return function + "(" + argument + ")" + over;
  };
  const std::string count = call("count", value);
  const std::string divisor = name.ends_with("pop") ? count : "nullif(" + count + " - 1, 0)";
  const std::string spread = call(name, value);
  const std::string sum = call("sum", value);
  return "SELECT " +
         Either(fmt::format("round({} * {} * {} * {})", spread,
                            name.starts_with("stddev") ? spread : "1", count, divisor),
                fmt::format("{0} * {1} - {2} * {2} + 0 * {3}", count,
                            call("sum", value + " * " + value), sum, divisor)) +
         source + tail;
}

}  // namespace minisql::fuzz
