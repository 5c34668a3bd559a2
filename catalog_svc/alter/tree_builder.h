// Fills a new tree from a table's rows: one scan, one sort, and a load from the leaves up.

#ifndef MINISQL_CATALOG_SVC_ALTER_TREE_BUILDER_H_
#define MINISQL_CATALOG_SVC_ALTER_TREE_BUILDER_H_

#include <cstddef>
#include <cstdint>

#include "catalog_svc/layout/table_layout.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// Fills the empty tree of `index`, which is one of `table`'s. Fails with kConstraint if it is
// unique and two rows have the same key.
absl::Status BuildIndex(IndexTransaction& transaction, const TableLayout& table,
                        const IndexLayout& index, size_t sort_bytes);

// Fills the empty tree of `to` with the rows of `from`, which has the same columns apart from
// `dropped_column` (or kNowhere) and perhaps another key and other types. The rows must obey `to`'s
// rules.
absl::Status BuildTable(IndexTransaction& transaction, const TableLayout& from,
                        const TableLayout& to, uint32_t dropped_column, size_t sort_bytes);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_ALTER_TREE_BUILDER_H_
