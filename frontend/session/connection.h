#ifndef MINISQL_FRONTEND_SESSION_CONNECTION_H_
#define MINISQL_FRONTEND_SESSION_CONNECTION_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "base/hash_table.h"
#include "frontend/session/open_transactions.h"
#include "frontend/session/service.h"
#include "frontend/session/statement_runner.h"
#include "frontend/statements/connection_state.h"

namespace minisql::sql {

// One client's connection: its statements and cursors. Its methods are those of sql.proto. It takes
// one call at a time, and destroying it rolls back what it has open.
class Connection {
 public:
  // All three must outlive it.
  Connection(Env& env, catalog::CatalogService& catalog, const FrontendOptions& options);
  ~Connection();

  absl::Status Login(std::string user, const LoginRequest& request);
  void SetHost(Host* host) { state_.SetHost(host); }
  absl::Status Execute(const rpc::Call& call, const ExecuteRequest& request,
                       ExecuteResponse* response);
  absl::Status Fetch(const rpc::Call& call, uint32_t cursor, ExecuteResponse* response);
  absl::Status Prepare(const rpc::Call& call, const PrepareRequest& request,
                       PrepareResponse* response);
  absl::Status Close(const CloseRequest& request);
  absl::Status Flush(const rpc::Call& call, const FlushRequest& request);

  absl::Status InspectTree(const rpc::Call& call, const InspectTreeRequest& request,
                           InspectTreeResponse* response);
  absl::Status Check(const rpc::Call& call, CheckResponse* response);
  // Gives one chunk. `resume` starts empty, and is empty again after the last.
  absl::Status Backup(const rpc::Call& call, const BackupRequest& request, std::string* resume,
                      BackupChunk* chunk);
  void EndBackup();
  absl::Status Restore(const rpc::Call& call, const RestoreRequest& given, RestoreResponse* reply);

  // Makes `work` as a call from the host's code, in the midst of the call that runs that code.
  absl::Status CallBack(absl::FunctionRef<absl::Status()> work);

  // Follows a call that ran out of memory, and may have stopped anywhere. It ends all results,
  // drops all plans and loses the transaction, and takes no memory for that.
  void Abandon();

  TransactionState transaction_state() const {
    return static_cast<TransactionState>(state_.transaction.state());
  }
  // Follows each call.
  void FinishCall() {
    if (watched_) Publish();
    if (state_.host != nullptr && cursors_.empty()) state_.host->Tidy();
  }
  OpenTransactions& open_transactions() { return open_transactions_; }

 private:
  using Runners = HashMap<uint32_t, std::shared_ptr<StatementRunner>>;

  absl::Status Run(const rpc::Call& call, const ExecuteRequest& request, StatementRunner& runner,
                   ExecuteResponse* response);
  // Runs `work`, during which the host's calls come from within `runner`.
  template <typename Work>
  absl::Status Within(StatementRunner& runner, Work work);
  std::shared_ptr<StatementRunner> TakeRunner();
  absl::StatusOr<std::string> StoreNamed(const rpc::Call& call, const std::string& database);
  absl::Status RequireRoomForCursor() const;
  absl::Status CloseStatement(uint32_t id);
  void CloseCursor(StatementRunner& runner);
  void DescribeState(ExecuteResponse* response);
  uint32_t NewId();
  void Publish();

  const FrontendOptions& options_;
  // Whether transactions can expire below, and must be kept alive.
  const bool watched_;
  OpenTransactions open_transactions_;
  ConnectionState state_;

  Runners statements_;
  Runners cursors_;
  size_t statement_bytes_ = 0;
  uint32_t last_id_ = 0;
  // For the next statement.
  std::shared_ptr<StatementRunner> spare_;
  // The innermost one that is in the midst of a call.
  StatementRunner* running_ = nullptr;

  uint64_t backup_transaction_ = 0;
  // Of the restore that runs in the transaction of this generation.
  uint64_t restored_chunks_ = 0;
  uint64_t restore_generation_ = 0;
};

}  // namespace minisql::sql

#endif  // MINISQL_FRONTEND_SESSION_CONNECTION_H_
