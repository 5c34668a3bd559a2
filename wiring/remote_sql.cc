#include "wiring/remote_sql.h"

#include <atomic>
#include <map>
#include <utility>

#include "base/mutex.h"
#include "rpc/encoding.h"
#include "wiring/remote_connection.h"

namespace minisql::wiring {
namespace {

using rpc::Call;
using Tries = RemoteConnection::Tries;

class Client final : public RemoteSql {
 public:
  Client(Env& env, sql::SqlService& server, int64_t find_commit_micros)
      : env_(env), server_(server), find_commit_micros_(find_commit_micros) {}

  absl::Status Login(const Call& call, const sql::LoginRequest& request,
                     sql::LoginResponse* response) override {
    auto entry = std::make_shared<Entry>(env_, server_, request, find_commit_micros_);
    RETURN_IF_ERROR(entry->connection.Login(call));
    const MutexLock lock(mutex_);
    entries_[++last_id_] = std::move(entry);
    response->Clear();
    response->set_connection(last_id_);
    response->set_read_only(request.read_only());
    return absl::OkStatus();
  }

  absl::Status Logout(const Call& call, const sql::LogoutRequest& request,
                      sql::LogoutResponse*) override {
    ASSIGN_OR_RETURN(const auto entry, Find(request.connection()));
    {
      const MutexLock lock(mutex_);
      entries_.erase(request.connection());
    }
    return entry->connection.Logout(call);
  }

  absl::Status Ping(const Call&, const sql::PingRequest& request,
                    sql::PingResponse* response) override {
    ASSIGN_OR_RETURN(const auto entry, Find(request.connection()));
    response->set_transaction_state(entry->connection.transaction_state());
    return absl::OkStatus();
  }

  absl::Status Cancel(const Call& call, const sql::CancelRequest& request,
                      sql::CancelResponse*) override {
    ASSIGN_OR_RETURN(const auto entry, Find(request.connection()));
    return entry->connection.Cancel(call);
  }

  // Batch by batch, so that there is one way to recover and not two.
  absl::Status Query(const Call& call, const sql::ExecuteRequest& request,
                     rpc::Stream<sql::ExecuteResponse> stream) override {
    return With(request, [&](RemoteConnection& connection) -> absl::Status {
      sql::ExecuteResponse batch;
      RETURN_IF_ERROR(connection.Execute(call, request, &batch));
      while (true) {
        sql::CloseRequest rest;
        rest.set_cursor(batch.cursor());
        batch.clear_cursor();
        if (absl::Status status = stream.Write(batch); !status.ok()) {
          connection.Close({}, rest).IgnoreError();
          return status;
        }
        if (rest.cursor() == 0) return absl::OkStatus();
        RETURN_IF_ERROR(connection.Fetch(call, rest.cursor(), &batch));
      }
    });
  }

  absl::Status Execute(const Call& call, const sql::ExecuteRequest& request,
                       sql::ExecuteResponse* response) override {
    return With(request, [&](RemoteConnection& to) { return to.Execute(call, request, response); });
  }

  absl::Status Fetch(const Call& call, const sql::FetchRequest& request,
                     sql::ExecuteResponse* response) override {
    return With(request,
                [&](RemoteConnection& to) { return to.Fetch(call, request.cursor(), response); });
  }

  absl::Status Prepare(const Call& call, const sql::PrepareRequest& request,
                       sql::PrepareResponse* response) override {
    return With(request, [&](RemoteConnection& to) { return to.Prepare(call, request, response); });
  }

  absl::Status Close(const Call& call, const sql::CloseRequest& request,
                     sql::CloseResponse*) override {
    return With(request, [&](RemoteConnection& to) { return to.Close(call, request); });
  }

  absl::Status Flush(const Call& call, const sql::FlushRequest& request,
                     sql::FlushResponse*) override {
    return With(request, [&](RemoteConnection& to) { return to.Flush(call); });
  }

  absl::Status FindCommit(const Call& call, const sql::FindCommitRequest& request,
                          common::FindCommitResponse* response) override {
    return Forward(&SqlService::FindCommit, Tries::kSeveral, call, request, response);
  }

  absl::Status InspectTree(const Call& call, const sql::InspectTreeRequest& request,
                           sql::InspectTreeResponse* response) override {
    return Forward(&SqlService::InspectTree, Tries::kSeveral, call, request, response);
  }

  absl::Status Check(const Call& call, const sql::CheckRequest& request,
                     sql::CheckResponse* response) override {
    return Forward(&SqlService::Check, Tries::kSeveral, call, request, response);
  }

  absl::Status Backup(const Call& call, const sql::BackupRequest& request,
                      rpc::Stream<sql::BackupChunk> stream) override {
    return Forward(&SqlService::Backup, Tries::kOnce, call, request, stream);
  }

  absl::Status Restore(const Call& call, const sql::RestoreRequest& request,
                       sql::RestoreResponse* response) override {
    absl::Status status = Forward(&SqlService::Restore, Tries::kOnce, call, request, response);
    if (rpc::DeliveryOf(status) != rpc::Delivery::kUnknown) return status;
    return Error(ErrorCode::kOutcomeUnknown,
                 "if this chunk was the last, the restore may have happened: {}",
                 MessageOf(status));
  }

  absl::Status Stats(const Call& call, const sql::StatsRequest& request,
                     common::StatsResponse* response) override {
    return Forward(&SqlService::Stats, Tries::kSeveral, call, request, response);
  }

  void KeepAlive(const Call& call) override {
    for (const auto& [id, entry] : CopyEntries()) entry->connection.KeepAlive(call);
  }

 private:
  struct Entry {
    Entry(Env& env, sql::SqlService& server, const sql::LoginRequest& login, int64_t micros)
        : connection(env, server, login, micros) {}

    RemoteConnection connection;
    std::atomic<bool> busy = false;
  };

  std::map<uint64_t, std::shared_ptr<Entry>> CopyEntries() ABSL_LOCKS_EXCLUDED(mutex_) {
    const MutexLock lock(mutex_);
    return entries_;
  }

  absl::StatusOr<std::shared_ptr<Entry>> Find(uint64_t id) ABSL_LOCKS_EXCLUDED(mutex_) {
    const MutexLock lock(mutex_);
    const auto found = entries_.find(id);
    if (found == entries_.end()) return Error(ErrorCode::kLogin, "the connection is closed");
    return found->second;
  }

  // Gives `use` the request's connection, to itself.
  template <typename Request>
  absl::Status With(const Request& request,
                    absl::FunctionRef<absl::Status(RemoteConnection&)> use) {
    ASSIGN_OR_RETURN(const auto entry, Find(request.connection()));
    if (entry->busy.exchange(true)) {
      return Error(ErrorCode::kBusy, "the connection is busy with another call");
    }
    absl::Status status = use(entry->connection);
    entry->busy = false;
    return status;
  }

  template <typename Request, typename Response>
  absl::Status Forward(absl::Status (SqlService::*method)(const Call&, const Request&, Response),
                       Tries tries, const Call& call, const Request& request, Response response) {
    return With(request, [&](RemoteConnection& connection) {
      Request outgoing = request;
      return connection.Send(call, tries, [&](uint64_t remote) {
        outgoing.set_connection(remote);
        return (server_.*method)(call, outgoing, response);
      });
    });
  }

  Env& env_;
  sql::SqlService& server_;
  const int64_t find_commit_micros_;

  Mutex mutex_;
  uint64_t last_id_ ABSL_GUARDED_BY(mutex_) = 0;
  std::map<uint64_t, std::shared_ptr<Entry>> entries_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<RemoteSql> RemoteSql::Create(Env& env, sql::SqlService& server,
                                             int64_t find_commit_micros) {
  return std::make_unique<Client>(env, server, find_commit_micros);
}

}  // namespace minisql::wiring
