// The shell against sqlite3, each as a process that reads a script and writes CSV to a file.

#include <fstream>

#include "bench/items.h"
#include "bench/process.h"
#include "bench/suites.h"

namespace minisql::bench {
namespace {

constexpr char kSqlite3[] = "sqlite3";

// sqlite3 gets the same settings as SQLite's library, and is told to keep quiet about them.
constexpr char kSqlitePrelude[] =
    ".output /dev/null\nPRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=WAL; PRAGMA "
    "synchronous=FULL; PRAGMA secure_delete=OFF; PRAGMA cache_size=-131072;\n.output\n.headers "
    "on\n.separator ,\n";

Sample RunScript(const Settings& settings, Side side, const std::string& store,
                 const std::string& script, int64_t statements) {
  const std::string input = settings.directory + "/input";
  const std::string output = settings.directory + "/output";
  std::ofstream(input) << (side == Side::kPeer ? kSqlitePrelude : "") << script;
  const std::vector<std::string> command =
      side == Side::kPeer ? std::vector<std::string>{kSqlite3, store}
                          : std::vector<std::string>{settings.shell, store, "--format", "csv"};
  Sample sample = Time(statements, [&] { return Await(Spawn(command, input, output)), 0; });
  std::string printed = ReadFile(output);
  std::erase(printed, '\r');
  sample.answer = std::hash<std::string>()(printed);
  return sample;
}

std::string Inserts(int64_t count, bool in_transaction) {
  std::string script = std::string(kCreateItems) + ";\n" + (in_transaction ? "BEGIN;\n" : "");
  for (int64_t id = 0; id < count; ++id)
    script += "INSERT INTO items VALUES " + ItemLiteral(id) + ";\n";
  return script + (in_transaction ? "COMMIT;\n" : "") + "SELECT sum(code) AS total FROM items;\n";
}

}  // namespace

void RunShell(const Settings& settings) {
  const std::string inserts = Inserts(settings.rows, /*in_transaction=*/true);
  std::string selects;
  for (const int64_t id : Shuffled(settings.rows, 1)) {
    selects += fmt::format("SELECT name, stock FROM items WHERE id = {};\n", id);
  }
  Compare(settings,
          {{"Shell: unprepared inserts in one transaction", kSqlite3, 1.5},
           {"Shell: unprepared point selects", kSqlite3, 1.5},
           {"Shell: start, one point select, exit", kSqlite3, 1.0 / 3}},
          [&](Side side) {
            const std::string store = FreshPath(settings, "shell");
            std::vector samples = {RunScript(settings, side, store, inserts, settings.rows),
                                   RunScript(settings, side, store, selects, settings.rows),
                                   Sample{.operations = 50}};
            for (int64_t i = 0; i < samples[2].operations; ++i) {
              const Sample one =
                  RunScript(settings, side, store, "SELECT name FROM items WHERE id = 7;\n", 1);
              samples[2].seconds += one.seconds;
              samples[2].answer = one.answer;
            }
            return samples;
          });

  constexpr int64_t kFew = 20'000;
  Compare(
      settings, {{"Shell: 20,000 inserts with no `BEGIN`", "sqlite3, with `BEGIN`", 0.8}},
      [&](Side side) {
        return std::vector{RunScript(settings, side, FreshPath(settings, "shell"),
                                     Inserts(kFew, /*in_transaction=*/side == Side::kPeer), kFew)};
      });
}

}  // namespace minisql::bench
