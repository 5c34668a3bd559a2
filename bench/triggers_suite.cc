// Inserts that fire a trigger, in one transaction.

#include "bench/engine.h"
#include "bench/suites.h"

namespace minisql::bench {

void RunTriggers(const Settings& settings) {
  const int64_t rows = settings.rows / 5;
  const std::pair<const char*, const char*> triggers[] = {
      {"logs the row", "AFTER INSERT ON t BEGIN INSERT INTO log VALUES (NULL, NEW.id, NEW.price)"},
      {"keeps a sum",
       "AFTER INSERT ON t BEGIN UPDATE total SET sum = sum + NEW.price WHERE shop = NEW.shop"},
      {"tests the row",
       "BEFORE INSERT ON t WHEN NEW.price < 0 BEGIN SELECT RAISE(ABORT, 'negative')"}};
  std::vector<Work> works;
  for (const auto& [name, body] : triggers) {
    works.push_back({fmt::format("Trigger that {}: prepared insert", name), "SQLite", 1});
    works.push_back(
        {fmt::format("Trigger that {}: `INSERT ... SELECT`, per row", name), "SQLite", 1});
  }
  Compare(settings, works, [&](Side side) {
    std::vector<Sample> samples;
    for (const auto& trigger : triggers) {
      const auto connection = Connect(side, FreshPath(settings, "triggers"));
      connection->Run("CREATE TABLE t(id INTEGER PRIMARY KEY, shop INT, price INT, name TEXT)");
      connection->Run("CREATE TABLE log(n INTEGER PRIMARY KEY, id INT, price INT)");
      connection->Run("CREATE TABLE total(shop INTEGER PRIMARY KEY, sum INT)");
      connection->Run(
          "INSERT INTO total WITH n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 99) "
          "SELECT i, 0 FROM n");
      connection->Run(fmt::format("CREATE TRIGGER fired {}; END", trigger.second));
      const auto insert = connection->Prepare("INSERT INTO t VALUES (NULL, ?, ?, 'an item')");
      samples.push_back(Time(rows, [&] {
        connection->Run("BEGIN");
        for (int64_t row = 0; row < rows; ++row) {
          insert->BindInt(1, static_cast<int64_t>(Mix(row) % 100));
          insert->BindInt(2, row % 10007);
          insert->Run();
        }
        connection->Run("COMMIT");
        return connection->Run("SELECT max(id) FROM t");
      }));
      samples.push_back(Time(rows, [&] {
        connection->Run("INSERT INTO t SELECT NULL, shop, price, name FROM t");
        return connection->Run(
            "SELECT max(id), (SELECT max(n) FROM log), (SELECT sum(sum) FROM total) FROM t");
      }));
    }
    return samples;
  });
}

}  // namespace minisql::bench
