// From the name of a store or a server to a SqlService. The shell and the C API both start here.

#ifndef MINISQL_WIRING_CONNECT_H_
#define MINISQL_WIRING_CONNECT_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "base/env.h"
#include "base/limits.h"

namespace minisql {
class Host;
namespace sql {
class SqlService;
}
}  // namespace minisql

namespace minisql::wiring {

struct ConnectOptions {
  // For a store opened in this process: the pool's size, and as much again for sorts and hashes.
  size_t cache_bytes = 128 * kMiB;
  Env::IfMissing if_missing = Env::IfMissing::kCreate;
  // If not empty, and the store is new, this becomes root's password.
  std::string initial_password;
  // Whether to connect to the server of a store that is being served, in place of failing as busy.
  bool find_server = true;
  // A PEM file of the authorities that vouch for a server. Empty means the file that
  // MINISQL_TLS_CA names, if any. With one, or to a host that is not loopback, TCP uses TLS.
  std::string tls_ca;
  // Opens a store of this process only for reading, and never creates one. A server's store stays
  // as it is, so a caller also sets `read_only` when it logs in.
  bool read_only = false;
  // As `read_only`, and also opens a store whose log is missing or damaged.
  bool salvage = false;
  // For each connection to a store of this process. Zero means as in FrontendOptions.
  size_t max_statements = 0;
  size_t max_cursors = 0;
};

// A store opened in this process, or the way to a server.
//
// Callers treat both alike, and leave `commit_id`, Ping and FindCommit alone. Over a network:
//  - Idle connections are kept alive.
//  - A commit whose reply was lost is looked up, so a failure means that nothing was committed,
//    unless it is kOutcomeUnknown.
//  - After the server restarts, a connection logs in again and gets back its database, its settings
//    and its prepared statements, under the same ids. If it had a transaction or a cursor open, the
//    next use of that fails with kTransactionLost.
class Endpoint {
 public:
  virtual ~Endpoint() = default;

  // Thread-safe, as sql.proto describes.
  virtual sql::SqlService& service() = 0;
  // Empty if the store is open in this process.
  virtual std::string_view server_address() const = 0;
  // As sql::Frontend::SetHost(). No host reaches a server.
  virtual absl::Status SetHost(uint64_t /*connection*/, Host& /*host*/) {
    return Error(ErrorCode::kUnsupported,
                 "a server cannot call a program's functions, collations or hooks");
  }
};

// Whether `target` is `grpc://HOST:PORT` or `unix:PATH`.
bool IsServerAddress(std::string_view target);

// `target` is a store's path, ":memory:", or a server's address. Opening a store starts no thread
// and does not initialize gRPC. Fails with kUnavailable if no server answers at an address.
absl::StatusOr<std::unique_ptr<Endpoint>> Connect(const std::string& target,
                                                  const ConnectOptions& options = {});

// The same for the store at `path` in `env`, which must outlive it. Nothing else can open that.
absl::StatusOr<std::unique_ptr<Endpoint>> ConnectWithin(Env& env, const std::string& path);

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_CONNECT_H_
