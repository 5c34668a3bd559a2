#include "rpc/grpc_binding.h"

#include <grpcpp/server_context.h>
#include <grpcpp/support/async_unary_call.h>
#include <grpcpp/support/method_handler.h>

#include <algorithm>
#include <chrono>
#include <optional>
#include <utility>

#include "base/mutex.h"
#include "rpc/access.h"
#include "rpc/grpc_common.h"
#include "rpc/grpc_queued_call.h"
#include "rpc/grpc_served_lane.h"
#include "rpc/lane.h"

namespace minisql::rpc::internal {
namespace {

using grpc::ByteBuffer;
using grpc::ServerContext;
using grpc::internal::RpcMethod;
using grpc::internal::RpcServiceMethod;

int64_t DeadlineOf(const ServerContext& context) {
  if (const auto micros = NumberIn(context, kTimeHeader)) return DeadlineIn(*micros);
  const auto now = std::chrono::system_clock::now();
  if (context.deadline() > now + std::chrono::microseconds(kMaxDeadlineMicros)) return 0;
  const auto left = std::chrono::ceil<std::chrono::microseconds>(context.deadline() - now);
  return Now() + std::max<int64_t>(left.count(), 0);
}

}  // namespace

// A plain unary call.
class Binding::UnaryCall final : public QueuedCall {
 public:
  UnaryCall(Binding& binding, int method) : QueuedCall(binding), method_(method) {
    binding.RequestAsyncUnary(method, &context_, &request_, &responder_, binding.queue_,
                              binding.queue_, arrived());
  }

 private:
  bool Begin(PollerPool& pool) override {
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
    if (status.ok()) {
      responder_.Finish(bytes.Valid() ? bytes : EmptyBuffer(), grpc::Status::OK, finished());
    } else {
      responder_.FinishWithError(ToGrpc(status, context_), finished());
    }
  }

  void NoteClosed() override { running_.cancel = context_.IsCancelled(); }

  const int method_;
  grpc::ServerAsyncResponseWriter<ByteBuffer> responder_{&context_};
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
    const MutexLock lock(mutex_);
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
  std::list<Running*>::iterator place;
  {
    const MutexLock lock(mutex_);
    place = running_.insert(running_.end(), &call);
  }
  absl::Status status =
      dispatcher_.Dispatch({.deadline_micros = deadline_micros, .cancel = &call.cancel}, method,
                           call.id, request, reply);
  const MutexLock lock(mutex_);
  running_.erase(place);
  return status;
}

void Binding::CloseLanes(int64_t idle_micros) {
  const int64_t since = Now() - idle_micros;
  const MutexLock lock(mutex_);
  for (Lane* lane : lanes_) lane->CloseIfIdleSince(since);
}

int64_t Binding::WatchStreams(int64_t stall_micros) {
  const int64_t now = Now();
  int64_t stuck_since = 0;
  const MutexLock lock(mutex_);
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
