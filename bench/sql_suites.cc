// MiniSQL's library against SQLite's.

#include <array>
#include <atomic>
#include <filesystem>
#include <thread>

#include "bench/items.h"
#include "bench/suites.h"

namespace minisql::bench {
namespace {

constexpr char kSqlite[] = "SQLite";
constexpr char kDigestItems[] = "SELECT count(*), sum(stock), sum(price), sum(code) FROM items";

std::string StorePath(const Settings& settings, Side side) {
  return FreshPath(settings, side == Side::kMiniSql ? "minisql" : "sqlite");
}

// Makes a store of items for each side, and gives their paths by Side.
std::array<std::string, 2> LoadBoth(const Settings& settings) {
  std::array<std::string, 2> paths;
  for (const Side side : {Side::kMiniSql, Side::kPeer}) {
    paths[static_cast<int>(side)] = StorePath(settings, side);
    CreateItems(*Connect(side, paths[static_cast<int>(side)]), settings.rows);
  }
  return paths;
}

template <typename Body>
Sample InTransaction(Connection& connection, int64_t operations, Body body) {
  return Time(operations, [&] {
    connection.Run("BEGIN");
    const uint64_t answer = body().answer;
    connection.Run("COMMIT");
    return answer;
  });
}

// The answer of a change is what the table holds afterwards.
Sample WithDigest(Connection& connection, Sample sample) {
  sample.answer = connection.Run(kDigestItems);
  return sample;
}

void PrintSizes(std::string_view name, const uint64_t (&bytes)[2]) {
  PrintFact(name, fmt::format("{:.1f} MiB, {:.2f} times SQLite's", bytes[0] / 1048576.0,
                              static_cast<double>(bytes[0]) / bytes[1]));
}

// Runs body(0) to body(count - 1), each on a thread.
template <typename Body>
uint64_t OnThreads(int count, Body body) {
  std::atomic<uint64_t> answer = 0;
  std::vector<std::thread> threads;
  threads.reserve(count);
  for (int i = 0; i < count; ++i) threads.emplace_back([&, i] { answer += body(i); });
  for (std::thread& thread : threads) thread.join();
  return answer;
}

Sample SelectRanges(Connection& connection, int64_t rows) {
  constexpr int kRanges = 3000;
  const int64_t width = kCodes / rows * 100;
  const auto select =
      connection.Prepare("SELECT id, name, price FROM items WHERE code >= ? AND code < ?");
  return Time(kRanges, [&] {
    uint64_t answer = 0;
    for (int i = 0; i < kRanges; ++i) {
      const auto low = static_cast<int64_t>(Mix(i) % kCodes);
      select->BindInt(1, low);
      select->BindInt(2, low + width);
      answer = answer * 31 + select->Run();
    }
    return answer;
  });
}

// Several times, since one is too short to time on a shared machine.
Sample FilterAndSum(Connection& connection, int64_t rows) {
  constexpr int kTimes = 10;
  return Time(kTimes * rows, [&] {
    uint64_t answer = 0;
    for (int i = 0; i < kTimes; ++i) {
      answer += connection.Run("SELECT count(*), sum(price) FROM items WHERE stock < 500");
    }
    return answer;
  });
}

}  // namespace

void RunReads(const Settings& settings) {
  const std::array<std::string, 2> paths = LoadBoth(settings);
  uint64_t bytes[2];
  for (const int side : {0, 1}) {
    {
      const auto connection = Connect(static_cast<Side>(side), paths[side]);
      connection->Run("CREATE INDEX items_code ON items(code)");
      connection->Run("CREATE TABLE categories(id INTEGER PRIMARY KEY, region TEXT)");
      connection->Run(
          "INSERT INTO categories SELECT id, 'region ' || (id % 20) FROM items WHERE id < 1000");
    }
    bytes[side] = std::filesystem::file_size(paths[side]);
  }
  const std::vector<int64_t> ids = Shuffled(settings.rows, 1);
  Compare(settings,
          {{"Prepared point select, autocommit", kSqlite, 2},
           {"The same inside one transaction", kSqlite, 1.5},
           {"Range of 100 rows by secondary index", kSqlite, 1.5},
           {"Filter and sum, per row", kSqlite, 3},
           {"`GROUP BY`, per row", kSqlite, 4},
           {"Join with a small table, then aggregate, per row", kSqlite, 2},
           {"`CREATE INDEX` on text, per row", kSqlite, 2}},
          [&](Side side) {
            const auto connection = Connect(side, paths[static_cast<int>(side)]);
            const auto once = [&](const char* sql) {
              return Time(settings.rows, [&] { return connection->Run(sql); });
            };
            const auto select_each = [&] { return RunForEach(*connection, kSelectItem, ids); };
            // Fills the cache.
            connection->Run(kDigestItems);
            SelectRanges(*connection, settings.rows);
            std::vector<Sample> samples = {
                select_each(),
                InTransaction(*connection, settings.rows, select_each),
                SelectRanges(*connection, settings.rows),
                FilterAndSum(*connection, settings.rows),
                once("SELECT category, count(*), sum(price) FROM items GROUP BY category"),
                once("SELECT region, count(*), sum(stock) FROM items JOIN categories ON "
                     "categories.id = category GROUP BY region"),
                once("CREATE INDEX items_name ON items(name)")};
            samples.back().answer = connection->Run("SELECT id FROM items WHERE name < 'ab'");
            connection->Run("DROP INDEX items_name");
            return samples;
          });
  PrintSizes("Store size, loaded in key order, with an index", bytes);
}

void RunWrites(const Settings& settings) {
  const std::vector<int64_t> orders[] = {Shuffled(settings.rows, 1), Shuffled(settings.rows, 2),
                                         Shuffled(settings.rows, 3)};
  for (const bool indexed : {false, true}) {
    uint64_t bytes[2];
    const std::string suffix = indexed ? ", with a secondary index" : "";
    Compare(settings,
            {{"Random inserts in one transaction" + suffix, kSqlite, 1.5},
             {"Random updates in one transaction" + suffix, kSqlite, 1.5},
             {"Random deletes in one transaction" + suffix, kSqlite, 1.5}},
            [&](Side side) {
              const std::string path = StorePath(settings, side);
              std::vector<Sample> samples;
              {
                const auto connection = Connect(side, path);
                connection->Run(kCreateItems);
                if (indexed) connection->Run("CREATE INDEX items_code ON items(code)");
                samples.push_back(WithDigest(*connection, InsertItems(*connection, orders[0])));
                for (const char* sql : {"UPDATE items SET code = code + 1 WHERE id = ?",
                                        "DELETE FROM items WHERE id = ?"}) {
                  const auto each = [&] {
                    return RunForEach(*connection, sql, orders[samples.size()]);
                  };
                  samples.push_back(
                      WithDigest(*connection, InTransaction(*connection, settings.rows, each)));
                }
              }
              // Neither engine shrinks its file after deletes.
              bytes[static_cast<int>(side)] = std::filesystem::file_size(path);
              return samples;
            });
    PrintSizes("Store size, loaded in random order" + suffix, bytes);
  }
}

void RunCommits(const Settings& settings) {
  const std::array<std::string, 2> paths = LoadBoth(settings);
  int64_t next_id[2] = {settings.rows, settings.rows};
  for (const int threads : {1, 16}) {
    const int64_t each = std::max<int64_t>(1, settings.rows / 200 / threads);
    const std::string name =
        fmt::format("Durable one-row commits, {}", threads == 1 ? "1 client" : "16 threads");
    Compare(settings, {{name, kSqlite, threads == 1 ? 1.2 : 4}}, [&](Side side) {
      std::vector<std::unique_ptr<Connection>> connections(threads);
      for (auto& connection : connections) {
        connection = Connect(side, paths[static_cast<int>(side)], {.exclusive = threads == 1});
      }
      const auto commit_all = [&] {
        const int64_t first = std::exchange(next_id[static_cast<int>(side)],
                                            next_id[static_cast<int>(side)] + each * threads);
        return OnThreads(threads, [&](int thread) {
          const auto insert = connections[thread]->Prepare(kInsertItem);
          for (int64_t i = 0; i < each; ++i) InsertItem(*insert, first + i * threads + thread);
          return 0;
        });
      };
      // Brings each log to its full size, after which it is overwritten in place.
      commit_all();
      return std::vector{WithDigest(*connections[0], Time(each * threads, commit_all))};
    });
  }
}

void RunThreads(const Settings& settings) {
  const std::string path = StorePath(settings, Side::kMiniSql);
  const std::unique_ptr<Connection> connections[] = {Connect(Side::kMiniSql, path),
                                                     Connect(Side::kMiniSql, path)};
  CreateItems(*connections[0], settings.rows);
  const std::vector<int64_t> orders[] = {Shuffled(settings.rows, 1), Shuffled(settings.rows, 2)};
  const auto read = [&](int half) {
    return RunForEach(*connections[half], kSelectItem, orders[half]);
  };
  Compare(settings, {{"Point selects on two threads", "One thread", 1.7}}, [&](Side side) {
    return std::vector{Time(2 * settings.rows, [&] {
      if (side == Side::kPeer) return read(0).answer + read(1).answer;
      return OnThreads(2, [&](int half) { return read(half).answer; });
    })};
  });
  Compare(settings, {{"Point selects beside a committing writer", "No writer"}}, [&](Side side) {
    std::atomic<bool> stop = side == Side::kPeer;
    std::thread writer([&] {
      const auto update = connections[1]->Prepare("UPDATE items SET code = code + 1 WHERE id = ?");
      for (size_t i = 0; !stop; ++i) {
        update->BindInt(1, orders[1][i % orders[1].size()]);
        update->Run();
      }
    });
    const Sample sample = read(0);
    stop = true;
    writer.join();
    return std::vector{sample};
  });
}

void RunBeyondCache(const Settings& settings) {
  // Even ids, so that the inserts land all over the table.
  std::vector<int64_t> present(settings.rows);
  for (int64_t i = 0; i < settings.rows; ++i) present[i] = 2 * i;
  std::vector<int64_t> selects = Shuffled(settings.rows, 1);
  selects.resize(settings.rows / 4);
  for (int64_t& id : selects) id *= 2;
  std::vector<int64_t> inserts = selects;
  for (int64_t& id : inserts) ++id;
  const int cache_mb = static_cast<int>(std::max<int64_t>(1, settings.rows * 55 / 10 >> 20));

  Compare(settings,
          {{"Point select, data 10 times the cache", kSqlite, 1},
           {"Random insert, data 10 times the cache", kSqlite, 1}},
          [&](Side side) {
            const auto connection =
                Connect(side, StorePath(settings, side), {.cache_mb = cache_mb});
            connection->Run(kCreateItems);
            InsertItems(*connection, present);
            return std::vector{RunForEach(*connection, kSelectItem, selects),
                               WithDigest(*connection, InsertItems(*connection, inserts))};
          });
}

void RunScale(const Settings& settings) {
  for (const int64_t rows : {settings.rows, 10 * settings.rows}) {
    std::vector<int64_t> selects(settings.rows / 2);
    for (size_t i = 0; i < selects.size(); ++i) selects[i] = static_cast<int64_t>(Mix(i) % rows);
    const std::string size = fmt::format(", {} rows", rows);
    Compare(settings,
            {{"Load in key order" + size, kSqlite},
             {"Point select" + size, kSqlite},
             {"Filter and sum" + size, kSqlite}},
            [&](Side side) {
              const auto connection = Connect(side, StorePath(settings, side));
              const Sample load = Time(rows, [&] { return CreateItems(*connection, rows), 0; });
              return std::vector{
                  load, RunForEach(*connection, kSelectItem, selects), Time(rows, [&] {
                    return connection->Run("SELECT sum(price) FROM items WHERE stock < 500");
                  })};
            });
  }
}

}  // namespace minisql::bench
