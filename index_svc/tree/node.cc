#include "index_svc/tree/node.h"

#include <array>
#include <cstring>

#include "base/error.h"

namespace minisql::index {
namespace {

using buffer::kPageBodySize;

// The first four bytes, padded with zeros, as a number that orders as they do.
uint32_t HeadOf(std::string_view suffix) {
  if (suffix.size() >= Node::kHeadSize) return __builtin_bswap32(Load<uint32_t>(suffix.data()));
  uint32_t head = 0;
  for (size_t i = 0; i < suffix.size(); ++i) {
    head |= uint32_t{static_cast<uint8_t>(suffix[i])} << (24 - 8 * i);
  }
  return head;
}

// memcmp, without the call: here the bytes are few, or differ early.
int CompareBytes(const char* a, const char* b, size_t size) {
  size_t i = 0;
  for (; i + 8 <= size; i += 8) {
    const auto x = Load<uint64_t>(a + i);
    const auto y = Load<uint64_t>(b + i);
    if (x != y) return __builtin_bswap64(x) < __builtin_bswap64(y) ? -1 : 1;
  }
  for (; i < size; ++i) {
    if (a[i] != b[i]) return static_cast<uint8_t>(a[i]) - static_cast<uint8_t>(b[i]);
  }
  return 0;
}

// Copies `size` bytes, and up to kPiece even if there are fewer: the processor cannot guess a size.
template <size_t kPiece>
[[gnu::always_inline]] inline void CopyPiece(char* to, const char* from, size_t size,
                                             bool may_read_more) {
  if (may_read_more) __builtin_memcpy_inline(to, from, kPiece);
  if (!may_read_more || size > kPiece) [[unlikely]]
    std::memcpy(to, from, size);
}

// The bytes of a page that cells have claimed.
class Claims {
 public:
  // Returns false if any of them is claimed already.
  bool Claim(size_t start, size_t end) {
    uint64_t taken = 0;
    for (size_t word = start / 64; word * 64 < end; ++word) {
      uint64_t bits = ~uint64_t{0};
      if (word * 64 < start) bits <<= start % 64;
      if (end < word * 64 + 64) bits &= ~(~uint64_t{0} << end % 64);
      taken |= words_[word] & bits;
      words_[word] |= bits;
    }
    return taken == 0;
  }

 private:
  std::array<uint64_t, buffer::kPageSize / 64> words_ = {};
};

}  // namespace

bool Node::IsReadable(const char* page) {
  const Node node(page);
  const NodeHeader& header = node.header();
  if (header.kind != NodeHeader::kKind || header.prefix_size > kMaxStoredKey ||
      header.cells_start > kPageBodySize || node.SlotOffset(header.count) > header.cells_start) {
    return false;
  }
  size_t cell_bytes = 0;
  for (size_t index = 0; index < header.count; ++index) {
    const size_t start = node.place(index) & kOffsetMask;
    // The sizes take at most four bytes, for which the page's trailer leaves room.
    if (start < header.cells_start || start >= kPageBodySize) return false;
    const char* at = page + start;
    const size_t suffix_size = ReadSize(at);
    const size_t value_size = ReadSize(at);
    const size_t end = at - page + TailSize(suffix_size) + value_size;
    if (end > kPageBodySize || header.prefix_size + suffix_size > kMaxStoredKey ||
        (header.level != 0 && value_size != sizeof(PageId))) {
      return false;
    }
    cell_bytes += end - start;
  }
  return cell_bytes + header.garbage == kPageBodySize - header.cells_start;
}

bool Node::IsEditable(const char* page) {
  if (!IsReadable(page)) return false;
  const Node node(page);
  Claims claims;
  for (size_t index = 0; index < node.count(); ++index) {
    const size_t start = node.place(index) & kOffsetMask;
    const Cell cell = node.cell(index);
    const size_t sizes = VarintSize(cell.suffix_size) + VarintSize(cell.value.size());
    if (cell.tail.data() != page + start + sizes || !claims.Claim(start, cell.value.end() - page)) {
      return false;
    }
  }
  return true;
}

Node::Position Node::Find(std::string_view key) const {
  const std::string_view shared = prefix();
  const int order = CompareBytes(key.data(), shared.data(), std::min(key.size(), shared.size()));
  if (order > 0) return {count(), false};
  if (order < 0 || key.size() < shared.size()) return {0, false};
  key.remove_prefix(shared.size());
  const uint32_t sought = HeadOf(key);

  size_t low = 0;
  size_t high = count();
  if (const size_t spacing = hint_spacing(); spacing != 0) {
    uint32_t below = 0;
    uint32_t above = 0;
    for (const uint32_t hint : header().hints) {
      below += hint < sought;
      above += hint > sought;
    }
    low = below * spacing;
    if (above != 0) high = (NodeHeader::kHints - above + 1) * spacing;
  }

  // First by heads alone, without a branch that the processor could guess wrong.
  const char* slots = page_ + SlotOffset(0);
  for (size_t size = high - low; size > 0; size /= 2) {
    const bool is_less = Load<uint32_t>(slots + (low + size / 2) * kSlotSize) < sought;
    low += __builtin_unpredictable(is_less) ? size - size / 2 : 0;
  }

  // Then among equal heads. Mostly there is one at most, so the first is tried first.
  for (size_t probe = low; low < high; probe = low + (high - low) / 2) {
    if (head(probe) != sought) {
      high = probe;
      continue;
    }
    const Cell other = cell(probe);
    const size_t common = std::min(other.tail.size(), TailSize(key.size()));
    int difference =
        common == 0 ? 0 : CompareBytes(other.tail.data(), key.data() + kHeadSize, common);
    if (difference == 0) {
      if (other.suffix_size == key.size()) return {probe, true};
      difference = other.suffix_size < key.size() ? -1 : 1;
    }
    if (difference < 0) {
      low = probe + 1;
    } else {
      high = probe;
    }
  }
  return {low, false};
}

std::string Node::Key(size_t index) const {
  char key[kMaxStoredKey + kHeadSize];
  return {key, CopyKey(index, cell(index), key)};
}

size_t Node::CopyOut(const Run& run, ByteWriter& out, size_t* last_offset) const {
  constexpr size_t kKeyPiece = 16;
  constexpr size_t kValuePiece = 64;
  const std::string_view shared = prefix();
  const size_t written = out.size();
  const size_t most = kPageBodySize + run.count * shared.size();
  char* const start = out.Reserve(most + kValuePiece + kKeyPiece);
  char* const enough = start + std::min(most, run.max_bytes - written);
  const char* const page = page_;
  const char* const last_safe = page + buffer::kPageSize - kValuePiece;
  const char* slot = page + SlotOffset(run.index);
  const auto [index, step, count, max_bytes, max_key, keys_only] = run;

  char* to = start;
  char* last = nullptr;
  size_t done = 0;
  for (; done < count && to < enough; ++done, slot += step * static_cast<ptrdiff_t>(kSlotSize)) {
    const auto place = Load<uint16_t>(slot + kHeadSize);
    const char* at = page + (place & kOffsetMask);
    const size_t suffix_size = ReadSize(at);
    const size_t value_size = ReadSize(at);
    const size_t tail_size = TailSize(suffix_size);
    if ((place & kValueOverflows) != 0 || shared.size() + suffix_size > max_key) break;
    last = to;
    to = WriteVarint(to, shared.size() + suffix_size);
    CopyPiece<kKeyPiece>(to, shared.data(), shared.size(), /*may_read_more=*/true);
    to += shared.size();
    Store(to, __builtin_bswap32(Load<uint32_t>(slot)));
    CopyPiece<kKeyPiece>(to + kHeadSize, at, tail_size, at <= last_safe);
    to = WriteVarint(to + suffix_size, keys_only ? 0 : value_size);
    if (keys_only) continue;
    at += tail_size;
    CopyPiece<kValuePiece>(to, at, value_size, at <= last_safe);
    to += value_size;
  }
  if (done != 0) *last_offset = written + (last - start);
  out.Advance(to);
  return done;
}

bool Node::HintsAreRight() const {
  for (size_t i = 0; hint_spacing() != 0 && i < NodeHeader::kHints; ++i) {
    if (header().hints[i] != head((i + 1) * hint_spacing())) return false;
  }
  return true;
}

void MutableNode::UpdateHints() {
  const size_t spacing = hint_spacing();
  if (spacing == 0) return;
  const char* slot = page_ + SlotOffset(0);
  for (uint32_t& hint : mutable_header().hints) hint = Load<uint32_t>(slot += spacing * kSlotSize);
}

void MutableNode::Write(size_t index, const Entry& entry) {
  NodeHeader& header = mutable_header();
  const std::string_view suffix = entry.key.substr(header.prefix_size);
  const uint16_t start = header.cells_start -= SizeOf(entry, header.prefix_size) - kSlotSize;
  char* slot = data() + SlotOffset(index);
  Store(slot, HeadOf(suffix));
  Store<uint16_t>(slot + kHeadSize, start | (entry.value_overflows ? kValueOverflows : 0));
  char* to = WriteVarint(WriteVarint(data() + start, suffix.size()), entry.value.size());
  CopyBytes(CopyBytes(to, suffix.substr(suffix.size() - TailSize(suffix.size()))), entry.value);
}

void MutableNode::Fill(std::span<const Entry> entries, size_t prefix_size) {
  NodeHeader& header = mutable_header();
  header.kind = NodeHeader::kKind;
  header.count = entries.size();
  header.prefix_size = prefix_size;
  header.cells_start = kPageBodySize;
  header.garbage = 0;
  if (prefix_size != 0)
    std::memcpy(data() + sizeof(NodeHeader), entries[0].key.data(), prefix_size);
  for (size_t index = 0; index < entries.size(); ++index) Write(index, entries[index]);
  MINISQL_ASSERT(SlotOffset(count()) <= header.cells_start);
  UpdateHints();
}

bool MutableNode::TryInsert(size_t index, const Entry& entry) {
  const std::string_view shared = prefix();
  if (entry.key.size() < shared.size() ||
      CompareBytes(entry.key.data(), shared.data(), shared.size()) != 0 ||
      SizeOf(entry, shared.size()) > gap()) {
    return false;
  }
  char* slot = data() + SlotOffset(index);
  if (index < count()) std::memmove(slot + kSlotSize, slot, (count() - index) * kSlotSize);
  ++mutable_header().count;
  Write(index, entry);
  UpdateHints();
  return true;
}

bool MutableNode::TryOverwrite(size_t index, std::string_view value, bool overflows) {
  const Cell old = cell(index);
  if (value.size() > old.value.size() || VarintSize(value.size()) != VarintSize(old.value.size())) {
    return false;
  }
  const uint16_t start = place(index) & kOffsetMask;
  Store<uint16_t>(data() + SlotOffset(index) + kHeadSize,
                  start | (overflows ? kValueOverflows : 0));
  WriteVarint(data() + start + VarintSize(old.suffix_size), value.size());
  CopyBytes(data() + (old.value.data() - page_), value);
  mutable_header().garbage += old.value.size() - value.size();
  return true;
}

void MutableNode::Remove(size_t index) {
  NodeHeader& header = mutable_header();
  const size_t start = place(index) & kOffsetMask;
  const size_t size = cell(index).value.end() - page_ - start;
  if (start == header.cells_start) {
    header.cells_start += size;
  } else {
    header.garbage += size;
  }
  char* slot = data() + SlotOffset(index);
  std::memmove(slot, slot + kSlotSize, (--header.count - index) * kSlotSize);
  UpdateHints();
}

}  // namespace minisql::index
