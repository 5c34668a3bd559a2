// Reading and changing JSON documents of about 200 bytes.

#include "bench/engine.h"
#include "bench/suites.h"

namespace minisql::bench {
namespace {

std::string DocumentOf(int64_t row) {
  const uint64_t mixed = Mix(row);
  return fmt::format(
      R"({{"id": {}, "name": "user-{:016x}", "active": {}, "address": {{"town": "town {}", )"
      R"("zip": "{:05}", "place": [{}.25, {}.5]}}, "tags": ["t{}", "t{}", "t{}"], "score": {}}})",
      row, mixed, mixed % 3 != 0, mixed % 100, mixed % 99991, mixed % 90, mixed % 180, mixed % 7,
      mixed % 11, mixed % 13, mixed % 1000);
}

}  // namespace

void RunJson(const Settings& settings) {
  const int64_t rows = settings.rows / 5;
  const std::pair<const char*, const char*> queries[] = {
      {"JSON: extract one value, per row", "SELECT sum(doc ->> '$.score') FROM t"},
      {"JSON: extract four values, per row",
       "SELECT doc ->> 'id', doc ->> 'name', doc ->> '$.address.town', doc ->> 'score' FROM t"},
      {"JSON: `json_each` of an array, per document",
       "SELECT count(*) FROM t, json_each(doc, '$.tags') WHERE value = 't3'"},
      {"JSON: `json_set`, per row", "SELECT sum(length(json_set(doc, '$.score', id))) FROM t"}};
  std::vector<Work> works;
  for (const auto& [name, sql] : queries) works.push_back({name, "SQLite", 1});
  Compare(settings, works, [&](Side side) {
    const auto connection = Connect(side, FreshPath(settings, "json"));
    connection->Run("CREATE TABLE t(id INTEGER PRIMARY KEY, doc TEXT)");
    connection->Run("BEGIN");
    const auto insert = connection->Prepare("INSERT INTO t(doc) VALUES (?)");
    for (int64_t row = 0; row < rows; ++row) {
      const std::string document = DocumentOf(row);
      insert->BindText(1, document);
      insert->Run();
    }
    connection->Run("COMMIT");
    std::vector<Sample> samples;
    for (const auto& query : queries) {
      samples.push_back(Time(rows, [&] { return connection->Run(query.second); }));
    }
    return samples;
  });
}

}  // namespace minisql::bench
