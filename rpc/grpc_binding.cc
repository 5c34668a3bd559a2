#include "rpc/grpc_binding.h"

#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>
#include <grpcpp/support/async_unary_call.h>
#include <grpcpp/support/method_handler.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <optional>
#include <utility>

#include "rpc/access.h"
#include "rpc/grpc_common.h"
#include "rpc/lane.h"

namespace minisql::rpc::internal {
namespace {

using grpc::ByteBuffer;
using grpc::ServerContext;
using grpc::internal::RpcMethod;
using grpc::internal::RpcServiceMethod;

// Other clients refuse trailers past 8 KiB, and gRPC's escapes can triple a message.
constexpr size_t kMaxForeignErrorBytes = 2'000;
// Longer deadlines count as none, so that no sum overflows.
constexpr int64_t kMaxDeadlineMicros = int64_t{365} * 24 * 3'600 * 1'000'000;

std::optional<uint64_t> NumberIn(const ServerContext& context, const char* header) {
  const std::string_view text = Lookup(context.client_metadata(), header);
  uint64_t number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) return {};
  return number;
}

int64_t DeadlineIn(uint64_t micros) {
  return micros > kMaxDeadlineMicros ? 0 : Now() + static_cast<int64_t>(micros);
}

int64_t DeadlineOf(const ServerContext& context) {
  if (const auto micros = NumberIn(context, kTimeHeader)) return DeadlineIn(*micros);
  const auto now = std::chrono::system_clock::now();
  if (context.deadline() > now + std::chrono::microseconds(kMaxDeadlineMicros)) return 0;
  const auto left = std::chrono::ceil<std::chrono::microseconds>(context.deadline() - now);
  return Now() + std::max<int64_t>(left.count(), 0);
}

grpc::Status ToGrpc(const absl::Status& status, ServerContext& context) {
  if (status.ok()) return grpc::Status::OK;
  const EncodedError error = NumberIn(context, kIdHeader)
                                 ? EncodeError(status)
                                 : EncodeError(status, kMaxForeignErrorBytes);
  context.AddTrailingMetadata(kCodeTrailer, error.code);
  if (!error.span.empty()) context.AddTrailingMetadata(kSpanTrailer, error.span);
  if (!error.cause.empty()) context.AddTrailingMetadata(kCauseTrailer, error.cause);
  return {static_cast<grpc::StatusCode>(status.code()), error.message};
}

// A tag on the queue.
class Event {
 public:
  // Gives false if the thread should end.
  virtual bool Happen(bool ok, PollerPool& pool) = 0;

 protected:
  ~Event() = default;
};

// An event that is a method of its owner.
template <typename Owner>
struct Step final : Event {
  using Handler = bool (Owner::*)(bool ok, PollerPool& pool);

  Step(Owner* owner, Handler handler) : owner(owner), handler(handler) {}
  bool Happen(bool ok, PollerPool& pool) override { return (owner->*handler)(ok, pool); }

  Owner* owner;
  Handler handler;
};

absl::Status TooManyCalls() {
  return Error(ErrorCode::kLimit, "the server has too many calls in progress; try again");
}

}  // namespace

// One unary call, from when it is asked for. It deletes itself after its last event.
class Binding::UnaryCall {
 public:
  UnaryCall(Binding& binding, int method) : binding_(binding), method_(method) {
    ++binding.unary_calls_;
    context_.AsyncNotifyWhenDone(static_cast<Event*>(&closed_));
    binding.RequestAsyncUnary(method, &context_, &request_, &responder_, binding.queue_,
                              binding.queue_, static_cast<Event*>(&arrived_));
  }

 private:
  bool OnArrival(bool ok, PollerPool& pool) {
    if (!ok) {  // The server has shut down, and no other event follows.
      Delete();
      return true;
    }
    new UnaryCall(binding_, method_);
    if (!pool.Leave()) {
      Reply(TooManyCalls(), {});
      return true;
    }
    ByteBuffer bytes;
    const absl::Status status =
        binding_.Handle(binding_.info_.methods[method_], running_, request_,
                        [&](const Message& response) { return SerializeTo(response, &bytes); });
    request_.Clear();
    pool.EndCall();
    Reply(status, bytes);
    return pool.Rejoin();
  }

  // Another thread may delete the call before this returns.
  void Reply(const absl::Status& status, const ByteBuffer& bytes) {
    Event* replied = &replied_;
    if (status.ok()) {
      responder_.Finish(bytes.Valid() ? bytes : EmptyBuffer(), grpc::Status::OK, replied);
    } else {
      responder_.FinishWithError(ToGrpc(status, context_), replied);
    }
  }

  bool OnClose(bool ok, PollerPool& pool) {
    running_.cancel = context_.IsCancelled();
    return OnEnd(ok, pool);
  }

  bool OnEnd(bool, PollerPool&) {
    if (--ends_left_ == 0) Delete();
    return true;
  }

  void Delete() {
    Binding& binding = binding_;
    delete this;
    --binding.unary_calls_;
  }

  Binding& binding_;
  const int method_;
  ServerContext context_;
  ByteBuffer request_;
  grpc::ServerAsyncResponseWriter<ByteBuffer> responder_{&context_};
  Running running_{context_};
  Step<UnaryCall> arrived_{this, &UnaryCall::OnArrival};
  Step<UnaryCall> closed_{this, &UnaryCall::OnClose};
  Step<UnaryCall> replied_{this, &UnaryCall::OnEnd};
  std::atomic<int> ends_left_ = 2;  // `closed_` and `replied_`, in either order.
};

// One lane, from when it is asked for. It reads, runs and writes in turn, and deletes itself after
// its last event. Once it has begun an operation, another thread may go on with it at any time.
class Binding::Lane {
 public:
  explicit Lane(Binding& binding) : binding_(binding) {
    ++binding.unary_calls_;
    context_.AsyncNotifyWhenDone(static_cast<Event*>(&closed_));
    binding.RequestAsyncBidiStreaming(static_cast<int>(binding.info_.methods.size()), &context_,
                                      &stream_, binding.queue_, binding.queue_,
                                      static_cast<Event*>(&arrived_));
  }

  // Requires: the binding's mutex.
  void CloseIfIdleSince(int64_t micros) {
    if (const int64_t since = idle_since_micros_; since != 0 && since <= micros)
      context_.TryCancel();
  }

 private:
  bool OnArrival(bool ok, PollerPool& pool) {
    if (!ok) {  // The server has shut down, and no other event follows.
      Delete();
      return true;
    }
    new Lane(binding_);
    {
      const std::lock_guard lock(binding_.mutex_);
      place_ = binding_.lanes_.insert(binding_.lanes_.end(), this);
    }
    const absl::Status admitted = binding_.CheckSecret(context_);
    return admitted.ok() ? OnReplied(true, pool) : Finish(ToGrpc(admitted, context_));
  }

  bool OnReplied(bool ok, PollerPool&) {
    if (!ok) return Finish(grpc::Status::CANCELLED);
    idle_since_micros_ = Now();
    stream_.Read(&request_, static_cast<Event*>(&requested_));
    return true;
  }

  bool OnRequest(bool ok, PollerPool& pool) {
    idle_since_micros_ = 0;
    if (!ok) return Finish(grpc::Status::OK);
    ByteBuffer reply;
    const bool runs = pool.Leave();
    const absl::Status status = runs ? Run(&reply) : TooManyCalls();
    request_.Clear();
    if (runs) pool.EndCall();
    if (!status.ok()) {
      const grpc::Slice head(LaneReplyHead(status));
      ByteBuffer(&head, 1).Swap(&reply);
    }
    stream_.Write(reply, static_cast<Event*>(&replied_));
    return !runs || pool.Rejoin();
  }

  absl::Status Run(ByteBuffer* reply) {
    grpc::Slice storage;
    std::string_view bytes = Flatten(request_, &storage);
    const std::optional<LaneRequest> head = LaneRequest::Take(&bytes);
    if (!head) return Error(ErrorCode::kInvalid, "the head of a request is malformed");
    const std::span<const Method> methods = binding_.info_.methods;
    const auto method = std::ranges::find(methods, head->method, &Method::name);
    if (method == methods.end() || method->streaming) {
      return Error(ErrorCode::kUnsupported, "the {} service does not have this method",
                   ModuleOf(binding_.info_));
    }
    // In this order, so that a hang-up is not overwritten.
    running_.cancel = false;
    if (hung_up_) running_.cancel = true;
    running_.id = MessageId{head->id};
    return binding_.Run(
        *method, running_, head->micros ? DeadlineIn(*head->micros) : 0, bytes,
        [&](const Message& response) { return SerializeTo(response, reply, LaneReplyHead({})); });
  }

  bool Finish(const grpc::Status& status) {
    stream_.Finish(status, static_cast<Event*>(&finished_));
    return true;
  }

  bool OnClose(bool ok, PollerPool& pool) {
    hung_up_ = true;
    running_.cancel = true;
    return OnEnd(ok, pool);
  }

  bool OnEnd(bool, PollerPool&) {
    if (--ends_left_ != 0) return true;
    {
      const std::lock_guard lock(binding_.mutex_);
      binding_.lanes_.erase(place_);
    }
    Delete();
    return true;
  }

  void Delete() {
    Binding& binding = binding_;
    delete this;
    --binding.unary_calls_;
  }

  Binding& binding_;
  std::list<Lane*>::iterator place_;
  ServerContext context_;
  grpc::ServerAsyncReaderWriter<ByteBuffer, ByteBuffer> stream_{&context_};
  ByteBuffer request_;
  Running running_{context_};
  std::atomic<bool> hung_up_ = false;
  std::atomic<int64_t> idle_since_micros_ = 0;  // Zero unless it waits for a request.
  Step<Lane> arrived_{this, &Lane::OnArrival};
  Step<Lane> requested_{this, &Lane::OnRequest};
  Step<Lane> replied_{this, &Lane::OnReplied};
  Step<Lane> closed_{this, &Lane::OnClose};
  Step<Lane> finished_{this, &Lane::OnEnd};
  std::atomic<int> ends_left_ = 2;  // `closed_` and `finished_`, in either order.
};

void PollQueue(grpc::ServerCompletionQueue& queue, PollerPool& pool) {
  void* tag = nullptr;
  bool ok = false;
  while (queue.Next(&tag, &ok) && static_cast<Event*>(tag)->Happen(ok, pool)) {
  }
}

// This is what gRPC's generated code does, for typed messages.
Binding::Binding(rpc::Service& service, const DispatcherOptions& options, std::string secret)
    : info_(service.info()),
      secret_(std::move(secret)),
      dispatcher_(Env::Posix(), service, options) {
  for (const Method& method : info_.methods) {
    const char* path = paths_.emplace_back(method.path).c_str();
    if (method.streaming) {
      AddStream(method, path);
    } else {
      AddMethod(new RpcServiceMethod(path, RpcMethod::NORMAL_RPC, nullptr));
      MarkMethodRaw(static_cast<int>(paths_.size()) - 1);
    }
  }
}

void Binding::AddStream(const Method& method, const char* path) {
  const auto run = [&method](Binding* binding, ServerContext* context, const ByteBuffer* request,
                             grpc::ServerWriter<ByteBuffer>* writer) {
    Running call{.context = *context, .streaming = true};
    // It blocks while HTTP/2's window is full, so a slow reader holds back the service.
    const auto write = [&](const Message& response) -> absl::Status {
      ByteBuffer bytes;
      RETURN_IF_ERROR(SerializeTo(response, &bytes));
      call.writing_since_micros = Now();
      const bool written = !call.cancel && writer->Write(bytes);
      call.writing_since_micros = 0;
      return written ? absl::OkStatus() : Error(ErrorCode::kCancelled, "the call was cancelled");
    };
    return ToGrpc(binding->Handle(method, call, *request, write), *context);
  };
  AddMethod(new RpcServiceMethod(
      path, RpcMethod::SERVER_STREAMING,
      new grpc::internal::ServerStreamingHandler<Binding, ByteBuffer, ByteBuffer>(run, this)));
}

void Binding::OfferLanes() {
  offers_lanes_ = true;
  const char* path = paths_.emplace_back(LanePath(info_.methods[0])).c_str();
  AddMethod(new RpcServiceMethod(path, RpcMethod::BIDI_STREAMING, nullptr));
  MarkMethodRaw(static_cast<int>(info_.methods.size()));
}

void Binding::Open(grpc::ServerCompletionQueue& queue) {
  queue_ = &queue;
  for (int method = 0; method < std::ssize(info_.methods); ++method) {
    if (!info_.methods[method].streaming) new UnaryCall(*this, method);
  }
  if (offers_lanes_) new Lane(*this);
}

absl::Status Binding::CheckSecret(const ServerContext& context) const {
  if (secret_.empty()) return absl::OkStatus();
  const std::string_view given = Lookup(context.client_metadata(), kSecretHeader);
  if (given.starts_with(kSecretPrefix) && SameSecret(secret_, given.substr(kSecretPrefix.size()))) {
    return absl::OkStatus();
  }
  return Error(ErrorCode::kPermission, "the shared secret of the {} service is {}", ModuleOf(info_),
               given.empty() ? "missing" : "wrong");
}

absl::Status Binding::Handle(const Method& method, Running& call, const ByteBuffer& request,
                             Sink reply) {
  RETURN_IF_ERROR(CheckSecret(call.context));
  if (const auto victim = NumberIn(call.context, kCancelHeader)) {
    const std::lock_guard lock(mutex_);
    for (Running* other : running_) {
      if (*victim != 0 && other->id == MessageId{*victim}) other->cancel = true;
    }
    return absl::OkStatus();
  }
  if (!request.Valid()) return Error(ErrorCode::kInvalid, "the call has no request");
  grpc::Slice storage;
  const std::string_view bytes = Flatten(request, &storage);
  call.id = MessageId{NumberIn(call.context, kIdHeader).value_or(0)};
  return Run(method, call, DeadlineOf(call.context), bytes, reply);
}

absl::Status Binding::Run(const Method& method, Running& call, int64_t deadline_micros,
                          std::string_view request, Sink reply) noexcept {
  std::unique_lock lock(mutex_);
  const auto place = running_.insert(running_.end(), &call);
  lock.unlock();
  absl::Status status =
      dispatcher_.Dispatch({.deadline_micros = deadline_micros, .cancel = &call.cancel}, method,
                           call.id, request, reply);
  lock.lock();
  running_.erase(place);
  return status;
}

void Binding::CloseLanes(int64_t idle_micros) {
  const int64_t since = Now() - idle_micros;
  const std::lock_guard lock(mutex_);
  for (Lane* lane : lanes_) lane->CloseIfIdleSince(since);
}

int64_t Binding::WatchStreams(int64_t stall_micros) {
  const int64_t now = Now();
  int64_t stuck_since = 0;
  const std::lock_guard lock(mutex_);
  for (Running* call : running_) {
    if (!call->streaming) continue;
    if (!call->cancel && call->context.IsCancelled()) call->cancel = true;
    const int64_t writing_since = call->writing_since_micros;
    if (writing_since != 0 && now - writing_since > stall_micros) {
      call->context.TryCancel();
      stuck_since = std::max(stuck_since, writing_since + stall_micros);
    }
  }
  return stuck_since;
}

}  // namespace minisql::rpc::internal
