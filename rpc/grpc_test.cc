// What only the gRPC transport does. Stopped processes and TLS are tested in tests/services.

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "base/testing.h"
#include "rpc/encoding.h"
#include "rpc/grpc_channel.h"
#include "rpc/grpc_server.h"
#include "rpc/test_service.h"

namespace minisql::rpc {
namespace {

class GrpcTest : public ::testing::Test {
 protected:
  // Bazel's own directory for tests is too deep for a socket. The name has what a URI must escape.
  void SetUp() override { ASSERT_NE(mkdtemp(directory_.data()), nullptr); }
  void TearDown() override {
    server_.reset();
    rmdir(directory_.c_str());
  }

  Address address() const { return {.path = directory_ + "/a b%20?#"}; }

  void Start(const ServerOptions& options = {}) {
    std::vector<ListeningSocket> sockets;
    sockets.push_back(ListeningSocket::Open(address()).value());
    server_ = GrpcServer::Start(service_, std::move(sockets), options).value();
  }

  std::unique_ptr<GrpcChannel> Dial(const ChannelOptions& options = {}) const {
    return GrpcChannel::Open(address(), options).value();
  }

  Descriptor RawSocket() const {
    Descriptor client(socket(AF_UNIX, SOCK_STREAM, 0));
    sockaddr_un name = {.sun_family = AF_UNIX};
    address().path.copy(name.sun_path, sizeof name.sun_path - 1);
    EXPECT_EQ(connect(client.get(), reinterpret_cast<sockaddr*>(&name), sizeof name), 0);
    return client;
  }

  std::string directory_ = "/tmp/minisql-test-XXXXXX";
  TestService service_;
  std::unique_ptr<GrpcServer> server_;
};

TEST_F(GrpcTest, ACallWaitsForItsServerToComeBack) {
  const auto channel = Dial({.restart_micros = 60'000'000});
  for (int life = 1; life <= 2; ++life) {
    EXPECT_ERROR(channel->CheckHealth(service_.info()), ErrorCode::kUnavailable);
    std::thread caller([&] { EXPECT_OK(service_.CallEcho(*channel)); });
    Env::Posix().SleepMicros(200'000);
    Start();
    caller.join();
    EXPECT_EQ(service_.runs, life);
    server_.reset();
  }
}

TEST_F(GrpcTest, ACallToNobodyIsKnownNotToHaveRun) {
  const absl::Status status = service_.CallEcho(*Dial({.restart_micros = 0}));
  EXPECT_ERROR(status, ErrorCode::kUnavailable, "cannot reach the test service");
  EXPECT_EQ(DeliveryOf(status), Delivery::kNotSent);
}

TEST_F(GrpcTest, ASlowCallIsNoSilentServer) {
  Start();
  service_.on_echo = [](const Call&) {
    Env::Posix().SleepMicros(3'000'000);
    return absl::OkStatus();
  };
  EXPECT_OK(service_.CallEcho(*Dial({.silence_micros = 2'000'000})));
}

TEST_F(GrpcTest, ACallerThatHangsUpCancelsItsCall) {
  Start();
  std::atomic<bool> saw_cancel = false;
  service_.on_echo = [&](const Call& call) {
    saw_cancel = Eventually([&] { return call.cancelled(); });
    return absl::OkStatus();
  };
  const auto channel = Dial();
  ASSERT_OK(channel->CheckHealth(service_.info()));
  const absl::Status status =
      service_.CallEcho(*channel, {.deadline_micros = Env::Posix().MonotonicMicros() + 1});
  EXPECT_ERROR(status, ErrorCode::kTimeout);
  EXPECT_TRUE(Eventually([&] { return saw_cancel.load(); }));
}

TEST_F(GrpcTest, AReaderThatStallsHoldsBackTheServiceAndIsDropped) {
  Start({.stall_micros = 500'000});
  TestService::Payload request;
  request.set_page(10'000);
  request.add_keys()->assign(256 * kKiB, 'k');
  const absl::Status status =
      Dial()->Streaming({}, service_.repeat(), request, [&](const Message&) {
        EXPECT_TRUE(Eventually([&] { return service_.runs == 1; }));
        return absl::OkStatus();
      });
  EXPECT_ERROR(status, ErrorCode::kUnavailable);
  EXPECT_LT(service_.written, 200);
}

TEST_F(GrpcTest, ABlockedCallHoldsUpNoOtherUntilTheThreadsRunOut) {
  Start({.max_threads = 4});
  const auto channel = Dial();
  // One after the other for a while, so that the server goes solo.
  const int64_t until = Env::Posix().MonotonicMicros() + 200'000;
  while (Env::Posix().MonotonicMicros() < until) ASSERT_OK(service_.CallEcho(*channel));

  std::atomic<int> blocked = 0;
  std::atomic<bool> release = false;
  service_.on_echo = [&](const Call&) {
    ++blocked;
    EXPECT_TRUE(Eventually([&] { return release.load(); }));
    return absl::OkStatus();
  };
  std::vector<std::jthread> callers;
  for (int i = 1; i <= 3; ++i) {
    callers.emplace_back([&] { EXPECT_OK(service_.CallEcho(*channel)); });
    EXPECT_TRUE(Eventually([&] { return blocked == i; }));
  }
  EXPECT_ERROR(service_.CallEcho(*channel), ErrorCode::kLimit, "too many calls");
  release = true;
}

TEST_F(GrpcTest, CallsInQuickSuccessionFareAsSingleOnesDo) {
  for (const bool offers_lanes : {true, false}) {
    SCOPED_TRACE(offers_lanes);
    Start({.offers_lanes = offers_lanes});
    const auto channel = Dial();
    service_.runs = 0;
    for (uint32_t round = 1; round <= 5; ++round) {
      int64_t deadline = -1;
      service_.on_echo = [&](const Call& call) {
        deadline = call.deadline_micros;
        return call.cancelled() ? Error(ErrorCode::kInternal, "cancelled") : absl::OkStatus();
      };
      TestService::Payload request;
      TestService::Payload response;
      request.add_keys()->assign(round * 100 * kKiB, 'k');
      ASSERT_OK(channel->Unary({}, service_.echo(), request, &response));
      EXPECT_EQ(response.SerializeAsString(), request.SerializeAsString());
      EXPECT_EQ(deadline, 0);
      const int64_t later = Env::Posix().MonotonicMicros() + 60'000'000;
      ASSERT_OK(service_.CallEcho(*channel, {.deadline_micros = later}));
      EXPECT_NEAR(deadline, later, 10'000'000);

      service_.on_echo = [](const Call&) { return At({3, 4}, Error(ErrorCode::kType, "no")); };
      const absl::Status refusal = service_.CallEcho(*channel);
      EXPECT_ERROR(refusal, ErrorCode::kType, "no");
      EXPECT_EQ(SpanOf(refusal).value_or(Span()).length, 4);
      EXPECT_EQ(DeliveryOf(refusal), Delivery::kAnswered);

      std::atomic<bool> cancel = false;
      service_.on_echo = [&](const Call& call) {
        cancel = true;
        EXPECT_TRUE(Eventually([&] { return call.cancelled(); }));
        return Error(ErrorCode::kCancelled, "as asked");
      };
      EXPECT_ERROR(service_.CallEcho(*channel, {.cancel = &cancel}), ErrorCode::kCancelled,
                   "as asked");
    }
    EXPECT_EQ(service_.runs, 20);
    server_.reset();
  }
}

TEST_F(GrpcTest, AnotherServicesMethodOfTheSameNameIsNotRun) {
  Start();
  const auto channel = Dial();
  Method other = service_.echo();
  other.path = "/minisql.other.OtherService/Echo";
  TestService::Payload payload;
  for (int i = 0; i < 3; ++i) ASSERT_OK(service_.CallEcho(*channel));
  for (int i = 0; i < 3; ++i) {
    EXPECT_ERROR(channel->Unary({}, other, TestService::Payload(), &payload),
                 ErrorCode::kUnsupported);
  }
  EXPECT_EQ(service_.runs, 3);
}

TEST_F(GrpcTest, ALaneNeedsTheSecretToo) {
  Start({.credentials = {.secret = "right"}});
  const auto channel = Dial({.credentials = {.secret = "wrong"}});
  for (int i = 0; i < 10; ++i) EXPECT_ERROR(service_.CallEcho(*channel), ErrorCode::kPermission);
  EXPECT_EQ(service_.runs, 0);
}

TEST_F(GrpcTest, NoCallRunsTwiceOrIsLostUntoldWhileTheServerRestarts) {
  Start();
  const auto channel = Dial({.restart_micros = 60'000'000});
  std::atomic<int> answered = 0;
  std::atomic<int> unknown = 0;
  {
    std::vector<std::jthread> callers(4);
    for (std::jthread& caller : callers) {
      caller = std::jthread([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
          const absl::Status status = service_.CallEcho(*channel);
          EXPECT_TRUE(status.ok() || DeliveryOf(status) == Delivery::kUnknown) << status;
          ++(status.ok() ? answered : unknown);
        }
      });
    }
    for (int life = 0; life < 4; ++life) {
      if (life != 0) {
        server_.reset();
        Start();
      }
      EXPECT_TRUE(Eventually([&, before = answered.load()] { return answered > before + 200; }));
    }
  }
  EXPECT_GE(service_.runs, answered);
  EXPECT_LE(service_.runs, answered + unknown);
}

TEST_F(GrpcTest, ReportsItsHealth) {
  Start();
  const auto channel = Dial();
  EXPECT_OK(channel->CheckHealth(service_.info()));
  EXPECT_ERROR(channel->CheckHealth({.name = "minisql.index.IndexService"}), ErrorCode::kInvalid,
               "not the index service");
  server_->ReportUnhealthy();
  EXPECT_ERROR(channel->CheckHealth(service_.info()), ErrorCode::kUnavailable, "not serving");
}

TEST_F(GrpcTest, RunsNothingWithoutTheSecret) {
  Start({.credentials = {.secret = "sesame"}});
  EXPECT_ERROR(service_.CallEcho(*Dial()), ErrorCode::kPermission, "missing");
  for (const char* secret : {"sesam", "sesamo", "sesame2"}) {
    EXPECT_ERROR(service_.CallEcho(*Dial({.credentials = {.secret = secret}})),
                 ErrorCode::kPermission, "wrong");
  }
  EXPECT_EQ(service_.runs, 0);
  EXPECT_OK(service_.CallEcho(*Dial({.credentials = {.secret = "sesame"}})));
}

TEST_F(GrpcTest, BoundsItsSockets) {
  Start({.max_sockets = 1});
  char byte = 0;
  {
    const Descriptor first = RawSocket();
    EXPECT_EQ(read(first.get(), &byte, 1), 1) << "HTTP/2's greeting";
    EXPECT_EQ(read(RawSocket().get(), &byte, 1), 0);
  }
  EXPECT_OK(service_.CallEcho(*Dial({.restart_micros = 60'000'000})));
}

TEST_F(GrpcTest, ASocketIsPrivateAndReplacesNothingButADeadOne) {
  Start();
  struct stat info = {};
  ASSERT_EQ(stat(address().path.c_str(), &info), 0);
  EXPECT_EQ(info.st_mode & 0777, 0600);
  EXPECT_ERROR(ListeningSocket::Open(address()), ErrorCode::kIo, "in use");
  server_.reset();
  ASSERT_OK(Env::Posix().Open(address().path, Env::IfMissing::kCreate));
  EXPECT_ERROR(ListeningSocket::Open(address()), ErrorCode::kIo, "in use");
  EXPECT_OK(Env::Posix().Remove(address().path));
}

// These rules are tested as functions: no socket is opened.
TEST(AccessTest, AwayFromLoopbackAllIsTlsAndInnerServicesAreGuarded) {
  const Address unix_socket{.path = "socket"};
  const Address loopback{.host = "127.0.0.1"};
  const Address elsewhere{.host = "db.example"};
  const Credentials tls{.certificate = "c", .key = "k"};
  const Credentials mutual{.certificate = "c", .key = "k", .authorities = "a"};
  const Credentials secret{.secret = "s"};
  EXPECT_OK(CheckMayListen(unix_socket, {}, Guard::kNone));
  EXPECT_OK(CheckMayListen(loopback, {}, Guard::kLogin));
  EXPECT_OK(CheckMayListen(loopback, secret, Guard::kNone));
  EXPECT_OK(CheckMayListen(elsewhere, tls, Guard::kLogin));
  EXPECT_OK(CheckMayListen(elsewhere, mutual, Guard::kNone));
  EXPECT_ERROR(CheckMayListen(loopback, {}, Guard::kNone), ErrorCode::kPermission, "secret");
  EXPECT_ERROR(CheckMayListen(loopback, {.authorities = "a"}, Guard::kNone),
               ErrorCode::kPermission);
  EXPECT_ERROR(CheckMayListen(elsewhere, tls, Guard::kNone), ErrorCode::kPermission, "secret");
  EXPECT_ERROR(CheckMayListen(elsewhere, {}, Guard::kLogin), ErrorCode::kPermission, "TLS");
  EXPECT_ERROR(CheckMayListen(elsewhere, secret, Guard::kNone), ErrorCode::kPermission, "TLS");
  EXPECT_TRUE(ClientUsesTls(elsewhere, {}));
  EXPECT_TRUE(ClientUsesTls(loopback, mutual));
  EXPECT_FALSE(ClientUsesTls(loopback, {}));
  EXPECT_FALSE(ClientUsesTls(unix_socket, mutual));
}

}  // namespace
}  // namespace minisql::rpc
