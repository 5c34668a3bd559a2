#include "rpc/dispatcher.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "base/error.h"
#include "base/mutex.h"
#include "proto/common.pb.h"
#include "rpc/encoding.h"

namespace minisql::rpc {
namespace {

// The field is in the request itself or in its scope.
void ClearLockWait(Message* message) {
  const auto* type = message->GetDescriptor();
  const auto* fields = message->GetReflection();
  if (const auto* wait = type->FindFieldByName("lock_wait_ms")) fields->ClearField(message, wait);
  const auto* scope = type->FindFieldByName("scope");
  if (scope != nullptr && fields->HasField(*message, scope)) {
    ClearLockWait(fields->MutableMessage(message, scope));
  }
}

}  // namespace

Dispatcher::Dispatcher(Env& env, Service& service, DispatcherOptions options)
    : env_(env), service_(service), options_(std::move(options)) {
  for (const Method& method : service.info().methods) {
    const auto limit = options_.method_limits.find(method.name);
    tallies_.push_back({.limit = limit == options_.method_limits.end() ? SIZE_MAX : limit->second});
  }
}

Dispatcher::Tally& Dispatcher::TallyOf(const Method& method) {
  const size_t number = &method - service_.info().methods.data();
  MINISQL_ASSERT(number < tallies_.size());
  return tallies_[number];
}

absl::Status Dispatcher::Dispatch(const Call& call, const Method& method, MessageId id,
                                  std::string_view request, Sink reply) {
  ASSIGN_OR_RETURN(const bool may_wait, Admit(method, id));
  const int64_t start = env_.MonotonicMicros();
  absl::Status status = Run(call, method, request, may_wait, reply);
  const uint64_t micros = env_.MonotonicMicros() - start;
  if (!status.ok() && options_.on_error) options_.on_error(status);

  const MutexLock lock(mutex_);
  Tally& tally = TallyOf(method);
  MINISQL_ASSERT(tally.running > 0 && running_ >= tally.running);
  --running_;
  --tally.running;
  ++tally.calls;
  tally.errors += status.ok() ? 0 : 1;
  tally.micros += micros;
  tally.max_micros = std::max(tally.max_micros, micros);
  return status;
}

absl::StatusOr<bool> Dispatcher::Admit(const Method& method, MessageId id) {
  const MutexLock lock(mutex_);
  // Even a refused message is remembered, or its copy could run after its sender heard "no".
  if (id != MessageId::kNone) {
    if (!seen_.insert(id).second) {
      return Error(ErrorCode::kUnavailable, "this {} request has arrived before", method.name);
    }
    seen_in_order_.push_back(id);
    if (seen_in_order_.size() > options_.remembered_messages) {
      seen_.erase(seen_in_order_.front());
      seen_in_order_.pop_front();
    }
  }
  Tally& tally = TallyOf(method);
  if (tally.running >= tally.limit) {
    return Error(ErrorCode::kLimit, "the server is at its limit of {} {} calls at once; try again",
                 tally.limit, method.name);
  }
  ++tally.running;
  return ++running_ <= options_.max_waiting_calls;
}

absl::Status Dispatcher::Run(const Call& call, const Method& method, std::string_view bytes,
                             bool may_wait, Sink reply) {
  const std::unique_ptr<Message> request(method.request_prototype().New());
  RETURN_IF_ERROR(ParseRequest(bytes, request.get()));
  if (!may_wait) ClearLockWait(request.get());
  if (method.streaming) return method.invoke(service_, call, *request, nullptr, reply);

  const std::unique_ptr<Message> response(method.response_prototype().New());
  RETURN_IF_ERROR(method.invoke(service_, call, *request, response.get(), reply));
  if (&method.response_prototype() == &common::StatsResponse::default_instance()) {
    AddCounters(response.get());
  }
  return reply(*response);
}

void Dispatcher::AddCounters(Message* response) {
  auto& stats = static_cast<common::StatsResponse&>(*response);
  const ServiceInfo& info = service_.info();
  const MutexLock lock(mutex_);
  for (size_t i = 0; i < tallies_.size(); ++i) {
    const Tally& tally = tallies_[i];
    if (tally.calls == 0) continue;
    for (const auto& [name, value] : {std::pair{"calls", tally.calls},
                                      {"errors", tally.errors},
                                      {"micros", tally.micros},
                                      {"max_micros", tally.max_micros}}) {
      common::Counter* counter = stats.add_counters();
      counter->set_service(std::string(ModuleOf(info)));
      counter->set_name(fmt::format("{}.{}", info.methods[i].name, name));
      counter->set_value(value);
    }
  }
}

}  // namespace minisql::rpc
