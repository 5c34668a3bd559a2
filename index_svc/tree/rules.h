// How full a tree's nodes may and must be.
//
// The *weight* of a node is the bytes that its entries would take with no prefix. No entry weighs
// more than half a node, and a node must weigh a quarter. From these two it follows that entries
// which overflow one node by one entry can always be cut into two valid nodes, however the cut
// changes their prefixes. So a split never needs a third page.
//
// Nodes on the right edge of a tree need only one entry. That lets ascending keys fill each page.
//
// A tree with a maximum fan-out of up to 100 follows the textbook instead: every node but the root
// is at least half full, by count. Its entries are kept so short that a full node always fits.

#ifndef MINISQL_INDEX_SVC_TREE_RULES_H_
#define MINISQL_INDEX_SVC_TREE_RULES_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "index_svc/tree/node.h"

namespace minisql::index {

// Stands in a node for the part of a key or value that is in a chain of overflow pages.
struct OverflowLink {
  PageId first;
  uint32_t size;
};
static_assert(sizeof(OverflowLink) == 8);

class Rules {
 public:
  static constexpr uint32_t kMinFanout = 3;
  static constexpr uint32_t kMaxTextbookFanout = 100;
  static constexpr size_t kMinWeight = kNodeCapacity / 4;

  // Zero for as many children as fit.
  explicit Rules(uint32_t max_fanout) : max_fanout_(max_fanout) {
    if (!is_textbook()) return;
    max_entry_ = std::min(max_entry_, kNodeCapacity / max_count() - 1);
    local_key_ = std::min(local_key_, max_entry_ - kEntryOverhead - 2 * sizeof(OverflowLink));
  }

  uint32_t max_fanout() const { return max_fanout_; }
  bool is_textbook() const { return max_fanout_ != 0 && max_fanout_ <= kMaxTextbookFanout; }

  // A longer key is stored as so many of its bytes, and then an OverflowLink.
  size_t local_key() const { return local_key_; }
  // Keeps the link out of the prefix and the head.
  size_t max_prefix() const { return local_key_ - Node::kHeadSize; }
  // The longest value that a node stores beside this key.
  size_t max_value(size_t stored_key_size) const {
    return max_entry_ - kEntryOverhead - stored_key_size;
  }

  size_t max_count() const { return max_fanout_ == 0 ? SIZE_MAX : max_fanout_ - 1; }
  size_t half_count(bool is_leaf) const { return (max_fanout_ - (is_leaf ? 0 : 1)) / 2; }

  // Whether a node other than the root has enough. `weight` is called only if it matters.
  template <typename Weight>
  bool IsFullEnough(size_t count, bool is_leaf, bool on_right_edge, Weight weight) const {
    if (max_fanout_ != 0 && count >= half_count(is_leaf)) return true;
    return !is_textbook() && count > 0 && (on_right_edge || weight() >= kMinWeight);
  }

 private:
  // A slot and two sizes.
  static constexpr size_t kEntryOverhead = Node::kSlotSize + 4;

  uint32_t max_fanout_;
  size_t max_entry_ = kNodeCapacity / 2 - 32;
  size_t local_key_ = kMaxStoredKey - sizeof(OverflowLink);
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_RULES_H_
