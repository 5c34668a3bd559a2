#include "wiring/connect.h"

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <utility>

#include "rpc/address.h"
#include "rpc/grpc_channel.h"
#include "wiring/remote_sql.h"
#include "wiring/server_notice.h"
#include "wiring/stack.h"
#include "wiring/ticker.h"

namespace minisql::wiring {
namespace {

class LocalEndpoint final : public Endpoint {
 public:
  explicit LocalEndpoint(std::unique_ptr<Stack> stack) : stack_(std::move(stack)) {}

  sql::SqlService& service() override { return stack_->sql(); }
  std::string_view server_address() const override { return {}; }

 private:
  const std::unique_ptr<Stack> stack_;
};

class RemoteEndpoint final : public Endpoint {
 public:
  RemoteEndpoint(std::string address, std::unique_ptr<rpc::Channel> channel)
      : address_(std::move(address)), channel_(std::move(channel)) {}
  ~RemoteEndpoint() override { closing_ = true; }

  sql::SqlService& service() override { return *client_; }
  std::string_view server_address() const override { return address_; }

 private:
  const std::string address_;
  const std::unique_ptr<rpc::Channel> channel_;
  sql::SqlServiceStub stub_{*channel_};
  const std::unique_ptr<RemoteSql> client_ = RemoteSql::Create(Env::Posix(), stub_);
  std::atomic<bool> closing_ = false;
  const Ticker pinger_{std::chrono::milliseconds(100),
                       [this] { client_->KeepAlive({.cancel = &closing_}); }};
};

absl::StatusOr<std::unique_ptr<Endpoint>> ConnectToServer(const std::string& target,
                                                          const ConnectOptions& options) {
  ASSIGN_OR_RETURN(const rpc::Address address, rpc::Address::Parse(target));
  rpc::Credentials credentials{.authorities = options.tls_ca};
  const char* authorities = std::getenv("MINISQL_TLS_CA");
  if (options.tls_ca.empty() && authorities != nullptr) credentials.authorities = authorities;
  ASSIGN_OR_RETURN(auto channel, rpc::GrpcChannel::Open(address, {.credentials = credentials}));
  const absl::Status health = channel->CheckHealth(sql::SqlService::Info());
  // All that a TLS server does for a client that speaks in the clear is to hang up.
  if (MessageOf(health).ends_with("Socket closed") && !address.is_unix() &&
      !rpc::ClientUsesTls(address, credentials)) {
    return Error(CodeOf(health), "{}; if the server uses TLS, set MINISQL_TLS_CA",
                 MessageOf(health));
  }
  RETURN_IF_ERROR(health);
  return std::make_unique<RemoteEndpoint>(target, std::move(channel));
}

}  // namespace

bool IsServerAddress(std::string_view target) {
  return target.starts_with(rpc::Address::kTcpPrefix) ||
         target.starts_with(rpc::Address::kUnixPrefix);
}

absl::StatusOr<std::unique_ptr<Endpoint>> Connect(const std::string& target,
                                                  const ConnectOptions& options) {
  if (IsServerAddress(target)) return ConnectToServer(target, options);
  if (rpc::Address::Parse(target).ok() && !Env::Posix().RealPath(target).ok()) {
    return Error(
        ErrorCode::kInvalid,
        "{0} looks like an address; write grpc://{0} for a server, or ./{0} for a new store",
        target);
  }
  if (target != ":memory:") {
    if (const auto address = ServerNotice::Find(target)) {
      if (options.find_server) return ConnectToServer(*address, options);
      return Error(ErrorCode::kBusy, "{} is in use: it is being served at {}", target, *address);
    }
  }
  ASSIGN_OR_RETURN(
      auto stack,
      Stack::Open(Env::Posix(), {.path = target,
                                 .if_missing = options.if_missing,
                                 .cache_bytes = options.cache_bytes,
                                 .frontend = {.work_memory_bytes = options.cache_bytes,
                                              .initial_password = options.initial_password}}));
  return std::make_unique<LocalEndpoint>(std::move(stack));
}

}  // namespace minisql::wiring
