// A B+ tree, for reading. TreeEditor changes one.
//
// 1. Entries are in the leaves, in the order of their keys' bytes, and all leaves are at level 0.
// 2. Child i of an inner node holds the keys from separator i - 1 up to, but not, separator i.
// 3. Each leaf links to the one before it and the one after it.
// 4. Every node but the root is as full as rules.h demands. An inner root has two children or more.
// 5. The root never moves, so a tree is known by that page.
// 6. Every page of the store belongs to one node, one overflow chain or the free list.
//
// checker.h verifies them all. The code here relies on none of them for its safety: a damaged tree
// gives kCorrupt or wrong entries, and never a wild access or an endless loop.

#ifndef MINISQL_INDEX_SVC_TREE_TREE_H_
#define MINISQL_INDEX_SVC_TREE_TREE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/bytes.h"
#include "buffer_svc/pool/view.h"
#include "index_svc/tree/node.h"
#include "index_svc/tree/rules.h"

namespace minisql::index {

// What it takes to find a tree and to keep it in shape.
struct TreeInfo {
  PageId root = kNoPage;
  uint32_t max_fanout = 0;
};
static_assert(sizeof(TreeInfo) == 8);

// The way from the root, which is step 0, to a node.
struct Path {
  // With two children to a node, no store has pages enough for more.
  static constexpr size_t kMaxHeight = 33;

  struct Step {
    PageId page;
    uint16_t child;  // The one that the next step is.
    bool on_right_edge;
  };

  std::array<Step, kMaxHeight> steps;
  size_t size = 0;
};

struct Bound {
  std::string_view key;
  bool open = false;
};

struct Range {
  Bound low;
  std::optional<Bound> high;
};

// A scan in progress: what it wants, and what it has written.
struct ScanBatch {
  // Takes each entry as two strings: the key, and then the value.
  ByteWriter& out;
  bool reverse = false;
  bool keys_only = false;
  // Keys may be empty, apart from the last.
  bool keys_unused = false;
  size_t max_bytes = SIZE_MAX;
  uint64_t max_count = UINT64_MAX;

  uint64_t count = 0;
  // Where the last entry starts in `out`.
  size_t last_offset = 0;

  bool is_full() const { return count >= max_count || out.size() >= max_bytes; }
};

// It must be made anew once the tree has changed by other means.
class Tree {
 public:
  // Stands for a level that is not known.
  static constexpr int kRootLevel = -1;

  Tree(buffer::View& view, TreeInfo info)
      : view_(view), root_(info.root), rules_(info.max_fanout) {}

  buffer::View& view() const { return view_; }
  PageId root() const { return root_; }
  const Rules& rules() const { return rules_; }

  // Writes a varint 0 if the key is absent, or else its value's size plus 1 and then the value.
  absl::Status Get(std::string_view key, ByteWriter& out);
  absl::StatusOr<bool> Contains(std::string_view key);

  // Adds a range's entries to `batch`. Returns false if it stopped for a full batch, which may be
  // at the very end of the range. Requires: the batch is not full.
  absl::StatusOr<bool> Scan(const Range& range, ScanBatch& batch) const;

  // The key after which such a scan goes on. It lies in the batch. Fails with kCorrupt unless it is
  // in the range, since the next batch would then be no further.
  absl::StatusOr<std::string_view> LastKey(const Range& range, const ScanBatch& batch) const;

  // Pins a page, and fails with kCorrupt unless it is a well-formed node of that level.
  absl::Status PinNode(PageId id, int level, buffer::PageGuard* page) const;

 protected:
  // How far a page has been tested; see PageGuard::trust() and Node::IsSearchable().
  enum Trust : uint8_t { kSearchable = 1, kReadable, kEditable };

  struct Located {
    buffer::PageGuard leaf;
    Node::Position position;
  };

  static absl::Status CheckNode(const buffer::PageGuard& page, int level, Trust needed) {
    if (page.trust() >= needed && (level == kRootLevel || Node(page.data()).level() == level))
        [[likely]] {
      return absl::OkStatus();
    }
    return Validate(page, level, needed);
  }

  // Finds where a key is or belongs, and sets `path_`. The leaf may be no more than searchable.
  // It tries the leaf of the last seek first, since a key is often read and then written, and
  // keys often ascend.
  absl::Status Seek(std::string_view key, Located* located);

  Path path_;
  // No entry has moved between nodes since `path_` was found.
  bool path_is_current_ = false;

 private:
  static absl::Status Validate(const buffer::PageGuard& page, int level, Trust needed);

  // Seek(), from the root. With no key, finds the end of the last leaf.
  absl::Status Descend(std::optional<std::string_view> key, Path& path, Located* located) const;

  // Requires: the node is searchable.
  absl::Status Find(const buffer::PageGuard& page, std::string_view key,
                    Node::Position* position) const {
    if (key.size() > rules_.local_key()) [[unlikely]]
      return FindLong(page, key, position);
    *position = Node(page.data()).Find(key);
    return absl::OkStatus();
  }
  absl::Status FindLong(const buffer::PageGuard& page, std::string_view key,
                        Node::Position* position) const;

  // Adds entries `first` up to `end` of a leaf. Returns false if the batch filled up before the
  // last.
  absl::StatusOr<bool> Emit(const Node& leaf, size_t first, size_t end, const char* upcoming,
                            ScanBatch& batch) const;
  // For any entry, however long.
  absl::Status EmitOne(const Node& leaf, size_t index, ScanBatch& batch) const;

  buffer::View& view_;
  const PageId root_;
  const Rules rules_;
};

[[gnu::cold]] absl::Status Damaged(PageId page, std::string_view what);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_TREE_H_
