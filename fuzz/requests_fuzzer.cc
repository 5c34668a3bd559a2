// Any series of requests to one of the four services: sensible ones, with some fields changed.
//
// No call may fail as a bug does, one that fails may change nothing that can be read, and the
// checkers must pass after each. With MINISQL_FUZZ_LOG set, it prints the calls.

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "base/sim/state_machine.h"
#include "fuzz/requests/target.h"
#include "tests/catalog/test_catalog.h"

namespace minisql::fuzz {
namespace {

class RequestModel {
 public:
  absl::Status Start(sim::Choices& choices) {
    target_ = choices.Among({NewBufferTarget, NewIndexTarget, NewCatalogTarget, NewSqlTarget})();
    RETURN_IF_ERROR(target_->Open());
    ASSIGN_OR_RETURN(snapshot_, target_->Look());
    return absl::OkStatus();
  }

  absl::Status Step(sim::Choices& choices) {
    const std::span<const rpc::Method> methods = target_->service().info().methods;
    const std::span<const Sample> samples = target_->samples();
    const Sample sample = choices.OneIn(16)
                              ? Sample{methods[choices.Below(methods.size())].name, ""}
                              : samples[choices.Below(samples.size())];
    const rpc::Method& method = *std::find_if(
        methods.begin(), methods.end(), [&](const auto& one) { return one.name == sample.method; });
    const std::unique_ptr<rpc::Message> request(method.request_prototype().New());
    catalog::ParseText(sample.request, request.get());
    target_->memory.FillIn(*request);
    for (int count = choices.Among({0, 0, 1, 1, 2, 4}); count > 0; --count)
      Mutate(choices, *request);
    return Send(method, *request);
  }

  absl::Status Finish() { return target_->Check(); }

 private:
  absl::Status Send(const rpc::Method& method, const rpc::Message& request) {
    static const bool logs = std::getenv("MINISQL_FUZZ_LOG") != nullptr;
    const std::string text = request.ShortDebugString();
    if (logs) fmt::print(stderr, "{} {:.400}\n", method.name, text);
    const std::unique_ptr<rpc::Message> response(method.response_prototype().New());
    const auto sink = [&](const rpc::Message& batch) {
      response->CopyFrom(batch);
      return absl::OkStatus();
    };
    const absl::Status status =
        method.invoke(target_->service(), {}, request, response.get(), sink);
    if (logs) fmt::print(stderr, "  {} {}\n", NameOf(CodeOf(status)), MessageOf(status));
    MODEL_EXPECT(CodeOf(status) != ErrorCode::kInternal);
    // The index reports a write that it refuses in its response.
    const auto* const refused = response->GetDescriptor()->FindFieldByName("refused");
    const bool succeeded = status.ok() && (refused == nullptr ||
                                           !response->GetReflection()->GetBool(*response, refused));
    if (succeeded) target_->Succeeded(request, *response);

    ASSIGN_OR_RETURN(Target::Snapshot after, target_->Look());
    const Target::Snapshot before = std::exchange(snapshot_, after);
    if (succeeded) return absl::OkStatus();
    MODEL_EXPECT(before.committed.empty() || after.committed.empty() ||
                 after.committed == before.committed);
    const bool may_end = CodeOf(status) == ErrorCode::kTransactionLost ||
                         text.find("finish: true") != std::string::npos ||
                         text.find("COMMIT") != std::string::npos;
    MODEL_EXPECT(before.in_transaction.empty() || after.in_transaction == before.in_transaction ||
                 (may_end && after.in_transaction.empty()));
    return absl::OkStatus();
  }

  std::unique_ptr<Target> target_;
  Target::Snapshot snapshot_;
};

}  // namespace
}  // namespace minisql::fuzz

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Protobuf would log each string that is not UTF-8.
  const google::protobuf::LogSilencer silence;
  minisql::sim::RunFuzzInput<minisql::fuzz::RequestModel>({data, size}, /*max_steps=*/40);
  return 0;
}
