// What the C API's two handles are.

#ifndef MINISQL_CLIENTS_API_HANDLES_H_
#define MINISQL_CLIENTS_API_HANDLES_H_

#include <atomic>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/error.h"
#include "base/fork.h"
#include "base/value.h"
#include "frontend/host/host.h"
#include "frontend/parser/dialect.h"
#include "proto/sql.rpc.h"
#include "wiring/connect.h"

namespace minisql {

// Runs `work`, for a call that has no way to report that memory ran out.
template <typename Work>
void Attempt(const Work& work) {
  try {
    work();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
  }
}

// Counts one more for as long as it lives.
template <typename Count>
class Counted {
 public:
  explicit Counted(Count& count) : count_(count), before_(count) { count_ = before_ + 1; }
  ~Counted() { count_ = before_; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;

 private:
  Count& count_;
  const Count before_;
};

// These convert as CAST does.
int64_t IntOf(Value value);
double FloatOf(Value value);
// Text or a blob as it is, or a number's text in `*digits`. NULL has no data().
std::string_view BytesOf(Value value, std::string* digits);

}  // namespace minisql

struct minisql_connection {
  // Gives the code that `work` returns. The engine throws nothing itself, but the standard library
  // does when memory runs out, and no exception may reach a C caller.
  template <typename Work>
  int Guarded(const Work& work) {
    try {
      return work();
    } catch (const std::exception& exception) {
      return FailThrown(exception);
    }
  }

  // Logs in, and gives the connection its host if it has one and the store is in this process.
  absl::Status Open(std::shared_ptr<minisql::wiring::Endpoint> opened,
                    const minisql::sql::LoginRequest& request);
  // Makes it on first use. An open connection to a server has one that nothing calls.
  minisql::Host& UseHost();

  // failure.cc. Each records a failure, and gives its code.
  int Fail(const absl::Status& status);
  // For a statement that ran and may have ended the transaction.
  int FailStatement(const absl::Status& status);
  // For a connection that is not is_usable().
  int FailUnusable();
  int FailThrown(const std::exception& exception);
  // It takes no memory.
  int FailBriefly(int code, const char* message, const char* sequel = "");
  void NoteFailure();

  // Starts a statement, and records what its first batch tells of the connection.
  absl::Status Execute(const minisql::sql::ExecuteRequest& request,
                       minisql::sql::ExecuteResponse* batch);
  void Logout() const;
  // Destroys it once it is closed and has no statements.
  void Release();

  // It came through fork(). Another thread may have been in the midst of changing it, and all that
  // it holds is the parent's, so nothing of it is used or even freed.
  bool is_inherited() const { return generation != minisql::ForkGeneration(); }
  bool is_usable() const { return service != nullptr && !is_inherited(); }
  bool is_remote() const { return service != nullptr && !endpoint->server_address().empty(); }

  uint32_t generation = minisql::ForkGeneration();
  std::unique_ptr<minisql::Host> host;
  std::shared_ptr<minisql::wiring::Endpoint> endpoint;
  // Null unless it is open.
  minisql::sql::SqlService* service = nullptr;
  uint64_t id = 0;
  // Its statements, and the caller until it closes it.
  size_t users = 1;
  // How many calls that run statements are under way. More than one means a callback.
  size_t depth = 0;
  // Since the running script began.
  std::atomic<bool> cancelled = false;

  int64_t changes = 0;
  int64_t total_changes = 0;
  int64_t last_insert_id = 0;
  // For LoginRequest.
  std::string settings;
  bool in_transaction = false;
  // The one that PRAGMA dialect has named.
  std::optional<minisql::Dialect> dialect;
  std::string warning;
  // Set while an exception would leave open whether the statement took effect.
  bool in_doubt = false;

  // The last one, unless that was told briefly.
  absl::Status failure;
  // One of the two below.
  const char* error_message = "";
  std::string long_message;
  char brief_message[192];
  int64_t error_offset = -1;
};

struct minisql_statement {
  // Sets the request's connection. The statement must be new or closed.
  absl::Status Prepare(minisql_connection& owner, minisql::sql::PrepareRequest& preparing,
                       minisql::sql::PrepareResponse& prepared);
  // Tells the service that it is no longer wanted.
  void Close();
  int Bind(int parameter, minisql::Value value);
  int Step();
  // Step(), when no rows are at hand. Gives MINISQL_ROW once there are.
  int Refill();
  // Asks for the first batch of rows, or for the next one.
  absl::Status NextBatch();
  void Reset();

  minisql::Value Column(int column) const {
    return has_row && static_cast<size_t>(column) < row.size() ? row[column] : minisql::Value();
  }
  // The column as text that lives as long as the row and has a zero byte after it. Its data() is
  // null after a failure. Requires: it is not NULL.
  std::string_view ColumnText(int column);

  minisql_connection* connection = nullptr;
  std::vector<std::string> parameter_names;
  std::vector<minisql::OwnedValue> parameters;
  google::protobuf::RepeatedPtrField<minisql::sql::Column> columns;

  minisql::sql::ExecuteRequest request;
  minisql::sql::ExecuteResponse batch;
  bool running = false;
  // It is in the midst of a call, so only a callback can be using it.
  bool is_stepping = false;
  minisql::ByteReader unread{{}};
  uint32_t unread_rows = 0;
  bool has_row = false;
  std::vector<minisql::Value> row;
  std::vector<std::string> texts;
};

#endif  // MINISQL_CLIENTS_API_HANDLES_H_
