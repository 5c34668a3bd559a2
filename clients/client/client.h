// One connection to a SqlService, in terms of values and not of messages.

#ifndef MINISQL_CLIENTS_CLIENT_CLIENT_H_
#define MINISQL_CLIENTS_CLIENT_CLIENT_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/value.h"
#include "frontend/parser/dialect.h"

namespace minisql {
namespace sql {
class InspectTreeResponse;
class SqlService;
}  // namespace sql

// Takes a result set. A failure ends the statement that feeds it.
class RowSink {
 public:
  virtual ~RowSink() = default;
  virtual void Begin(std::span<const std::string> columns) = 0;
  // The values are valid during the call only.
  virtual absl::Status Add(std::span<const Value> row) = 0;
};

// Not thread-safe.
class Client {
 public:
  // Numbered as sql.TransactionState is.
  enum class TransactionState : uint8_t { kNone, kExplicit, kHeld, kDeferred };

  enum class Access : uint8_t { kReadWrite, kReadOnly };

  struct RunOptions {
    // Without one, the SQL is the client's own, with names and values as quote.h writes them.
    std::optional<Dialect> dialect;
    bool defer_commit = false;
  };

  struct Outcome {
    bool has_result_set = false;
    uint64_t changes = 0;
    // For the user, if not empty.
    std::string warning;
  };

  using TextRows = std::vector<std::vector<std::string>>;

  // Calls fail with kCancelled while `*cancel`, which may be null, is set. Those that only clean up
  // or make work durable ignore it. `service` must outlive the client.
  static absl::StatusOr<std::unique_ptr<Client>> Login(sql::SqlService& service,
                                                       std::string_view user,
                                                       std::string_view password,
                                                       const std::atomic<bool>* cancel,
                                                       Access access = Access::kReadWrite);
  // Rolls back the open transaction.
  ~Client();

  // Runs one statement. `sink` may be null, and hears nothing unless there is a result set.
  absl::StatusOr<Outcome> Run(std::string_view sql, RunOptions options, RowSink* sink);
  absl::Status Run(std::string_view sql) { return Run(sql, {}, nullptr).status(); }
  // Run(), for a ROLLBACK or the like that must happen even after a cancel.
  absl::Status RunToCleanUp(std::string_view sql);
  // A small result as text, with NULL as "". Fails if it has fewer than `columns` columns.
  absl::StatusOr<TextRows> List(std::string_view sql, size_t columns);

  // Runs `sql` once for each row of parameters in `packed`, all as one atomic statement.
  absl::Status RunForEach(std::string_view sql, std::string_view packed);

  // Makes the deferred statements durable. If it fails, none of them has happened.
  absl::Status Flush();
  // Asks the service only if a statement has failed since it last said.
  TransactionState transaction();

  absl::Status InspectTree(std::string_view name, uint32_t max_nodes,
                           sql::InspectTreeResponse* tree);
  // The damage found.
  absl::StatusOr<std::vector<std::string>> Check();
  // Gives rows of service, counter and value.
  absl::Status Stats(RowSink& sink);
  // Copies a snapshot of this client's store into that of `target`, which must be new.
  absl::Status CopyTo(Client& target);

  // The dialect that the user has named, by set_dialect() or later by PRAGMA dialect.
  std::optional<Dialect> dialect() const { return dialect_; }
  void set_dialect(std::optional<Dialect> dialect) { dialect_ = dialect; }
  // How many statements have set it.
  uint64_t dialect_changes() const { return dialect_changes_; }

  bool cancelled() const { return cancel_ != nullptr && cancel_->load(std::memory_order_relaxed); }

 private:
  struct Messages;

  Client(sql::SqlService& service, uint64_t connection, const std::atomic<bool>* cancel);

  // The sql.Dialect of a request.
  uint32_t NumberFor(std::optional<Dialect> dialect) const;
  absl::StatusOr<Outcome> Execute(RowSink* sink);
  absl::Status DeliverBatch(RowSink* sink);
  void Close(uint32_t cursor, uint32_t statement);

  sql::SqlService& service_;
  const uint64_t connection_;
  const std::atomic<bool>* cancel_;
  std::unique_ptr<Messages> messages_;
  std::vector<std::string> columns_;
  std::vector<Value> row_;
  // What RunForEach() prepared last.
  std::string prepared_sql_;
  uint32_t prepared_ = 0;
  TransactionState transaction_ = TransactionState::kNone;
  bool transaction_known_ = true;
  std::optional<Dialect> dialect_;
  uint64_t dialect_changes_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_CLIENT_CLIENT_H_
