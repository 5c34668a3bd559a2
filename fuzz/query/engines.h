// The engines that run a generated script, each on a new store in memory.

#ifndef MINISQL_FUZZ_QUERY_ENGINES_H_
#define MINISQL_FUZZ_QUERY_ENGINES_H_

#include <memory>
#include <string>
#include <vector>

#include "base/env.h"
#include "base/error.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

struct sqlite3;

namespace minisql::fuzz {

// Rows as testing::SqlResult writes them, or an error.
using Outcome = absl::StatusOr<std::vector<std::string>>;

class SqliteEngine {
 public:
  SqliteEngine();
  ~SqliteEngine();
  SqliteEngine(const SqliteEngine&) = delete;
  SqliteEngine& operator=(const SqliteEngine&) = delete;

  Outcome Run(std::string sql);
  bool in_transaction() const;

 private:
  sqlite3* connection_ = nullptr;
};

class MiniSqlEngine {
 public:
  explicit MiniSqlEngine(const StackOptions& options);

  Outcome Run(const std::string& sql);
  // As of the last statement that succeeded.
  bool in_transaction() const { return in_transaction_; }
  absl::Status Check() { return client_->Check(); }

 private:
  std::unique_ptr<Env> env_;
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<testing::SqlClient> client_;
  bool in_transaction_ = false;
};

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_QUERY_ENGINES_H_
