// What a running query needs from its connection.

#ifndef MINISQL_FRONTEND_EXECUTOR_CONTEXT_H_
#define MINISQL_FRONTEND_EXECUTOR_CONTEXT_H_

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/env.h"
#include "base/limits.h"
#include "base/spill/budget.h"
#include "base/value.h"
#include "rpc/interface.h"

namespace minisql {

namespace catalog {
class CatalogService;
}
struct FunctionContext;
class Host;

// It must stay in place from a query's Open() to its Close(). `call` may change in between.
struct Context : SpillContext {
  catalog::CatalogService* catalog = nullptr;
  // What now(), random(), changes() and the like read.
  FunctionContext* functions = nullptr;
  // Null unless the program has added something to the connection.
  Host* host = nullptr;
  rpc::Call call;
  // By position, from zero. One that is missing is NULL.
  std::span<const Value> parameters;
  // For a plan::GivenScan: its rows, end to end.
  std::span<const Value> given_rows;
  // What the batches of a long scan grow to.
  uint32_t batch_bytes = kBatchBytes;

  // The transaction that scans read in. While it is zero, the first scan begins one and stores its
  // id here. The query ends that transaction itself, unless `keep_transaction` is set.
  uint64_t transaction = 0;
  bool keep_transaction = false;
  // As in common.Scope.
  bool write = false;
  uint32_t lock_wait_ms = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_EXECUTOR_CONTEXT_H_
