// The buffer module's one entry point for those who wire modules together.

#ifndef MINISQL_BUFFER_SVC_SERVICE_H_
#define MINISQL_BUFFER_SVC_SERVICE_H_

#include <cstdint>
#include <memory>
#include <string>

#include "base/env.h"
#include "proto/buffer.rpc.h"

namespace minisql::buffer {

struct StoreOptions {
  // The store file, or ":memory:" for a store that lasts as long as the service.
  std::string path;
  Env::IfMissing if_missing = Env::IfMissing::kCreate;
  // A checkpoint is due once the log has this many pages.
  uint32_t log_pages = 4096;
};

// Opens and locks a store, and recovers it from its log. Fails with kBusy if it is open elsewhere.
// A file that is no store, or of an unknown format, is refused untouched. Destroying the service
// closes the store and removes its log. `env` must outlive it.
absl::StatusOr<std::unique_ptr<BufferService>> OpenService(Env& env, const StoreOptions& options);

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_SERVICE_H_
