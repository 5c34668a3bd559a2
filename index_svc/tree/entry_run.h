#ifndef MINISQL_INDEX_SVC_TREE_ENTRY_RUN_H_
#define MINISQL_INDEX_SVC_TREE_ENTRY_RUN_H_

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "base/arena.h"
#include "index_svc/tree/node.h"
#include "index_svc/tree/rules.h"

namespace minisql::index {

// The entries of one or two nodes of a level, copied out in order, to be put back as one node or
// two. Splitting, merging and borrowing are all this.
//
// A *cut* at n gives the first n entries to the left node. Between leaves the right node gets the
// rest. Between inner nodes, entry n moves up to the parent first.
class EntryRun {
 public:
  using Entries = std::span<const EntryParts>;
  enum class Cut {
    kEven,
    kLeftFull,  // For ascending keys. The right node must be on the tree's right edge.
  };

  void Reset(const Rules& rules, bool is_leaf);

  void Append(const Entry& entry) { Insert(entries_.size(), entry); }
  // Requires: at most one node was appended before.
  void Append(const Node& node);
  void Insert(size_t index, const Entry& entry);
  // Moves the entries from `index` on to the front.
  void Rotate(size_t index);
  void Truncate(size_t size) { entries_.resize(size); }

  bool is_leaf() const { return is_leaf_; }
  Entries entries() const { return entries_; }
  Entries Left(size_t cut) const { return entries().first(cut); }
  Entries Right(size_t cut) const { return entries().subspan(is_leaf_ ? cut : cut + 1); }

  // Valid until Reset().
  std::string_view Key(const EntryParts& entry) const;

  bool Fits(Entries entries) const;
  // Finds a cut that leaves both nodes valid, if there is one.
  std::optional<size_t> FindCut(Cut cut) const;
  // Requires: Fits(entries).
  void Fill(MutableNode& node, Entries entries) const;

 private:
  size_t PrefixSize(Entries entries) const;
  size_t EvenCut() const;
  // Negative if the cut must move left, positive if right, and zero if it is valid.
  int Judge(size_t cut, bool on_right_edge) const;

  struct Page {
    alignas(64) char bytes[buffer::kPageSize];
  };

  Rules rules_{0};
  bool is_leaf_ = true;
  std::vector<Page> pages_{2};
  size_t page_count_ = 0;
  mutable Arena bytes_;
  std::vector<EntryParts> entries_;
};

// The length of the longest prefix that both have.
size_t CommonPrefixSize(std::string_view a, std::string_view b);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_ENTRY_RUN_H_
