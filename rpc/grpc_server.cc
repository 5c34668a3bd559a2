// Methods are registered with gRPC's synchronous server as taking and giving bare bytes, so one
// handler serves them all. One more thread, the tender, accepts connections and watches the calls
// in progress for callers that have hung up or stopped reading.

#include "rpc/grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/method_handler.h>
#include <poll.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <chrono>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>

#include "rpc/grpc_common.h"

namespace minisql::rpc {
namespace {

using grpc::ByteBuffer;
using grpc::ServerContext;
using Acceptor = grpc::experimental::ExternalConnectionAcceptor;

constexpr auto kShutdownGrace = std::chrono::milliseconds(500);
// Other clients refuse trailers past 8 KiB, and gRPC's escapes can triple a message.
constexpr size_t kMaxForeignErrorBytes = 2'000;
// Longer deadlines count as none, so that no sum overflows.
constexpr int64_t kMaxDeadlineMicros = int64_t{365} * 24 * 3'600 * 1'000'000;

int64_t Now() { return Env::Posix().MonotonicMicros(); }

std::optional<uint64_t> NumberIn(const ServerContext& context, const char* header) {
  const std::string_view text = internal::Lookup(context.client_metadata(), header);
  uint64_t number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) return {};
  return number;
}

int64_t DeadlineOf(const ServerContext& context) {
  if (const auto micros = NumberIn(context, internal::kTimeHeader)) {
    return *micros > kMaxDeadlineMicros ? 0 : Now() + static_cast<int64_t>(*micros);
  }
  const auto now = std::chrono::system_clock::now();
  if (context.deadline() > now + std::chrono::microseconds(kMaxDeadlineMicros)) return 0;
  const auto left = std::chrono::ceil<std::chrono::microseconds>(context.deadline() - now);
  return Now() + std::max<int64_t>(left.count(), 0);
}

grpc::Status ToGrpc(const absl::Status& status, ServerContext& context) {
  if (status.ok()) return grpc::Status::OK;
  const EncodedError error = NumberIn(context, internal::kIdHeader)
                                 ? EncodeError(status)
                                 : EncodeError(status, kMaxForeignErrorBytes);
  context.AddTrailingMetadata(internal::kCodeTrailer, error.code);
  if (!error.span.empty()) context.AddTrailingMetadata(internal::kSpanTrailer, error.span);
  return {static_cast<grpc::StatusCode>(status.code()), error.message};
}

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

class Server final : public GrpcServer, public grpc::Service {
 public:
  Server(rpc::Service& service, std::vector<ListeningSocket> sockets, const ServerOptions& options)
      : info_(service.info()),
        options_(options),
        dispatcher_(Env::Posix(), service, options.dispatcher),
        sockets_(std::move(sockets)),
        census_(SocketLimit(options.max_sockets)) {
    for (const Method& method : info_.methods) Register(method);
  }

  ~Server() override {
    if (server_ == nullptr) return;
    phase_ = Phase::kDraining;
    server_->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
    phase_ = Phase::kStopped;
    tender_.join();
  }

  absl::Status Start(const Pems& pems) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.RegisterService(this);
    builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
    builder.SetResourceQuota(
        grpc::ResourceQuota().SetMaxThreads(options_.max_threads).Resize(8 * kMaxMessageBytes));
    // With the default of 2, a busy server would start and end a thread for almost every call.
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
    server_->GetHealthCheckService()->SetServingStatus(std::string(info_.name), true);
    tender_ = std::thread([this] { Tend(); });
    return absl::OkStatus();
  }

  void ReportUnhealthy() override { server_->GetHealthCheckService()->SetServingStatus(false); }

 private:
  enum class Phase { kServing, kDraining, kStopped };

  // A call in progress.
  struct Running {
    ServerContext* context;
    MessageId id;
    int64_t start_micros;
    std::atomic<bool> cancel = false;
    std::atomic<int64_t> writing_since_micros = 0;  // Zero unless it waits for its reader.
  };

  using Reply = absl::FunctionRef<absl::Status(const Message&, Running&)>;

  // This is what gRPC's generated code does, for typed messages.
  void Register(const Method& method) {
    using grpc::internal::RpcMethod;
    grpc::internal::MethodHandler* handler = nullptr;
    if (method.streaming) {
      handler = new grpc::internal::ServerStreamingHandler<Server, ByteBuffer, ByteBuffer>(
          [&method](Server* server, ServerContext* context, const ByteBuffer* request,
                    grpc::ServerWriter<ByteBuffer>* writer) {
            const auto reply = [&](const Message& response, Running& call) {
              return Write(response, call, *writer);
            };
            return ToGrpc(server->Handle(method, *context, *request, reply), *context);
          },
          this);
    } else {
      handler = new grpc::internal::RpcMethodHandler<Server, ByteBuffer, ByteBuffer>(
          [&method](Server* server, ServerContext* context, const ByteBuffer* request,
                    ByteBuffer* bytes) {
            const auto reply = [&](const Message& response, Running&) {
              return internal::SerializeTo(response, bytes);
            };
            const absl::Status status = server->Handle(method, *context, *request, reply);
            if (!bytes->Valid()) *bytes = internal::EmptyBuffer();
            return ToGrpc(status, *context);
          },
          this);
    }
    const auto type = method.streaming ? RpcMethod::SERVER_STREAMING : RpcMethod::NORMAL_RPC;
    AddMethod(new grpc::internal::RpcServiceMethod(paths_.emplace_back(method.path).c_str(), type,
                                                   handler));
  }

  // It blocks while HTTP/2's window is full, so a slow reader holds back the service.
  static absl::Status Write(const Message& response, Running& call,
                            grpc::ServerWriter<ByteBuffer>& writer) {
    ByteBuffer bytes;
    RETURN_IF_ERROR(internal::SerializeTo(response, &bytes));
    call.writing_since_micros = Now();
    const bool written = !call.cancel && writer.Write(bytes);
    call.writing_since_micros = 0;
    return written ? absl::OkStatus() : Error(ErrorCode::kCancelled, "the call was cancelled");
  }

  // gRPC would swallow std::bad_alloc and go on with a service in any state. A restart is safe.
  absl::Status Handle(const Method& method, ServerContext& context, const ByteBuffer& request,
                      Reply reply) noexcept {
    RETURN_IF_ERROR(CheckSecret(context));
    if (const auto victim = NumberIn(context, internal::kCancelHeader)) {
      const std::lock_guard lock(mutex_);
      for (Running& call : running_) {
        if (*victim != 0 && call.id == MessageId{*victim}) call.cancel = true;
      }
      return absl::OkStatus();
    }
    if (!request.Valid()) return Error(ErrorCode::kInvalid, "the call has no request");
    grpc::Slice storage;
    const std::string_view bytes = internal::Flatten(request, &storage);
    const MessageId id{NumberIn(context, internal::kIdHeader).value_or(0)};

    const Registration registration(*this, context, id);
    Running& running = *registration.place;
    return dispatcher_.Dispatch({.deadline_micros = DeadlineOf(context), .cancel = &running.cancel},
                                method, id, bytes,
                                [&](const Message& response) { return reply(response, running); });
  }

  // Keeps a call in `running_`.
  struct Registration {
    Registration(Server& server, ServerContext& context, MessageId id) : server(server) {
      const std::lock_guard lock(server.mutex_);
      place = server.running_.emplace(server.running_.end(), &context, id, Now());
    }
    ~Registration() {
      const std::lock_guard lock(server.mutex_);
      server.running_.erase(place);
    }

    Server& server;
    std::list<Running>::iterator place;
  };

  absl::Status CheckSecret(const ServerContext& context) const {
    if (options_.credentials.secret.empty()) return absl::OkStatus();
    const std::string_view given =
        internal::Lookup(context.client_metadata(), internal::kSecretHeader);
    if (given.starts_with(internal::kSecretPrefix) &&
        SameSecret(options_.credentials.secret, given.substr(internal::kSecretPrefix.size()))) {
      return absl::OkStatus();
    }
    return Error(ErrorCode::kPermission, "the shared secret of the {} service is {}",
                 ModuleOf(info_), given.empty() ? "missing" : "wrong");
  }

  void Tend() {
    std::vector<pollfd> doors;
    doors.reserve(sockets_.size());
    for (const ListeningSocket& socket : sockets_) doors.push_back({socket.descriptor(), POLLIN});
    while (phase_ != Phase::kStopped) {
      // While draining, new clients stay in the socket's backlog for whoever takes it over.
      poll(doors.data(), phase_ == Phase::kServing ? doors.size() : 0,
           internal::kTickMicros / 1000);
      for (size_t i = 0; i < doors.size() && phase_ == Phase::kServing; ++i) {
        if (doors[i].revents != 0) Accept(sockets_[i], *acceptors_[i]);
      }
      WatchCalls();
    }
  }

  void Accept(const ListeningSocket& socket, Acceptor& acceptor) {
    Descriptor client = socket.Accept();
    if (!client.valid()) {
      // With no descriptor left the socket stays readable, and the tender would spin.
      if (errno != EAGAIN) Env::Posix().SleepMicros(internal::kTickMicros);
    } else if (census_.Add(client.get())) {
      Acceptor::NewConnectionParameters connection{socket.descriptor(), client.Release()};
      acceptor.HandleNewConnection(&connection);
    }
  }

  void WatchCalls() {
    const int64_t now = Now();
    int64_t stuck_since = 0;
    {
      const std::lock_guard lock(mutex_);
      for (Running& call : running_) {
        if (now - call.start_micros < internal::kTickMicros) break;
        if (!call.cancel && call.context->IsCancelled()) call.cancel = true;
        const int64_t writing_since = call.writing_since_micros;
        if (writing_since != 0 && now - writing_since > options_.stall_micros) {
          call.context->TryCancel();
          stuck_since = std::max(stuck_since, writing_since + options_.stall_micros);
        }
      }
    }
    // gRPC ends no call, and does not shut down, while a write to its socket is blocked.
    if (phase_ == Phase::kServing) {
      serving_micros_ = now;
      if (stuck_since != 0) census_.ShutDownFull(stuck_since, now);
    } else {
      census_.ShutDownFull(serving_micros_, now);
    }
  }

  const ServiceInfo& info_;
  const ServerOptions options_;
  Dispatcher dispatcher_;
  std::list<std::string> paths_;  // gRPC keeps pointers to these.
  const std::vector<ListeningSocket> sockets_;
  std::vector<std::unique_ptr<Acceptor>> acceptors_;  // One for each socket.

  std::mutex mutex_;
  std::list<Running> running_;  // Guarded by mutex_. The oldest is first.

  // The tender's own.
  SocketCensus census_;
  int64_t serving_micros_ = Now();

  std::atomic<Phase> phase_ = Phase::kServing;
  std::thread tender_;
  std::unique_ptr<grpc::Server> server_;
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
