// What a gRPC client holds for one call, or for one lane.

#ifndef MINISQL_RPC_GRPC_EXCHANGE_H_
#define MINISQL_RPC_GRPC_EXCHANGE_H_

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <exception>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "rpc/grpc_common.h"
#include "rpc/lane.h"

namespace minisql::rpc::internal {

inline gpr_timespec In(int64_t micros) {
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_micros(micros, GPR_TIMESPAN));
}

// One RPC. Its address is the tag of its operations.
struct Rpc {
  std::string path;
  grpc::ClientContext context;
  std::unique_ptr<grpc::GenericClientAsyncResponseReader> unary;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream;
  grpc::ByteBuffer reply;
  grpc::Status status;
  bool pending = false;
  bool ok = false;  // What the queue said of the last operation.
};

// All that gRPC may touch until the operations of one call have completed.
struct Exchange {
  void StartUnary(Rpc& rpc, std::string_view path, const grpc::ByteBuffer& request) {
    rpc.path = path;
    rpc.unary =
        grpc::GenericStub(channel).PrepareUnaryCall(&rpc.context, rpc.path, request, &queue);
    rpc.unary->StartCall();
    rpc.unary->Finish(&rpc.reply, &rpc.status, &rpc);
    rpc.pending = true;
  }

  // Gives the RPC whose operation has completed, or null if none does in time.
  Rpc* Next(gpr_timespec deadline) {
    void* tag = nullptr;
    bool ok = false;
    if (queue.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) return nullptr;
    auto* rpc = static_cast<Rpc*>(tag);
    rpc->pending = false;
    rpc->ok = ok;
    return rpc;
  }

  bool side_pending() const { return side && side->pending; }
  bool pending() const { return main.pending || side_pending(); }

  std::shared_ptr<grpc::Channel> channel;
  grpc::CompletionQueue queue;
  Rpc main;
  // A health check, or a request to cancel `main`.
  std::optional<Rpc> side;
  // If `main` is a lane between two calls.
  int64_t idle_since_micros = 0;
};

// Cancels what is pending, and leaves the exchange to a thread of its own if gRPC does not let go.
struct Retire {
  void operator()(Exchange* exchange) const {
    if (exchange->main.pending) exchange->main.context.TryCancel();
    if (exchange->side_pending()) exchange->side->context.TryCancel();
    while (exchange->pending() && exchange->Next(In(kTickMicros)) != nullptr) {
    }
    if (!exchange->pending()) {
      delete exchange;
      return;
    }
    try {
      std::thread([exchange] {
        while (exchange->pending()) exchange->Next(gpr_inf_future(GPR_CLOCK_MONOTONIC));
        delete exchange;
      }).detach();
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
      // With no thread to be had it is never freed, since gRPC may still touch it.
    }
  }
};

using ExchangePtr = std::unique_ptr<Exchange, Retire>;

// The lanes of a client that are between two calls. Thread-safe.
class IdleLanes {
 public:
  // Gives the one that was used last, or null unless it can be trusted to carry `method` over
  // `channel`.
  ExchangePtr Take(grpc::Channel& channel, const Method& method) ABSL_LOCKS_EXCLUDED(mutex_) {
    std::vector<ExchangePtr> stale;
    ExchangePtr lane;
    {
      const MutexLock lock(mutex_);
      // An older one may belong to a socket that has been closed since.
      const auto fresh = std::ranges::upper_bound(lanes_, Now() - kLaneReuseMicros, {},
                                                  &Exchange::idle_since_micros);
      std::move(lanes_.begin(), fresh, std::back_inserter(stale));
      lanes_.erase(lanes_.begin(), fresh);
      if (lanes_.empty()) return nullptr;
      lane = std::move(lanes_.back());
      lanes_.pop_back();
    }
    const bool is_trusted = lane->channel.get() == &channel &&
                            IsLanePathOf(method, lane->main.path) &&
                            channel.GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_READY;
    return is_trusted ? std::move(lane) : nullptr;
  }

  void Keep(ExchangePtr lane) ABSL_LOCKS_EXCLUDED(mutex_) {
    const MutexLock lock(mutex_);
    lane->idle_since_micros = Now();
    lanes_.push_back(std::move(lane));
  }

 private:
  Mutex mutex_;
  std::vector<ExchangePtr> lanes_ ABSL_GUARDED_BY(mutex_);  // In the order of their last use.
};

}  // namespace minisql::rpc::internal

#endif  // MINISQL_RPC_GRPC_EXCHANGE_H_
