// A backup is the series of steps that fills an empty store:
//
//   the users;  for each database, its definitions without the indexes;  for each of its tables,
//   the sequence, the rows, and the indexes;  the end.
//
// Restoring trusts none of it. A step is an ordinary schema change, or entries that are verified
// before they are stored, and each leaves the store consistent.

#ifndef MINISQL_CATALOG_SVC_UPKEEP_BACKUP_H_
#define MINISQL_CATALOG_SVC_UPKEEP_BACKUP_H_

#include <cstddef>

#include "catalog_svc/schema/schema_store.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// Each sets all of its response but `transaction`.
absl::Status Backup(IndexTransaction& transaction, const Schema& schema,
                    const BackupRequest& request, BackupResponse* response);
absl::Status Restore(IndexTransaction& transaction, SchemaStore& store, const Schema& schema,
                     size_t sort_bytes, const RestoreRequest& request, RestoreResponse* response);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_UPKEEP_BACKUP_H_
