// A table's sequence is the largest value that its GENERATION_NEVER_REUSED column has ever held,
// and at least zero.

#ifndef MINISQL_CATALOG_SVC_WRITE_SEQUENCE_H_
#define MINISQL_CATALOG_SVC_WRITE_SEQUENCE_H_

#include <cstdint>

#include "catalog_svc/layout/table_layout.h"
#include "catalog_svc/trees/ids.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// Keeps its messages from one use to the next.
class SequenceReader {
 public:
  absl::StatusOr<int64_t> Read(IndexTransaction& transaction, TableId table);

 private:
  index::GetRequest request_;
  index::GetResponse response_;
};

// Adds the change that sets it to index.WriteRequest.changes. Zero removes its entry.
void AppendSequence(ByteWriter& out, TableId table, int64_t sequence);

// Fails with kCorrupt if a stored row lies above the table's sequence.
absl::Status CheckAgainstSequence(const TableLayout& table, Row row, int64_t sequence);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_SEQUENCE_H_
