#ifndef MINISQL_RPC_HEALTH_H_
#define MINISQL_RPC_HEALTH_H_

#include <google/protobuf/wrappers.pb.h>

#include <atomic>
#include <string_view>

#include "rpc/interface.h"

namespace minisql::rpc {

// The standard service grpc.health.v1.Health. gRPC has one built in, but it brings threads that
// compete with those of PollerPool for the sockets.
class HealthService final : public Service {
 public:
  // The standard's two messages have one field each, and are laid out like these.
  using Request = google::protobuf::StringValue;  // A service's name, or empty for the server.
  using Response = google::protobuf::Int32Value;  // A Health.
  enum Health { kServing = 1, kNotServing = 2, kNoSuchService = 3 };

  static constexpr char kCheckPath[] = "/grpc.health.v1.Health/Check";

  // `name` is that of the one service that it reports on, and must outlive it.
  explicit HealthService(std::string_view name) : name_(name) {}

  const ServiceInfo& info() const override;

  absl::Status Check(const Call& call, const Request& request, Response* response);
  // Writes the health, and then each change of it, until the call is cancelled.
  absl::Status Watch(const Call& call, const Request& request, Stream<Response> stream);

  void StopServing() { serving_ = false; }

 private:
  Health HealthOf(const Request& request) const;

  const std::string_view name_;
  std::atomic<bool> serving_ = true;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_HEALTH_H_
