#include "rpc/wire_channel.h"

#include <algorithm>
#include <map>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "rpc/dispatcher.h"
#include "rpc/encoding.h"

namespace minisql::rpc {
namespace {

struct Packet {
  std::shared_ptr<Dispatcher> target;  // Null if the service is down.
  const Method* method;
  MessageId id;
  int64_t deadline_micros;
  std::string bytes;
};

absl::Status Lost(ErrorCode code, std::string_view what, const Method& method) {
  return WithDelivery(Delivery::kUnknown, Error(code, "{} {}", what, method.path));
}

// Nobody waits for the reply any more.
void DeliverLate(const std::vector<Packet>& packets) {
  for (const Packet& packet : packets) {
    packet.target
        ->Dispatch(
            {.deadline_micros = packet.deadline_micros}, *packet.method, packet.id, packet.bytes,
            [](const Message&) { return Error(ErrorCode::kCancelled, "the caller is gone"); })
        .IgnoreError();
  }
}

}  // namespace

class WireChannel::Network {
 public:
  Network(Env& env, uint64_t seed) : env(env), random_(seed) {}

  // `receive` gets the bytes of each response.
  absl::Status Carry(const Call& call, const Method& method, const Message& request,
                     absl::FunctionRef<absl::Status(std::string_view)> receive)
      ABSL_LOCKS_EXCLUDED(mutex) {
    ASSIGN_OR_RETURN(std::string bytes, Serialize(request));
    DeliverLate(TakeHeld(/*all=*/false));
    Packet packet{
        .method = &method, .deadline_micros = call.deadline_micros, .bytes = std::move(bytes)};
    const WireFault fault = Send(&packet);
    if (packet.target == nullptr) {
      return WithDelivery(Delivery::kNotSent,
                          Error(ErrorCode::kUnavailable, "nobody listens for {}", method.path));
    }
    if (fault == WireFault::kLoseRequest) {
      return Lost(ErrorCode::kUnavailable, "the wire lost a request to", method);
    }
    if (fault == WireFault::kRepeat || fault == WireFault::kDelay) Hold(packet);
    if (fault == WireFault::kDelay)
      return Lost(ErrorCode::kTimeout, "no reply in time from", method);

    const bool lose_reply = fault == WireFault::kLoseReply;
    int received = 0;
    absl::Status refusal;
    const absl::Status status = packet.target->Dispatch(
        call, method, packet.id, packet.bytes, [&](const Message& response) -> absl::Status {
          ASSIGN_OR_RETURN(const std::string reply, Serialize(response));
          if (lose_reply && !method.streaming) return absl::OkStatus();
          if (!lose_reply || received++ == 0) {
            refusal = receive(reply);
            if (refusal.ok()) return absl::OkStatus();
          }
          return Error(ErrorCode::kCancelled, "the reader is gone");
        });
    RETURN_IF_ERROR(refusal);
    if (lose_reply) return Lost(ErrorCode::kUnavailable, "the wire lost a reply from", method);
    return status.ok() ? status : DecodeError(EncodeError(status));
  }

  std::vector<Packet> TakeHeld(bool all) ABSL_LOCKS_EXCLUDED(mutex) {
    const MutexLock lock(mutex);
    std::vector<Packet> due;
    while (!held.empty() && (all || held.begin()->first <= calls)) {
      due.push_back(std::move(held.extract(held.begin()).mapped()));
    }
    return due;
  }

  Env& env;
  Mutex mutex;  // Never held during a call.
  std::shared_ptr<Dispatcher> target ABSL_GUARDED_BY(mutex);
  WireFaults chances ABSL_GUARDED_BY(mutex);
  std::function<WireFault(const Method&)> script ABSL_GUARDED_BY(mutex);
  // By the value of `calls` at which they arrive.
  std::multimap<uint64_t, Packet> held ABSL_GUARDED_BY(mutex);
  uint64_t calls ABSL_GUARDED_BY(mutex) = 0;
  uint64_t faults ABSL_GUARDED_BY(mutex) = 0;
  std::map<std::string_view, uint64_t> calls_by_method ABSL_GUARDED_BY(mutex);

 private:
  // Addresses the packet, and decides its fate.
  WireFault Send(Packet* packet) ABSL_LOCKS_EXCLUDED(mutex) {
    const MutexLock lock(mutex);
    packet->id = MessageId{++calls};
    ++calls_by_method[packet->method->name];
    WireFault fault = WireFault::kNone;
    if (const auto choose = script) {
      const MutexUnlock unlock(mutex);  // A script may well restart the target.
      fault = choose(*packet->method);
    } else {
      fault = DrawFault();
    }
    packet->target = target;
    faults += fault == WireFault::kNone ? 0 : 1;
    return fault;
  }

  // The standard fixes the engine's numbers, but not what its distributions make of them.
  WireFault DrawFault() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    double draw = static_cast<double>(random_() >> 11) * 0x1p-53;
    for (const auto& [chance, fault] : {std::pair{chances.lose_request, WireFault::kLoseRequest},
                                        {chances.lose_reply, WireFault::kLoseReply},
                                        {chances.repeat, WireFault::kRepeat},
                                        {chances.delay, WireFault::kDelay}}) {
      draw -= chance;
      if (draw < 0) return fault;
    }
    return WireFault::kNone;
  }

  void Hold(const Packet& packet) ABSL_LOCKS_EXCLUDED(mutex) {
    const MutexLock lock(mutex);
    if (packet.target != target) return;
    held.emplace(calls + random_() % std::max<uint32_t>(chances.max_delay_calls, 1), packet);
  }

  std::mt19937_64 random_ ABSL_GUARDED_BY(mutex);
};

WireChannel::WireChannel(Env& env, uint64_t seed)
    : network_(std::make_unique<Network>(env, seed)) {}

WireChannel::~WireChannel() = default;

void WireChannel::SetTarget(Service* service, bool may_wait) {
  DispatcherOptions options;
  if (!may_wait) options.max_waiting_calls = 0;
  const MutexLock lock(network_->mutex);
  network_->target =
      service == nullptr ? nullptr : std::make_shared<Dispatcher>(network_->env, *service, options);
  network_->held.clear();
}

void WireChannel::SetFaults(const WireFaults& faults) {
  const MutexLock lock(network_->mutex);
  network_->chances = faults;
}

void WireChannel::SetScript(std::function<WireFault(const Method&)> choose) {
  const MutexLock lock(network_->mutex);
  network_->script = std::move(choose);
}

void WireChannel::DeliverHeld() { DeliverLate(network_->TakeHeld(/*all=*/true)); }

uint64_t WireChannel::calls() const {
  const MutexLock lock(network_->mutex);
  return network_->calls;
}

uint64_t WireChannel::calls(std::string_view method) const {
  const MutexLock lock(network_->mutex);
  const auto found = network_->calls_by_method.find(method);
  return found == network_->calls_by_method.end() ? 0 : found->second;
}

uint64_t WireChannel::faults() const {
  const MutexLock lock(network_->mutex);
  return network_->faults;
}

absl::Status WireChannel::Unary(const Call& call, const Method& method, const Message& request,
                                Message* response) {
  return network_->Carry(call, method, request,
                         [&](std::string_view bytes) { return ParseResponse(bytes, response); });
}

absl::Status WireChannel::Streaming(const Call& call, const Method& method, const Message& request,
                                    Sink sink) {
  const std::unique_ptr<Message> response(method.response_prototype().New());
  return network_->Carry(call, method, request, [&](std::string_view bytes) {
    RETURN_IF_ERROR(ParseResponse(bytes, response.get()));
    return sink(*response);
  });
}

}  // namespace minisql::rpc
