// The part of QueryGenerator that writes window functions.
//
// A function that can tell peers apart is ordered by all the terms of its rows. Rows that are still
// peers are then alike, so it does not matter which of them gets which result.

#include <cstddef>
#include <string>
#include <utility>

#include "fuzz/query/query_generator.h"
#include "fuzz/query/terms.h"

namespace minisql::fuzz {

using enum SqlType;

std::string QueryGenerator::Frame(const std::string& unit, bool has_offsets, bool has_fractions) {
  const auto bound = [&](size_t edge) -> std::string {
    if (edge == 0) return "UNBOUNDED PRECEDING";
    if (edge == 4) return "UNBOUNDED FOLLOWING";
    if (edge == 2 || !has_offsets) return "CURRENT ROW";
    const std::string offset = has_fractions && choices_.OneIn(3)
                                   ? choices_.Of({"0.5", "1.25", "2.0"})
                                   : choices_.Of({"1", "2", "0", "3", "7", "40", "1100"});
    return offset + (edge == 1 ? " PRECEDING" : " FOLLOWING");
  };
  size_t start = choices_.Below(4);
  size_t end = 1 + choices_.Below(4);
  if (start > end) std::swap(start, end);
  std::string sql = " " + unit + " ";
  if (end == 2 && choices_.OneIn(2)) {
    sql += bound(start);
  } else {
    sql += "BETWEEN " + bound(start);
    sql += " AND " + bound(end);
  }
  if (!choices_.OneIn(3)) return sql;
  return sql + " EXCLUDE " + choices_.Of({"CURRENT ROW", "GROUP", "TIES", "NO OTHERS"});
}

std::string QueryGenerator::Over(Windows& windows, bool breaks_ties, bool has_frame) {
  const Terms& rows = windows.rows;
  const auto key = [&](const Term& term) {
    return term.sql + (term.type == kText && choices_.OneIn(4) ? " COLLATE NOCASE" : "");
  };
  const auto direction = [&] {
    return choices_.Of({"", "", " DESC", " NULLS LAST", " DESC NULLS FIRST"});
  };
  std::string partition;
  for (size_t count = choices_.Below(4) / 2 + choices_.OneIn(8); count > 0; --count) {
    const Term& term = choices_.Of(rows);
    partition += partition.empty() ? " PARTITION BY " : ", ";
    partition += term.type == kInt && choices_.OneIn(2) ? term.sql + " % 3" : key(term);
  }
  std::string order;
  const size_t keys = choices_.Among<size_t>({1, 1, 1, 0, 2});
  bool is_extreme = false;
  for (size_t i = 0; i < keys; ++i) {
    const Term& term = choices_.Of(rows);
    is_extreme |= IsExtreme(term.type);
    order += (i == 0 ? " ORDER BY " : ", ") + key(term);
    order += direction();
  }
  const std::string unit = choices_.Of({"ROWS", "RANGE", "GROUPS"});
  has_frame = has_frame && !choices_.OneIn(5);
  breaks_ties |= has_frame && unit == "ROWS";
  for (size_t i = 0; breaks_ties && i < rows.size(); ++i)
    order += (order.empty() ? " ORDER BY " : ", ") + rows[i].sql;
  const bool has_offsets = unit != "RANGE" || (keys == 1 && !breaks_ties && !is_extreme);
  const std::string frame = has_frame ? Frame(unit, has_offsets, unit == "RANGE") : "";

  const auto define = [&](const std::string& definition) {
    const std::string name = NewName('v');
    windows.clause +=
        (windows.clause.empty() ? " WINDOW " : ", ") + name + " AS (" + definition + ")";
    return name;
  };
  switch (choices_.Below(6)) {
    case 3:
      return " OVER " + define(partition + order + frame);
    case 4:
      return " OVER (" + define(partition + order) + frame + ")";
    case 5:
      return " OVER " + define(define(partition) + order + frame);
    default:
      return " OVER (" + partition + order + frame + ")";
  }
}

Term QueryGenerator::WindowCall(Windows& windows) {
  const Allowance no_subqueries(*this, 0);
  const Terms& rows = windows.rows;
  const SqlType type = choices_.Of(rows).type;
  const std::string value = Expr(type, rows, choices_.OneIn(4) ? 1 : 0);
  const auto call = [&](const std::string& sql, SqlType result, bool breaks_ties, bool has_frame) {
    return Term{sql + Over(windows, breaks_ties, has_frame), result};
  };
  const auto filter = [&] {
    return choices_.OneIn(4) ? " FILTER (WHERE " + Condition(rows, 0) + ")" : "";
  };
  switch (choices_.Below(12)) {
    case 0:
      return call(choices_.Of({"rank()", "dense_rank()"}), kInt, false, choices_.OneIn(8));
    case 1:
      return call(choices_.Of({"row_number()", "ntile(3)", "ntile(7)", "ntile(500)"}), kInt, true,
                  choices_.OneIn(8));
    case 2: {
      // A share is seldom a multiple of a power of two.
      const Term share = call(choices_.Of({"percent_rank()", "cume_dist()"}), kInt, false, false);
      return {"(+CAST(" + share.sql + " * 1000 AS INT))", kInt};
    }
    case 3: {
      std::string sql = choices_.Of({"lag(", "lead("}) + value;
      const size_t more = choices_.Below(3);
      if (more > 0) sql += ", " + choices_.Of({"1", "2", "0", "5", "1030", "NULL"});
      if (more > 1) sql += ", " + Leaf(type, rows);
      return call(sql + ")", type, true, false);
    }
    case 4:
      return call(choices_.Of({"first_value(", "last_value("}) + value + ")", type, true, true);
    case 5:
      return call("nth_value(" + value + choices_.Of({", 1)", ", 2)", ", 5)"}), type, true, true);
    case 6: {
      // SQLite 3.40 gives NULL for a frame of empty texts, and prints floats in its own way.
      const std::string item = Leaf(choices_.Among({kInt, kText}), rows);
      std::string sql = choices_.OneIn(3)
                            ? "json_group_array(" + item + ")"
                            : "group_concat('.' || " + item + choices_.Of({")", ", '--')"});
      sql += filter();
      const Term joined = call(sql, kText, true, true);
      return {"(substr(" + joined.sql + " || '', 1, 60))", kText};
    }
    case 7: {
      const std::string sql = choices_.OneIn(2) ? "count(*)" : "count(" + value + ")";
      return call(sql + filter(), kInt, false, true);
    }
    default: {
      std::string name = choices_.Of({"min", "max"});
      if (type == kInt && !choices_.OneIn(3)) name = "sum";
      if (type == kFloat && !choices_.OneIn(3)) name = choices_.Of({"sum", "total"});
      if (type == kInt && choices_.OneIn(8)) {
        const Term mean = call("avg(" + value + ")" + filter(), kInt, false, true);
        return {"(+CAST(" + mean.sql + " * 16 AS INT))", kInt};
      }
      return call(name + "(" + value + ")" + filter(), type, false, true);
    }
  }
}

}  // namespace minisql::fuzz
