// A call runs on its caller's thread, which waits on a completion queue of its own and wakes each
// tick to see whether the call was cancelled, is late, or has a server that has gone silent.
//
// gRPC's keepalive cannot do that job. When a stopped server lets its socket fill up, neither a
// ping nor a cancellation gets past the blocked write, and the call never completes. So a caller
// can also walk away from a call, and leave it to a thread that waits for gRPC to let go of it.

#include "rpc/grpc_channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <utility>

#include "base/env.h"
#include "base/mutex.h"
#include "rpc/grpc_common.h"
#include "rpc/grpc_exchange.h"
#include "rpc/grpc_room.h"
#include "rpc/health.h"
#include "rpc/lane.h"

namespace minisql::rpc {
namespace {

using internal::Exchange;
using internal::ExchangePtr;
using internal::In;
using internal::kTickMicros;
using internal::Now;
using internal::Rpc;

// After a deadline, how long the service has to say that it gave up.
constexpr int64_t kGraceMicros = 1'000'000;
// gRPC's pause between two attempts to connect. It allows no less than 100 ms.
constexpr int kFirstBackoffMs = 100;
constexpr int kLastBackoffMs = 250;
// Time enough for one such pause and attempt.
constexpr int64_t kReconnectMicros = 2 * kLastBackoffMs * 1000;

class Client final : public GrpcChannel {
 public:
  Client(Address address, ChannelOptions options, const Pems& pems)
      : address_(std::move(address)),
        options_(std::move(options)),
        tls_(ClientUsesTls(address_, options_.credentials)),
        credentials_(tls_ ? grpc::SslCredentials({pems.authorities, pems.key, pems.certificate})
                          : grpc::InsecureChannelCredentials()),
        channel_(NewChannel()) {}

  absl::Status Unary(const Call& call, const Method& method, const Message& request,
                     Message* response) override {
    const bool follows_closely = Now() - answered_micros_ < internal::kLaneReuseMicros;
    absl::Status status = follows_closely && has_lanes_
                              ? CallInLane(call, method, request, response)
                              : CallPlainly(call, method, request, response);
    answered_micros_ = DeliveryOf(status) == Delivery::kAnswered ? Now() : 0;
    return status;
  }

  absl::Status Streaming(const Call& call, const Method& method, const Message& request,
                         Sink sink) override {
    grpc::ByteBuffer bytes;
    RETURN_IF_ERROR(internal::SerializeTo(request, &bytes));
    const ExchangePtr exchange = NewExchange();
    ASSIGN_OR_RETURN(const Waiter waiter, Prepare(call, method, *exchange));
    Rpc& rpc = exchange->main;
    rpc.path = waiter.path;
    rpc.stream =
        grpc::GenericStub(exchange->channel).PrepareCall(&rpc.context, rpc.path, &exchange->queue);
    rpc.stream->StartCall(&rpc);
    RETURN_IF_ERROR(Complete(waiter, *exchange));
    rpc.stream->WriteLast(bytes, {}, &rpc);
    RETURN_IF_ERROR(Complete(waiter, *exchange));

    const std::unique_ptr<Message> response(method.response_prototype().New());
    absl::Status refusal;
    while (true) {
      rpc.stream->Read(&rpc.reply, &rpc);
      RETURN_IF_ERROR(Complete(waiter, *exchange));
      if (!rpc.ok) break;
      // Once the sink has refused, we read on until the service has stopped, so that the caller's
      // next call does not overlap this one.
      if (refusal.ok()) refusal = ParseReply(rpc, response.get());
      if (refusal.ok()) refusal = sink(*response);
      if ((!refusal.ok() || call.cancelled()) && !exchange->side_pending()) {
        AskToCancel(waiter, *exchange);
      }
    }
    rpc.stream->Finish(&rpc.status, &rpc);
    RETURN_IF_ERROR(Complete(waiter, *exchange));
    return refusal.ok() ? StatusOf(*exchange) : refusal;
  }

  absl::Status CheckHealth(const ServiceInfo& service) override {
    HealthService::Request request;
    HealthService::Response response;
    request.set_value(std::string(service.name));
    grpc::ByteBuffer bytes;
    RETURN_IF_ERROR(internal::SerializeTo(request, &bytes));
    const ExchangePtr exchange = NewExchange();
    // A call on a channel that has failed ends at once, and gives gRPC no chance to try again.
    exchange->channel->WaitForStateChange(GRPC_CHANNEL_TRANSIENT_FAILURE, In(kReconnectMicros));
    exchange->StartUnary(exchange->main, HealthService::kCheckPath, bytes);
    RETURN_IF_ERROR(Await({}, *exchange));
    if (exchange->main.status.error_code() == grpc::StatusCode::NOT_FOUND) {
      return Error(ErrorCode::kInvalid, "the server at {} is not the {} service",
                   address_.ToString(), ModuleOf(service));
    }
    RETURN_IF_ERROR(StatusOf(*exchange));
    RETURN_IF_ERROR(ParseReply(exchange->main, &response));
    if (response.value() == HealthService::kServing) return absl::OkStatus();
    return Error(ErrorCode::kUnavailable, "the server at {} is not serving", address_.ToString());
  }

 private:
  // What Await() needs to know of a call.
  struct Waiter {
    Call call;
    std::string_view path;
    uint64_t id = 0;
  };

  absl::Status CallPlainly(const Call& call, const Method& method, const Message& request,
                           Message* response) {
    grpc::ByteBuffer bytes;
    RETURN_IF_ERROR(internal::SerializeTo(request, &bytes));
    const ExchangePtr exchange = NewExchange();
    ASSIGN_OR_RETURN(const Waiter waiter, Prepare(call, method, *exchange));
    exchange->StartUnary(exchange->main, waiter.path, bytes);
    RETURN_IF_ERROR(Await(waiter, *exchange));
    RETURN_IF_ERROR(StatusOf(*exchange));
    return ParseReply(exchange->main, response);
  }

  absl::Status CallInLane(const Call& call, const Method& method, const Message& request,
                          Message* response) {
    internal::LaneRequest head = {.method = method.name, .id = next_id_++};
    ExchangePtr lane = lanes_.Take(*channel(), method);
    if (lane == nullptr) lane = NewExchange();
    if (absl::Status status = Connect(call, method, *lane); !status.ok()) {
      return WithDelivery(Delivery::kNotSent, std::move(status));
    }
    if (call.deadline_micros != 0) head.micros = std::max<int64_t>(call.deadline_micros - Now(), 0);
    grpc::ByteBuffer bytes;
    RETURN_IF_ERROR(internal::SerializeTo(request, &bytes, head.Head()));

    Rpc& rpc = lane->main;
    if (rpc.stream == nullptr) {
      rpc.path = internal::LanePath(method);
      AddSecret(rpc.context);
      // The headers then go with the first request, and starting is no operation of its own.
      rpc.context.set_initial_metadata_corked(true);
      rpc.stream =
          grpc::GenericStub(lane->channel).PrepareCall(&rpc.context, rpc.path, &lane->queue);
      rpc.stream->StartCall(nullptr);
    }
    const Waiter waiter = {call, method.path, head.id};
    rpc.stream->Write(bytes, &rpc);
    RETURN_IF_ERROR(Complete(waiter, *lane));
    rpc.stream->Read(&rpc.reply, &rpc);
    RETURN_IF_ERROR(Complete(waiter, *lane));
    if (!rpc.ok) {
      rpc.stream->Finish(&rpc.status, &rpc);
      RETURN_IF_ERROR(Complete(waiter, *lane));
      if (rpc.status.error_code() == grpc::StatusCode::UNIMPLEMENTED) {
        has_lanes_ = false;
        return CallPlainly(call, method, request, response);
      }
      if (rpc.status.ok()) rpc.status = {grpc::StatusCode::UNAVAILABLE, "it closed the stream"};
      return StatusOf(*lane);
    }

    grpc::Slice storage;
    const absl::StatusOr<std::string_view> reply =
        internal::ReadLaneReply(internal::Flatten(rpc.reply, &storage));
    rpc.reply.Clear();
    if (!lane->pending()) lanes_.Keep(std::move(lane));
    return reply.ok() ? ParseResponse(*reply, response) : reply.status();
  }

  std::shared_ptr<grpc::Channel> NewChannel() const {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(internal::kMaxReceivedBytes);
    arguments.SetInt(GRPC_ARG_MAX_METADATA_SIZE, kMiB);  // For long error messages.
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    arguments.SetInt(GRPC_ARG_ENABLE_CHANNELZ, 0);
    // A proxy would take what was meant for loopback off the machine, in the clear.
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstBackoffMs);
    arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kLastBackoffMs);
    arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY,
                        address_.is_unix() ? "localhost" : address_.HostAndPort());
    return grpc::CreateCustomChannel(Target(), credentials_, arguments);
  }

  // The address as a URI for gRPC's resolvers.
  std::string Target() const {
    if (address_.is_unix()) {
      std::string uri = "unix:";
      for (const char c : address_.path) uri += fmt::format("%{:02X}", static_cast<uint8_t>(c));
      return uri;
    }
    if (!address_.is_local()) return "dns:///" + address_.HostAndPort();
    const Address numeric{.host = address_.NumericHost(), .port = address_.port};
    return (numeric.host.find(':') == std::string::npos ? "ipv4:" : "ipv6:") +
           numeric.HostAndPort();
  }

  ExchangePtr NewExchange() {
    ExchangePtr exchange(new Exchange);
    exchange->channel = channel();
    return exchange;
  }

  std::shared_ptr<grpc::Channel> channel() ABSL_LOCKS_EXCLUDED(mutex_) {
    const MutexLock lock(mutex_);
    return channel_;
  }

  absl::StatusOr<Waiter> Prepare(const Call& call, const Method& method, Exchange& exchange) {
    if (absl::Status status = Connect(call, method, exchange); !status.ok()) {
      return WithDelivery(Delivery::kNotSent, std::move(status));
    }
    Waiter waiter{call, method.path, next_id_++};
    grpc::ClientContext& context = exchange.main.context;
    AddSecret(context);
    context.AddMetadata(internal::kIdHeader, std::to_string(waiter.id));
    if (call.deadline_micros != 0) {
      const int64_t left = std::max<int64_t>(call.deadline_micros - Now(), 0);
      context.AddMetadata(internal::kTimeHeader, std::to_string(left));
      context.set_deadline(In(left + kGraceMicros));
    }
    return waiter;
  }

  void AddSecret(grpc::ClientContext& context) const {
    if (options_.credentials.secret.empty()) return;
    context.AddMetadata(internal::kSecretHeader,
                        std::string(internal::kSecretPrefix) + options_.credentials.secret);
  }

  absl::Status Connect(const Call& call, const Method& method, Exchange& exchange) {
    const int64_t start = Now();
    // gRPC learns that a socket was closed only while somebody polls, which in an idle client
    // nobody does. A request sent into such a socket would have an unknown fate.
    if (start - heard_micros_ > kTickMicros) exchange.Next(In(0));
    while (true) {
      const grpc_connectivity_state state = exchange.channel->GetState(/*try_to_connect=*/true);
      if (state == GRPC_CHANNEL_READY) break;
      const int64_t now = Now();
      if (int64_t up = 0; down_since_micros_ == 0)
        down_since_micros_.compare_exchange_strong(up, now);
      if (call.cancelled()) return Error(ErrorCode::kCancelled, "the call was cancelled");
      const bool late = call.deadline_micros != 0 && now >= call.deadline_micros;
      const int64_t down_since = down_since_micros_;
      // Even after a long outage, one attempt to connect is worth the wait.
      const bool given_up = down_since != 0 && now - down_since >= options_.restart_micros &&
                            now - start >= kReconnectMicros;
      if (late || given_up) {
        const std::string_view service = method.path.substr(1, method.path.rfind('/') - 1);
        return Error(late ? ErrorCode::kTimeout : ErrorCode::kUnavailable,
                     "cannot reach the {} service at {}", ModuleOf({.name = service}),
                     address_.ToString());
      }
      exchange.channel->WaitForStateChange(state, In(kTickMicros));
    }
    if (down_since_micros_ != 0) down_since_micros_ = 0;
    return absl::OkStatus();
  }

  // For an operation that was just begun on the stream of `exchange.main`.
  absl::Status Complete(const Waiter& waiter, Exchange& exchange) {
    exchange.main.pending = true;
    return Await(waiter, exchange);
  }

  // Waits for the pending operation of `exchange.main`.
  absl::Status Await(const Waiter& waiter, Exchange& exchange) {
    // Counted in ticks and not read from the clock, so that it does not grow while it is this
    // process that is stopped or starved.
    int64_t silence = 0;
    int64_t heard = heard_micros_;
    while (true) {
      const Rpc* done = exchange.Next(In(kTickMicros));
      if (done != nullptr) {
        const bool refused = done->status.error_code() == grpc::StatusCode::RESOURCE_EXHAUSTED;
        if (done->ok && (done->status.ok() || refused)) heard_micros_ = Now();
        if (done == &exchange.main) return absl::OkStatus();
        continue;
      }
      silence = std::exchange(heard, heard_micros_) == heard_micros_ ? silence + kTickMicros : 0;
      if (silence >= options_.silence_micros) return GiveUpOn(exchange);
      const int64_t deadline = waiter.call.deadline_micros;
      if (deadline != 0 && Now() > deadline + 2 * kGraceMicros) return NoAnswerInTime();
      if (exchange.side_pending()) continue;
      if (waiter.call.cancelled()) {
        AskToCancel(waiter, exchange);  // Again each tick, in case it overtook the call.
      } else if (silence >= options_.silence_micros / 5) {
        exchange.StartUnary(exchange.side.emplace(), HealthService::kCheckPath,
                            internal::EmptyBuffer());
      }
    }
  }

  void AskToCancel(const Waiter& waiter, Exchange& exchange) const {
    Rpc& side = exchange.side.emplace();
    AddSecret(side.context);
    side.context.AddMetadata(internal::kCancelHeader, std::to_string(waiter.id));
    exchange.StartUnary(side, waiter.path, internal::EmptyBuffer());
  }

  // The socket may lead to a host that is gone, so later calls get a new one.
  absl::Status GiveUpOn(const Exchange& exchange) ABSL_LOCKS_EXCLUDED(mutex_) {
    const MutexLock lock(mutex_);
    if (channel_ == exchange.channel) {
      channel_ = NewChannel();
      down_since_micros_ = Now() - options_.silence_micros;
    }
    return WithDelivery(
        Delivery::kUnknown,
        Error(ErrorCode::kUnavailable, "the server at {} has not answered for {:g} s",
              address_.ToString(), options_.silence_micros / 1e6));
  }

  absl::Status NoAnswerInTime() const {
    return WithDelivery(
        Delivery::kUnknown,
        Error(ErrorCode::kTimeout, "the server at {} did not answer in time", address_.ToString()));
  }

  absl::Status StatusOf(const Exchange& exchange) const {
    const Rpc& rpc = exchange.main;
    if (rpc.status.ok()) return absl::OkStatus();
    const auto& trailers = rpc.context.GetServerTrailingMetadata();
    const std::string& message = rpc.status.error_message();
    if (const auto code = internal::Lookup(trailers, internal::kCodeTrailer); !code.empty()) {
      return DecodeError({std::string(code), message,
                          std::string(internal::Lookup(trailers, internal::kSpanTrailer)),
                          std::string(internal::Lookup(trailers, internal::kCauseTrailer)),
                          std::string(internal::Lookup(trailers, internal::kDetailTrailer))});
    }
    if (rpc.status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) return NoAnswerInTime();
    if (rpc.status.error_code() == grpc::StatusCode::UNIMPLEMENTED) {
      return Error(ErrorCode::kUnsupported, "the server at {} does not have this method",
                   address_.ToString());
    }
    // The channel may hear of a broken socket after the call does. The caller's next call, likely
    // a rollback, must not go the same way.
    exchange.channel->WaitForStateChange(GRPC_CHANNEL_READY, In(kTickMicros));
    return WithDelivery(Delivery::kUnknown,
                        Error(ErrorCode::kUnavailable, "no answer from {}{}: {}",
                              address_.ToString(), tls_ ? " over TLS" : "", Cause(message)));
  }

  // gRPC puts "failed to connect to all addresses; last error: UNKNOWN: " before the cause.
  static std::string_view Cause(std::string_view message) {
    constexpr std::string_view kLead = "last error: ";
    const size_t lead = message.find(kLead);
    const size_t colon =
        lead == std::string_view::npos ? lead : message.find(": ", lead + kLead.size());
    return colon == std::string_view::npos ? message : message.substr(colon + 2);
  }

  static absl::Status ParseReply(Rpc& rpc, Message* response) {
    grpc::Slice storage;
    const std::string_view bytes = internal::Flatten(rpc.reply, &storage);
    rpc.reply.Clear();
    return ParseResponse(bytes, response);
  }

  const Address address_;
  const ChannelOptions options_;
  const bool tls_;
  const std::shared_ptr<grpc::ChannelCredentials> credentials_;
  // From a random start, so that no two senders share ids.
  std::atomic<uint64_t> next_id_ = Env::Posix().Random();
  std::atomic<int64_t> heard_micros_ = 0;
  std::atomic<int64_t> down_since_micros_ = 0;  // Zero while the server is up.

  // When the last unary call ended, or zero if that got no answer.
  std::atomic<int64_t> answered_micros_ = 0;
  std::atomic<bool> has_lanes_ = true;

  internal::IdleLanes lanes_;

  Mutex mutex_;
  std::shared_ptr<grpc::Channel> channel_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcChannel>> GrpcChannel::Open(const Address& address,
                                                               const ChannelOptions& options) {
  // Or OpenSSL would be torn down before the exit handlers that the host has registered so far.
  if (ClientUsesTls(address, options.credentials))
    OPENSSL_init_ssl(OPENSSL_INIT_NO_ATEXIT, nullptr);
  ASSIGN_OR_RETURN(const Pems pems, LoadCredentials(options.credentials));
  if (grpc_is_initialized() == 0) RETURN_IF_ERROR(CheckRoomForGrpc());
  internal::StartGrpc();
  return std::make_unique<Client>(address, options, pems);
}

}  // namespace minisql::rpc
