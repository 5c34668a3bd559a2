// The catalog module's one entry point for those who wire modules together.

#ifndef MINISQL_CATALOG_SVC_SERVICE_H_
#define MINISQL_CATALOG_SVC_SERVICE_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/env.h"
#include "base/limits.h"
#include "proto/catalog.rpc.h"

namespace minisql::index {
class IndexService;
}

namespace minisql::catalog {

struct CatalogOptions {
  // The memory for sorting, when an index is built. The rest goes to a temporary file.
  size_t sort_bytes = 128 * kMiB;
  // The cost of a new Argon2id hash. Tests lower it, to no less than 8 KiB and 1 pass.
  size_t hash_bytes = 19 * kMiB;
  int hash_passes = 2;
  // How many passwords are hashed at once. Other logins wait their turn.
  int max_concurrent_hashes = 2;
  // For a caller that tells the tables of two catalogs apart by their ids.
  uint64_t least_table_id = 0;
};

// Sets up the catalog's trees if the store is new and takes writes. The service holds nothing but
// caches, so it may restart at any time, and several may share `index` or its store. It is
// thread-safe and has no threads of its own. `env` and `index` must outlive it.
absl::StatusOr<std::unique_ptr<CatalogService>> OpenService(Env& env, index::IndexService& index,
                                                            const CatalogOptions& options);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_SERVICE_H_
