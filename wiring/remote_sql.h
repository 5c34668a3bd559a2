#ifndef MINISQL_WIRING_REMOTE_SQL_H_
#define MINISQL_WIRING_REMOTE_SQL_H_

#include <cstdint>
#include <memory>

#include "base/env.h"
#include "proto/sql.rpc.h"

namespace minisql::wiring {

// Makes a SQL service behind a transport as dependable as one in this process, in the ways that
// wiring::Endpoint lists. It has no thread of its own.
class RemoteSql : public sql::SqlService {
 public:
  // `server` is a stub. A lost commit is looked up for `find_commit_micros` before it counts as
  // kOutcomeUnknown. `env` and `server` must outlive the result.
  static std::unique_ptr<RemoteSql> Create(Env& env, sql::SqlService& server,
                                           int64_t find_commit_micros = 10'000'000);

  // Pings the connections that need it. Call it several times a second, from any thread.
  virtual void KeepAlive(const rpc::Call& call) = 0;
};

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_REMOTE_SQL_H_
