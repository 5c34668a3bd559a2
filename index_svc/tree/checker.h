#ifndef MINISQL_INDEX_SVC_TREE_CHECKER_H_
#define MINISQL_INDEX_SVC_TREE_CHECKER_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "index_svc/tree/tree.h"

namespace minisql::index {

// Verifies the invariants of tree.h over a whole store. Damage becomes a problem in the list; a
// method fails only if the check cannot go on, as on an I/O error.
class Checker {
 public:
  static constexpr size_t kMaxProblems = 100;

  Checker(buffer::View& view, uint32_t page_count) : view_(view), claimed_(page_count) {}

  // Has the store verify the checksum of every page, also of those that are cached or free.
  absl::Status CheckChecksums();
  absl::Status CheckTree(TreeInfo info);
  // Returns how many pages are free.
  absl::StatusOr<uint32_t> CheckFreeList();
  // Accounts for a page. Fails with kCorrupt if it was accounted for before.
  absl::Status Claim(PageId id);
  // Turns damage into a problem, and returns any other failure.
  absl::Status Note(const absl::Status& status);

  // Looks for pages that nothing has claimed, and gives all problems.
  std::vector<std::string> Finish();

 private:
  // The keys of a subtree are at least `low` and below `high`. Null is no bound.
  struct Limits {
    const std::string* low;
    const std::string* high;
  };

  absl::Status CheckSubtree(const Tree& tree, PageId id, int level, Limits limits);
  absl::StatusOr<std::vector<std::string>> CheckEntries(const Tree& tree, PageId id,
                                                        const Node& node, Limits limits);
  absl::Status CheckLinks(PageId id, const Node& leaf);

  buffer::View& view_;
  std::vector<bool> claimed_;
  std::vector<std::string> problems_;
  // The leaf before the one that comes next, and where it links. Not known after a damaged node.
  std::optional<std::pair<PageId, PageId>> last_leaf_;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_CHECKER_H_
