// The packed requests of index.proto, carried out on a forest.

#ifndef MINISQL_INDEX_SVC_BATCHES_H_
#define MINISQL_INDEX_SVC_BATCHES_H_

#include "index_svc/forest.h"
#include "index_svc/transactions.h"
#include "proto/index.pb.h"

namespace minisql::index {

absl::StatusOr<Outcome> GetBatch(Forest& forest, const GetRequest& request, GetResponse* response);

absl::StatusOr<Outcome> ScanRanges(Forest& forest, const ScanRequest& request,
                                   ScanResponse* response);

absl::StatusOr<Outcome> ApplyChanges(ForestEditor& forest, Guard& guard,
                                     const WriteRequest& request, WriteResponse* response);

absl::Status LoadEntries(ForestEditor& forest, const LoadRequest& request);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_BATCHES_H_
