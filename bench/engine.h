// The little of a SQL library that the benchmark uses, so that one piece of code drives both.

#ifndef MINISQL_BENCH_ENGINE_H_
#define MINISQL_BENCH_ENGINE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "bench/harness.h"

namespace minisql::bench {

// Any failure ends the program.
class Statement {
 public:
  virtual ~Statement() = default;

  // Parameters count from 1. Text must stay until Run() returns.
  virtual void BindInt(int index, int64_t number) = 0;
  virtual void BindFloat(int index, double number) = 0;
  virtual void BindText(int index, std::string_view text) = 0;

  // Runs the statement, reads every value, and returns a digest that ignores the order of rows.
  virtual uint64_t Run() = 0;
};

class Connection {
 public:
  virtual ~Connection() = default;
  virtual std::unique_ptr<Statement> Prepare(const std::string& sql) = 0;

  uint64_t Run(const std::string& sql) { return Prepare(sql)->Run(); }
};

struct EngineOptions {
  int cache_mb = 128;
  // Whether the store has one connection only, so that SQLite may lock it for good.
  bool exclusive = true;
  // For a MiniSQL server.
  std::string password;
};

// Opens a connection to a store, which is made if it is missing.
std::unique_ptr<Connection> Connect(Side side, const std::string& path,
                                    const EngineOptions& options = {});

}  // namespace minisql::bench

#endif  // MINISQL_BENCH_ENGINE_H_
