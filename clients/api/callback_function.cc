#include "clients/api/callback_function.h"

#include <new>
#include <utility>

#include "base/error_detail.h"
#include "base/limits.h"
#include "clients/api/handles.h"

void minisql_call::Return(minisql::Value value) try {
  if (value.has_bytes() && value.bytes().size() > minisql::kMaxRowBytes) {
    return Fail(WithDetail(minisql::Fault::kTooLarge, "",
                           Error(minisql::ErrorCode::kLimit, "a value may have at most {} MiB",
                                 minisql::kMaxRowBytes / minisql::kMiB)));
  }
  if (arena != nullptr) result = arena->Copy(value);
} catch (const std::bad_alloc&) {
  lacks_memory = true;
}

namespace minisql {

class CallbackFunction::Group final : public HostGroup {
 public:
  explicit Group(CallbackFunction& function) : function_(function) {}
  ~Group() override {
    if (!is_finished_)
      Attempt([&] { function_.Run(Method::kFinish, {.state = &state_}).IgnoreError(); });
  }

  absl::Status Add(std::span<const Value> arguments) override {
    return function_.Run(Method::kStep, {arguments, nullptr, &state_}).status();
  }
  absl::Status Remove(std::span<const Value> arguments) override {
    return function_.Run(Method::kInverse, {arguments, nullptr, &state_}).status();
  }
  absl::StatusOr<Value> Current(Arena& arena) override {
    return function_.Run(Method::kValue, {{}, &arena, &state_});
  }
  absl::StatusOr<Value> Finish(Arena& arena) override {
    is_finished_ = true;
    return function_.Run(Method::kFinish, {{}, &arena, &state_});
  }

 private:
  CallbackFunction& function_;
  void* state_ = nullptr;
  bool is_finished_ = false;
};

absl::StatusOr<Value> CallbackFunction::Call(std::span<const Value> arguments, Arena& arena) {
  return Run(Method::kCall, {arguments, &arena});
}

std::unique_ptr<HostGroup> CallbackFunction::NewGroup() { return std::make_unique<Group>(*this); }

absl::StatusOr<Value> CallbackFunction::Run(Method method, minisql_call call) {
  Invoke(method, call);
  // Only now, since no exception may pass through the program's frames.
  if (call.lacks_memory) throw std::bad_alloc();
  RETURN_IF_ERROR(call.failure);
  return call.result;
}

std::shared_ptr<void> Owned(void* data, void (*destroy)(void*)) {
  return {data, [destroy](void* owned) {
            if (destroy != nullptr) destroy(owned);
          }};
}

}  // namespace minisql
