#ifndef MINISQL_FRONTEND_SESSION_OPEN_TRANSACTIONS_H_
#define MINISQL_FRONTEND_SESSION_OPEN_TRANSACTIONS_H_

#include <cstdint>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "proto/catalog.rpc.h"
#include "rpc/interface.h"

namespace minisql::sql {

// The transactions that one connection has open in the catalog, for another thread to keep alive.
// A statement may begin one with any call and then compute for minutes, so its calls pass through
// here, and each id that comes back is noted at once.
class OpenTransactions final : private rpc::Channel {
 public:
  explicit OpenTransactions(catalog::CatalogService& catalog) : catalog_(catalog), stub_(*this) {}

  catalog::CatalogService& watched_catalog() { return stub_; }

  // Between calls, the connection knows which of them are still open.
  void Set(std::vector<uint64_t> ids) ABSL_LOCKS_EXCLUDED(mutex_);
  // Thread-safe.
  void AppendTo(common::KeepAliveRequest* request) ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  absl::Status Unary(const rpc::Call& call, const rpc::Method& method, const rpc::Message& request,
                     rpc::Message* response) override;
  absl::Status Streaming(const rpc::Call& call, const rpc::Method& method,
                         const rpc::Message& request, rpc::Sink sink) override;

  catalog::CatalogService& catalog_;
  catalog::CatalogServiceStub stub_;
  Mutex mutex_;
  std::vector<uint64_t> ids_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::sql

#endif  // MINISQL_FRONTEND_SESSION_OPEN_TRANSACTIONS_H_
