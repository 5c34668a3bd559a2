// Allocates pages, and reuses the freed ones.
//
// Page 2 lists free pages. When it is full, the next page to be freed takes over its content and
// becomes a *trunk*, linked from page 2. When it is empty, it takes back the content of that trunk.
// So each step touches page 2 and at most one more, and a savepoint needs to know nothing of it.

#ifndef MINISQL_BUFFER_SVC_POOL_FREE_LIST_H_
#define MINISQL_BUFFER_SVC_POOL_FREE_LIST_H_

#include "absl/functional/function_ref.h"
#include "buffer_svc/pool/transaction.h"

namespace minisql::buffer {

inline constexpr PageId kFreeListPage{kHeaderPages};

// Adds an empty list. Requires: the store has only its header.
absl::Status CreateFreeList(Transaction& transaction);

// Gives a page of zeros. A failure may leave the list half changed.
absl::StatusOr<MutablePage> AllocatePage(Transaction& transaction);
absl::Status FreePage(Transaction& transaction, PageId id);

// Visits every free page, trunks included, and stops at the first failure. On a damaged list it
// ends only if `visit` fails for a page that comes twice.
absl::Status ForEachFreePage(View& view, absl::FunctionRef<absl::Status(PageId)> visit);

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_FREE_LIST_H_
