// Tables of other shapes than that of items.h, so that no tuning suits that one alone.

#include "bench/engine.h"
#include "bench/suites.h"

namespace minisql::bench {
namespace {

// In statements, ?1 is a row's number, ?2 its address, ?3 its team and ?4 an amount.
struct Shape {
  std::string name;
  std::string keys;
  std::string where;
  // SQLite's own choice for a key that is not one integer would be slower.
  bool without_rowid;
};

Sample ForEachRow(Connection& connection, const std::string& sql,
                  const std::vector<int64_t>& rows) {
  const auto statement = connection.Prepare(sql);
  const auto uses = [&](const char* parameter) { return sql.find(parameter) != std::string::npos; };
  const bool number = uses("?1"), address = uses("?2"), team = uses("?3"), amount = uses("?4");
  Sample sample = Time(std::ssize(rows), [&] {
    char text[] = "user-0000000000000000@example.com";
    uint64_t answer = 0;
    connection.Run("BEGIN");
    for (const int64_t row : rows) {
      const uint64_t mixed = Mix(row);
      for (int i = 0; i < 16; ++i) text[5 + i] = "0123456789abcdef"[mixed >> (4 * i) & 15];
      if (number) statement->BindInt(1, row + 1);
      if (address) statement->BindText(2, text);
      if (team) statement->BindInt(3, static_cast<int64_t>(mixed % 500));
      if (amount) statement->BindFloat(4, static_cast<double>((mixed >> 9) % 4000) / 4);
      answer = answer * 31 + statement->Run();
    }
    connection.Run("COMMIT");
    return answer;
  });
  sample.answer += connection.Run("SELECT count(*), sum(amount) FROM t");
  return sample;
}

}  // namespace

void RunShapes(const Settings& settings) {
  const Shape shapes[] = {
      {"Text key", "PRIMARY KEY (address)", "address = ?2", true},
      {"Key of two columns", "PRIMARY KEY (team, number)", "team = ?3 AND number = ?1", true},
      {"Unique text and a `CHECK`", "PRIMARY KEY (number), UNIQUE (address), CHECK (amount >= 0)",
       "address = ?2", false},
      {"Generated key", "id INTEGER PRIMARY KEY", "id = ?1", false}};
  const int64_t rows = settings.rows / 2;
  const std::vector<int64_t> orders[] = {Shuffled(rows, 1), Shuffled(rows, 2), Shuffled(rows, 3)};
  for (const Shape& shape : shapes) {
    std::vector<Work> works;
    for (const char* work : {"insert", "select", "update that reads its row",
                             "filter on text and sum", "`count(*)`"}) {
      works.push_back({fmt::format("{}: {}", shape.name, work), "SQLite"});
    }
    Compare(settings, works, [&](Side side) {
      const auto connection = Connect(side, FreshPath(settings, "shape"));
      connection->Run(fmt::format(
          "CREATE TABLE t(number INTEGER, address VARCHAR(40), team INT, amount REAL, colour TEXT, "
          "{}){}",
          shape.keys, side == Side::kPeer && shape.without_rowid ? " WITHOUT ROWID" : ""));
      const auto once = [&](const char* sql) {
        return Time(rows, [&] { return connection->Run(sql); });
      };
      return std::vector{
          ForEachRow(*connection,
                     "INSERT INTO t(number, address, team, amount, colour) VALUES (?1, ?2, ?3, ?4, "
                     "'green')",
                     orders[0]),
          ForEachRow(*connection, "SELECT * FROM t WHERE " + shape.where, orders[1]),
          ForEachRow(*connection, "UPDATE t SET amount = amount * 2 WHERE " + shape.where,
                     orders[2]),
          once("SELECT sum(amount) FROM t WHERE colour = 'green' AND amount BETWEEN 100 AND 900"),
          once("SELECT count(*) FROM t")};
    });
  }
}

}  // namespace minisql::bench
