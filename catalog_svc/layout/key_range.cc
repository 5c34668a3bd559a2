#include "catalog_svc/layout/key_range.h"

#include <utility>

#include "base/row_encoding.h"

namespace minisql::catalog {

bool KeyRange::Read(ByteReader& in, const IndexLayout& index) {
  uint8_t flags = 0;
  uint64_t count = 0;
  if (!in.ReadByte(&flags) || !in.ReadVarint(&count) || count > index.own) return false;
  ByteWriter& prefix = prefix_.Restart();
  for (size_t i = 0; i < count; ++i) {
    Value value;
    if (!ReadValue(in, &value)) return false;
    AppendKey(prefix, value, index.parts[i].order);
  }
  is_point_ = count == index.own && prefix.size() <= kMaxTreeKeyBytes;
  first_ = {(flags & RANGE_FLAG_HAS_LOW) != 0, (flags & RANGE_FLAG_LOW_OPEN) != 0};
  last_ = {(flags & RANGE_FLAG_HAS_HIGH) != 0, (flags & RANGE_FLAG_HIGH_OPEN) != 0};
  if (!first_.present && !last_.present) return true;

  if (count == index.own || (first_.present && !ReadValue(in, &first_.value)) ||
      (last_.present && !ReadValue(in, &last_.value))) {
    return false;
  }
  if (!first_.present) first_ = {.present = true, .open = true, .value = Value()};
  order_ = index.parts[count].order;
  if (order_.descending) std::swap(first_, last_);
  return true;
}

std::string_view KeyRange::Encode(const Bound& bound, bool after, Scratch& out) const {
  ByteWriter& writer = out.Restart();
  writer.Bytes(prefix());
  if (bound.present) AppendKey(writer, bound.value, order_);
  if (after) writer.Byte(kAfterKey);
  return out.view();
}

void KeyRange::Append(std::string_view last_key, bool reverse, ByteWriter& out) {
  // The keys are those from `low` up to, but without, `high`.
  std::string_view low = Encode(first_, first_.present && first_.open, low_);
  std::string_view high = Encode(last_, !last_.present || !last_.open, high_);
  bool low_open = false;
  if (!last_key.empty()) {
    (reverse ? high : low) = last_key;
    low_open = !reverse;
  }
  // A stored key that equals the start of a longer bound lies below that bound.
  low_open |= low.size() > kMaxTreeKeyBytes;
  const bool high_open = high.size() <= kMaxTreeKeyBytes;
  out.Byte((low_open ? index::RANGE_FLAG_LOW_OPEN : 0) |
           (high_open ? index::RANGE_FLAG_HIGH_OPEN : 0));
  out.String(low.substr(0, kMaxTreeKeyBytes));
  out.String(high.substr(0, kMaxTreeKeyBytes));
}

}  // namespace minisql::catalog
