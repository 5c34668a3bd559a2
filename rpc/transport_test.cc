// What both serializing transports promise, the wire's faults, and the parts that they share.

#include <map>
#include <string>

#include "base/testing.h"
#include "rpc/address.h"
#include "rpc/dispatcher.h"
#include "rpc/encoding.h"
#include "rpc/loopback.h"
#include "rpc/test_service.h"
#include "rpc/wire_channel.h"

namespace minisql::rpc {
namespace {

using Payload = TestService::Payload;

int64_t Now() { return Env::Posix().MonotonicMicros(); }
absl::Status Discard(const Message&) { return absl::OkStatus(); }

class TransportTest : public ::testing::TestWithParam<Transport> {
 protected:
  TestService service_;
  const std::unique_ptr<Channel> channel_ = LoopbackTo(service_, GetParam());
};

INSTANTIATE_TEST_SUITE_P(, TransportTest, ::testing::Values(Transport::kWire, Transport::kGrpc),
                         [](const auto& info) { return NameOf(info.param); });

TEST_P(TransportTest, ErrorsKeepTheirCodeTextAndSpan) {
  for (int number = 1; number <= static_cast<int>(ErrorCode::kInternal); ++number) {
    const auto code = static_cast<ErrorCode>(number);
    const std::string text = "100% \"表\"\n" + std::string(number * 1'000, 'x');
    service_.on_echo = [&](const Call&) { return At({12, 6}, Error(code, "{}", text)); };
    const absl::Status status = service_.CallEcho(*channel_);
    EXPECT_EQ(CodeOf(status), code);
    EXPECT_EQ(MessageOf(status), text);
    EXPECT_EQ(SpanOf(status).value_or(Span()).offset, 12);
    EXPECT_EQ(SpanOf(status).value_or(Span()).length, 6);
    EXPECT_EQ(DeliveryOf(status), Delivery::kAnswered);
  }
}

TEST_P(TransportTest, ErrorsKeepTheMarkOfAForeignKey) {
  // Over gRPC the first call is plain, and those that follow it closely take a lane.
  for (const bool is_marked : {true, true, false, true}) {
    service_.on_echo = [&](const Call&) {
      const absl::Status status = Error(ErrorCode::kConstraint, "no parent");
      return is_marked ? FromForeignKey(status) : status;
    };
    const absl::Status status = service_.CallEcho(*channel_);
    EXPECT_ERROR(status, ErrorCode::kConstraint, "no parent");
    EXPECT_EQ(IsFromForeignKey(status), is_marked);
  }
}

TEST_P(TransportTest, AFailureFurtherDownIsAnAnswer) {
  service_.on_echo = [](const Call&) {
    return WithDelivery(Delivery::kUnknown, Error(ErrorCode::kUnavailable, "below"));
  };
  EXPECT_EQ(DeliveryOf(service_.CallEcho(*channel_)), Delivery::kAnswered);
}

TEST_P(TransportTest, CarriesLargeMessagesUpToALimit) {
  Payload request;
  Payload response;
  request.add_keys()->assign(20 * kMiB, 'k');
  ASSERT_OK(channel_->Unary({}, service_.echo(), request, &response));
  EXPECT_TRUE(response.keys(0) == request.keys(0));
  request.mutable_keys(0)->resize(kMaxMessageBytes);
  EXPECT_ERROR(channel_->Unary({}, service_.echo(), request, &response), ErrorCode::kLimit);
  EXPECT_EQ(service_.runs, 1);
}

TEST_P(TransportTest, PassesOnTheDeadline) {
  int64_t seen = -1;
  service_.on_echo = [&](const Call& call) {
    seen = call.deadline_micros;
    return absl::OkStatus();
  };
  ASSERT_OK(service_.CallEcho(*channel_));
  EXPECT_EQ(seen, 0);
  const int64_t start = Now();
  ASSERT_OK(service_.CallEcho(*channel_, {.deadline_micros = start + 60'000'000}));
  EXPECT_GE(seen, start + 60'000'000);
  EXPECT_LE(seen, Now() + 60'000'000);
}

TEST_P(TransportTest, ACancelledCallerStillHearsWhatBecameOfItsCall) {
  std::atomic<bool> cancel = false;
  service_.on_echo = [&](const Call& call) {
    cancel = true;
    EXPECT_TRUE(Eventually([&] { return call.cancelled(); }));
    return Error(ErrorCode::kConstraint, "too late");
  };
  EXPECT_ERROR(service_.CallEcho(*channel_, {.cancel = &cancel}), ErrorCode::kConstraint);
}

TEST_P(TransportTest, StreamsUntilTheReaderRefuses) {
  Payload request;
  request.set_page(100);
  int count = 0;
  ASSERT_OK(channel_->Streaming({}, service_.repeat(), request, [&](const Message&) {
    ++count;
    return absl::OkStatus();
  }));
  EXPECT_EQ(count, 100);

  request.set_page(UINT32_MAX);
  const auto refuse = [&](const Message&) {
    ++count;
    return Error(ErrorCode::kIo, "disk full");
  };
  EXPECT_ERROR(channel_->Streaming({}, service_.repeat(), request, refuse), ErrorCode::kIo, "full");
  EXPECT_EQ(count, 101);
  EXPECT_EQ(service_.runs, 2) << "the service must have stopped by the time the call returns";
}

TEST_P(TransportTest, AddsItsCountersToStats) {
  service_.on_echo = [&](const Call&) {
    Env::Posix().SleepMicros(2'000);
    return service_.runs == 1 ? Error(ErrorCode::kBusy, "busy") : absl::OkStatus();
  };
  for (int i = 0; i < 3; ++i) service_.CallEcho(*channel_).IgnoreError();
  common::StatsResponse stats;
  ASSERT_OK(channel_->Unary({}, service_.stats(), common::StatsRequest(), &stats));
  std::map<std::string, uint64_t> values;
  for (const auto& counter : stats.counters()) {
    values[counter.service() + " " + counter.name()] = counter.value();
  }
  EXPECT_EQ(values["test Echo.calls"], 3);
  EXPECT_EQ(values["test Echo.errors"], 1);
  EXPECT_GE(values["test Echo.micros"], 6'000);
  EXPECT_GE(values["test Echo.max_micros"], 2'000);
}

TEST(WireTest, EachFaultRunsTheCallAtMostOnce) {
  const struct {
    WireFault fault;
    ErrorCode code;
    int runs_at_once;
    int runs_in_the_end;
  } cases[] = {{WireFault::kNone, ErrorCode::kOk, 1, 1},
               {WireFault::kLoseRequest, ErrorCode::kUnavailable, 0, 0},
               {WireFault::kLoseReply, ErrorCode::kUnavailable, 1, 1},
               {WireFault::kRepeat, ErrorCode::kOk, 1, 1},
               {WireFault::kDelay, ErrorCode::kTimeout, 0, 1}};
  for (const auto& expected : cases) {
    TestService service;
    WireChannel wire(Env::Posix());
    wire.SetTarget(&service);
    wire.SetScript([&](const Method&) { return expected.fault; });
    EXPECT_ERROR(service.CallEcho(wire), expected.code);
    EXPECT_EQ(service.runs, expected.runs_at_once);
    wire.DeliverHeld();
    EXPECT_EQ(service.runs, expected.runs_in_the_end);
    EXPECT_EQ(wire.calls("Echo"), 1);
  }
}

TEST(WireTest, ARestartDropsWhatWasHeldUp) {
  TestService service;
  WireChannel wire(Env::Posix());
  EXPECT_EQ(DeliveryOf(service.CallEcho(wire)), Delivery::kNotSent);
  wire.SetTarget(&service);
  wire.SetFaults({.delay = 1});
  EXPECT_ERROR(service.CallEcho(wire), ErrorCode::kTimeout);
  wire.SetTarget(&service);
  wire.DeliverHeld();
  EXPECT_EQ(service.runs, 0);
}

TEST(WireTest, ASeedFixesTheRun) {
  const auto history = [](uint64_t seed) {
    TestService service;
    WireChannel wire(Env::Posix(), seed);
    wire.SetTarget(&service);
    wire.SetFaults({.lose_request = 0.1, .lose_reply = 0.1, .repeat = 0.1, .delay = 0.1});
    std::string text;
    for (int i = 0; i < 1'000; ++i) {
      text += MessageOf(service.CallEcho(wire));
      text += std::to_string(service.runs);
    }
    EXPECT_NEAR(wire.faults(), 400, 80);
    return text;
  };
  EXPECT_TRUE(history(1) == history(1));
  EXPECT_FALSE(history(1) == history(2));
}

TEST(DispatcherTest, RefusesWhatItCannotParseOrHold) {
  TestService service;
  Dispatcher dispatcher(Env::Posix(), service);
  const auto send = [&](std::string_view bytes) {
    return dispatcher.Dispatch({}, service.echo(), MessageId::kNone, bytes, Discard);
  };
  EXPECT_ERROR(send("\x1a\x05"), ErrorCode::kInvalid, "TreeNode");
  std::string empty_keys;
  for (size_t i = 0; i <= kMaxRequestFields; ++i) empty_keys.append("\x1a\0", 2);
  EXPECT_ERROR(send(empty_keys), ErrorCode::kLimit, "fields");
  EXPECT_EQ(service.runs, 0);
}

TEST(DispatcherTest, ACrowdNeitherWaitsForTheLockNorPassesAMethodsLimit) {
  TestService service;
  Dispatcher dispatcher(Env::Posix(), service,
                        {.max_waiting_calls = 1, .method_limits = {{"Echo", 1}}});
  const auto echo = [&] {
    return dispatcher.Dispatch({}, service.echo(), MessageId::kNone, "", Discard);
  };
  const auto granted_wait = [&] {
    common::Scope scope;
    scope.set_lock_wait_ms(5'000);
    EXPECT_OK(dispatcher.Dispatch({}, service.lock(), MessageId::kNone, scope.SerializeAsString(),
                                  [&](const Message& response) {
                                    scope.CopyFrom(response);
                                    return absl::OkStatus();
                                  }));
    return scope.lock_wait_ms();
  };
  service.on_echo = [&](const Call&) {
    EXPECT_EQ(granted_wait(), 0);
    EXPECT_ERROR(echo(), ErrorCode::kLimit, "1 Echo calls");
    return absl::OkStatus();
  };
  ASSERT_OK(echo());
  EXPECT_EQ(granted_wait(), 5'000);
}

TEST(EncodingTest, CutsALongMessageBetweenCharacters) {
  EXPECT_EQ(EncodeError(Error(ErrorCode::kType, "a表表"), 5).message, "a表...");
}

TEST(EncodingTest, IgnoresAnUnknownCause) {
  const absl::Status status = DecodeError({"constraint", "text", "", "news"});
  EXPECT_ERROR(status, ErrorCode::kConstraint, "text");
  EXPECT_FALSE(IsFromForeignKey(status));
}

TEST(EncodingTest, NoErrorDecodesAsSuccess) {
  for (const char* code : {"ok", "", "news"}) {
    const absl::Status status = DecodeError({code, "text", "1,99999999999999"});
    EXPECT_ERROR(status, ErrorCode::kInternal, "text");
    EXPECT_FALSE(SpanOf(status).has_value());
  }
}

TEST(AddressTest, Parses) {
  const struct {
    const char* text;
    const char* canonical;
    bool local;
  } cases[] = {{"grpc://127.0.0.1:7", "grpc://127.0.0.1:7", true},
               {"LocalHost:0", "grpc://localhost:0", true},
               {"grpc://[::1]:65535/", "grpc://[::1]:65535", true},
               {"unix:a b", "unix:a b", true},
               {"unix:///run/x", "unix:/run/x", true},
               {"0.0.0.0:1", "grpc://0.0.0.0:1", false},
               {"[::]:1", "grpc://[::]:1", false},
               {"127.0.0.1.example:1", "grpc://127.0.0.1.example:1", false}};
  for (const auto& expected : cases) {
    ASSERT_OK_AND_ASSIGN(const Address address, Address::Parse(expected.text));
    EXPECT_EQ(address.ToString(), expected.canonical);
    EXPECT_EQ(address.is_local(), expected.local) << expected.text;
  }
  for (const char* text : {"", "unix:", "grpc://host", ":1", "host:", "host:65536", "host:1x",
                           "::1:5", "[host]:1", "http://host:1", "a,b:1"}) {
    EXPECT_ERROR(Address::Parse(text), ErrorCode::kInvalid) << text;
  }
  EXPECT_ERROR(Address::Parse("unix:" + std::string(108, 'x')), ErrorCode::kLimit);
}

}  // namespace
}  // namespace minisql::rpc
