#ifndef MINISQL_FRONTEND_SESSION_STATEMENT_RUNNER_H_
#define MINISQL_FRONTEND_SESSION_STATEMENT_RUNNER_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "frontend/statements/statement.h"
#include "proto/sql.pb.h"

namespace minisql::sql {

// A statement as sql.proto sees it: it takes the parameters out of a request, and puts the result
// into responses, a bounded batch at a time. Running it again allocates nothing.
class StatementRunner : public std::enable_shared_from_this<StatementRunner> {
 public:
  explicit StatementRunner(ConnectionState& connection)
      : settings_(connection.settings),
        statement_(connection),
        later_batch_bytes_(connection.options.batch_bytes) {}

  // Keeps a copy of the text, and plans it.
  absl::Status Prepare(const rpc::Call& call, const PrepareRequest& request,
                       PrepareResponse* response);
  // For a single execution, while the request lasts.
  absl::Status Parse(const ExecuteRequest& request);

  // Both set the response's columns, rows and changes. Unless has_more() afterwards, the statement
  // is closed.
  absl::Status Execute(const rpc::Call& call, const ExecuteRequest& request,
                       ExecuteResponse* response);
  absl::Status Fetch(const rpc::Call& call, ExecuteResponse* response);
  bool has_more() const { return has_more_; }
  void Close();
  // As Statement::Abandon().
  void Abandon();
  // Makes it as good as new, for another statement.
  void Clear();

  Statement& statement() { return statement_; }
  size_t text_bytes() const { return sql_.size(); }

  // The connection's name for the open result, or zero.
  uint32_t cursor = 0;
  // It is in the midst of a call.
  bool is_running = false;

 private:
  absl::Status ParseIn(Dialect dialect, std::string_view sql);
  absl::Status TakeParameters(const ExecuteRequest& request);
  void Suspend();
  absl::Status FillRows(const rpc::Call& call, ExecuteResponse* response);
  template <typename AddRow>
  absl::Status ReadRows(const rpc::Call& call, ExecuteResponse* response, AddRow add_row);
  void GiveColumns(google::protobuf::RepeatedPtrField<Column>* columns);

  Settings& settings_;
  minisql::Dialect dialect_ = minisql::Dialect::kStandard;
  // These come first, since the statement points into them.
  std::string sql_;
  std::string parameter_bytes_;
  std::vector<minisql::Value> parameters_;
  Statement statement_;

  const size_t later_batch_bytes_;
  size_t batch_bytes_ = 0;
  bool prepared_ = false;
  bool with_origins_ = false;
  bool packed_ = false;
  bool has_more_ = false;
  Batch batch_;
  size_t next_row_ = 0;  // In `batch_`.
  // What a prepared statement's client last heard of the columns.
  uint64_t given_version_ = 0;
  std::string given_columns_;
};

}  // namespace minisql::sql

#endif  // MINISQL_FRONTEND_SESSION_STATEMENT_RUNNER_H_
