#include "rpc/loopback.h"

#include <utility>
#include <vector>

#include "rpc/grpc_channel.h"
#include "rpc/grpc_server.h"
#include "rpc/wire_channel.h"

namespace minisql::rpc {
namespace {

class GrpcLoopback final : public Channel {
 public:
  explicit GrpcLoopback(Service& service) {
    const Credentials credentials{.secret = std::to_string(Env::Posix().Random())};
    std::vector<ListeningSocket> sockets;
    sockets.push_back(ListeningSocket::Open({.host = "127.0.0.1"}).value());
    channel_ = GrpcChannel::Open(sockets[0].address(), {.credentials = credentials}).value();
    server_ = GrpcServer::Start(service, std::move(sockets), {.credentials = credentials}).value();
  }

  absl::Status Unary(const Call& call, const Method& method, const Message& request,
                     Message* response) override {
    return channel_->Unary(call, method, request, response);
  }

  absl::Status Streaming(const Call& call, const Method& method, const Message& request,
                         Sink sink) override {
    return channel_->Streaming(call, method, request, sink);
  }

 private:
  std::unique_ptr<GrpcServer> server_;
  std::unique_ptr<GrpcChannel> channel_;
};

}  // namespace

std::string NameOf(Transport transport) {
  constexpr const char* kNames[] = {"Direct", "Wire", "Grpc"};
  return kNames[static_cast<int>(transport)];
}

std::unique_ptr<Channel> LoopbackTo(Service& service, Transport transport) {
  if (transport == Transport::kDirect) return nullptr;
  if (transport == Transport::kGrpc) return std::make_unique<GrpcLoopback>(service);
  auto wire = std::make_unique<WireChannel>(Env::Posix());
  wire->SetTarget(&service);
  return wire;
}

}  // namespace minisql::rpc
