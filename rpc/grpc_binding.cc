#include "rpc/grpc_binding.h"

#include <grpcpp/server_context.h>
#include <grpcpp/support/async_unary_call.h>
#include <grpcpp/support/method_handler.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <optional>
#include <utility>

#include "rpc/access.h"
#include "rpc/grpc_common.h"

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

int64_t DeadlineOf(const ServerContext& context) {
  if (const auto micros = NumberIn(context, kTimeHeader)) {
    return *micros > kMaxDeadlineMicros ? 0 : Now() + static_cast<int64_t>(*micros);
  }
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
  using Handler = bool (UnaryCall::*)(bool ok, PollerPool& pool);

  struct Step final : Event {
    Step(UnaryCall* call, Handler handler) : call(call), handler(handler) {}
    bool Happen(bool ok, PollerPool& pool) override { return (call->*handler)(ok, pool); }

    UnaryCall* call;
    Handler handler;
  };

  bool OnArrival(bool ok, PollerPool& pool) {
    if (!ok) {  // The server has shut down, and no other event follows.
      Delete();
      return true;
    }
    new UnaryCall(binding_, method_);
    if (!pool.Leave()) {
      Reply(Error(ErrorCode::kLimit, "the server has too many calls in progress; try again"), {});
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
  Step arrived_{this, &UnaryCall::OnArrival};
  Step closed_{this, &UnaryCall::OnClose};
  Step replied_{this, &UnaryCall::OnEnd};
  std::atomic<int> ends_left_ = 2;  // `closed_` and `replied_`, in either order.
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

void Binding::Open(grpc::ServerCompletionQueue& queue) {
  queue_ = &queue;
  for (int method = 0; method < std::ssize(info_.methods); ++method) {
    if (!info_.methods[method].streaming) new UnaryCall(*this, method);
  }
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
                             Sink reply) noexcept {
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

  std::unique_lock lock(mutex_);
  const auto place = running_.insert(running_.end(), &call);
  lock.unlock();
  absl::Status status =
      dispatcher_.Dispatch({.deadline_micros = DeadlineOf(call.context), .cancel = &call.cancel},
                           method, call.id, bytes, reply);
  lock.lock();
  running_.erase(place);
  return status;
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
