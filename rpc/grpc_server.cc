// Beside the threads that run calls, a server has one more, the tender. It accepts connections, and
// watches the pool and the streams.

#include "rpc/grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <poll.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <optional>
#include <thread>
#include <utility>

#include "rpc/grpc_binding.h"
#include "rpc/grpc_common.h"
#include "rpc/health.h"
#include "rpc/lane.h"

namespace minisql::rpc {
namespace {

using Acceptor = grpc::experimental::ExternalConnectionAcceptor;
using internal::kTickMicros;
using internal::Now;

constexpr auto kShutdownGrace = std::chrono::milliseconds(500);
constexpr int kSoloTickMs = 4;

// Half of the descriptors stay free for the store, temporary files and gRPC.
size_t SocketLimit(size_t wanted) {
  rlimit files = {};
  return getrlimit(RLIMIT_NOFILE, &files) == 0 ? std::min<size_t>(wanted, files.rlim_cur / 2)
                                               : wanted;
}

std::shared_ptr<grpc::ServerCredentials> CredentialsFor(const Address& address, const Pems& pems) {
  if (address.is_unix() || pems.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls(
      pems.authorities.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                               : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  tls.pem_root_certs = pems.authorities;
  tls.pem_key_cert_pairs.push_back({pems.key, pems.certificate});
  return grpc::SslServerCredentials(tls);
}

class Server final : public GrpcServer {
 public:
  Server(Service& service, std::vector<ListeningSocket> sockets, const ServerOptions& options)
      : options_(options),
        health_(service.info().name),
        bindings_{{service, options.dispatcher, options.credentials.secret}, {health_, {}, ""}},
        sockets_(std::move(sockets)),
        census_(SocketLimit(options.max_sockets)) {}

  ~Server() override {
    if (server_ == nullptr) return;
    health_.StopServing();
    phase_ = Phase::kDraining;
    bindings_[0].CloseLanes(internal::kLaneReuseMicros);
    server_->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
    for (const internal::Binding& binding : bindings_) {
      while (!binding.drained()) Env::Posix().SleepMicros(1'000);
    }
    phase_ = Phase::kStopped;
    tender_.join();
    queue_->Shutdown();
    pool_.reset();
  }

  absl::Status Start(const Pems& pems) {
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    if (options_.offers_lanes) bindings_[0].OfferLanes();
    for (internal::Binding& binding : bindings_) builder.RegisterService(&binding);
    queue_ = builder.AddCompletionQueue();
    builder.SetMaxReceiveMessageSize(internal::kMaxReceivedBytes);
    builder.SetResourceQuota(
        grpc::ResourceQuota().SetMaxThreads(options_.max_threads).Resize(8 * kMaxMessageBytes));
    // With the default of 2, a busy server would start and end a thread for almost every stream.
    builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, 64);
    builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
    builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 10'000);
    // Frees the sockets of hosts that are gone. An idle client may take 5 s to see a ping.
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1'000);
    for (const ListeningSocket& socket : sockets_) {
      acceptors_.push_back(builder.experimental().AddExternalConnectionAcceptor(
          grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
          CredentialsFor(socket.address(), pems)));
    }
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) return Error(ErrorCode::kIo, "gRPC's server did not start");
    for (internal::Binding& binding : bindings_) binding.Open(*queue_);
    pool_.emplace(options_.max_threads,
                  [this](PollerPool& pool) { internal::PollQueue(*queue_, pool); });
    tender_ = std::thread([this] { Tend(); });
    return absl::OkStatus();
  }

  void ReportUnhealthy() override { health_.StopServing(); }

 private:
  enum class Phase { kServing, kDraining, kStopped };

  void Tend() {
    std::vector<pollfd> doors;
    doors.reserve(sockets_.size());
    for (const ListeningSocket& socket : sockets_) doors.push_back({socket.descriptor(), POLLIN});
    for (int64_t watched_micros = 0; phase_ != Phase::kStopped;) {
      // While draining, new clients stay in the socket's backlog for whoever takes it over.
      poll(doors.data(), phase_ == Phase::kServing ? doors.size() : 0,
           pool_->Tick() ? kSoloTickMs : kTickMicros / 1000);
      for (size_t i = 0; i < doors.size() && phase_ == Phase::kServing; ++i) {
        if (doors[i].revents != 0) Accept(sockets_[i], *acceptors_[i]);
      }
      if (Now() - watched_micros >= kTickMicros) {
        watched_micros = Now();
        WatchStreams();
      }
    }
  }

  void Accept(const ListeningSocket& socket, Acceptor& acceptor) {
    Descriptor client = socket.Accept();
    if (!client.valid()) {
      // With no descriptor left the socket stays readable, and the tender would spin.
      if (errno != EAGAIN) Env::Posix().SleepMicros(kTickMicros);
    } else if (census_.Add(client.get())) {
      Acceptor::NewConnectionParameters connection{socket.descriptor(), client.Release()};
      acceptor.HandleNewConnection(&connection);
    }
  }

  void WatchStreams() {
    // A shutdown waits for lanes too.
    bindings_[0].CloseLanes(phase_ == Phase::kServing ? internal::kLaneIdleMicros
                                                      : internal::kLaneReuseMicros);
    int64_t stuck_since = 0;
    for (internal::Binding& binding : bindings_) {
      stuck_since = std::max(stuck_since, binding.WatchStreams(options_.stall_micros));
    }
    // gRPC ends no call, and does not shut down, while a write to its socket is blocked.
    if (phase_ == Phase::kServing) {
      serving_micros_ = Now();
      if (stuck_since != 0) census_.ShutDownFull(stuck_since, Now());
    } else {
      census_.ShutDownFull(serving_micros_, Now());
    }
  }

  const ServerOptions options_;
  HealthService health_;
  internal::Binding bindings_[2];
  const std::vector<ListeningSocket> sockets_;
  std::vector<std::unique_ptr<Acceptor>> acceptors_;  // One for each socket.

  // The tender's own.
  SocketCensus census_;
  int64_t serving_micros_ = Now();

  std::atomic<Phase> phase_ = Phase::kServing;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::optional<PollerPool> pool_;
  std::thread tender_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Start(Service& service,
                                                              std::vector<ListeningSocket> sockets,
                                                              const ServerOptions& options) {
  for (const ListeningSocket& socket : sockets) {
    RETURN_IF_ERROR(CheckMayListen(socket.address(), options.credentials, options.guard));
  }
  ASSIGN_OR_RETURN(const Pems pems, LoadCredentials(options.credentials));
  internal::StartGrpc();
  auto server = std::make_unique<Server>(service, std::move(sockets), options);
  RETURN_IF_ERROR(server->Start(pems));
  return server;
}

}  // namespace minisql::rpc
