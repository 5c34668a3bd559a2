// Generated schemas, rows, queries and changes. Each statement must do the same in MiniSQL, in
// MiniSQL with its optimizations off, and in SQLite, and the store must be sound at the end.

#include <sqlite3.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/memory_env.h"
#include "frontend/parser/quote.h"
#include "fuzz/sql_generator.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql::fuzz {
namespace {

// Rows as testing::SqlResult writes them, or an error.
using Outcome = absl::StatusOr<std::vector<std::string>>;

class Sqlite {
 public:
  Sqlite() {
    sqlite3_open(":memory:", &connection_);
    // Its own optimizer has faults, and they are not the ones sought here.
    sqlite3_test_control(SQLITE_TESTCTRL_OPTIMIZATIONS, connection_, 0xffffffff);
    Run("PRAGMA automatic_index = OFF").IgnoreError();
    Run("PRAGMA foreign_keys = ON").IgnoreError();
  }
  ~Sqlite() { sqlite3_close(connection_); }
  Sqlite(const Sqlite&) = delete;
  Sqlite& operator=(const Sqlite&) = delete;

  Outcome Run(std::string sql) {
    // For the same reason it gets only the indexes that change results, and none that descends.
    if (sql.starts_with("CREATE INDEX")) return std::vector<std::string>();
    if (sql.starts_with("CREATE UNIQUE INDEX")) absl::StrReplaceAll({{" DESC", ""}}, &sql);
    sqlite3_stmt* statement = nullptr;
    int code = sqlite3_prepare_v2(connection_, sql.c_str(), -1, &statement, nullptr);
    std::vector<std::string> rows;
    while (statement != nullptr && (code = sqlite3_step(statement)) == SQLITE_ROW) {
      std::string& row = rows.emplace_back();
      for (int i = 0; i < sqlite3_column_count(statement); ++i) {
        row += (i == 0 ? "" : ", ") + QuoteValue(ValueAt(statement, i));
      }
    }
    const absl::Status error =
        Error(code == SQLITE_CONSTRAINT ? ErrorCode::kConstraint : ErrorCode::kInvalid, "{}",
              sqlite3_errmsg(connection_));
    sqlite3_finalize(statement);
    return code == SQLITE_DONE ? Outcome(std::move(rows)) : error;
  }

 private:
  static Value ValueAt(sqlite3_stmt* statement, int column) {
    switch (sqlite3_column_type(statement, column)) {
      case SQLITE_INTEGER:
        return Value::Int(sqlite3_column_int64(statement, column));
      case SQLITE_FLOAT:
        return Value::Float(sqlite3_column_double(statement, column));
      case SQLITE_TEXT:
        return Value::Text(reinterpret_cast<const char*>(sqlite3_column_text(statement, column)));
      default:
        return {};
    }
  }

  sqlite3* connection_ = nullptr;
};

class MiniSql {
 public:
  explicit MiniSql(const sql::FrontendOptions& options)
      : stack_(Stack::Open(*env_, {.frontend = options}).value()),
        client_(testing::SqlClient::Login(stack_->sql()).value()) {}

  Outcome Run(const std::string& sql) {
    ASSIGN_OR_RETURN(testing::SqlResult result, client_->Run(sql));
    return std::move(result.rows);
  }
  absl::Status Check() { return client_->Check(); }

 private:
  std::unique_ptr<Env> env_ = NewMemoryEnv();
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<testing::SqlClient> client_;
};

// What must be the same in every engine. Only a constraint can make a generated statement fail.
// SQLite 3.40 may give 1 for 1.0, and the reverse, after a sort or in RETURNING.
std::string Essence(const Outcome& outcome, bool is_sorted, bool for_sqlite = false) {
  if (!outcome.ok()) {
    if (CodeOf(outcome.status()) == ErrorCode::kConstraint) return "a broken constraint";
    return std::string(MessageOf(outcome.status()));
  }
  std::vector<std::string> rows;
  for (const std::string& row : *outcome) {
    rows.push_back(absl::StrReplaceAll(row + ",", {{"-0.0,", "0.0,"}}));
    if (for_sqlite) absl::StrReplaceAll({{".0,", ","}}, &rows.back());
  }
  if (!is_sorted) std::ranges::sort(rows);
  return absl::StrJoin(rows, " | ");
}

[[noreturn]] void Report(const std::string& script, const std::string& finding) {
  std::fputs((script + finding + "\n").c_str(), stderr);
  std::abort();
}

void CompareEngines(Choices choices) {
  sql::FrontendOptions options;
  if (choices.OneIn(4)) options.work_memory_bytes = kKiB;  // So that everything spills.
  MiniSql optimized(options);
  MiniSql plain({.optimize = false});
  Sqlite sqlite;
  std::string script = fmt::format("-- work memory: {} bytes\n", options.work_memory_bytes);
  if (choices.OneIn(2)) {
    script += "PRAGMA fanout = 3;\n";
    if (!optimized.Run("PRAGMA fanout = 3").ok()) Report(script, "failed");
  }

  for (const auto& [sql, is_query, is_sorted] : GenerateScript(choices)) {
    const Outcome from_sqlite = sqlite.Run(sql);
    const Outcome from_plain = plain.Run(sql);
    const Outcome from_optimized = optimized.Run(sql);
    if (Essence(from_plain, is_sorted) != Essence(from_optimized, is_sorted) ||
        Essence(from_plain, is_sorted, /*for_sqlite=*/true) !=
            Essence(from_sqlite, is_sorted, /*for_sqlite=*/true)) {
      Report(script,
             fmt::format("{};\n-- SQLite:    {:.600}\n-- plain:     {:.600}\n"
                         "-- optimized: {:.600}",
                         sql, Essence(from_sqlite, is_sorted), Essence(from_plain, is_sorted),
                         Essence(from_optimized, is_sorted)));
    }
    if (!is_query) script += sql + ";\n";
  }
  if (!optimized.Run("COMMIT").ok()) Report(script, "COMMIT failed");
  if (const absl::Status status = optimized.Check(); !status.ok())
    Report(script, status.ToString());
}

}  // namespace
}  // namespace minisql::fuzz

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::fuzz::CompareEngines(minisql::fuzz::Choices({data, size}));
  return 0;
}
