// Changing a B+ tree.
//
// Every change is a *splice* of one node: remove an entry, insert one, or both. Mostly that is all.
// If the node then holds too much or too little, it is balanced with a sibling or split, and that
// comes down to one splice of its parent:
//
//   split    inserts a separator
//   merge    removes one
//   borrow   replaces one, also when an overfull leaf passes entries on and so avoids a split
//
// The parent is then treated like any node. So a delete may split a parent, by giving it a longer
// separator, and an insert may merge one, and neither needs a case of its own.

#ifndef MINISQL_INDEX_SVC_TREE_TREE_EDITOR_H_
#define MINISQL_INDEX_SVC_TREE_TREE_EDITOR_H_

#include <optional>
#include <string>
#include <string_view>

#include "buffer_svc/pool/transaction.h"
#include "index_svc/tree/entry_run.h"
#include "index_svc/tree/tree.h"

namespace minisql::index {

enum class PutMode { kMustBeNew, kMustExist, kEither };

// A failure may leave the tree half changed. The caller then undoes to a savepoint or rolls back.
class TreeEditor : public Tree {
 public:
  static absl::StatusOr<TreeInfo> Create(buffer::Transaction& transaction, uint32_t max_fanout);

  TreeEditor(buffer::Transaction& transaction, TreeInfo info)
      : Tree(transaction, info), transaction_(transaction) {}

  // Returns whether the key was there. If that is against `mode`, nothing is changed.
  absl::StatusOr<bool> Put(std::string_view key, std::string_view value, PutMode mode);
  // Returns whether the key was there.
  absl::StatusOr<bool> Delete(std::string_view key);

  // Appends entries, packed as a scan writes them: it fills leaves from left to right, and passes
  // their separators up the right edge. Fails with kInvalid unless the keys ascend from the last.
  absl::Status Load(std::string_view entries);

  // Frees every page.
  absl::Status Drop();

 private:
  struct Splice {
    size_t index = 0;
    bool remove = false;
    std::optional<Entry> insert;
  };
  // What the parent has to do, if anything.
  using Upward = absl::StatusOr<std::optional<Splice>>;

  // Two adjacent children of one parent.
  struct Siblings {
    size_t separator;  // Its index in the parent.
    PageId left;
    PageId right;
    // Of the one that is not being changed.
    PageId other;
    size_t other_used;
    size_t other_count;
  };

  // tree_editor.cc
  absl::Status EditNode(PageId id, int level, buffer::MutablePage* page);
  absl::Status NewNode(uint8_t level, buffer::MutablePage* page);
  absl::Status StoreEntry(std::string_view key, std::string_view value, Entry* entry);
  absl::Status Update(Located located, std::string_view value);

  // balance.cc. Each works on the last node of path_.
  absl::Status Apply(Splice splice);
  Upward SpliceNode(const Splice& splice, uint8_t level);
  Upward RestoreFill(buffer::MutablePage page);
  Upward Relieve(uint8_t level);
  Upward Split(uint8_t level, EntryRun::Cut cut_kind);
  Upward Refill(uint8_t level);
  Upward Merge(const Siblings& siblings, uint8_t level);
  Upward Borrow(const Siblings& siblings, uint8_t level, size_t cut);
  absl::Status CollapseRoot(buffer::MutablePage root);
  absl::StatusOr<Siblings> ChooseSibling(uint8_t level, bool fuller);
  // Fills two nodes from the run, and returns the entry that separates them in their parent.
  absl::StatusOr<Entry> Distribute(buffer::MutablePage& left, buffer::MutablePage& right,
                                   size_t cut);
  absl::Status DropLeafSeparator(size_t index);
  absl::Status LinkBack(PageId leaf, PageId previous);

  buffer::Transaction& transaction_;
  // The bytes of the entry that is on its way into a node.
  std::string key_buffer_;
  std::string value_buffer_;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_TREE_EDITOR_H_
