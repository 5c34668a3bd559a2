// What the code generated from a .proto file is made of.
//
// For `service IndexService` the build writes an abstract class IndexService, which the module
// implements, and IndexServiceStub, which implements it by calling a Channel. A caller holds an
// IndexService& and cannot tell which of the two it has:
//
//   direct:        caller -> implementation
//   wire or gRPC:  caller -> stub -> Channel ... Method::invoke -> implementation
//
// Callers reuse their messages, so an implementation sets every field of its response. After a
// failure the response means nothing.

#ifndef MINISQL_RPC_INTERFACE_H_
#define MINISQL_RPC_INTERFACE_H_

#include <google/protobuf/message.h>

#include <atomic>
#include <cstdint>
#include <span>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"

namespace minisql::rpc {

using Message = google::protobuf::Message;

// What travels down the chain of modules beside a request.
struct Call {
  // On the scale of Env::MonotonicMicros(). Zero means no deadline.
  int64_t deadline_micros = 0;
  // Set from any thread once the caller no longer wants the answer.
  const std::atomic<bool>* cancel = nullptr;
  // The same, for a service that passes a call on and may have a reason of its own to end it.
  const std::atomic<bool>* interrupt = nullptr;

  bool cancelled() const {
    return (cancel != nullptr && cancel->load(std::memory_order_relaxed)) ||
           (interrupt != nullptr && interrupt->load(std::memory_order_relaxed));
  }
};

// Takes the responses of a streaming method. It blocks while the reader is behind, and fails once
// the reader is gone.
using Sink = absl::FunctionRef<absl::Status(const Message&)>;

template <typename Response>
class Stream {
 public:
  explicit Stream(Sink sink) : sink_(sink) {}
  absl::Status Write(const Response& response) const { return sink_(response); }
  Sink sink() const { return sink_; }

 private:
  Sink sink_;
};

class Service;

// One method of a service, as a transport needs to know it.
struct Method {
  std::string_view name;  // "Read"
  std::string_view path;  // "/minisql.index.IndexService/Read"
  bool streaming;
  const Message& (*request_prototype)();
  const Message& (*response_prototype)();
  // Calls the method. A unary one fills `response`; a streaming one writes to `sink`.
  absl::Status (*invoke)(Service&, const Call&, const Message& request, Message* response, Sink);
};

struct ServiceInfo {
  std::string_view name;  // "minisql.index.IndexService"
  std::span<const Method> methods;
};

class Service {
 public:
  virtual ~Service() = default;
  virtual const ServiceInfo& info() const = 0;
};

// Carries calls to a service elsewhere. Thread-safe. A failure of the transport itself is
// ErrorCode::kUnavailable or kTimeout, and leaves open whether the service ran the call.
class Channel {
 public:
  virtual ~Channel() = default;
  virtual absl::Status Unary(const Call& call, const Method& method, const Message& request,
                             Message* response) = 0;
  virtual absl::Status Streaming(const Call& call, const Method& method, const Message& request,
                                 Sink sink) = 0;
};

namespace internal {

template <typename T>
const Message& Prototype() {
  return T::default_instance();
}

template <auto kFunction, typename S, typename In, typename Out>
constexpr Method Describe(absl::Status (S::*)(const Call&, const In&, Out*)) {
  return {.streaming = false,
          .request_prototype = Prototype<In>,
          .response_prototype = Prototype<Out>,
          .invoke = [](Service& service, const Call& call, const Message& in, Message* out, Sink) {
            return (static_cast<S&>(service).*kFunction)(call, static_cast<const In&>(in),
                                                         static_cast<Out*>(out));
          }};
}

template <auto kFunction, typename S, typename In, typename Out>
constexpr Method Describe(absl::Status (S::*)(const Call&, const In&, Stream<Out>)) {
  return {.streaming = true,
          .request_prototype = Prototype<In>,
          .response_prototype = Prototype<Out>,
          .invoke = [](Service& service, const Call& call, const Message& in, Message*, Sink sink) {
            return (static_cast<S&>(service).*kFunction)(call, static_cast<const In&>(in),
                                                         Stream<Out>(sink));
          }};
}

}  // namespace internal

template <auto kFunction>
constexpr Method MakeMethod(std::string_view name, std::string_view path) {
  Method method = internal::Describe<kFunction>(kFunction);
  method.name = name;
  method.path = path;
  return method;
}

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_INTERFACE_H_
