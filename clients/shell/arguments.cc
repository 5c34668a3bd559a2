#include "clients/shell/arguments.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "base/program.h"

namespace minisql {
namespace {

constexpr size_t kMaxCacheMb = size_t{1} << 24;

constexpr const char* kHelp = R"(MiniSQL, a small SQL engine.

Usage: minisql [STORE] [OPTIONS]     Run SQL from the terminal or from standard input
       minisql check STORE           Verify every page, tree and index
       minisql convert OLD NEW       Make a store of an SQLite database
       minisql serve STORE           Serve the store over gRPC (see: minisql serve --help)

STORE is a file, created if missing (default minisql.db), or :memory:, or a server:
grpc://HOST:PORT or unix:PATH.

  -e SQL                     Run these statements and exit
  -execfile FILE             Run this script and exit
  -u, --user USER            Default: root
  -p, --password PASSWORD    Or set MINISQL_PASSWORD, or be asked. Becomes root's in a new store
  --format table|csv|json    Default: table
  --bail                     Stop at the first error
  --read-only                Refuse every write, and never create the store
  --salvage                  Read what is left of a store whose log is missing or damaged
  --encoding NAME            Of scripts and CSV files, such as gbk or windows-1252
  --dialect NAME             standard, sqlite or mysql. Without it, dumps are recognized
  --cache-mb N               The page pool, and as much again for sorting (default 128)
  --tls-ca FILE              The authorities that vouch for a server, as PEM
  -h, --help
  --version

Examples:
  minisql school.db
  minisql school.db -e '.import students.csv student'
  minisql school.db --format csv -e 'SELECT * FROM student' > out.csv

Exit status: 0 if all succeeded, 1 if something failed, 2 for wrong usage.
)";

}  // namespace

std::variant<Arguments, int> ParseArguments(int argc, char** argv) {
  Arguments arguments;
  arguments.check = argc > 1 && std::string_view(argv[1]) == "check";
  std::vector<std::string> words(argv + std::min(argc, arguments.check ? 2 : 1), argv + argc);
  for (std::string& word : words) {
    if (word == "-execfile" || word.starts_with("-execfile=")) word.insert(0, "-");
  }
  // CLI11 takes them last first.
  std::reverse(words.begin(), words.end());

  CLI::App app;
  app.set_version_flag("--version", std::string(kVersion));
  app.add_option("STORE", arguments.store)->required(arguments.check);
  app.add_option("-u,--user", arguments.user);
  std::string password;
  std::string sql;
  std::string script;
  const CLI::Option* has_password = app.add_option("-p,--password", password);
  CLI::Option* has_sql = app.add_option("-e", sql);
  CLI::Option* has_script = app.add_option("--execfile", script)->excludes(has_sql);
  app.add_option("--format", arguments.format)->check(CLI::IsMember({"table", "csv", "json"}));
  app.add_flag("--bail", arguments.bail);
  app.add_flag("--read-only", arguments.read_only);
  app.add_flag("--salvage", arguments.salvage);
  app.add_option("--encoding", arguments.encoding);
  std::vector<std::string> dialects;
  for (const DialectRules& rules : Dialects()) dialects.emplace_back(rules.name);
  app.add_option_function<std::string>(
         "--dialect", [&](const std::string& name) { arguments.dialect = *DialectNamed(name); })
      ->check(CLI::IsMember(dialects));
  app.add_option("--cache-mb", arguments.cache_mb)->check(CLI::Range(size_t{1}, kMaxCacheMb));
  app.add_option("--tls-ca", arguments.tls_ca);
  try {
    app.parse(words);
    if (arguments.check && (*has_sql || *has_script))
      throw CLI::ValidationError("check runs no SQL");
    if (arguments.store.empty()) throw CLI::ValidationError("the store's name is empty");
  } catch (const CLI::CallForHelp&) {
    std::fputs(kHelp, stdout);
    return 0;
  } catch (const CLI::CallForVersion& version) {
    std::puts(version.what());
    return 0;
  } catch (const CLI::ParseError& error) {
    std::fprintf(stderr, "error: %s\nTry: minisql --help\n", error.what());
    return kUsageStatus;
  }

  if (*has_sql) arguments.sql = sql;
  if (*has_script) arguments.script = script;
  if (*has_password) {
    arguments.password = password;
    WipePassword(argc, argv, password);
  } else if (const char* variable = std::getenv("MINISQL_PASSWORD"); variable && *variable != 0) {
    arguments.password = variable;
  }
  return arguments;
}

}  // namespace minisql
