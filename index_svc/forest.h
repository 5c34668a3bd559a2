// All the trees of a store.
//
// Page 3 holds the stamp and the next tree id. Page 4 is the root of the *directory*, a tree that
// maps each tree's id to its TreeInfo.

#ifndef MINISQL_INDEX_SVC_FOREST_H_
#define MINISQL_INDEX_SVC_FOREST_H_

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "buffer_svc/pool/transaction.h"
#include "index_svc/tree/tree.h"

namespace minisql::index {

enum class TreeId : uint64_t {};
constexpr uint64_t format_as(TreeId id) { return static_cast<uint64_t>(id); }

// Adds the pages of a store without trees. Requires: the store has only its header.
absl::Status CreateForest(buffer::Transaction& transaction);

absl::StatusOr<uint64_t> ReadStamp(buffer::View& view);
absl::Status WriteStamp(buffer::Transaction& transaction, uint64_t stamp);

// Fails with kNotFound if there is no such tree.
absl::StatusOr<TreeInfo> FindTree(buffer::View& view, TreeId id);

// See CreateTreeRequest.
absl::StatusOr<TreeId> CreateTree(buffer::Transaction& transaction, TreeId id, uint32_t max_fanout);
absl::Status DropTree(buffer::Transaction& transaction, TreeId id);

// Writes all of `source` anew, densely, in place of the store's content. Requires: `source` is
// the version that the transaction starts from, and the transaction has done nothing yet.
absl::Status RewriteForest(buffer::View& source, buffer::Transaction& transaction,
                           absl::FunctionRef<absl::Status()> poll);

struct ForestReport {
  std::vector<std::string> problems;
  std::vector<TreeId> trees;
  uint32_t page_count = 0;
  uint32_t free_pages = 0;
};
absl::StatusOr<ForestReport> CheckForest(buffer::View& view);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_FOREST_H_
