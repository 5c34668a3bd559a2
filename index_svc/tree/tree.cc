#include "index_svc/tree/tree.h"

#include "index_svc/tree/overflow.h"

namespace minisql::index {

using buffer::PageGuard;

absl::Status Damaged(PageId page, std::string_view what) {
  return Error(ErrorCode::kCorrupt, "page {} is damaged: {}", page, what);
}

static absl::Status NoNode(PageId page) { return Damaged(page, "it is no node of a tree"); }

absl::Status Tree::PinNode(PageId id, int level, PageGuard* page) const {
  RETURN_IF_ERROR(view_.Repin(id, page));
  return CheckNode(*page, level, kReadable);
}

absl::Status Tree::Validate(const PageGuard& page, int level, Trust needed) {
  const Node node(page.data());
  if (page.trust() < needed) {
    const auto passes = needed == kEditable   ? Node::IsEditable
                        : needed == kReadable ? Node::IsReadable
                                              : Node::IsSearchable;
    if (!passes(page.data()) || node.level() >= Path::kMaxHeight) return NoNode(page.id());
    page.set_trust(needed);
  }
  if (level == kRootLevel || node.level() == level) return absl::OkStatus();
  return Damaged(page.id(), "it is at the wrong depth of its tree");
}

absl::Status Tree::FindLong(const PageGuard& page, std::string_view key,
                            Node::Position* position) const {
  RETURN_IF_ERROR(CheckNode(page, kRootLevel, kReadable));
  const Node node(page.data());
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

absl::Status Tree::Descend(std::optional<std::string_view> key, Path& path,
                           Located* located) const {
  PageGuard& page = located->leaf;
  PageId id = root_;
  bool on_right_edge = true;
  size_t likely_offset = 0;
  path.size = 0;
  for (int level = kRootLevel;;) {
    RETURN_IF_ERROR(view_.Repin(id, &page, likely_offset));
    // Testing every cell of a leaf that was just read would cost more than the rest of a lookup.
    RETURN_IF_ERROR(CheckNode(page, level, level == 0 ? kSearchable : kReadable));
    const Node node(page.data());
    Node::Position position = {node.count(), false};
    if (key) RETURN_IF_ERROR(Find(page, *key, &position));
    const size_t child = position.index + (position.found ? 1 : 0);
    path.steps[path.size++] = {id, static_cast<uint16_t>(child), on_right_edge};
    if (node.is_leaf()) {
      located->position = position;
      return absl::OkStatus();
    }
    on_right_edge &= child == node.count();
    id = node.child(child);
    level = node.level() - 1;
    if (level == 0 && key) likely_offset = node.LikelyOffset(child, *key);
  }
}

absl::Status Tree::Seek(std::string_view key, Located* located) {
  if (std::exchange(path_is_current_, false)) {
    const Path::Step& last = path_.steps[path_.size - 1];
    RETURN_IF_ERROR(view_.Repin(last.page, &located->leaf));
    RETURN_IF_ERROR(CheckNode(located->leaf, 0, kSearchable));
    RETURN_IF_ERROR(Find(located->leaf, key, &located->position));
    const auto [index, found] = located->position;
    path_is_current_ =
        found || (index > 0 && (index < Node(located->leaf.data()).count() || last.on_right_edge));
    if (path_is_current_) return absl::OkStatus();
  }
  RETURN_IF_ERROR(Descend(key, path_, located));
  path_is_current_ = true;
  return absl::OkStatus();
}

absl::Status Tree::Get(std::string_view key, ByteWriter& out) {
  Located located;
  RETURN_IF_ERROR(Seek(key, &located));
  const auto [index, found] = located.position;
  if (!found) {
    out.Byte(0);
    return absl::OkStatus();
  }
  const Node leaf(located.leaf.data());
  if (located.leaf.trust() < kReadable && !leaf.HasReadableCell(index))
    return NoNode(located.leaf.id());
  const std::string_view value = leaf.cell(index).value;
  if (leaf.value_overflows(index)) return ReadLongValue(view_, value, 1, out);
  out.Advance(
      CopyBytes(WriteVarint(out.Reserve(kMaxVarintBytes + value.size()), value.size() + 1), value));
  return absl::OkStatus();
}

absl::StatusOr<bool> Tree::Contains(std::string_view key) {
  Located located;
  RETURN_IF_ERROR(Seek(key, &located));
  return located.position.found;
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
  Path path;
  RETURN_IF_ERROR(Descend(start, path, &at));
  RETURN_IF_ERROR(CheckNode(at.leaf, 0, kReadable));

  for (bool is_start = true;; is_start = false) {
    const Node leaf(at.leaf.data());
    Node::Position low = {0, false};
    Node::Position high = {leaf.count(), false};
    if (is_start) (batch.reverse ? high : low) = at.position;
    if (batch.reverse) {
      RETURN_IF_ERROR(Find(at.leaf, range.low.key, &low));
    } else if (range.high) {
      RETURN_IF_ERROR(Find(at.leaf, range.high->key, &high));
    }
    const PageId next = batch.reverse ? leaf.header().previous : leaf.header().next;
    // A scan that has left its first leaf is likely to need the next one too.
    const char* const upcoming = is_start ? nullptr : view_.AddressOf(next);
    ASSIGN_OR_RETURN(const bool emitted_all,
                     Emit(leaf, first_at(low), end_at(high), upcoming, batch));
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
  std::string_view key;
  const bool was_read = ByteReader(batch.out.view().substr(batch.last_offset)).ReadString(&key);
  const auto precedes = [](std::string_view a, std::string_view b, bool open) {
    return open ? a < b : a <= b;
  };
  if (was_read && precedes(range.low.key, key, range.low.open) &&
      (!range.high || precedes(key, range.high->key, range.high->open))) {
    return key;
  }
  return Damaged(root_, "the keys under it are out of order");
}

absl::StatusOr<bool> Tree::Emit(const Node& leaf, size_t first, size_t end, const char* upcoming,
                                ScanBatch& batch) const {
  while (first < end) {
    if (batch.is_full()) return false;
    const Node::Run run = {.index = batch.reverse ? end - 1 : first,
                           .step = batch.reverse ? -1 : 1,
                           .count = std::min<uint64_t>(end - first, batch.max_count - batch.count),
                           .max_bytes = batch.max_bytes,
                           .max_key = rules_.local_key(),
                           .with_keys = !batch.keys_unused,
                           .with_values = !batch.keys_only,
                           .upcoming = std::exchange(upcoming, nullptr)};
    size_t done = leaf.CopyOut(run, batch.out, &batch.last_offset);
    const bool lacks_key = done != 0 && batch.keys_unused;
    if (lacks_key) {
      // It may turn out to be the last.
      batch.out.Truncate(batch.last_offset);
      --done;
    }
    if (done == 0 || lacks_key) {
      batch.last_offset = batch.out.size();
      RETURN_IF_ERROR(EmitOne(leaf, run.index + run.step * done++, batch));
    }
    batch.count += done;
    batch.reverse ? end -= done : first += done;
  }
  return true;
}

absl::Status Tree::EmitOne(const Node& leaf, size_t index, ScanBatch& batch) const {
  const Node::Cell cell = leaf.cell(index);
  char stored[kMaxStoredKey + Node::kHeadSize];
  if (const std::string_view key(stored, leaf.CopyKey(index, cell, stored));
      key.size() <= rules_.local_key()) {
    batch.out.String(key);
  } else {
    ASSIGN_OR_RETURN(const std::string whole, ReadKey(view_, rules_, key));
    batch.out.String(whole);
  }
  const std::string_view value = cell.value;
  if (!batch.keys_only && leaf.value_overflows(index)) {
    return ReadLongValue(view_, value, 0, batch.out);
  }
  batch.out.String(batch.keys_only ? std::string_view() : value);
  return absl::OkStatus();
}

}  // namespace minisql::index
