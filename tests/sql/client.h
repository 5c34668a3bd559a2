// A plain client of the SQL service, for tests.

#ifndef MINISQL_TESTS_SQL_CLIENT_H_
#define MINISQL_TESTS_SQL_CLIENT_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace minisql::sql {
class ExecuteRequest;
class ExecuteResponse;
class SqlService;
}  // namespace minisql::sql

namespace minisql::testing {

struct SqlResult {
  std::vector<std::string> columns;
  // Each as its values in SQL: 1, 2.0, 'it''s', x'00ff', NULL
  std::vector<std::string> rows;
  uint64_t changes = 0;
  int64_t last_insert_id = 0;
  bool in_transaction = false;
  bool reply_lost = false;

  // Adds one batch of the result.
  void Add(const sql::ExecuteResponse& batch);
};

// One connection, which it closes. `service` must outlive it.
class SqlClient {
 public:
  static absl::StatusOr<std::unique_ptr<SqlClient>> Login(sql::SqlService& service,
                                                          std::string_view user = "root",
                                                          std::string_view password = "");
  ~SqlClient();

  // Runs one statement and fetches all of its result. A value that is not of its column's type
  // gives kCorrupt.
  absl::StatusOr<SqlResult> Run(std::string_view sql);
  // The same, for a request that lacks only its connection.
  absl::StatusOr<SqlResult> Run(sql::ExecuteRequest request);
  absl::Status Flush();
  // Fails with kCorrupt, and lists the problems, unless the store is sound.
  absl::Status Check();

  uint64_t connection() const { return connection_; }

 private:
  SqlClient(sql::SqlService& service, uint64_t connection)
      : service_(service), connection_(connection) {}

  sql::SqlService& service_;
  uint64_t connection_;
};

}  // namespace minisql::testing

#endif  // MINISQL_TESTS_SQL_CLIENT_H_
