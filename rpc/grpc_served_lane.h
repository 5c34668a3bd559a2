// The server's end of a lane; see lane.h. Only grpc_binding.cc compiles this.

#ifndef MINISQL_RPC_GRPC_SERVED_LANE_H_
#define MINISQL_RPC_GRPC_SERVED_LANE_H_

#include <grpcpp/support/async_stream.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <list>
#include <optional>
#include <span>
#include <string_view>

#include "base/error.h"
#include "base/mutex.h"
#include "rpc/grpc_binding.h"
#include "rpc/grpc_common.h"
#include "rpc/grpc_queued_call.h"
#include "rpc/lane.h"

namespace minisql::rpc::internal {

// It reads, runs and writes in turn. Once it has begun an operation, another thread may go on with
// it at any time.
class Binding::Lane final : public QueuedCall {
 public:
  explicit Lane(Binding& binding) : QueuedCall(binding) {
    binding.RequestAsyncBidiStreaming(static_cast<int>(binding.info_.methods.size()), &context_,
                                      &stream_, binding.queue_, binding.queue_, arrived());
  }

  // Requires: the binding's mutex, which keeps the lane from being deleted.
  void CloseIfIdleSince(int64_t micros) {
    if (const int64_t since = idle_since_micros_; since != 0 && since <= micros)
      context_.TryCancel();
  }

 private:
  ~Lane() override {
    if (!place_) return;
    const MutexLock lock(binding_.mutex_);
    binding_.lanes_.erase(*place_);
  }

  bool Begin(PollerPool& pool) override {
    new Lane(binding_);
    {
      const MutexLock lock(binding_.mutex_);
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
    grpc::ByteBuffer reply;
    const bool runs = pool.Leave();
    const absl::Status status = runs ? Run(&reply) : TooManyCalls();
    request_.Clear();
    if (runs) pool.EndCall();
    if (!status.ok()) {
      const grpc::Slice head(LaneReplyHead(status));
      grpc::ByteBuffer(&head, 1).Swap(&reply);
    }
    stream_.Write(reply, static_cast<Event*>(&replied_));
    return !runs || pool.Rejoin();
  }

  absl::Status Run(grpc::ByteBuffer* reply) {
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
    stream_.Finish(status, finished());
    return true;
  }

  void NoteClosed() override {
    hung_up_ = true;
    running_.cancel = true;
  }

  std::optional<std::list<Lane*>::iterator> place_;  // In the binding's list, once it has arrived.
  grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer> stream_{&context_};
  std::atomic<bool> hung_up_ = false;
  std::atomic<int64_t> idle_since_micros_ = 0;  // Zero unless it waits for a request.
  Step<Lane> requested_{this, &Lane::OnRequest};
  Step<Lane> replied_{this, &Lane::OnReplied};
};

}  // namespace minisql::rpc::internal

#endif  // MINISQL_RPC_GRPC_SERVED_LANE_H_
