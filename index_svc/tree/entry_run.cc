#include "index_svc/tree/entry_run.h"

#include <algorithm>
#include <cstring>

#include "base/error.h"

namespace minisql::index {
namespace {

// Stops counting once it reaches `enough`.
size_t Weight(EntryRun::Entries entries, size_t enough) {
  size_t weight = 0;
  for (size_t i = 0; i < entries.size() && weight < enough; ++i) {
    weight += Node::SizeOf(entries[i].key_size, entries[i].value_size);
  }
  return weight;
}

}  // namespace

size_t CommonPrefixSize(std::string_view a, std::string_view b) {
  const size_t most = std::min(a.size(), b.size());
  size_t size = 0;
  while (size + 8 <= most && Load<uint64_t>(&a[size]) == Load<uint64_t>(&b[size])) size += 8;
  while (size < most && a[size] == b[size]) ++size;
  return size;
}

void EntryRun::Reset(const Rules& rules, bool is_leaf) {
  rules_ = rules;
  is_leaf_ = is_leaf;
  page_count_ = 0;
  bytes_.Reset();
  entries_.clear();
}

void EntryRun::Append(const Node& node) {
  MINISQL_ASSERT(page_count_ < pages_.size() && node.is_leaf() == is_leaf_);
  char* const page = pages_[page_count_++].bytes;
  std::memcpy(page, node.page(), buffer::kPageBodySize);
  const Node copy(page);
  const size_t first = entries_.size();
  entries_.resize(first + node.count());
  copy.CopyParts(entries_.data() + first);
}

void EntryRun::Insert(size_t index, const Entry& entry) {
  MINISQL_ASSERT(index <= entries_.size() && entry.key.size() <= kMaxStoredKey);
  MINISQL_ASSERT(is_leaf_ || entry.value.size() == sizeof(PageId));
  entries_.emplace(entries_.begin() + index,
                   Entry{bytes_.Copy(entry.key), bytes_.Copy(entry.value), entry.value_overflows});
}

void EntryRun::Rotate(size_t index) {
  MINISQL_ASSERT(index <= entries_.size());
  std::rotate(entries_.begin(), entries_.begin() + index, entries_.end());
}

std::string_view EntryRun::Key(const EntryParts& entry) const {
  char* const key = bytes_.Allocate(entry.key_size + Node::kHeadSize);
  entry.CopyKey(0, key);
  return {key, entry.key_size};
}

size_t EntryRun::PrefixSize(Entries entries) const {
  if (entries.empty()) return 0;
  return std::min(CommonPrefixSize(Key(entries.front()), Key(entries.back())), rules_.max_prefix());
}

bool EntryRun::Fits(Entries entries) const {
  if (entries.size() > rules_.max_count()) return false;
  const size_t prefix_size = PrefixSize(entries);
  size_t size = prefix_size;
  for (const EntryParts& entry : entries) {
    // Keys in order are no shorter than the prefix, but those of a damaged node may be.
    if (entry.key_size < prefix_size) return false;
    size += Node::SizeOf(entry.key_size - prefix_size, entry.value_size);
  }
  return size <= kNodeCapacity;
}

void EntryRun::Fill(MutableNode& node, Entries entries) const {
  MINISQL_ASSERT(node.is_leaf() == is_leaf_ && Fits(entries));
  node.Fill(entries, PrefixSize(entries));
}

size_t EntryRun::EvenCut() const {
  if (rules_.is_textbook()) return entries_.size() / 2;
  const size_t prefix_size = PrefixSize(entries_);
  // Near enough, and much quicker than the exact size.
  const auto size_of = [&](const EntryParts& entry) {
    const ptrdiff_t tail = entry.key_size - static_cast<ptrdiff_t>(prefix_size + Node::kHeadSize);
    return std::max<ptrdiff_t>(tail, 0) + entry.value_size + Node::kSlotSize + 2;
  };
  size_t total = 0;
  for (const EntryParts& entry : entries_) total += size_of(entry);
  size_t cut = 0;
  for (size_t left = 0; left + size_of(entries_[cut]) / 2 < total / 2; ++cut) {
    left += size_of(entries_[cut]);
  }
  return cut;
}

int EntryRun::Judge(size_t cut, bool on_right_edge) const {
  MINISQL_ASSERT(cut > 0 && cut < entries_.size());
  const auto has_enough = [&](Entries entries, bool on_edge) {
    return rules_.IsFullEnough(entries.size(), is_leaf_, on_edge,
                               [&] { return Weight(entries, Rules::kMinWeight); });
  };
  if (!has_enough(Right(cut), on_right_edge) || !Fits(Left(cut))) return -1;
  return !has_enough(Left(cut), false) || !Fits(Right(cut)) ? 1 : 0;
}

std::optional<size_t> EntryRun::FindCut(Cut cut) const {
  const size_t right_minimum = is_leaf_ ? 1 : 2;
  if (entries_.size() <= right_minimum) return std::nullopt;
  ptrdiff_t low = 1;
  ptrdiff_t high = entries_.size() - right_minimum;
  const ptrdiff_t ideal =
      cut == Cut::kLeftFull ? high : std::clamp<ptrdiff_t>(EvenCut(), low, high);

  // The valid cuts are adjacent, so bisection finds the one nearest to the ideal.
  std::optional<size_t> best;
  for (ptrdiff_t probe = ideal; low <= high; probe = (low + high) / 2) {
    ptrdiff_t direction = Judge(probe, /*on_right_edge=*/cut == Cut::kLeftFull);
    if (direction == 0) {
      best = probe;
      direction = ideal - probe;
      if (direction == 0) break;
    }
    if (direction < 0) {
      high = probe - 1;
    } else {
      low = probe + 1;
    }
  }
  return best;
}

}  // namespace minisql::index
