// Python's sqlite3 module on MiniSQL's libsqlite3 and on Debian's. python_suite.py has the work.

#include <filesystem>
#include <sstream>

#include "bench/process.h"
#include "bench/suites.h"

namespace minisql::bench {

void RunPython(const Settings& settings) {
  const std::filesystem::path here = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  const std::vector<Work> works = {
      {"Python: `executemany`", "SQLite", 1},
      {"Python: point selects", "SQLite", 1},
      {"Python: fetch all rows", "SQLite", 1},
      {"Python: unprepared point selects", "SQLite", 1},
      {"Python: open, select and close, beside an open connection", "SQLite", 1},
      {"Python: open, select and close", "SQLite", 1},
      {"Python: open, select and close", "SQLite without WAL", 1}};
  Compare(settings, works, [&](Side side) {
    const std::string library = side == Side::kPeer ? "" : here / "../clients/sqlite/lib/minisql";
    const std::string output = settings.directory + "/output";
    Await(Spawn({"env", "LD_LIBRARY_PATH=" + library, "/usr/bin/python3",
                 here / "bench.runfiles/minisql/bench/python_suite.py",
                 FreshPath(settings, "python"), std::to_string(settings.rows)},
                "/dev/null", output));
    std::istringstream lines(ReadFile(output));
    std::vector<Sample> samples(works.size());
    for (Sample& sample : samples) lines >> sample.seconds >> sample.operations >> sample.answer;
    if (!lines) Fail("python_suite.py printed too little");
    return samples;
  });
}

}  // namespace minisql::bench
