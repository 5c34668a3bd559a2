// One node of a B+ tree: a slotted page of sorted entries.
//
//   | header | hints | prefix | slots -->      free      <-- cells |
//
// With the keys "carpet" and "carton_box", the prefix is "car". A slot has the next four bytes of
// its key, the *head*, as a number, and the place of its cell. The cell has what is left:
//
//   slots:  ("pet\0", cell A)  ("ton_", cell B)
//   cells:  A = (suffix size 3, value size, "", value)   B = (7, value size, "box", value)
//
// A search compares numbers and seldom looks at a cell. The hints are every so-manyth head; they
// take a search straight to a few adjacent slots. docs/format.md has the offsets.
//
// A node stores what it is given. overflow.h says how long keys and values are made short enough.

#ifndef MINISQL_INDEX_SVC_TREE_NODE_H_
#define MINISQL_INDEX_SVC_TREE_NODE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "buffer_svc/page.h"

namespace minisql::index {

using buffer::kNoPage;
using buffer::PageId;

// A key and a value as a node stores them. In an inner node the value is the page of the child
// whose keys are at least this key.
struct Entry {
  std::string_view key;
  std::string_view value;
  bool value_overflows = false;
};

struct NodeHeader {
  static constexpr uint8_t kKind = 'N';
  static constexpr size_t kHints = 16;

  uint8_t kind = kKind;
  uint8_t level = 0;  // Zero for a leaf.
  uint16_t count = 0;
  uint16_t prefix_size = 0;
  uint16_t cells_start = 0;
  uint32_t garbage = 0;  // Bytes among the cells that belong to none.
  // A leaf's neighbours. An inner node has its first child in `previous`, and no `next`.
  PageId previous = kNoPage;
  PageId next = kNoPage;
  uint32_t hints[kHints] = {};
};
static_assert(sizeof(NodeHeader) == 84);

// The bytes of a node that are for its entries.
inline constexpr size_t kNodeCapacity = buffer::kPageBodySize - sizeof(NodeHeader);
// No stored key is longer.
inline constexpr size_t kMaxStoredKey = 520;

class Node {
 public:
  static constexpr size_t kHeadSize = 4;
  static constexpr size_t kSlotSize = 6;

  struct Position {
    size_t index;  // Of the first key that is not less than the one sought.
    bool found;
  };

  // The parts of an entry, in place.
  struct Cell {
    size_t suffix_size;     // Of the key after the prefix.
    std::string_view tail;  // The key after its head.
    std::string_view value;
  };

  // The bytes that an entry takes in a node whose prefix has `prefix_size`.
  static size_t SizeOf(const Entry& entry, size_t prefix_size) {
    const size_t suffix = entry.key.size() - prefix_size;
    return kSlotSize + VarintSize(suffix) + VarintSize(entry.value.size()) + TailSize(suffix) +
           entry.value.size();
  }

  // Whether a Node is safe on these bytes. The keys need not be in order for that.
  static bool IsReadable(const char* page);
  // Whether a MutableNode is. This takes longer, since no two cells may overlap.
  static bool IsEditable(const char* page);

  explicit Node(const char* page) : page_(page) {}

  const char* page() const { return page_; }
  const NodeHeader& header() const { return *reinterpret_cast<const NodeHeader*>(page_); }
  size_t count() const { return header().count; }
  uint8_t level() const { return header().level; }
  bool is_leaf() const { return level() == 0; }
  std::string_view prefix() const { return {page_ + sizeof(NodeHeader), header().prefix_size}; }
  // Of kNodeCapacity.
  size_t used() const { return kNodeCapacity - gap() - header().garbage; }

  Position Find(std::string_view key) const;

  Cell cell(size_t index) const {
    const char* at = page_ + (place(index) & kOffsetMask);
    const size_t suffix = ReadSize(at);
    const size_t value_size = ReadSize(at);
    return {suffix, {at, TailSize(suffix)}, {at + TailSize(suffix), value_size}};
  }
  bool value_overflows(size_t index) const { return (place(index) & kValueOverflows) != 0; }
  size_t key_size(const Cell& cell) const { return header().prefix_size + cell.suffix_size; }

  // Writes a key and returns its end. It may write kHeadSize bytes beyond.
  char* CopyKey(size_t index, const Cell& cell, char* to) const {
    to = CopyBytes(to, prefix());
    Store(to, __builtin_bswap32(head(index)));
    CopyBytes(to + kHeadSize, cell.tail);
    return to + cell.suffix_size;
  }
  std::string Key(size_t index) const;

  // Requires: an inner node, and index <= count().
  PageId child(size_t index) const {
    return index == 0 ? header().previous : Load<PageId>(cell(index - 1).value.data());
  }

  // Writes entries as a scan gives them, from `index` on in steps of `step`, and returns how many.
  // It stops after `count`, once `out` has `max_bytes`, and before an entry that has a key longer
  // than `max_key` or a value that overflows. It sets `*last_offset` if it writes any.
  struct Run {
    size_t index;
    ptrdiff_t step;
    size_t count;
    size_t max_bytes;
    size_t max_key;
    bool keys_only;
  };
  size_t CopyOut(const Run& run, ByteWriter& out, size_t* last_offset) const;

  bool HintsAreRight() const;

 protected:
  static constexpr uint16_t kOffsetMask = 0x0fff;
  static constexpr uint16_t kValueOverflows = 0x8000;

  static size_t TailSize(size_t suffix) { return std::max(suffix, kHeadSize) - kHeadSize; }
  // A varint of one or two bytes.
  static size_t ReadSize(const char*& at) {
    const auto first = static_cast<uint8_t>(*at++);
    return first < 0x80 ? first : first - 0x80 + (static_cast<uint8_t>(*at++) << 7);
  }

  size_t SlotOffset(size_t index) const {
    return sizeof(NodeHeader) + header().prefix_size + index * kSlotSize;
  }
  uint32_t head(size_t index) const { return Load<uint32_t>(page_ + SlotOffset(index)); }
  uint16_t place(size_t index) const {
    return Load<uint16_t>(page_ + SlotOffset(index) + kHeadSize);
  }
  size_t gap() const { return header().cells_start - SlotOffset(count()); }
  // Hint i is the head of slot (i + 1) * hint_spacing(). With a spacing of zero there are none.
  size_t hint_spacing() const { return count() / (NodeHeader::kHints + 1); }

  const char* page_;
};

class MutableNode : public Node {
 public:
  explicit MutableNode(char* page) : Node(page) {}

  NodeHeader& mutable_header() { return *reinterpret_cast<NodeHeader*>(data()); }

  // Replaces the entries, and keeps the level and the links. Requires: they fit, lie outside the
  // page, and share their first `prefix_size` bytes.
  void Fill(std::span<const Entry> entries, size_t prefix_size);

  // Returns false, having changed nothing, if the key lacks the prefix or the gap is too small.
  bool TryInsert(size_t index, const Entry& entry);
  // Returns false, having changed nothing, if the value does not fit where the old one is.
  bool TryOverwrite(size_t index, std::string_view value, bool overflows);
  void Remove(size_t index);

 private:
  char* data() { return const_cast<char*>(page_); }
  // Adds a cell, and writes a slot for it.
  void Write(size_t index, const Entry& entry);
  void UpdateHints();
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_NODE_H_
