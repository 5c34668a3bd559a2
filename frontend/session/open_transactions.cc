#include "frontend/session/open_transactions.h"

#include <algorithm>

#include "base/error.h"
#include "base/mutex.h"

namespace minisql::sql {

void OpenTransactions::Set(std::vector<uint64_t> ids) {
  std::erase(ids, 0);
  const MutexLock lock(mutex_);
  ids_ = std::move(ids);
}

void OpenTransactions::AppendTo(common::KeepAliveRequest* request) {
  const MutexLock lock(mutex_);
  request->mutable_transactions()->Add(ids_.begin(), ids_.end());
}

absl::Status OpenTransactions::Unary(const rpc::Call& call, const rpc::Method& method,
                                     const rpc::Message& request, rpc::Message* response) {
  RETURN_IF_ERROR(method.invoke(catalog_, call, request, response,
                                [](const rpc::Message&) { return absl::OkStatus(); }));
  const auto* field = response->GetDescriptor()->FindFieldByName("transaction");
  const uint64_t id = field == nullptr ? 0 : response->GetReflection()->GetUInt64(*response, field);
  if (id != 0) {
    const MutexLock lock(mutex_);
    if (std::find(ids_.begin(), ids_.end(), id) == ids_.end()) ids_.push_back(id);
  }
  return absl::OkStatus();
}

absl::Status OpenTransactions::Streaming(const rpc::Call& call, const rpc::Method& method,
                                         const rpc::Message& request, rpc::Sink sink) {
  return method.invoke(catalog_, call, request, nullptr, sink);
}

}  // namespace minisql::sql
