// What a server's plain unary calls and its lanes share. Only grpc_binding.cc compiles this, since
// each further file with gRPC's headers adds seconds to the build.

#ifndef MINISQL_RPC_GRPC_QUEUED_CALL_H_
#define MINISQL_RPC_GRPC_QUEUED_CALL_H_

#include <grpcpp/server_context.h>

#include <atomic>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/error.h"
#include "rpc/encoding.h"
#include "rpc/grpc_binding.h"
#include "rpc/grpc_common.h"
#include "rpc/poller_pool.h"

namespace minisql::rpc::internal {

// Other clients refuse trailers past 8 KiB, and gRPC's escapes can triple a message.
inline constexpr size_t kMaxForeignErrorBytes = 2'000;
// Longer deadlines count as none, so that no sum overflows.
inline constexpr int64_t kMaxDeadlineMicros = int64_t{365} * 24 * 3'600 * 1'000'000;

inline std::optional<uint64_t> NumberIn(const grpc::ServerContext& context, const char* header) {
  const std::string_view text = Lookup(context.client_metadata(), header);
  uint64_t number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) return {};
  return number;
}

inline int64_t DeadlineIn(uint64_t micros) {
  return micros > kMaxDeadlineMicros ? 0 : Now() + static_cast<int64_t>(micros);
}

inline grpc::Status ToGrpc(const absl::Status& status, grpc::ServerContext& context) {
  if (status.ok()) return grpc::Status::OK;
  const EncodedError error = NumberIn(context, kIdHeader)
                                 ? EncodeError(status)
                                 : EncodeError(status, kMaxForeignErrorBytes);
  context.AddTrailingMetadata(kCodeTrailer, error.code);
  if (!error.span.empty()) context.AddTrailingMetadata(kSpanTrailer, error.span);
  if (!error.cause.empty()) context.AddTrailingMetadata(kCauseTrailer, error.cause);
  if (!error.detail.empty()) context.AddTrailingMetadata(kDetailTrailer, error.detail);
  return {static_cast<grpc::StatusCode>(status.code()), error.message};
}

inline absl::Status TooManyCalls() {
  return Error(ErrorCode::kLimit, "the server has too many calls in progress; try again");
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

// An RPC whose events come on the queue, from when it is asked for. It deletes itself after the
// last one.
class Binding::QueuedCall {
 public:
  QueuedCall(const QueuedCall&) = delete;
  QueuedCall& operator=(const QueuedCall&) = delete;

 protected:
  explicit QueuedCall(Binding& binding) : binding_(binding) {
    ++binding.queued_calls_;
    context_.AsyncNotifyWhenDone(static_cast<Event*>(&closed_));
  }
  virtual ~QueuedCall() = default;

  // The tags for asking for the RPC, and for its last operation.
  Event* arrived() { return &arrived_; }
  Event* finished() { return &finished_; }

  // The RPC has arrived. Gives false if the thread should end.
  virtual bool Begin(PollerPool& pool) = 0;
  // The RPC is over for gRPC, maybe because the client hung up while a call runs on another thread.
  virtual void NoteClosed() = 0;

  Binding& binding_;
  grpc::ServerContext context_;
  grpc::ByteBuffer request_;
  Running running_{context_};

 private:
  bool OnArrival(bool ok, PollerPool& pool) {
    if (ok) return Begin(pool);
    Delete();  // The server has shut down, and no other event follows.
    return true;
  }

  bool OnClose(bool ok, PollerPool& pool) {
    NoteClosed();
    return OnEnd(ok, pool);
  }

  bool OnEnd(bool, PollerPool&) {
    if (--ends_left_ == 0) Delete();
    return true;
  }

  // The count falls last, since the binding may be destroyed once it is zero.
  void Delete() {
    Binding& binding = binding_;
    delete this;
    --binding.queued_calls_;
  }

  Step<QueuedCall> arrived_{this, &QueuedCall::OnArrival};
  Step<QueuedCall> closed_{this, &QueuedCall::OnClose};
  Step<QueuedCall> finished_{this, &QueuedCall::OnEnd};
  std::atomic<int> ends_left_ = 2;  // `closed_` and `finished_`, in either order.
};

}  // namespace minisql::rpc::internal

#endif  // MINISQL_RPC_GRPC_QUEUED_CALL_H_
