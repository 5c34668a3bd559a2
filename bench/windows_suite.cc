// Window functions over a table that is not in their order.

#include "bench/engine.h"
#include "bench/suites.h"

namespace minisql::bench {

void RunWindows(const Settings& settings) {
  const int64_t rows = settings.rows / 2;
  const std::pair<const char*, const char*> calls[] = {
      {"Window: `rank` in 100 partitions, per row",
       "rank() OVER (PARTITION BY shop ORDER BY price)"},
      {"Window: `row_number` in partitions of 4, per row",
       "row_number() OVER (PARTITION BY id / 4 ORDER BY price)"},
      {"Window: running sum, per row", "sum(price) OVER (ORDER BY id)"},
      {"Window: `lag` of a text, per row",
       "length(lag(name) OVER (PARTITION BY shop ORDER BY id))"},
      {"Window: moving average of 100 rows, per row",
       "avg(price) OVER (ORDER BY id ROWS 99 PRECEDING) > 5000"},
      // Over a frame of some hundred rows, SQLite 3.40 gives wrong maxima.
      {"Window: moving maximum of 100 rows, per row",
       "max(price) OVER (ORDER BY id ROWS 99 PRECEDING)"},
      {"Window: `RANGE` with offsets, per row",
       "count(*) OVER (ORDER BY price RANGE BETWEEN 10 PRECEDING AND 10 FOLLOWING)"},
      {"Window: 11 rows with `EXCLUDE`, per row",
       "sum(price) OVER (ORDER BY id ROWS BETWEEN 5 PRECEDING AND 5 FOLLOWING EXCLUDE CURRENT "
       "ROW)"}};
  std::vector<Work> works;
  for (const auto& [name, call] : calls) works.push_back({name, "SQLite", 1});
  Compare(settings, works, [&](Side side) {
    const auto connection = Connect(side, FreshPath(settings, "windows"));
    connection->Run("CREATE TABLE t(id INTEGER PRIMARY KEY, shop INT, price INT, name TEXT)");
    connection->Run(fmt::format(
        "INSERT INTO t WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) "
        "SELECT i, i * 31 % 100, i * 7919 % 10007, 'item ' || i FROM n",
        rows));
    std::vector<Sample> samples;
    for (const auto& call : calls) {
      const std::string sql =
          fmt::format("SELECT sum(x) FROM (SELECT {} AS x FROM t)", call.second);
      samples.push_back(Time(rows, [&] { return connection->Run(sql); }));
    }
    return samples;
  });
}

}  // namespace minisql::bench
