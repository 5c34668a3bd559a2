#include "frontend/session/service.h"

#include <algorithm>
#include <utility>

#include "base/mutex.h"
#include "frontend/session/connection_table.h"

namespace minisql::sql {
namespace {

using EarlierCancel = ConnectionTable::EarlierCancel;

// Failed logins are answered one after the other, so guessing in parallel gains nothing.
constexpr int64_t kFailedLoginMicros = 250'000;
constexpr int64_t kLongestLoginDelayMicros = 4'000'000;
// One catalog that hangs must not hold up the next Tick().
constexpr int64_t kKeepAliveMicros = 1'000'000;

absl::StatusOr<bool> RootHasPassword(catalog::CatalogService& catalog) {
  catalog::ListUsersResponse response;
  RETURN_IF_ERROR(catalog.ListUsers({}, {}, &response));
  return std::any_of(response.users().begin(), response.users().end(),
                     [](const auto& user) { return user.name() == "root" && user.has_password(); });
}

absl::Status SetUpRoot(catalog::CatalogService& catalog, const FrontendOptions& options) {
  if (options.initial_password.empty() && !options.require_login) return absl::OkStatus();
  ASSIGN_OR_RETURN(bool has_password, RootHasPassword(catalog));
  if (!has_password && !options.initial_password.empty()) {
    catalog::AuthenticateRequest request;
    catalog::AuthenticateResponse response;
    request.set_user("root");
    request.set_password(options.initial_password);
    RETURN_IF_ERROR(catalog.Authenticate({}, request, &response));
    has_password = response.root_has_password();
  }
  if (has_password || !options.require_login) return absl::OkStatus();
  return Error(ErrorCode::kLogin,
               "root has no password, and a server needs one. For a new store set "
               "MINISQL_PASSWORD. Otherwise open the store with the shell and run UPDATE sys SET "
               "password = '...' WHERE username = 'root'");
}

class Service final : public Frontend {
 public:
  Service(Env& env, catalog::CatalogService& catalog, FrontendOptions options)
      : env_(env),
        catalog_(catalog),
        options_(std::move(options)),
        connections_(env, options_.max_connections) {}

  absl::Status Login(const rpc::Call& call, const LoginRequest& request,
                     LoginResponse* response) override {
    auto user = Authenticate(call, request);
    if (CodeOf(user.status()) == ErrorCode::kLogin) SlowDown();
    RETURN_IF_ERROR(user.status());
    auto connection = std::make_unique<Connection>(env_, catalog_, options_);
    RETURN_IF_ERROR(connection->Login(*std::move(user), request));
    ASSIGN_OR_RETURN(const uint64_t id, connections_.Add(std::move(connection)));
    response->set_connection(id);
    response->set_idle_timeout_ms(options_.idle_timeout_micros / 1000);
    response->set_read_only(request.read_only());
    return absl::OkStatus();
  }

  absl::Status Logout(const rpc::Call&, const LogoutRequest& request, LogoutResponse*) override {
    return connections_.Remove(request.connection());
  }

  absl::Status Ping(const rpc::Call&, const PingRequest& request, PingResponse* response) override {
    ASSIGN_OR_RETURN(const TransactionState state, connections_.Ping(request.connection()));
    response->set_transaction_state(state);
    return absl::OkStatus();
  }

  // The connection is free while a batch is on its way, so that a reader who stalls can expire.
  absl::Status Query(const rpc::Call& call, const ExecuteRequest& request,
                     rpc::Stream<ExecuteResponse> stream) override {
    ExecuteResponse batch;
    RETURN_IF_ERROR(Execute(call, request, &batch));
    FetchRequest fetch;
    fetch.set_connection(request.connection());
    for (;;) {
      fetch.set_cursor(batch.cursor());
      batch.clear_cursor();
      absl::Status status = stream.Write(batch);
      if (fetch.cursor() == 0) return status;
      if (status.ok()) status = Fetch(call, fetch, &batch);
      if (status.ok()) continue;
      CloseRequest close;
      close.set_connection(request.connection());
      close.set_cursor(fetch.cursor());
      Close({}, close, nullptr).IgnoreError();  // If the connection is gone, so is its cursor.
      return status;
    }
  }

  absl::Status Execute(const rpc::Call& call, const ExecuteRequest& request,
                       ExecuteResponse* response) override {
    return Use(call, request, [&](Connection& connection, const rpc::Call& own) {
      return connection.Execute(own, request, response);
    });
  }

  absl::Status Fetch(const rpc::Call& call, const FetchRequest& request,
                     ExecuteResponse* response) override {
    return connections_.Use(request.connection(), call, EarlierCancel::kKeep,
                            [&](Connection& connection, const rpc::Call& own) {
                              return connection.Fetch(own, request.cursor(), response);
                            });
  }

  absl::Status Prepare(const rpc::Call& call, const PrepareRequest& request,
                       PrepareResponse* response) override {
    return Use(call, request, [&](Connection& connection, const rpc::Call& own) {
      return connection.Prepare(own, request, response);
    });
  }

  absl::Status Close(const rpc::Call& call, const CloseRequest& request, CloseResponse*) override {
    return Use(call, request,
               [&](Connection& connection, const rpc::Call&) { return connection.Close(request); });
  }

  absl::Status Cancel(const rpc::Call&, const CancelRequest& request, CancelResponse*) override {
    return connections_.Cancel(request.connection());
  }

  absl::Status Flush(const rpc::Call& call, const FlushRequest& request, FlushResponse*) override {
    return Use(call, request, [&](Connection& connection, const rpc::Call& own) {
      return connection.Flush(own, request);
    });
  }

  absl::Status FindCommit(const rpc::Call& call, const FindCommitRequest& request,
                          common::FindCommitResponse* response) override {
    RETURN_IF_ERROR(connections_.Ping(request.connection()).status());
    common::FindCommitRequest find;
    *find.mutable_id() = request.id();
    return catalog_.FindCommit(call, find, response);
  }

  absl::Status InspectTree(const rpc::Call& call, const InspectTreeRequest& request,
                           InspectTreeResponse* response) override {
    return Use(call, request, [&](Connection& connection, const rpc::Call& own) {
      return connection.InspectTree(own, request, response);
    });
  }

  absl::Status Check(const rpc::Call& call, const CheckRequest& request,
                     CheckResponse* response) override {
    return Use(call, request, [&](Connection& connection, const rpc::Call& own) {
      return connection.Check(own, response);
    });
  }

  absl::Status Backup(const rpc::Call& call, const BackupRequest& request,
                      rpc::Stream<BackupChunk> stream) override {
    std::string resume;
    BackupChunk chunk;
    do {
      RETURN_IF_ERROR(Use(call, request, [&](Connection& connection, const rpc::Call& own) {
        return connection.Backup(own, request, &resume, &chunk);
      }));
      if (absl::Status status = stream.Write(chunk); !status.ok()) {
        return Use({}, request, [&](Connection& connection, const rpc::Call&) {
          connection.EndBackup();
          return status;
        });
      }
    } while (!resume.empty());
    return absl::OkStatus();
  }

  absl::Status Restore(const rpc::Call& call, const RestoreRequest& request,
                       RestoreResponse* response) override {
    return Use(call, request, [&](Connection& connection, const rpc::Call& own) {
      return connection.Restore(own, request, response);
    });
  }

  absl::Status Stats(const rpc::Call& call, const StatsRequest& request,
                     common::StatsResponse* response) override {
    RETURN_IF_ERROR(connections_.Ping(request.connection()).status());
    RETURN_IF_ERROR(catalog_.Stats(call, {}, response));
    const auto add = [&](const char* name, uint64_t value) {
      common::Counter& counter = *response->add_counters();
      counter.set_service("frontend");
      counter.set_name(name);
      counter.set_value(value);
    };
    add("connections", connections_.size());
    const MutexLock lock(login_mutex_);
    add("failed_logins", failed_logins_);
    return absl::OkStatus();
  }

  absl::Status SetHost(uint64_t connection, Host& host) override {
    return connections_.SetHost(connection, &host);
  }

  void Tick() override {
    common::KeepAliveRequest request;
    common::KeepAliveResponse response;
    connections_.Sweep(options_.idle_timeout_micros, &request);
    if (request.transactions().empty()) return;
    // A transaction that expires for want of this tells its connection so.
    const rpc::Call call = {.deadline_micros = env_.MonotonicMicros() + kKeepAliveMicros};
    catalog_.KeepAlive(call, request, &response).IgnoreError();
  }

 private:
  template <typename Request, typename Work>
  absl::Status Use(const rpc::Call& call, const Request& request, Work work) {
    return connections_.Use(request.connection(), call, EarlierCancel::kForget, work);
  }

  // Gives the user's name as it is stored.
  absl::StatusOr<std::string> Authenticate(const rpc::Call& call, const LoginRequest& login) {
    catalog::AuthenticateRequest request;
    catalog::AuthenticateResponse response;
    request.set_user(login.user().empty() ? "root" : login.user());
    request.set_password(login.password());
    request.set_read_only(login.read_only());
    RETURN_IF_ERROR(catalog_.Authenticate(call, request, &response));
    if (!response.user().has_password() &&
        (options_.require_login || response.root_has_password())) {
      return Error(ErrorCode::kLogin, "this user has no password, and cannot log in without one");
    }
    return response.user().name();
  }

  void SlowDown() { env_.SleepMicros(CountFailedLogin()); }

  // Gives the microseconds until its refusal is due.
  int64_t CountFailedLogin() ABSL_LOCKS_EXCLUDED(login_mutex_) {
    const MutexLock lock(login_mutex_);
    ++failed_logins_;
    const int64_t now = env_.MonotonicMicros();
    next_refusal_micros_ = std::min(std::max(now, next_refusal_micros_) + kFailedLoginMicros,
                                    now + kLongestLoginDelayMicros);
    return next_refusal_micros_ - now;
  }

  Env& env_;
  catalog::CatalogService& catalog_;
  const FrontendOptions options_;
  ConnectionTable connections_;

  Mutex login_mutex_;
  uint64_t failed_logins_ ABSL_GUARDED_BY(login_mutex_) = 0;
  int64_t next_refusal_micros_ ABSL_GUARDED_BY(login_mutex_) = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Frontend>> OpenService(Env& env, catalog::CatalogService& catalog,
                                                      const FrontendOptions& options) {
  RETURN_IF_ERROR(SetUpRoot(catalog, options));
  FrontendOptions kept = options;
  kept.initial_password.clear();
  return std::make_unique<Service>(env, catalog, std::move(kept));
}

}  // namespace minisql::sql
