#include "index_svc/tree/entry_run.h"

#include <algorithm>

namespace minisql::index {
namespace {

// Stops counting once it reaches `enough`.
size_t Weight(std::span<const Entry> entries, size_t enough) {
  size_t weight = 0;
  for (size_t i = 0; i < entries.size() && weight < enough; ++i) {
    weight += Node::SizeOf(entries[i], 0);
  }
  return weight;
}

}  // namespace

size_t CommonPrefixSize(std::string_view a, std::string_view b) {
  return std::mismatch(a.begin(), a.end(), b.begin(), b.end()).first - a.begin();
}

void EntryRun::Reset(const Rules& rules, bool is_leaf) {
  rules_ = rules;
  is_leaf_ = is_leaf;
  bytes_.Reset();
  entries_.clear();
}

void EntryRun::Append(const Node& node) {
  // One copy of the page holds all the values.
  const char* copy = bytes_.Copy({node.page(), buffer::kPageBodySize}).data();
  const size_t first = entries_.size();
  entries_.resize(first + node.count());
  for (size_t index = 0; index < node.count(); ++index) {
    const Node::Cell cell = node.cell(index);
    char* key = bytes_.Allocate(node.key_size(cell) + Node::kHeadSize);
    entries_[first + index] = {{key, node.CopyKey(index, cell, key)},
                               {copy + (cell.value.data() - node.page()), cell.value.size()},
                               node.value_overflows(index)};
  }
}

void EntryRun::Insert(size_t index, const Entry& entry) {
  entries_.insert(entries_.begin() + index,
                  {bytes_.Copy(entry.key), bytes_.Copy(entry.value), entry.value_overflows});
}

void EntryRun::Rotate(size_t index) {
  std::rotate(entries_.begin(), entries_.begin() + index, entries_.end());
}

size_t EntryRun::PrefixSize(std::span<const Entry> entries) const {
  if (entries.empty()) return 0;
  size_t size =
      std::min(CommonPrefixSize(entries.front().key, entries.back().key), rules_.max_prefix());
  // Keys in order are no shorter than that, but those of a damaged node may be.
  for (const Entry& entry : entries) size = std::min(size, entry.key.size());
  return size;
}

bool EntryRun::Fits(std::span<const Entry> entries) const {
  if (entries.size() > rules_.max_count()) return false;
  const size_t prefix_size = PrefixSize(entries);
  size_t size = prefix_size;
  for (const Entry& entry : entries) size += Node::SizeOf(entry, prefix_size);
  return size <= kNodeCapacity;
}

void EntryRun::Fill(MutableNode& node, std::span<const Entry> entries) const {
  node.Fill(entries, PrefixSize(entries));
}

size_t EntryRun::EvenCut() const {
  if (rules_.is_textbook()) return entries_.size() / 2;
  const size_t prefix_size = PrefixSize(entries_);
  // The ends walk towards each other, the lighter one first.
  size_t left = 0;
  ptrdiff_t balance = 0;
  for (size_t right = entries_.size(); left < right;) {
    balance += balance <= 0 ? Node::SizeOf(entries_[left++], prefix_size)
                            : -Node::SizeOf(entries_[--right], prefix_size);
  }
  return left;
}

int EntryRun::Judge(size_t cut, bool on_right_edge) const {
  const auto has_enough = [&](std::span<const Entry> entries, bool on_edge) {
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
