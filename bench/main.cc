// The benchmark: `./dev bench [SUITE...]`.

#include <stdlib.h>

#include <CLI/CLI.hpp>
#include <filesystem>

#include "bench/bare_grpc.h"
#include "bench/suites.h"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  namespace bench = minisql::bench;
  // The served suite starts this program again, as its bare gRPC server.
  if (argc == 3 && argv[1] == std::string_view("--echo")) bench::ServeEcho(argv[2]);

  const std::vector<std::pair<std::string, void (*)(const bench::Settings&)>> suites = {
      {"index", bench::RunIndex},      {"reads", bench::RunReads},
      {"writes", bench::RunWrites},    {"commits", bench::RunCommits},
      {"cold", bench::RunBeyondCache}, {"shell", bench::RunShell},
      {"threads", bench::RunThreads},  {"shapes", bench::RunShapes},
      {"scale", bench::RunScale},      {"processes", bench::RunProcesses},
      {"served", bench::RunServed},    {"json", bench::RunJson},
      {"windows", bench::RunWindows},  {"triggers", bench::RunTriggers},
      {"python", bench::RunPython}};

  bench::Settings settings;
  settings.shell =
      std::filesystem::read_symlink("/proc/self/exe").parent_path() / "../frontend/shell";
  std::string parent = "/var/tmp";
  std::vector<std::string> chosen;
  CLI::App app("Compares MiniSQL with SQLite and LMDB, and prints a table.");
  app.add_option("suite", chosen, "The suites to run; all by default")
      ->check(CLI::IsMember(suites));
  app.add_option("--rows", settings.rows, "Rows in a table")->check(CLI::Range(1000, 100'000'000));
  app.add_option("--rounds", settings.rounds, "Runs of each side")->check(CLI::Range(1, 100));
  app.add_option("--directory", parent, "Where to put the stores")->check(CLI::ExistingDirectory);
  app.add_option("--shell", settings.shell, "The shell's program")->check(CLI::ExistingFile);
  CLI11_PARSE(app, argc, argv);

  settings.directory = parent + "/minisql-bench-XXXXXX";
  if (mkdtemp(settings.directory.data()) == nullptr) bench::Fail("cannot write to " + parent);
  bench::PrintTableHead();
  for (const auto& [name, run] : suites) {
    if (chosen.empty() || std::find(chosen.begin(), chosen.end(), name) != chosen.end())
      run(settings);
  }
  std::filesystem::remove_all(settings.directory);
  return 0;
}
