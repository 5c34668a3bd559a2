#include "index_svc/tree/node.h"

#include <array>
#include <cstring>

#include "base/error.h"

namespace minisql::index {
namespace {

using buffer::kPageBodySize;

template <typename T>
[[gnu::always_inline]] inline int Order(T a, T b) {
  return (a > b) - (a < b);
}

// memcmp, without the call: here the bytes are few, or differ early. Pieces may overlap.
[[gnu::always_inline]] inline int CompareBytes(const char* a, const char* b, size_t size) {
  if (size < 4) {
    const auto pack = [size](const char* bytes) {
      const auto* byte = reinterpret_cast<const uint8_t*>(bytes);
      return byte[0] << 16 | byte[size / 2] << 8 | byte[size - 1];
    };
    return size == 0 ? 0 : pack(a) - pack(b);
  }
  if (size <= 8) {
    const auto pack = [size](const char* bytes) {
      return __builtin_bswap64(Load<uint32_t>(bytes) | uint64_t{Load<uint32_t>(bytes + size - 4)}
                                                           << 32);
    };
    return Order(pack(a), pack(b));
  }
  size_t at = 0;
  while (at + 8 < size && Load<uint64_t>(a + at) == Load<uint64_t>(b + at)) at += 8;
  at = std::min(at, size - 8);
  return Order(__builtin_bswap64(Load<uint64_t>(a + at)),
               __builtin_bswap64(Load<uint64_t>(b + at)));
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

bool Node::IsSearchable(const char* page) {
  const Node node(page);
  const NodeHeader& header = node.header();
  return header.kind == NodeHeader::kKind && header.prefix_size <= kMaxStoredKey &&
         header.cells_start <= kPageBodySize && node.SlotOffset(header.count) <= header.cells_start;
}

bool Node::IsReadable(const char* page) {
  return IsSearchable(page) && Node(page).HasSoundCells<false>();
}

bool Node::IsEditable(const char* page) {
  return IsSearchable(page) && Node(page).HasSoundCells<true>();
}

bool Node::HasReadableCell(size_t index) const {
  const size_t start = place(index) & kOffsetMask;
  // The sizes take at most four bytes, for which the page's trailer leaves room.
  if (start < header().cells_start || start >= kPageBodySize) return false;
  const char* at = page_ + start;
  const size_t suffix_size = ReadSize(at);
  const size_t value_size = ReadSize(at);
  return at - page_ + TailSize(suffix_size) + value_size <= kPageBodySize &&
         header().prefix_size + suffix_size <= kMaxStoredKey &&
         (is_leaf() || value_size == sizeof(PageId));
}

template <bool kToEdit>
bool Node::HasSoundCells() const {
  size_t cell_bytes = 0;
  Claims claims;
  // Fill() lays cells end to end from the top down. Those that are still so make one claim.
  size_t adjacent_from = kPageBodySize;
  for (size_t index = 0; index < count(); ++index) {
    [[clang::always_inline]] if (!HasReadableCell(index))
      return false;
    const size_t start = place(index) & kOffsetMask;
    const Cell parts = cell(index);
    const size_t end = parts.value.end() - page_;
    cell_bytes += end - start;
    if constexpr (kToEdit) {
      if (end - start != SizeOf(parts.suffix_size, parts.value.size()) - kSlotSize) return false;
      if (end == adjacent_from) {
        adjacent_from = start;
      } else if (!claims.Claim(start, end)) {
        return false;
      }
    }
  }
  return (!kToEdit || claims.Claim(adjacent_from, kPageBodySize)) &&
         cell_bytes + header().garbage == kPageBodySize - header().cells_start;
}

Node::Position Node::Find(std::string_view key) const {
  const std::string_view shared = prefix();
  const int order = CompareBytes(key.data(), shared.data(), std::min(key.size(), shared.size()));
  if (order != 0 || key.size() < shared.size()) return {order > 0 ? count() : 0, false};
  const uint32_t sought = HeadOf(key, shared.size());

  size_t low = 0;
  size_t size = count();
  if (const size_t spacing = hint_spacing(); spacing != 0) {
    uint32_t below = 0;
    for (const uint32_t hint : header().hints) below += hint < sought;
    low = below * spacing;
    size = below == NodeHeader::kHints ? size - low : spacing;
  }

  // By heads alone, without a branch that the processor could guess wrong.
  const char* slots = page_ + SlotOffset(0);
  for (; size > 0; size /= 2) {
    const size_t beyond = low + size - size / 2;
    const bool is_less = Load<uint32_t>(slots + (low + size / 2) * kSlotSize) < sought;
    low = __builtin_unpredictable(is_less) ? beyond : low;
  }
  if (low == count() || head(low) != sought) return {low, false};
  return FindAmongEqualHeads(low, key.substr(shared.size()));
}

[[gnu::noinline]] Node::Position Node::FindAmongEqualHeads(size_t low,
                                                           std::string_view suffix) const {
  const uint32_t sought = head(low);
  size_t high = low + 1;
  // Mostly there is one. Otherwise their end is found among the slots, which are in the cache.
  if (high < count() && head(high) == sought) {
    for (size_t size = count() - high; size > 0; size /= 2) {
      const size_t beyond = high + size - size / 2;
      high = __builtin_unpredictable(head(high + size / 2) <= sought) ? beyond : high;
    }
  }
  // The cells are not, so those that the next three steps may read are fetched together.
  for (int steps = 0; low < high; ++steps) {
    const size_t width = high - low;
    if (width > 1 && steps % 3 == 0) {
      for (size_t eighth = 1; eighth < 8; ++eighth) {
        __builtin_prefetch(page_ + (place(low + width * eighth / 8) & kOffsetMask));
      }
    }
    const size_t probe = low + width / 2;
    // The cell is not tested yet, and whatever it says, the page is not left.
    const char* tail = page_ + std::min<size_t>(place(probe) & kOffsetMask, kPageBodySize);
    const size_t suffix_size = ReadSize(tail);
    ReadSize(tail);
    const size_t common = std::min<size_t>(TailSize(std::min(suffix_size, suffix.size())),
                                           page_ + buffer::kPageSize - tail);
    int difference = common == 0 ? 0 : CompareBytes(tail, suffix.data() + kHeadSize, common);
    if (difference == 0) difference = Order(suffix_size, suffix.size());
    if (difference == 0) return {probe, true};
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

void Node::CopyParts(EntryParts* to) const {
  const std::string_view shared = prefix();
  const char* slot = page_ + SlotOffset(0);
  for (const EntryParts* const end = to + count(); to != end; ++to, slot += kSlotSize) {
    const auto place = Load<uint16_t>(slot + kHeadSize);
    const char* at = page_ + (place & kOffsetMask);
    const size_t suffix_size = ReadSize(at);
    to->value_size = ReadSize(at);
    to->prefix = shared.data();
    to->tail = at;
    to->head = Load<uint32_t>(slot);
    to->prefix_size = shared.size();
    to->tail_size = TailSize(suffix_size);
    to->key_size = shared.size() + suffix_size;
    to->value_overflows = (place & kValueOverflows) != 0;
  }
}

size_t Node::CopyOut(const Run& run, ByteWriter& out, size_t* last_offset) const {
  MINISQL_ASSERT(run.index < count() && run.count > 0 && out.size() < run.max_bytes);
  if (!run.with_keys && !run.with_values) {
    // Entries that are only counted are two empty strings each.
    const size_t count = std::min(run.count, (run.max_bytes - out.size() - 1) / 2 + 1);
    out.Advance(std::fill_n(out.Reserve(2 * count), 2 * count, 0));
    *last_offset = out.size() - 2;
    return count;
  }
  return run.with_keys ? CopyRun<true>(run, out, last_offset)
                       : CopyRun<false>(run, out, last_offset);
}

template <bool kWithKeys>
size_t Node::CopyRun(const Run& run, ByteWriter& out, size_t* last_offset) const {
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
  const auto [index, step, count, max_bytes, max_key, with_keys, with_values, unused] = run;
  // A line with each entry, since the processor drops prefetches that come faster than memory is.
  constexpr size_t kLine = 64;
  const char* const upcoming = run.upcoming != nullptr ? run.upcoming : page;
  size_t fetched = 0;
  if (run.upcoming != nullptr) {
    for (; fetched + count * kLine < buffer::kPageSize; fetched += kLine)
      __builtin_prefetch(upcoming + fetched);
  }

  char* to = start;
  char* last = nullptr;
  size_t done = 0;
  for (; done < count && to < enough; ++done, slot += step * static_cast<ptrdiff_t>(kSlotSize)) {
    __builtin_prefetch(upcoming + (fetched + done * kLine) % buffer::kPageSize);
    const auto place = Load<uint16_t>(slot + kHeadSize);
    const char* at = page + (place & kOffsetMask);
    const size_t suffix_size = ReadSize(at);
    const size_t value_size = ReadSize(at);
    const size_t tail_size = TailSize(suffix_size);
    if ((place & kValueOverflows) != 0 || (kWithKeys && shared.size() + suffix_size > max_key))
      break;
    last = to;
    if constexpr (kWithKeys) {
      to = WriteVarint(to, shared.size() + suffix_size);
      CopyPiece<kKeyPiece>(to, shared.data(), shared.size(), /*may_read_more=*/true);
      to += shared.size();
      Store(to, __builtin_bswap32(Load<uint32_t>(slot)));
      CopyPiece<kKeyPiece>(to + kHeadSize, at, tail_size, at <= last_safe);
      to += suffix_size;
    } else {
      *to++ = 0;
    }
    if (kWithKeys && !with_values) {
      *to++ = 0;
      continue;
    }
    to = WriteVarint(to, value_size);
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

[[gnu::always_inline]] inline char* MutableNode::StartCell(char* page, char* slot, size_t start,
                                                           size_t suffix_size, size_t value_size,
                                                           bool overflows) {
  Store<uint16_t>(slot + kHeadSize, start | (overflows ? kValueOverflows : 0));
  return WriteVarint(WriteVarint(page + start, suffix_size), value_size);
}

[[gnu::always_inline]] inline void MutableNode::WriteCell(char* page, char* slot, size_t start,
                                                          const Entry& entry, size_t prefix_size) {
  const auto [key, value, overflows] = entry;
  const size_t suffix_size = key.size() - prefix_size;
  Store(slot, HeadOf(key, prefix_size));
  char* const to = StartCell(page, slot, start, suffix_size, value.size(), overflows);
  CopyBytes(CopyBytes(to, {key.end() - TailSize(suffix_size), key.end()}), value);
}

void MutableNode::Fill(std::span<const EntryParts> entries, size_t prefix_size) {
  MINISQL_ASSERT(prefix_size <= kMaxStoredKey && (prefix_size == 0 || !entries.empty()));
  NodeHeader& header = mutable_header();
  header.kind = NodeHeader::kKind;
  header.count = entries.size();
  header.prefix_size = prefix_size;
  header.garbage = 0;
  char key[kMaxStoredKey + kHeadSize];
  if (prefix_size != 0) {
    entries[0].CopyKey(0, key);
    std::memcpy(data() + sizeof(NodeHeader), key, prefix_size);
  }

  char* const page = data();
  char* slot = page + SlotOffset(0);
  size_t start = kPageBodySize;
  for (const EntryParts& entry : entries) {
    const size_t suffix_size = entry.key_size - prefix_size;
    start -= SizeOf(suffix_size, entry.value_size) - kSlotSize;
    if (entry.prefix_size == prefix_size) {
      Store(slot, entry.head);
      char* const to =
          StartCell(page, slot, start, suffix_size, entry.value_size, entry.value_overflows);
      CopyBytes(to, {entry.tail, entry.value().end()});
    } else {
      // What both prefixes have is left out.
      const size_t skipped = std::min<size_t>(entry.prefix_size, prefix_size);
      entry.CopyKey(skipped, key);
      const std::string_view rest(key, entry.key_size - skipped);
      WriteCell(page, slot, start, {rest, entry.value(), entry.value_overflows},
                prefix_size - skipped);
    }
    slot += kSlotSize;
  }
  header.cells_start = start;
  MINISQL_ASSERT(IsEditable(page));
  UpdateHints();
}

bool MutableNode::TryInsert(size_t index, const Entry& entry) {
  MINISQL_ASSERT(index <= count());
  const auto [key, value, overflows] = entry;
  const std::string_view shared = prefix();
  if (key.size() < shared.size() || CompareBytes(key.data(), shared.data(), shared.size()) != 0) {
    return false;
  }
  const size_t suffix_size = key.size() - shared.size();
  const size_t size = SizeOf(suffix_size, value.size());
  if (size > gap()) return false;

  char* const slot = data() + SlotOffset(index);
  if (index < count()) std::memmove(slot + kSlotSize, slot, (count() - index) * kSlotSize);
  ++mutable_header().count;
  const uint16_t start = mutable_header().cells_start -= size - kSlotSize;
  WriteCell(data(), slot, start, {key, value, overflows}, shared.size());
  MINISQL_ASSERT(IsSearchable(page_) && HasReadableCell(index));
  UpdateHints();
  return true;
}

bool MutableNode::TryOverwrite(size_t index, std::string_view value, bool overflows) {
  const Cell old = cell(index);
  if (value.size() > old.value.size() || SizeOfSize(value.size()) != SizeOfSize(old.value.size())) {
    return false;
  }
  const uint16_t start = place(index) & kOffsetMask;
  Store<uint16_t>(data() + SlotOffset(index) + kHeadSize,
                  start | (overflows ? kValueOverflows : 0));
  WriteVarint(data() + start + SizeOfSize(old.suffix_size), value.size());
  WriteValue(old.value.data() - page_, value);
  mutable_header().garbage += old.value.size() - value.size();
  return true;
}

void MutableNode::Remove(size_t index) {
  MINISQL_ASSERT(index < count());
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
  MINISQL_ASSERT(IsSearchable(page_) && (count() != 0 || used() == header.prefix_size));
  UpdateHints();
}

}  // namespace minisql::index
