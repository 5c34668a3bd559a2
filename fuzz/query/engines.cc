#include "fuzz/query/engines.h"

#include <fmt/core.h>
#include <sqlite3.h>

#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_replace.h"
#include "base/memory_env.h"

namespace minisql::fuzz {
namespace {

// No generated text has a quote in it, and no result has a blob.
std::string LiteralAt(sqlite3_stmt* statement, int column) {
  switch (sqlite3_column_type(statement, column)) {
    case SQLITE_INTEGER:
      return std::to_string(sqlite3_column_int64(statement, column));
    case SQLITE_FLOAT:
      return fmt::format("{}", sqlite3_column_double(statement, column));
    case SQLITE_TEXT:
      return fmt::format("'{}'",
                         reinterpret_cast<const char*>(sqlite3_column_text(statement, column)));
    default:
      return "NULL";
  }
}

}  // namespace

SqliteEngine::SqliteEngine() {
  sqlite3_open_v2(":memory:", &connection_, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  // Its own optimizer has faults, and they are not the ones sought here.
  sqlite3_test_control(SQLITE_TESTCTRL_OPTIMIZATIONS, connection_, 0xffffffff);
  Run("PRAGMA automatic_index = OFF").IgnoreError();
  Run("PRAGMA foreign_keys = ON").IgnoreError();
  Run("PRAGMA temp_store = MEMORY").IgnoreError();
}

SqliteEngine::~SqliteEngine() { sqlite3_close(connection_); }

Outcome SqliteEngine::Run(std::string sql) {
  // For the same reason it gets only the indexes that change results, and none that descends.
  if (sql.starts_with("CREATE INDEX")) return std::vector<std::string>();
  if (sql.starts_with("CREATE UNIQUE INDEX")) absl::StrReplaceAll({{" DESC", ""}}, &sql);
  sqlite3_stmt* statement = nullptr;
  int code = sqlite3_prepare_v2(connection_, sql.c_str(), -1, &statement, nullptr);
  std::vector<std::string> rows;
  while (statement != nullptr && (code = sqlite3_step(statement)) == SQLITE_ROW) {
    std::string& row = rows.emplace_back();
    for (int i = 0; i < sqlite3_column_count(statement); ++i) {
      row += (i == 0 ? "" : ", ") + LiteralAt(statement, i);
    }
  }
  ErrorCode kind = code == SQLITE_CONSTRAINT ? ErrorCode::kConstraint : ErrorCode::kInvalid;
  // A trigger that UPDATE OR REPLACE fires for a replaced row cannot write to that row's table.
  if (sqlite3_extended_errcode(connection_) == SQLITE_CONSTRAINT_PINNED)
    kind = ErrorCode::kUnsupported;
  const absl::Status error = Error(kind, "{}", sqlite3_errmsg(connection_));
  sqlite3_finalize(statement);
  return code == SQLITE_DONE ? Outcome(std::move(rows)) : error;
}

bool SqliteEngine::in_transaction() const { return sqlite3_get_autocommit(connection_) == 0; }

MiniSqlEngine::MiniSqlEngine(const StackOptions& options)
    : env_(NewMemoryEnv()),
      stack_(Stack::Open(*env_, options).value()),
      client_(testing::SqlClient::Login(stack_->sql()).value()) {}

Outcome MiniSqlEngine::Run(const std::string& sql) {
  ASSIGN_OR_RETURN(testing::SqlResult result, client_->Run(sql));
  in_transaction_ = result.in_transaction;
  return std::move(result.rows);
}

}  // namespace minisql::fuzz
