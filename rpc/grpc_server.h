#ifndef MINISQL_RPC_GRPC_SERVER_H_
#define MINISQL_RPC_GRPC_SERVER_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/error.h"
#include "rpc/access.h"
#include "rpc/dispatcher.h"
#include "rpc/interface.h"
#include "rpc/socket.h"

namespace minisql::rpc {

struct ServerOptions {
  Credentials credentials;
  Guard guard = Guard::kNone;
  DispatcherOptions dispatcher;
  // Each call in progress has a thread. Past this many unary calls, or as many streams, one
  // is refused. It must be well above `dispatcher.max_waiting_calls`.
  int max_threads = 2'048;
  // One more is closed at once. The process's limit on open files may lower this.
  size_t max_sockets = 4'096;
  // A stream whose reader takes nothing for this long is cancelled.
  int64_t stall_micros = 20'000'000;
  // See lane.h. Without them it is like a server that another has written.
  bool offers_lanes = true;
};

// The serving end of the gRPC transport: one service, with the standard health and reflection
// services beside it. Those two need no secret. Destroying it gives the calls in progress a moment
// to end, then cancels them and waits for them.
class GrpcServer {
 public:
  // Fails if CheckMayListen() does, for any socket. `service` must outlive the server.
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Start(Service& service,
                                                           std::vector<ListeningSocket> sockets,
                                                           const ServerOptions& options = {});
  virtual ~GrpcServer() = default;

  // Makes health checks say NOT_SERVING from now on.
  virtual void ReportUnhealthy() = 0;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_GRPC_SERVER_H_
