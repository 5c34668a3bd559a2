#include "bench/bare_grpc.h"

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>

#include "bench/harness.h"

namespace minisql::bench {
namespace {

void AwaitEvent(grpc::CompletionQueue& queue) {
  void* tag = nullptr;
  bool ok = false;
  if (!queue.Next(&tag, &ok) || !ok) Fail("a bare gRPC call failed");
}

}  // namespace

// One thread and no hand-over, which is the fastest that gRPC gets.
void ServeEcho(const std::string& socket_path) {
  grpc::AsyncGenericService service;
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.AddListeningPort("unix:" + socket_path, grpc::InsecureServerCredentials());
  builder.RegisterAsyncGenericService(&service);
  const auto queue = builder.AddCompletionQueue();
  const auto server = builder.BuildAndStart();
  fmt::print("listening on grpc://127.0.0.1:{}\n", port);
  std::fflush(stdout);
  for (;;) {
    grpc::GenericServerContext context;
    grpc::GenericServerAsyncReaderWriter stream(&context);
    grpc::ByteBuffer bytes;
    service.RequestCall(&context, &stream, queue.get(), queue.get(), &context);
    AwaitEvent(*queue);
    stream.Read(&bytes, &context);
    AwaitEvent(*queue);
    stream.WriteAndFinish(bytes, {}, grpc::Status::OK, &context);
    AwaitEvent(*queue);
  }
}

std::function<void()> EchoCaller(const std::string& address) {
  struct Caller {
    grpc::GenericStub stub;
    grpc::CompletionQueue queue;
  };
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  const auto channel =
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
  const std::shared_ptr<Caller> caller(new Caller{grpc::GenericStub(channel)});
  return [caller] {
    const grpc::Slice payload(std::string(48, 'x'));
    grpc::ClientContext context;
    grpc::ByteBuffer reply;
    grpc::Status status;
    const auto call =
        caller->stub.PrepareUnaryCall(&context, "/Echo/Echo", {&payload, 1}, &caller->queue);
    call->StartCall();
    call->Finish(&reply, &status, &context);
    AwaitEvent(caller->queue);
    if (!status.ok()) Fail(status.error_message());
  };
}

}  // namespace minisql::bench
