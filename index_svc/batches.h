// The packed requests of index.proto, carried out on a view or a transaction.

#ifndef MINISQL_INDEX_SVC_BATCHES_H_
#define MINISQL_INDEX_SVC_BATCHES_H_

#include "buffer_svc/pool/transaction.h"
#include "index_svc/transactions.h"
#include "proto/index.pb.h"

namespace minisql::index {

absl::StatusOr<Outcome> GetBatch(buffer::View& view, const GetRequest& request,
                                 GetResponse* response);

absl::StatusOr<Outcome> ScanRanges(buffer::View& view, const ScanRequest& request,
                                   ScanResponse* response);

// Tests a request's form, and tells whether it can fail after it has begun to change things.
absl::StatusOr<Transactions::Guard> VetChanges(const WriteRequest& request);
// Requires: VetChanges() passed.
absl::StatusOr<Outcome> ApplyChanges(buffer::Transaction& transaction, const WriteRequest& request,
                                     WriteResponse* response);

// Tests that entries to load are well formed and within the limits.
absl::Status VetEntries(std::string_view entries);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_BATCHES_H_
