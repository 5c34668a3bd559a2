// A service whose behaviour each test supplies.

#ifndef MINISQL_RPC_TEST_SERVICE_H_
#define MINISQL_RPC_TEST_SERVICE_H_

#include <atomic>
#include <functional>

#include "base/env.h"
#include "proto/common.pb.h"
#include "rpc/interface.h"

namespace minisql::rpc {

class TestService final : public Service {
 public:
  using Payload = common::TreeNode;

  absl::Status Echo(const Call& call, const Payload& request, Payload* response) {
    ++runs;
    *response = request;
    return on_echo(call);
  }
  // Sends the request back as many times as its `page` says.
  absl::Status Repeat(const Call&, const Payload& request, Stream<Payload> stream) {
    absl::Status status;
    while (written < request.page() && status.ok()) {
      status = stream.Write(request);
      ++written;
    }
    ++runs;
    return status;
  }
  absl::Status Lock(const Call&, const common::Scope& request, common::Scope* response) {
    *response = request;
    return absl::OkStatus();
  }
  absl::Status Stats(const Call&, const common::StatsRequest&, common::StatsResponse*) {
    return absl::OkStatus();
  }

  const ServiceInfo& info() const override {
    static constexpr Method kMethods[] = {
        MakeMethod<&TestService::Echo>("Echo", "/minisql.test.TestService/Echo"),
        MakeMethod<&TestService::Repeat>("Repeat", "/minisql.test.TestService/Repeat"),
        MakeMethod<&TestService::Lock>("Lock", "/minisql.test.TestService/Lock"),
        MakeMethod<&TestService::Stats>("Stats", "/minisql.test.TestService/Stats"),
    };
    static constexpr ServiceInfo kInfo = {"minisql.test.TestService", kMethods};
    return kInfo;
  }

  const Method& echo() const { return info().methods[0]; }
  const Method& repeat() const { return info().methods[1]; }
  const Method& lock() const { return info().methods[2]; }
  const Method& stats() const { return info().methods[3]; }

  absl::Status CallEcho(Channel& channel, const Call& call = {}) const {
    Payload response;
    return channel.Unary(call, echo(), Payload(), &response);
  }

  std::function<absl::Status(const Call&)> on_echo = [](const Call&) { return absl::OkStatus(); };
  std::atomic<int> runs = 0;
  std::atomic<uint32_t> written = 0;
};

// Waits for `condition`, for so long that only a fault makes it give up.
inline bool Eventually(const std::function<bool()>& condition) {
  for (int tries = 0; tries < 3'000 && !condition(); ++tries) Env::Posix().SleepMicros(10'000);
  return condition();
}

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_TEST_SERVICE_H_
