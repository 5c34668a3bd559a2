// The frontend's one entry point for those who wire modules together.

#ifndef MINISQL_FRONTEND_SESSION_SERVICE_H_
#define MINISQL_FRONTEND_SESSION_SERVICE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include "base/env.h"
#include "base/limits.h"
#include "frontend/transaction/other_stores.h"
#include "proto/sql.rpc.h"

namespace minisql {
class Host;
namespace catalog {
class CatalogService;
}
}  // namespace minisql

namespace minisql::sql {

struct FrontendOptions {
  // What one statement's sorts and hash tables may hold before they spill to temporary files.
  size_t work_memory_bytes = 128 * kMiB;
  // If not empty, and the store is new, this becomes root's password.
  std::string initial_password;
  // For servers: nobody logs in without a password, and opening fails with kLogin while root has
  // none.
  bool require_login = false;
  // A connection that has had no call for this long is closed by Tick(). Zero means never.
  int64_t idle_timeout_micros = 0;
  // How long a write waits for the write lock. PRAGMA busy_timeout changes it for a connection.
  uint32_t lock_wait_ms = 5'000;
  size_t max_connections = 1'000;
  // Both for each connection.
  size_t max_cursors = 64;
  size_t max_statements = 10'000;
  // Gives every commit an id, so that it can be looked up if its reply is lost. Set it whenever a
  // transport lies anywhere below the frontend. An id that a client sends is used in any case.
  bool track_commits = false;
  // How long that look-up is retried before the client gets kOutcomeUnknown.
  int64_t find_commit_micros = 10'000'000;
  // What the batches of a long scan or result grow to. These fit the processor's cache; over a
  // transport, fewer and larger ones are quicker.
  uint32_t batch_bytes = kBatchBytes;
  // Without it, plans use no index and no rewrite. Tests compare the two.
  bool optimize = true;
  // The most of one open result that is set aside when its transaction changes under it or ends.
  uint64_t max_read_ahead_bytes = uint64_t{4096} * kMiB;
  // For temporary tables and VACUUM INTO.
  OtherStores other_stores;
};

class Frontend : public SqlService {
 public:
  // Closes the connections that have gone silent, and keeps the transactions of the others alive
  // in the services below. A server calls it each second, from any thread.
  virtual void Tick() = 0;
  // Gives a connection its host, once. That must outlive it. From then on only one thread at a time
  // may call the connection, apart from Cancel and Ping.
  virtual absl::Status SetHost(uint64_t connection, Host& host) = 0;
};

// The service is thread-safe and has no threads of its own. Destroying it rolls back the open
// transactions. `env` and `catalog` must outlive it.
absl::StatusOr<std::unique_ptr<Frontend>> OpenService(Env& env, catalog::CatalogService& catalog,
                                                      const FrontendOptions& options);

}  // namespace minisql::sql

#endif  // MINISQL_FRONTEND_SESSION_SERVICE_H_
