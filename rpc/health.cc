#include "rpc/health.h"

#include "base/env.h"

namespace minisql::rpc {

const ServiceInfo& HealthService::info() const {
  static constexpr Method kMethods[] = {
      MakeMethod<&HealthService::Check>("Check", kCheckPath),
      MakeMethod<&HealthService::Watch>("Watch", "/grpc.health.v1.Health/Watch"),
  };
  static constexpr ServiceInfo kInfo = {"grpc.health.v1.Health", kMethods};
  return kInfo;
}

HealthService::Health HealthService::HealthOf(const Request& request) const {
  if (!request.value().empty() && request.value() != name_) return kNoSuchService;
  return serving_ ? kServing : kNotServing;
}

absl::Status HealthService::Check(const Call&, const Request& request, Response* response) {
  response->set_value(HealthOf(request));
  if (response->value() != kNoSuchService) return absl::OkStatus();
  return Error(ErrorCode::kNotFound, "this server has only the service {}", name_);
}

absl::Status HealthService::Watch(const Call& call, const Request& request,
                                  Stream<Response> stream) {
  for (Response told; !call.cancelled(); Env::Posix().SleepMicros(100'000)) {
    if (told.value() == HealthOf(request)) continue;
    told.set_value(HealthOf(request));
    RETURN_IF_ERROR(stream.Write(told));
  }
  return Error(ErrorCode::kCancelled, "the watch was cancelled");
}

}  // namespace minisql::rpc
