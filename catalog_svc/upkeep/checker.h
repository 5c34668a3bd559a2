#ifndef MINISQL_CATALOG_SVC_UPKEEP_CHECKER_H_
#define MINISQL_CATALOG_SVC_UPKEEP_CHECKER_H_

#include "catalog_svc/trees/index_transaction.h"
#include "proto/catalog.pb.h"

namespace minisql::catalog {

// Sets the response's `problems`. Damage is a problem, and not a failure of the call.
//
// An index is compared with its table by a sum of hashes over the entries that it has and over
// those that it should have. That takes two scans in order, and no memory.
absl::Status CheckStore(IndexTransaction& transaction, CheckResponse* response);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_UPKEEP_CHECKER_H_
