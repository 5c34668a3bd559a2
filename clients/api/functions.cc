// The C API's functions and collations of the program's own.

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include "base/text/utf8.h"
#include "clients/api/callback_function.h"
#include "clients/api/handles.h"
#include "frontend/api/minisql.h"

namespace minisql {
namespace {

class ProgramFunction final : public CallbackFunction {
 public:
  ProgramFunction(const minisql_function& callbacks, std::shared_ptr<void> data)
      : callbacks_(callbacks), data_(std::move(data)) {
    kind = callbacks.call != nullptr    ? Kind::kScalar
           : callbacks.value != nullptr ? Kind::kWindow
                                        : Kind::kAggregate;
    is_deterministic = callbacks.deterministic != 0;
  }

 private:
  void Invoke(Method method, minisql_call& call) override {
    call.data = data_.get();
    // In the order of Method.
    void (*const callbacks[])(minisql_call*) = {
        callbacks_.call, callbacks_.step, callbacks_.inverse, callbacks_.value, callbacks_.finish};
    callbacks[static_cast<size_t>(method)](&call);
  }

  const minisql_function callbacks_;
  const std::shared_ptr<void> data_;
};

absl::Status RequireLocalAndNamed(minisql_connection& connection, const char* name) {
  if (connection.is_remote())
    return connection.endpoint->SetHost(connection.id, connection.UseHost());
  if (name != nullptr && *name != '\0' && IsUtf8(name)) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "a function or a collation needs a name in UTF-8");
}

absl::Status Define(minisql_connection& connection, const minisql_function& function,
                    std::shared_ptr<void> data) {
  RETURN_IF_ERROR(RequireLocalAndNamed(connection, function.name));
  const bool aggregates = function.step != nullptr;
  const bool slides = function.inverse != nullptr;
  if (aggregates != (function.finish != nullptr) || slides != (function.value != nullptr) ||
      (aggregates ? function.call != nullptr : slides)) {
    return Error(
        ErrorCode::kInvalid,
        "a function has `call`; or `step` and `finish`; or those two, `inverse` and `value`");
  }
  if (function.arguments < MINISQL_ANY_ARGUMENTS ||
      std::ranges::any_of(function.reserved, [](uint64_t word) { return word != 0; })) {
    return Error(ErrorCode::kInvalid,
                 "the function was not zeroed, or its number of arguments is wrong");
  }
  std::unique_ptr<HostFunction> made;
  if (aggregates || function.call != nullptr)
    made = std::make_unique<ProgramFunction>(function, std::move(data));
  connection.UseHost().SetFunction(function.name, function.arguments, std::move(made));
  return absl::OkStatus();
}

// `work` takes over `data`, which is destroyed whatever fails.
template <typename Work>
int Defining(minisql_connection* connection, void* data, void (*destroy)(void*), const Work& work) {
  if (connection == nullptr || !connection->is_usable()) {
    if (destroy != nullptr) destroy(data);
    return connection == nullptr ? MINISQL_INVALID : connection->FailUnusable();
  }
  return connection->Guarded([&] {
    const absl::Status status = work(Owned(data, destroy));
    return status.ok() ? MINISQL_OK : connection->Fail(status);
  });
}

Value ArgumentOf(const minisql_call* call, int number) {
  return static_cast<size_t>(number) < call->arguments.size() ? call->arguments[number] : Value();
}

void ReturnBytes(minisql_call* call, Type type, const char* bytes, size_t size) {
  // A Value has no room for a size beyond 32 bits.
  call->Return(bytes == nullptr ? Value()
                                : Value::Bytes(type, {bytes, std::min(size, kMaxRowBytes + 1)}));
}

}  // namespace
}  // namespace minisql

using minisql::Value;

int minisql_define_function(minisql_connection* connection, const minisql_function* function) {
  if (function == nullptr) return MINISQL_INVALID;
  return minisql::Defining(connection, function->data, function->destroy,
                           [&](std::shared_ptr<void> data) {
                             return minisql::Define(*connection, *function, std::move(data));
                           });
}

int minisql_define_collation(minisql_connection* connection, const char* name,
                             minisql_compare compare, void* data, void (*destroy)(void*)) {
  return minisql::Defining(
      connection, data, destroy, [&](const std::shared_ptr<void>& owned) -> absl::Status {
        RETURN_IF_ERROR(minisql::RequireLocalAndNamed(*connection, name));
        if (minisql::FindCollation(name))
          return minisql::Error(minisql::ErrorCode::kExists,
                                "{} is built in, and indexes depend on it", name);
        minisql::Ranking::Compare order;
        if (compare != nullptr) {
          order = [=](std::string_view a, std::string_view b) {
            return compare(owned.get(), a.data(), a.size(), b.data(), b.size());
          };
        }
        connection->UseHost().SetCollation(name, std::move(order));
        return absl::OkStatus();
      });
}

void* minisql_call_data(const minisql_call* call) { return call->data; }

void** minisql_call_state(minisql_call* call) { return call->state; }

int minisql_argument_count(const minisql_call* call) {
  return static_cast<int>(call->arguments.size());
}

int minisql_argument_type(const minisql_call* call, int number) {
  return static_cast<int>(minisql::ArgumentOf(call, number).type());
}

int64_t minisql_argument_int(const minisql_call* call, int number) {
  return minisql::IntOf(minisql::ArgumentOf(call, number));
}

double minisql_argument_float(const minisql_call* call, int number) {
  return minisql::FloatOf(minisql::ArgumentOf(call, number));
}

const void* minisql_argument_bytes(minisql_call* call, int number, size_t* size) {
  const Value value = minisql::ArgumentOf(call, number);
  std::string_view bytes;
  try {
    if (value.is_number()) call->texts.resize(call->arguments.size());
    bytes = minisql::BytesOf(value, value.is_number() ? &call->texts[number] : nullptr);
  } catch (const std::bad_alloc&) {
    call->lacks_memory = true;
  }
  if (size != nullptr) *size = bytes.size();
  return bytes.data();
}

void minisql_return_null(minisql_call* call) { call->Return(Value()); }

void minisql_return_int(minisql_call* call, int64_t value) { call->Return(Value::Int(value)); }

void minisql_return_float(minisql_call* call, double value) { call->Return(Value::Float(value)); }

void minisql_return_text(minisql_call* call, const char* text, ptrdiff_t size) {
  const size_t bytes = text != nullptr && size < 0 ? std::strlen(text) : static_cast<size_t>(size);
  if (text == nullptr || minisql::IsUtf8({text, bytes}))
    return minisql::ReturnBytes(call, minisql::Type::kText, text, bytes);
  minisql_return_error(call, "a function has returned text that is not UTF-8; return it as a blob");
}

void minisql_return_blob(minisql_call* call, const void* bytes, size_t size) {
  minisql::ReturnBytes(call, minisql::Type::kBlob, static_cast<const char*>(bytes), size);
}

void minisql_return_error(minisql_call* call, const char* message) try {
  call->Fail(minisql::Error(minisql::ErrorCode::kInvalid, "{}",
                            message == nullptr ? "a function has failed" : message));
} catch (const std::bad_alloc&) {
  call->lacks_memory = true;
}
