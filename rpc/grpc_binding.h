// Offers one Service through a grpc::Server. Methods are registered as taking and giving bare
// bytes, so one piece of code serves them all.
//
// Unary calls, where latency counts, arrive plain or in a lane (lane.h) on a completion queue and
// run on a PollerPool. Streams run on gRPC's own threads, where a write can simply block.

#ifndef MINISQL_RPC_GRPC_BINDING_H_
#define MINISQL_RPC_GRPC_BINDING_H_

#include <grpcpp/completion_queue.h>
#include <grpcpp/impl/service_type.h>

#include <atomic>
#include <cstdint>
#include <list>
#include <string>

#include "base/mutex.h"
#include "rpc/dispatcher.h"
#include "rpc/poller_pool.h"

namespace minisql::rpc::internal {

// Handles the events of `queue` on a thread of `pool`, until either has no more use for the thread.
void PollQueue(grpc::ServerCompletionQueue& queue, PollerPool& pool);

class Binding final : public grpc::Service {
 public:
  // With a `secret`, only calls that bring it are run.
  Binding(rpc::Service& service, const DispatcherOptions& options, std::string secret);

  // Call it for at most one binding of a server, before that is built.
  void OfferLanes();

  // Asks for calls on `queue`. Requires: the server has started.
  void Open(grpc::ServerCompletionQueue& queue);
  // True once the server has shut down and no call will touch the queue again.
  bool drained() const { return queued_calls_ == 0; }

  // Cancels the streams whose reader has hung up, or has taken nothing for `stall_micros`. Gives
  // the latest time at which one that is still blocked ran out of that time, or zero.
  int64_t WatchStreams(int64_t stall_micros) ABSL_LOCKS_EXCLUDED(mutex_);
  // Closes the lanes that have waited so long for their next call.
  void CloseLanes(int64_t idle_micros) ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  class QueuedCall;
  class UnaryCall;
  class Lane;

  // A call in progress.
  struct Running {
    grpc::ServerContext& context;
    bool streaming = false;
    MessageId id = MessageId::kNone;
    std::atomic<bool> cancel = false;
    std::atomic<int64_t> writing_since_micros = 0;  // Zero unless it waits for its reader.
  };

  void AddStream(const Method& method, const char* path);
  absl::Status CheckSecret(const grpc::ServerContext& context) const;
  absl::Status Handle(const Method& method, Running& call, const grpc::ByteBuffer& request,
                      Sink reply) ABSL_LOCKS_EXCLUDED(mutex_);
  // gRPC would swallow std::bad_alloc and go on with a service in any state. A restart is safe.
  absl::Status Run(const Method& method, Running& call, int64_t deadline_micros,
                   std::string_view request, Sink reply) noexcept ABSL_LOCKS_EXCLUDED(mutex_);

  const ServiceInfo& info_;
  const std::string secret_;
  Dispatcher dispatcher_;
  std::list<std::string> paths_;  // gRPC keeps pointers to these.
  grpc::ServerCompletionQueue* queue_ = nullptr;
  bool offers_lanes_ = false;
  std::atomic<int> queued_calls_ = 0;  // With those that are only asked for.

  Mutex mutex_;
  std::list<Running*> running_ ABSL_GUARDED_BY(mutex_);
  std::list<Lane*> lanes_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::rpc::internal

#endif  // MINISQL_RPC_GRPC_BINDING_H_
