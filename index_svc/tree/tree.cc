#include "index_svc/tree/tree.h"

#include "index_svc/tree/overflow.h"

namespace minisql::index {

using buffer::PageGuard;

absl::Status Damaged(PageId page, std::string_view what) {
  return Error(ErrorCode::kCorrupt, "page {} is damaged: {}", page, what);
}

absl::Status Tree::Validate(const PageGuard& page, int level, Trust needed) {
  const Node node(page.data());
  if (!(needed == kEditable ? Node::IsEditable : Node::IsReadable)(page.data()) ||
      node.level() >= Path::kMaxHeight) {
    return Damaged(page.id(), "it is no node of a tree");
  }
  page.set_trust(needed);
  if (level == kRootLevel || node.level() == level) return absl::OkStatus();
  return Damaged(page.id(), "it is at the wrong depth of its tree");
}

absl::Status Tree::FindLong(const Node& node, std::string_view key,
                            Node::Position* position) const {
  // Only keys that start as this one does have to be read in full. Mostly there is one at most, so
  // the first is tried first.
  const std::string_view start = key.substr(0, rules_.local_key());
  *position = {node.Find(start).index, false};
  size_t& low = position->index;
  for (size_t high = node.count(), probe = low; low < high; probe = low + (high - low) / 2) {
    std::string other = node.Key(probe);
    if (other.starts_with(start)) {
      ASSIGN_OR_RETURN(other, ReadKey(view_, rules_, other));
    }
    if (other < key) {
      low = probe + 1;
    } else {
      high = probe;
      position->found = other == key;
    }
  }
  return absl::OkStatus();
}

absl::Status Tree::Locate(std::optional<std::string_view> key, Path* path, Located* located) const {
  PageId id = root_;
  bool on_right_edge = true;
  for (int level = kRootLevel;;) {
    RETURN_IF_ERROR(PinNode(id, level, &located->leaf));
    const Node node(located->leaf.data());
    Node::Position position = {node.count(), false};
    if (key) RETURN_IF_ERROR(Find(node, *key, &position));
    const size_t child = position.index + (position.found ? 1 : 0);
    if (path != nullptr) {
      path->steps[path->size++] = {id, static_cast<uint16_t>(child), on_right_edge};
    }
    if (node.is_leaf()) {
      located->position = position;
      return absl::OkStatus();
    }
    on_right_edge &= child == node.count();
    id = node.child(child);
    level = node.level() - 1;
  }
}

absl::Status Tree::Get(std::string_view key, ByteWriter& out) const {
  Located located;
  RETURN_IF_ERROR(Locate(key, nullptr, &located));
  if (!located.position.found) {
    out.Byte(0);
    return absl::OkStatus();
  }
  const Node leaf(located.leaf.data());
  const std::string_view value = leaf.cell(located.position.index).value;
  if (leaf.value_overflows(located.position.index)) return ReadLongValue(view_, value, 1, out);
  out.Varint(value.size() + 1);
  out.Bytes(value);
  return absl::OkStatus();
}

absl::StatusOr<bool> Tree::Scan(const Range& range, ScanBatch& batch) const {
  // The entries of a leaf that lie in the range are `first` up to `end`.
  const auto first_at = [&](Node::Position low) {
    return low.index + (low.found && range.low.open);
  };
  const auto end_at = [&](Node::Position high) {
    return high.index + (high.found && !range.high->open);
  };
  std::optional<std::string_view> start = range.low.key;
  if (batch.reverse) start = range.high ? std::optional(range.high->key) : std::nullopt;
  Located at;
  RETURN_IF_ERROR(Locate(start, nullptr, &at));

  for (bool is_start = true;; is_start = false) {
    const Node leaf(at.leaf.data());
    Node::Position low = {0, false};
    Node::Position high = {leaf.count(), false};
    if (is_start) (batch.reverse ? high : low) = at.position;
    if (batch.reverse) {
      RETURN_IF_ERROR(Find(leaf, range.low.key, &low));
    } else if (range.high) {
      RETURN_IF_ERROR(Find(leaf, range.high->key, &high));
    }
    const PageId next = batch.reverse ? leaf.header().previous : leaf.header().next;
    // A scan that has left its first leaf is likely to need the next one too.
    if (!is_start && next != kNoPage) view_.Prefetch(next);
    ASSIGN_OR_RETURN(const bool emitted_all, Emit(leaf, first_at(low), end_at(high), batch));
    if (!emitted_all) return false;

    const Node::Position stop = batch.reverse ? low : high;
    if (next == kNoPage || stop.found || stop.index != (batch.reverse ? 0 : leaf.count())) {
      return true;
    }
    if (batch.is_full()) return false;
    const PageId from = at.leaf.id();
    RETURN_IF_ERROR(PinNode(next, 0, &at.leaf));
    const NodeHeader& header = Node(at.leaf.data()).header();
    if ((batch.reverse ? header.next : header.previous) != from || header.count == 0) {
      return Damaged(next, "it is not the neighbour of the leaf that links to it");
    }
  }
}

absl::StatusOr<std::string_view> Tree::LastKey(const Range& range, const ScanBatch& batch) const {
  const std::string_view written(batch.out.Reserve(0) - batch.out.size(), batch.out.size());
  std::string_view key;
  const bool was_read = ByteReader(written.substr(batch.last_offset)).ReadString(&key);
  const auto precedes = [](std::string_view a, std::string_view b, bool open) {
    return open ? a < b : a <= b;
  };
  if (was_read && precedes(range.low.key, key, range.low.open) &&
      (!range.high || precedes(key, range.high->key, range.high->open))) {
    return key;
  }
  return Damaged(root_, "the keys under it are out of order");
}

absl::StatusOr<bool> Tree::Emit(const Node& leaf, size_t first, size_t end,
                                ScanBatch& batch) const {
  while (first < end) {
    if (batch.is_full()) return false;
    const Node::Run run = {.index = batch.reverse ? end - 1 : first,
                           .step = batch.reverse ? -1 : 1,
                           .count = std::min<uint64_t>(end - first, batch.max_count - batch.count),
                           .max_bytes = batch.max_bytes,
                           .max_key = rules_.local_key(),
                           .keys_only = batch.keys_only};
    size_t done = leaf.CopyOut(run, batch.out, &batch.last_offset);
    if (done == 0) {
      batch.last_offset = batch.out.size();
      RETURN_IF_ERROR(EmitLong(leaf, run.index, batch));
      done = 1;
    }
    batch.count += done;
    batch.reverse ? end -= done : first += done;
  }
  return true;
}

absl::Status Tree::EmitLong(const Node& leaf, size_t index, ScanBatch& batch) const {
  ASSIGN_OR_RETURN(const std::string key, ReadKey(view_, rules_, leaf.Key(index)));
  batch.out.String(key);
  const std::string_view value = leaf.cell(index).value;
  if (!batch.keys_only && leaf.value_overflows(index)) {
    return ReadLongValue(view_, value, 0, batch.out);
  }
  batch.out.String(batch.keys_only ? std::string_view() : value);
  return absl::OkStatus();
}

}  // namespace minisql::index
