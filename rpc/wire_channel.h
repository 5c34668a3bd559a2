// The wire transport: a network within one thread, for tests. Every message is serialized and
// parsed, and can be lost, repeated or held up. The same seed and calls give the same faults.
//
//   rpc::WireChannel wire(env, seed);
//   wire.SetTarget(&index_service);
//   index::IndexServiceStub stub(wire);
//   wire.SetFaults({.lose_reply = 0.01});

#ifndef MINISQL_RPC_WIRE_CHANNEL_H_
#define MINISQL_RPC_WIRE_CHANNEL_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

#include "base/env.h"
#include "rpc/interface.h"

namespace minisql::rpc {

enum class WireFault {
  kNone,
  kLoseRequest,  // The call does not run. The caller gets kUnavailable.
  kLoseReply,    // The call runs. The caller gets kUnavailable, in a stream after one response.
  kRepeat,       // The caller gets its reply, and a copy of the request is held up.
  kDelay,        // The request is held up. The caller gets kTimeout.
};

// The chance of each fault for each call, from 0 to 1.
struct WireFaults {
  double lose_request = 0;
  double lose_reply = 0;
  double repeat = 0;
  double delay = 0;
  // A request that is held up arrives just before one of so many following calls.
  uint32_t max_delay_calls = 8;
};

// Thread-safe, but deterministic only if one thread calls at a time.
class WireChannel final : public Channel {
 public:
  // `env` gives the time and must outlive the channel.
  explicit WireChannel(Env& env, uint64_t seed = 0);
  ~WireChannel() override;

  // Directs calls to `service`, as if its process had just started. With null it is down: calls
  // fail with kUnavailable. Requests that were held up die with the earlier target, as they would
  // with its sockets. Calls in progress still use that target.
  // Without `may_wait`, no call waits for the write lock: in one thread nobody could release it.
  void SetTarget(Service* service, bool may_wait = true);

  void SetFaults(const WireFaults& faults);
  // Lets `choose` pick each call's fault, in place of chance. Null ends that.
  void SetScript(std::function<WireFault(const Method&)> choose);
  // Makes all requests that are held up arrive now.
  void DeliverHeld();

  // How many calls were made, whatever became of them: in all, and to one method, such as "Read".
  uint64_t calls() const;
  uint64_t calls(std::string_view method) const;
  // How many of them met a fault.
  uint64_t faults() const;

  absl::Status Unary(const Call& call, const Method& method, const Message& request,
                     Message* response) override;
  absl::Status Streaming(const Call& call, const Method& method, const Message& request,
                         Sink sink) override;

 private:
  class Network;
  const std::unique_ptr<Network> network_;
};

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_WIRE_CHANNEL_H_
