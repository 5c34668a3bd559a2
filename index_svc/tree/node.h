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

// Writes a key from its parts, and returns where its suffix starts. All four bytes of the head are
// written, even if the key ends before them.
[[gnu::always_inline]] inline char* JoinKey(std::string_view prefix, uint32_t head,
                                            std::string_view tail, char* to) {
  to = CopyBytes(to, prefix);
  Store(to, __builtin_bswap32(head));
  CopyBytes(to + sizeof head, tail);
  return to;
}

// An entry in the parts that a node has it in, on its way to another node. Its key is the prefix
// and then a suffix, which is the head and the tail.
struct EntryParts {
  EntryParts() = default;
  // Takes the whole key as the prefix.
  explicit EntryParts(const Entry& entry)
      : prefix(entry.key.data()),
        tail(entry.value.data()),
        prefix_size(entry.key.size()),
        key_size(entry.key.size()),
        value_size(entry.value.size()),
        value_overflows(entry.value_overflows) {}

  std::string_view value() const { return {tail + tail_size, value_size}; }
  // Writes the key from byte `from` on. It may write 4 bytes beyond. Requires: from <= prefix_size.
  void CopyKey(size_t from, char* to) const {
    JoinKey({prefix + from, prefix_size - from}, head, {tail, tail_size}, to);
  }

  const char* prefix = nullptr;
  const char* tail = nullptr;  // The value follows it.
  uint32_t head = 0;
  uint16_t prefix_size = 0;
  uint16_t tail_size = 0;
  uint16_t key_size = 0;
  uint16_t value_size = 0;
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

  // The bytes that an entry takes.
  static size_t SizeOf(size_t suffix_size, size_t value_size) {
    return kSlotSize + SizeOfSize(suffix_size) + SizeOfSize(value_size) + TailSize(suffix_size) +
           value_size;
  }

  // Three tests of bytes that cannot be trusted, each stricter and slower than the one before. The
  // keys need not be in order for any of them.
  //
  // Whether Find() and HasReadableCell() are safe.
  static bool IsSearchable(const char* page);
  // Whether all of Node is.
  static bool IsReadable(const char* page);
  // Whether MutableNode is. No two cells may overlap for that.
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
  // Whether cell() is safe for this entry.
  bool HasReadableCell(size_t index) const;

  // Where in that child, a leaf, the cell of `key` likely is; or zero. It supposes that keys are
  // spread evenly between the separators and that cells lie in their order, as those of counted ids
  // do. Requires: index <= count().
  size_t LikelyOffset(size_t index, std::string_view key) const {
    constexpr uint64_t kUsualCellBytes = kNodeCapacity * 7 / 8;
    if (index == 0 || index == count() || key.size() < header().prefix_size) return 0;
    const uint64_t beyond_low = HeadOf(key, header().prefix_size) - head(index - 1);
    const uint64_t width = head(index) - head(index - 1);
    return beyond_low >= width ? 0 : buffer::kPageBodySize - beyond_low * kUsualCellBytes / width;
  }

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
    return JoinKey(prefix(), head(index), cell.tail, to) + cell.suffix_size;
  }
  std::string Key(size_t index) const;
  // Writes count() of them. They point into the page.
  void CopyParts(EntryParts* to) const;

  // Requires: an inner node, and index <= count().
  PageId child(size_t index) const {
    return index == 0 ? header().previous : Load<PageId>(cell(index - 1).value.data());
  }

  // Writes entries as a scan gives them, from `index` on in steps of `step`, and returns how many.
  // It stops after `count`, once `out` has `max_bytes`, and before an entry that has a key longer
  // than `max_key` or a value that overflows. It sets `*last_offset` if it writes any. Requires: it
  // has room for one.
  struct Run {
    size_t index;
    ptrdiff_t step;
    size_t count;
    size_t max_bytes;
    size_t max_key;
    bool with_keys;
    bool with_values;
    // A page to bring into the processor's cache meanwhile, or null.
    const char* upcoming;
  };
  size_t CopyOut(const Run& run, ByteWriter& out, size_t* last_offset) const;

  bool HintsAreRight() const;

 protected:
  static constexpr uint16_t kOffsetMask = 0x0fff;
  static constexpr uint16_t kValueOverflows = 0x8000;

  static size_t TailSize(size_t suffix) { return std::max(suffix, kHeadSize) - kHeadSize; }
  // The four bytes of `key` from `offset` on, padded with zeros, as a number that orders as they
  // do.
  static uint32_t HeadOf(std::string_view key, size_t offset) {
    if (key.size() >= kHeadSize) [[likely]] {
      const size_t start = std::min(offset, key.size() - kHeadSize);
      return uint64_t{__builtin_bswap32(Load<uint32_t>(&key[start]))} << 8 * (offset - start);
    }
    uint32_t head = 0;
    for (size_t i = offset; i < key.size(); ++i) {
      head |= uint32_t{static_cast<uint8_t>(key[i])} << (24 - 8 * (i - offset));
    }
    return head;
  }
  // Sizes are varints of one or two bytes.
  static size_t SizeOfSize(size_t size) { return size < 0x80 ? 1 : 2; }
  static size_t ReadSize(const char*& at) {
    const size_t first = static_cast<uint8_t>(*at++);
    if (first < 0x80) [[likely]]
      return first;
    return first - 0x80 + (static_cast<uint8_t>(*at++) << 7);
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

 private:
  // Goes on from the first slot whose head is that of `suffix`.
  Position FindAmongEqualHeads(size_t low, std::string_view suffix) const;
  template <bool kToEdit>
  bool HasSoundCells() const;
  template <bool kWithKeys>
  size_t CopyRun(const Run& run, ByteWriter& out, size_t* last_offset) const;
};

class MutableNode : public Node {
 public:
  explicit MutableNode(char* page) : Node(page) {}

  NodeHeader& mutable_header() { return *reinterpret_cast<NodeHeader*>(data()); }

  // Replaces the entries, and keeps the level and the links. Requires: they fit, lie outside the
  // page, and share their first `prefix_size` bytes.
  void Fill(std::span<const EntryParts> entries, size_t prefix_size);

  // Returns false, having changed nothing, if the key lacks the prefix or the gap is too small.
  bool TryInsert(size_t index, const Entry& entry);
  // Returns false, having changed nothing, if the value does not fit where the old one is.
  bool TryOverwrite(size_t index, std::string_view value, bool overflows);
  // Writes over the value at `offset` in the page. Requires: its cell gives the size of `value`.
  void WriteValue(size_t offset, std::string_view value) { CopyBytes(data() + offset, value); }
  void Remove(size_t index);

 private:
  // Points `slot` to a new cell at offset `start`, and writes the cell's sizes. Returns where its
  // tail goes.
  static char* StartCell(char* page, char* slot, size_t start, size_t suffix_size,
                         size_t value_size, bool overflows);
  // Writes all of the slot and the cell, without the first `prefix_size` bytes of the key.
  static void WriteCell(char* page, char* slot, size_t start, const Entry& entry,
                        size_t prefix_size);

  char* data() { return const_cast<char*>(page_); }
  void UpdateHints();
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_NODE_H_
