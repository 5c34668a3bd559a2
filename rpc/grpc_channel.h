#ifndef MINISQL_RPC_GRPC_CHANNEL_H_
#define MINISQL_RPC_GRPC_CHANNEL_H_

#include <cstdint>
#include <memory>

#include "base/error.h"
#include "rpc/access.h"
#include "rpc/address.h"
#include "rpc/interface.h"

namespace minisql::rpc {

struct ChannelOptions {
  Credentials credentials;
  // How long calls wait for a server that is down to come back. After that they fail quickly, until
  // it does.
  int64_t restart_micros = 5'000'000;
  // A call may take any time while its server answers health checks. It fails once the server has
  // been silent for this long.
  int64_t silence_micros = 5'000'000;
};

// The calling end of the gRPC transport. It connects when it is first used and again whenever it
// must, but never sends a request twice. DeliveryOf() tells how far a failed call got.
class GrpcChannel : public Channel {
 public:
  // Fails only if the credentials are unusable.
  static absl::StatusOr<std::unique_ptr<GrpcChannel>> Open(const Address& address,
                                                           const ChannelOptions& options = {});

  // Succeeds if the server says that it serves `service`. It does not wait for one that is down.
  virtual absl::Status CheckHealth(const ServiceInfo& service) = 0;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_GRPC_CHANNEL_H_
