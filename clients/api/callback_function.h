#ifndef MINISQL_CLIENTS_API_CALLBACK_FUNCTION_H_
#define MINISQL_CLIENTS_API_CALLBACK_FUNCTION_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/host/host.h"

// One call of a program's function.
struct minisql_call {
  // Copies its bytes. It does not throw.
  void Return(minisql::Value value);
  void Fail(absl::Status status) { failure = std::move(status); }

  std::span<const minisql::Value> arguments;
  // Null if no result is wanted.
  minisql::Arena* arena = nullptr;
  // An aggregate's, for its group. Null for a scalar function.
  void** state = nullptr;

  minisql::Value result;
  absl::Status failure;
  bool lacks_memory = false;

  // For minisql.h.
  void* data = nullptr;
  std::vector<std::string> texts;
};

namespace minisql {

// A function that is made of C callbacks, as both C interfaces have them.
class CallbackFunction : public HostFunction {
 public:
  enum class Method : uint8_t { kCall, kStep, kInverse, kValue, kFinish };

  absl::StatusOr<Value> Call(std::span<const Value> arguments, Arena& arena) final;
  std::unique_ptr<HostGroup> NewGroup() final;

 protected:
  // A group's kFinish comes exactly once, even if its result is not wanted.
  virtual void Invoke(Method method, minisql_call& call) = 0;

 private:
  class Group;

  absl::StatusOr<Value> Run(Method method, minisql_call call);
};

// Calls `destroy`, if there is one, when its last copy goes.
std::shared_ptr<void> Owned(void* data, void (*destroy)(void*));

}  // namespace minisql

#endif  // MINISQL_CLIENTS_API_CALLBACK_FUNCTION_H_
