// `minisql serve`, four processes on loopback, against bare gRPC and against the embedded engine.

#include <cstdlib>
#include <random>
#include <thread>

#include "bench/bare_grpc.h"
#include "bench/items.h"
#include "bench/process.h"
#include "bench/suites.h"

namespace minisql::bench {
namespace {

// A program that runs for as long as this object lives.
class Server {
 public:
  Server(const std::vector<std::string>& command, const std::string& output)
      : process_(Spawn(command, "/dev/null", output)) {
    constexpr std::string_view kReady = "listening on ";
    for (int tries = 0; tries < 3000 && address_.empty(); ++tries) {
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
      const std::string line = ReadFile(output);
      if (line.ends_with('\n'))
        address_ = line.substr(kReady.size(), line.size() - kReady.size() - 1);
    }
    if (address_.empty()) Fail(command[0] + " does not listen");
  }
  ~Server() { Stop(process_); }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  // Starts with "grpc://".
  const std::string& address() const { return address_; }

 private:
  const pid_t process_;
  std::string address_;
};

// Statements of a thousand rows each.
std::vector<std::string> BulkInserts(int64_t rows) {
  std::vector<std::string> statements;
  for (int64_t id = 0; id < rows; ++id) {
    if (id % 1000 == 0) statements.emplace_back("INSERT INTO items VALUES ");
    statements.back() += (id % 1000 == 0 ? "" : ", ") + ItemLiteral(id);
  }
  return statements;
}

}  // namespace

void RunServed(const Settings& settings) {
  const EngineOptions options = {.password = std::to_string(Mix(std::random_device()()))};
  setenv("MINISQL_PASSWORD", options.password.c_str(), 1);
  const Server server(
      {settings.shell, "serve", FreshPath(settings, "served"), "--listen", "grpc://127.0.0.1:0"},
      settings.directory + "/served-output");
  unsetenv("MINISQL_PASSWORD");
  const auto served = Connect(Side::kMiniSql, server.address(), options);
  const auto embedded = Connect(Side::kMiniSql, FreshPath(settings, "embedded"));

  const std::vector<std::string> inserts = BulkInserts(settings.rows);
  Compare(settings,
          {{"Served: bulk load, per row", "Embedded", 1.0 / 3},
           {"Served: scan of all rows, per row", "Embedded", 1.0 / 3}},
          [&](Side side) {
            Connection& connection = side == Side::kMiniSql ? *served : *embedded;
            connection.Run("DROP TABLE IF EXISTS items");
            connection.Run(kCreateItems);
            const Sample load = Time(settings.rows, [&] {
              connection.Run("BEGIN");
              for (const std::string& sql : inserts) connection.Run(sql);
              return connection.Run("COMMIT");
            });
            return std::vector{
                load, Time(settings.rows, [&] { return connection.Run("SELECT * FROM items"); })};
          });

  // The same three hops: one over TCP, and two over Unix sockets.
  const std::string socket = settings.directory + "/echo";
  const Server echo({"/proc/self/exe", "--echo", socket}, settings.directory + "/echo-output");
  const auto over_tcp = EchoCaller(echo.address().substr(std::string_view("grpc://").size()));
  const auto over_socket = EchoCaller("unix:" + socket);
  std::vector<int64_t> ids = Shuffled(settings.rows, 1);
  ids.resize(settings.rows / 200);
  const uint64_t answer = RunForEach(*embedded, kSelectItem, ids).answer;
  Compare(settings, {{"Served: prepared point select", "Three bare gRPC calls", 1 / 1.3}},
          [&](Side side) {
            if (side == Side::kMiniSql) return std::vector{RunForEach(*served, kSelectItem, ids)};
            return std::vector{Time(std::ssize(ids), [&] {
              for (size_t i = 0; i < ids.size(); ++i) {
                over_tcp();
                over_socket();
                over_socket();
              }
              return answer;
            })};
          });
}

}  // namespace minisql::bench
