#include "base/spill/radix_sort.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

namespace minisql {
namespace {

// Up to here, inserting items one by one is quicker than dealing them.
constexpr size_t kMaxInsertedItems = 40;
// Beyond this, fresh memory costs more than dealing the items in two halves.
constexpr size_t kMinSpareItems = 4096;
constexpr size_t kItemsPerCheck = 100'000;
// The depth of keys that differ at most in how many zeros they end with. Their heads are their
// sizes.
constexpr size_t kPastTheEnd = SIZE_MAX;

// Items that are yet to be sorted. Their keys agree in the `depth` bytes before their heads.
struct Bucket {
  std::span<SortItem> items;
  size_t depth;
};

// The bits in which the heads are not all alike.
uint64_t DifferingBits(std::span<const SortItem> items) {
  uint64_t bits = 0;
  for (const SortItem& item : items) bits |= item.head ^ items[0].head;
  return bits;
}

// How many bytes all keys have, and agree in, from `depth` on.
size_t CommonBytes(std::span<const SortItem> items, size_t depth) {
  const auto tail = [depth](const SortItem& item) {
    return item.key().substr(std::min(depth, item.key().size()));
  };
  std::string_view common = tail(items[0]);
  for (const SortItem& item : items.subspan(1)) {
    if (common.empty()) break;
    const std::string_view other = tail(item);
    if (other.starts_with(common)) continue;
    common = {common.begin(), std::ranges::mismatch(common, other).in1};
  }
  return common.size();
}

// Replaces heads that are all equal by later ones that are not, and gives their differing bits.
// Gives zero if the keys are equal.
uint64_t FetchDifferingHeads(Bucket& bucket) {
  while (bucket.depth != kPastTheEnd) {
    bucket.depth += 8;
    size_t longest = 0;
    for (SortItem& item : bucket.items) {
      longest = std::max(longest, item.key().size());
      item.head = HeadOf(item.key(), bucket.depth);
    }
    if (longest <= bucket.depth) {
      bucket.depth = kPastTheEnd;
      for (SortItem& item : bucket.items) item.head = item.key().size();
    }
    if (const uint64_t bits = DifferingBits(bucket.items); bits != 0) return bits;
    // Keys that agree so far may agree much further.
    if (longest > bucket.depth) bucket.depth += CommonBytes(bucket.items, bucket.depth + 8);
  }
  return 0;
}

// Sorts by the heads, and adds each stretch of equal ones to `open`.
void Insert(Bucket bucket, std::vector<Bucket>& open) {
  const std::span<SortItem> items = bucket.items;
  for (size_t i = 1; i < items.size(); ++i) {
    const SortItem item = items[i];
    size_t hole = i;
    for (; hole > 0 && item.head < items[hole - 1].head; --hole) items[hole] = items[hole - 1];
    items[hole] = item;
  }
  for (size_t start = 0, end = 1; end <= items.size(); ++end) {
    if (end < items.size() && items[end].head == items[start].head) continue;
    if (end - start > 1) open.push_back({items.subspan(start, end - start), bucket.depth});
    start = end;
  }
}

// A *digit* is eight bits of a head. For each, where its items start; and then where the last end.
using Starts = std::array<size_t, 257>;

// Copies the items to `to`, in the order of the digits at `shift`.
Starts Scatter(std::span<const SortItem> items, int shift, SortItem* to) {
  const auto digit = [shift](const SortItem& item) {
    return static_cast<uint8_t>(item.head >> shift);
  };
  // Each digit's cursor is kept one place up. It ends where the next digit starts.
  Starts starts{};
  const std::span<size_t> cursors = std::span(starts).subspan(1);
  for (const SortItem& item : items) ++cursors[digit(item)];
  for (size_t start = 0; size_t& cursor : cursors) start += std::exchange(cursor, start);
  for (const SortItem& item : items) to[cursors[digit(item)]++] = item;
  return starts;
}

Starts SortByDigit(std::span<SortItem> items, int shift, SortItem* spare) {
  const Starts starts = Scatter(items, shift, spare);
  std::copy_n(spare, items.size(), items.begin());
  return starts;
}

// The same, with a spare array that holds only half of the items. The first half goes there, and
// the second takes its place. Then they are joined from the end, where nothing is needed any more.
Starts SortHalvesByDigit(std::span<SortItem> items, int shift, std::span<SortItem> spare) {
  const Starts first = Scatter(items.first(spare.size()), shift, spare.data());
  const Starts second = Scatter(items.subspan(spare.size()), shift, items.data());
  Starts starts;
  starts[256] = items.size();
  for (size_t digit = 256; digit-- > 0;) {
    starts[digit] = first[digit] + second[digit];
    SortItem* const to = items.data() + starts[digit];
    const size_t count = first[digit + 1] - first[digit];
    std::memmove(to + count, items.data() + second[digit],
                 (second[digit + 1] - second[digit]) * sizeof(SortItem));
    std::copy_n(spare.data() + first[digit], count, to);
  }
  return starts;
}

// Sorts by the first digit in which the heads differ, and adds the new buckets to `open`.
void Deal(Bucket bucket, uint64_t differing, std::span<SortItem> spare, std::vector<Bucket>& open) {
  const int shift = std::max(0, static_cast<int>(std::bit_width(differing)) - 8);
  const Starts starts = bucket.items.size() <= spare.size()
                            ? SortByDigit(bucket.items, shift, spare.data())
                            : SortHalvesByDigit(bucket.items, shift, spare);
  for (size_t digit = 0; digit < 256; ++digit) {
    const size_t count = starts[digit + 1] - starts[digit];
    if (count > 1) open.push_back({bucket.items.subspan(starts[digit], count), bucket.depth});
  }
}

}  // namespace

absl::Status RadixSort(std::span<SortItem> items, const InterruptCheck& check) {
  const auto precedes = [](const SortItem& a, const SortItem& b) {
    return a.head != b.head ? a.head < b.head : a.key() < b.key();
  };
  if (std::is_sorted(items.begin(), items.end(), precedes)) return absl::OkStatus();

  const size_t spare_size =
      std::max(std::min(items.size(), kMinSpareItems), (items.size() + 1) / 2);
  std::unique_ptr<SortItem[]> spare;
  if (items.size() > kMaxInsertedItems)
    spare = std::make_unique_for_overwrite<SortItem[]>(spare_size);
  std::vector<Bucket> open;
  Bucket bucket = {items, 0};
  for (size_t work = 0;;) {
    uint64_t differing = DifferingBits(bucket.items);
    if (differing == 0) differing = FetchDifferingHeads(bucket);
    if (differing != 0 && bucket.items.size() <= kMaxInsertedItems) {
      Insert(bucket, open);
    } else if (differing != 0) {
      Deal(bucket, differing, {spare.get(), spare_size}, open);
    }
    if (open.empty()) return absl::OkStatus();
    work += bucket.items.size();
    if (work >= kItemsPerCheck) {
      work = 0;
      RETURN_IF_ERROR(check());
    }
    bucket = open.back();
    open.pop_back();
  }
}

}  // namespace minisql
