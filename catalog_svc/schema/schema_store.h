// Keeps schemas in the schema tree, and the recent ones in memory.
//
// Every change gives the store a fresh random stamp in the same write. So a stamp always stands for
// the same schema, whatever was rolled back and whichever service made the change, and a cached
// schema needs no more proof than the stamp that the index tests anyway.

#ifndef MINISQL_CATALOG_SVC_SCHEMA_SCHEMA_STORE_H_
#define MINISQL_CATALOG_SVC_SCHEMA_SCHEMA_STORE_H_

#include <atomic>
#include <deque>
#include <memory>

#include "base/mutex.h"
#include "catalog_svc/schema/schema.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// Thread-safe.
class SchemaStore {
 public:
  // Makes the catalog's trees and the main database, if the store is blank.
  absl::Status SetUp(IndexTransaction& transaction);

  // Gives the schema that `transaction` sees. If `stamp`, the one in its scope, is that of a cached
  // schema, it calls nothing: the transaction's first call will test it.
  absl::StatusOr<std::shared_ptr<const Schema>> Get(IndexTransaction& transaction, uint64_t stamp);

  // Stores `databases` in place of `old`, under a new stamp that it returns.
  absl::StatusOr<uint64_t> Save(IndexTransaction& transaction, const Schema& old,
                                Databases databases, CallOrder order);

  // How often a schema was read from its tree.
  uint64_t loads() const { return loads_; }

 private:
  std::shared_ptr<const Schema> FindCached(uint64_t stamp) ABSL_LOCKS_EXCLUDED(mutex_);
  void Cache(std::shared_ptr<const Schema> schema) ABSL_LOCKS_EXCLUDED(mutex_);

  std::atomic<uint64_t> loads_ = 0;
  Mutex mutex_;
  // The most recently used comes first.
  std::deque<std::shared_ptr<const Schema>> cached_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_SCHEMA_SCHEMA_STORE_H_
