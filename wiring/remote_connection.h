// One connection of a remote client, which outlives the server's connections that stand behind it.
//
// Invariants:
//  1. After a call that the server did not answer, the server's connection is never used again. It
//     is logged out, so that nothing late can run on it, and replaced.
//  2. The replacement is told of the settings and of the transaction that was open. So it is the
//     server that reports the loss, and that refuses statements until the user ends the
//     transaction.
//  3. A statement is sent again only once it is certain that the earlier try has committed nothing.
//  4. The caller's ids for statements and cursors never change and are never given out twice. A
//     statement is prepared again when needed. A cursor is lost with the server's connection.

#ifndef MINISQL_WIRING_REMOTE_CONNECTION_H_
#define MINISQL_WIRING_REMOTE_CONNECTION_H_

#include <atomic>
#include <cstdint>
#include <map>

#include "base/env.h"
#include "proto/sql.rpc.h"

namespace minisql::wiring {

// It ignores the `connection` of requests. It takes one call at a time, except where noted.
class RemoteConnection {
 public:
  // A lost commit is looked up for `find_commit_micros`. `env` and `server` must outlive it.
  RemoteConnection(Env& env, sql::SqlService& server, sql::LoginRequest login,
                   int64_t find_commit_micros);

  absl::Status Login(const rpc::Call& call);
  absl::Status Execute(const rpc::Call& call, const sql::ExecuteRequest& request,
                       sql::ExecuteResponse* response);
  absl::Status Fetch(const rpc::Call& call, uint32_t cursor, sql::ExecuteResponse* response);
  absl::Status Prepare(const rpc::Call& call, const sql::PrepareRequest& request,
                       sql::PrepareResponse* response);
  absl::Status Close(const rpc::Call& call, const sql::CloseRequest& request);
  absl::Status Flush(const rpc::Call& call);

  // Runs `send` with the id of the server's connection, for a call that commits nothing. kOnce is
  // for one that cannot be repeated all the same.
  enum class Tries { kOnce, kSeveral };
  absl::Status Send(const rpc::Call& call, Tries tries,
                    absl::FunctionRef<absl::Status(uint64_t connection)> send);

  // These four may be called at any time.
  absl::Status Cancel(const rpc::Call& call);
  absl::Status Logout(const rpc::Call& call);
  // Pings if the server would soon take the connection for dead.
  void KeepAlive(const rpc::Call& call);
  sql::TransactionState transaction_state() const { return state_; }

 private:
  struct Statement {
    sql::PrepareRequest request;
    uint32_t remote = 0;  // Zero if it must be prepared again.
    // From preparing it again: the server believes that the caller has these.
    google::protobuf::RepeatedPtrField<sql::Column> unsent_columns;
  };

  absl::Status Reconnect(const rpc::Call& call);
  // Gives up the server's connection if `status` says that it is gone or cannot be trusted.
  bool DropIfBroken(const absl::Status& status);
  void Drop(bool log_out);
  void EndLostTransaction();
  bool MayRetry(const rpc::Call& call, const absl::Status& status, int tries) const;
  absl::Status PrepareAgain(const rpc::Call& call, Statement& statement);
  void NewCommitId(common::CommitId* id);
  // Whether the commit happened, or kOutcomeUnknown. `cause` is how its reply was lost.
  absl::StatusOr<bool> FindCommit(const common::CommitId& id, const absl::Status& cause);
  absl::Status Run(const rpc::Call& call, sql::ExecuteRequest& request, Statement* statement,
                   sql::ExecuteResponse* response);
  // Notes what a response says of the connection, and translates its cursor.
  void Absorb(sql::ExecuteResponse* response, uint32_t cursor);
  void AskForState();

  Env& env_;
  sql::SqlService& server_;
  const int64_t find_commit_micros_;
  sql::LoginRequest login_;  // Kept up to date with the settings.

  std::atomic<uint64_t> remote_ = 0;     // The server's connection. Zero if there is none.
  std::atomic<uint64_t> abandoned_ = 0;  // Its predecessor, until that is logged out.
  std::atomic<bool> closed_ = false;
  std::atomic<sql::TransactionState> state_ = sql::TRANSACTION_STATE_UNSPECIFIED;
  std::atomic<int64_t> ping_every_micros_ = 0;  // Zero means never.
  std::atomic<int64_t> pinged_micros_ = 0;

  // What the next Flush must say, if the deferred statements may have committed after all.
  absl::Status flush_failure_;
  uint32_t last_id_ = 0;
  std::map<uint32_t, Statement> statements_;
  // The server's id of a closed statement, which it hears of with the next Prepare. Or zero.
  uint32_t unclosed_ = 0;
  std::map<uint32_t, uint32_t> cursors_;  // To the server's id, or to zero once lost.
};

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_REMOTE_CONNECTION_H_
