// What the C API's two handles are.

#ifndef MINISQL_FRONTEND_API_HANDLES_H_
#define MINISQL_FRONTEND_API_HANDLES_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/error.h"
#include "base/value.h"
#include "proto/sql.rpc.h"
#include "wiring/connect.h"

struct minisql_connection {
  // Records a failure, and gives its code.
  int Fail(const absl::Status& status);
  // Fail(), for a statement that ran and may have ended the transaction.
  int FailStatement(const absl::Status& status);
  // Fail(), for a connection that is not open.
  int FailClosed();
  // Records what a statement's batch tells of the connection.
  void Note(const minisql::sql::ExecuteResponse& response);
  // Destroys it once it is closed and has no statements.
  void Release();

  std::shared_ptr<minisql::wiring::Endpoint> endpoint;
  // Null unless it is open.
  minisql::sql::SqlService* service = nullptr;
  uint64_t id = 0;
  // Its statements, and the caller until it closes it.
  size_t users = 1;
  // Since the running script began.
  std::atomic<bool> cancelled = false;

  int64_t changes = 0;
  int64_t last_insert_id = 0;
  bool in_transaction = false;
  std::string warning;
  std::string error_message;
  int64_t error_offset = -1;
};

struct minisql_statement {
  int Bind(int parameter, minisql::Value value);
  int Step();
  // Asks for the first batch of rows, or for the next one.
  absl::Status NextBatch();
  void Reset();
  void SetColumns(const google::protobuf::RepeatedPtrField<minisql::sql::Column>& columns);

  minisql::Value Column(int column) const {
    return has_row && static_cast<size_t>(column) < row.size() ? row[column] : minisql::Value();
  }
  // The column as text that lives as long as the row. Requires: it is not NULL.
  const std::string& ColumnText(int column);

  minisql_connection* connection = nullptr;
  std::vector<std::string> parameter_names;
  std::vector<minisql::OwnedValue> parameters;
  std::vector<std::string> column_names;

  minisql::sql::ExecuteRequest request;
  minisql::sql::ExecuteResponse batch;
  bool running = false;
  minisql::ByteReader unread{{}};
  uint32_t unread_rows = 0;
  bool has_row = false;
  std::vector<minisql::Value> row;
  std::vector<std::string> texts;
};

#endif  // MINISQL_FRONTEND_API_HANDLES_H_
