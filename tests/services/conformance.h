// The frame of a conformance suite: tests of one interface that run over each of the transports.

#ifndef MINISQL_TESTS_SERVICES_CONFORMANCE_H_
#define MINISQL_TESTS_SERVICES_CONFORMANCE_H_

#include <google/protobuf/text_format.h>

#include <memory>
#include <optional>
#include <string>
#include <type_traits>

#include "base/testing.h"
#include "rpc/loopback.h"

namespace minisql::testing {

// A message from protobuf's text format. Example: Make<ReadRequest>("epoch: {} pages: 2", epoch)
template <typename Message, typename... Args>
Message Make(fmt::format_string<Args...> format, Args&&... args) {
  const std::string text = fmt::format(format, std::forward<Args>(args)...);
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message)) << text;
  return message;
}

// `Modules` has `top()`, the implementation.
template <typename Modules, typename Service, typename Stub>
class ConformanceTest : public ::testing::TestWithParam<rpc::Transport> {
 protected:
  ConformanceTest() {
    if (channel_ != nullptr) stub_.emplace(*channel_);
  }

  Service& service() { return stub_ ? *stub_ : modules_.top(); }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Ask(absl::Status (Service::*method)(const rpc::Call&, const Request&,
                                                               Response*),
                               const std::type_identity_t<Request>& request,
                               const rpc::Call& call = {}) {
    Response response;
    RETURN_IF_ERROR((service().*method)(call, request, &response));
    return response;
  }

  // The same, with the request in text format.
  template <typename Request, typename Response, typename... Args>
  absl::StatusOr<Response> Say(absl::Status (Service::*method)(const rpc::Call&, const Request&,
                                                               Response*),
                               fmt::format_string<Args...> format, Args&&... args) {
    return Ask(method, Make<Request>(format, std::forward<Args>(args)...));
  }

 private:
  Modules modules_;
  const std::unique_ptr<rpc::Channel> channel_ = rpc::LoopbackTo(modules_.top(), GetParam());
  std::optional<Stub> stub_;
};

}  // namespace minisql::testing

#define OVER_EACH_TRANSPORT(suite)                                                    \
  INSTANTIATE_TEST_SUITE_P(, suite, ::testing::ValuesIn(::minisql::rpc::kTransports), \
                           [](const auto& info) { return NameOf(info.param); })

#endif  // MINISQL_TESTS_SERVICES_CONFORMANCE_H_
