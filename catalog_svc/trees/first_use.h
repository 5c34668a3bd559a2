// What is written once in the life of a store: the catalog's trees, and root's account.
//
// Any number of processes may find a store new at the same moment, and some may be unable to write.
// So a *blank* store, which lacks the catalog's trees, reads as one that is set up and empty.

#ifndef MINISQL_CATALOG_SVC_TREES_FIRST_USE_H_
#define MINISQL_CATALOG_SVC_TREES_FIRST_USE_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

inline constexpr uint64_t kBlankStamp = 1;

absl::StatusOr<bool> IsBlank(IndexTransaction& transaction);

// Runs `write` under the write lock, if `is_due` still holds there. Once another has done the work,
// it does not go on waiting for the lock.
absl::Status WriteOnce(Env& env, index::IndexService& index, const rpc::Call& call,
                       absl::FunctionRef<absl::StatusOr<bool>(IndexTransaction&)> is_due,
                       absl::FunctionRef<absl::Status(IndexTransaction&)> write);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_TREES_FIRST_USE_H_
