// How a tree keeps its shape: splits, merges and borrowing. tree_editor.h tells the idea.

#include <cstring>

#include "base/thread_scratch.h"
#include "buffer_svc/pool/free_list.h"
#include "index_svc/tree/overflow.h"
#include "index_svc/tree/tree_editor.h"

namespace minisql::index {
namespace {

using buffer::MutablePage;
using buffer::PageGuard;

// An overfull leaf passes entries to a sibling with this much room, in place of splitting. Under
// random inserts that keeps leaves about 80% full, where splits alone give 69%.
constexpr size_t kRoomWorthSharing = kNodeCapacity / 6;

// The entries that are being rearranged. It is kept for its memory.
EntryRun& Run() { return ThreadScratch<EntryRun>(); }

std::string_view AsValue(const PageId& child) {
  return {reinterpret_cast<const char*>(&child), sizeof child};
}

absl::Status Unbalanced(PageId page) {
  return Damaged(page, "its entries cannot be divided between nodes");
}

}  // namespace

absl::Status TreeEditor::Apply(Splice splice) {
  for (uint8_t level = 0;; ++level, --path_.size) {
    ASSIGN_OR_RETURN(const std::optional<Splice> upward, SpliceNode(splice, level));
    if (!upward) return absl::OkStatus();
    // Invariant 5: the root takes care of itself.
    MINISQL_ASSERT(path_.size >= 2);
    splice = *upward;
  }
}

TreeEditor::Upward TreeEditor::SpliceNode(const Splice& splice, uint8_t level) {
  MINISQL_ASSERT(path_.size > 0 && (splice.remove || splice.insert));
  const Path::Step& step = path_.steps[path_.size - 1];
  MutablePage page;
  RETURN_IF_ERROR(EditNode(step.page, level, &page));
  MutableNode node(page.mutable_data());
  if (splice.index + (splice.remove ? 1 : 0) > node.count()) {
    return Damaged(page.id(), "it is used twice");
  }
  const std::optional<Entry>& entry = splice.insert;
  if (splice.remove) {
    // In a leaf, a replacement has the same key.
    if (entry && level == 0 &&
        node.TryOverwrite(splice.index, entry->value, entry->value_overflows)) {
      return RestoreFill(std::move(page));
    }
    node.Remove(splice.index);
  }
  if (entry && (node.count() >= rules().max_count() || !node.TryInsert(splice.index, *entry))) {
    const bool appends = step.on_right_edge && splice.index == node.count() && !splice.remove;
    EntryRun& run = Run();
    run.Reset(rules(), level == 0);
    run.Append(node);
    run.Insert(splice.index, *entry);
    if (!run.Fits(run.entries())) {
      page.Release();
      return appends ? Split(level, EntryRun::Cut::kLeftFull) : Relieve(level);
    }
    run.Fill(node, run.entries());
  }
  return splice.remove ? RestoreFill(std::move(page)) : std::nullopt;
}

// For a node that may have shrunk: if it now holds too little, it is refilled from a sibling, or as
// the root gives way to its only child.
TreeEditor::Upward TreeEditor::RestoreFill(MutablePage page) {
  const Node node(page.data());
  const uint8_t level = node.level();
  if (path_.size == 1) {
    if (level > 0 && node.count() == 0) RETURN_IF_ERROR(CollapseRoot(std::move(page)));
    return std::nullopt;
  }
  // By the bytes that it takes, which come to its weight at most, give or take a head.
  const auto weight = [&] { return node.used() - std::min(node.used(), Node::kHeadSize); };
  const bool on_right_edge = path_.steps[path_.size - 1].on_right_edge;
  if (rules().IsFullEnough(node.count(), level == 0, on_right_edge, weight)) return std::nullopt;
  page.Release();
  return Refill(level);
}

absl::Status TreeEditor::CollapseRoot(MutablePage root) {
  path_is_current_ = false;
  const Node node(root.data());
  MINISQL_ASSERT(path_.size == 1 && !node.is_leaf() && node.count() == 0);
  const PageId child_id = node.child(0);
  PageGuard child;
  RETURN_IF_ERROR(PinNode(child_id, node.level() - 1, &child));
  std::memcpy(root.mutable_data(), child.data(), buffer::kPageBodySize);
  root.set_trust(child.trust());
  return buffer::FreePage(transaction_, child_id);
}

// For a node whose entries, in the run, do not fit.
TreeEditor::Upward TreeEditor::Relieve(uint8_t level) {
  MINISQL_ASSERT(!Run().Fits(Run().entries()));
  if (level > 0 || path_.size == 1 || rules().max_fanout() != 0) {
    return Split(level, EntryRun::Cut::kEven);
  }
  ASSIGN_OR_RETURN(const Siblings siblings, ChooseSibling(level, /*fuller=*/false));
  if (siblings.other_used + kRoomWorthSharing > kNodeCapacity) {
    return Split(level, EntryRun::Cut::kEven);
  }
  EntryRun& run = Run();
  const size_t own_count = run.entries().size();
  const bool other_is_left = siblings.other == siblings.left;
  {
    PageGuard other;
    RETURN_IF_ERROR(PinNode(siblings.other, level, &other));
    run.Append(Node(other.data()));
  }
  if (other_is_left) run.Rotate(own_count);
  if (const std::optional<size_t> cut = run.FindCut(EntryRun::Cut::kEven)) {
    return Borrow(siblings, level, *cut);
  }
  if (other_is_left) run.Rotate(run.entries().size() - own_count);
  run.Truncate(own_count);
  return Split(level, EntryRun::Cut::kEven);
}

TreeEditor::Upward TreeEditor::Split(uint8_t level, EntryRun::Cut cut_kind) {
  const Path::Step& step = path_.steps[path_.size - 1];
  const bool is_root = path_.size == 1;
  EntryRun& run = Run();
  // Only on the right edge may the new node be nearly empty.
  MINISQL_ASSERT(cut_kind == EntryRun::Cut::kEven || step.on_right_edge);
  MINISQL_ASSERT(run.is_leaf() == (level == 0));
  const std::optional<size_t> cut = run.FindCut(cut_kind);
  if (!cut || (is_root && level + size_t{1} == Path::kMaxHeight)) return Unbalanced(step.page);

  // The root stays where it is, so both its halves move out.
  MutablePage left;
  MutablePage right;
  RETURN_IF_ERROR(is_root ? NewNode(level, &left) : EditNode(step.page, level, &left));
  RETURN_IF_ERROR(NewNode(level, &right));
  ASSIGN_OR_RETURN(const Entry separator, Distribute(left, right, *cut));
  NodeHeader& left_header = MutableNode(left.mutable_data()).mutable_header();
  if (level == 0) {
    NodeHeader& right_header = MutableNode(right.mutable_data()).mutable_header();
    right_header.previous = left.id();
    right_header.next = std::exchange(left_header.next, right.id());
    RETURN_IF_ERROR(LinkBack(right_header.next, right.id()));
  }
  if (!is_root) return Splice{.index = path_.steps[path_.size - 2].child, .insert = separator};

  MutablePage root;
  RETURN_IF_ERROR(EditNode(step.page, level, &root));
  MutableNode node(root.mutable_data());
  if (level > 0) left_header.previous = node.child(0);
  node.mutable_header() = {.level = static_cast<uint8_t>(level + 1), .previous = left.id()};
  const EntryParts only(separator);
  node.Fill({&only, 1}, 0);
  return std::nullopt;
}

// For a node that holds too little.
TreeEditor::Upward TreeEditor::Refill(uint8_t level) {
  // The textbook borrows if it can. Otherwise merging is better, since it frees a page.
  const bool textbook = rules().is_textbook();
  ASSIGN_OR_RETURN(const Siblings siblings, ChooseSibling(level, /*fuller=*/textbook));
  EntryRun& run = Run();
  run.Reset(rules(), level == 0);
  {
    PageGuard left;
    PageGuard right;
    RETURN_IF_ERROR(PinNode(siblings.left, level, &left));
    RETURN_IF_ERROR(PinNode(siblings.right, level, &right));
    run.Append(Node(left.data()));
    if (level > 0) {
      // The separator comes down between them, above the first child of the right one.
      PageGuard parent;
      RETURN_IF_ERROR(PinNode(path_.steps[path_.size - 2].page, level + 1, &parent));
      const PageId child = Node(right.data()).child(0);
      run.Append({Node(parent.data()).Key(siblings.separator), AsValue(child)});
    }
    run.Append(Node(right.data()));
  }
  const bool must_borrow = textbook && siblings.other_count > rules().half_count(level == 0);
  if (!must_borrow && run.Fits(run.entries())) return Merge(siblings, level);
  const std::optional<size_t> cut = run.FindCut(EntryRun::Cut::kEven);
  if (!cut) return Unbalanced(siblings.left);
  return Borrow(siblings, level, *cut);
}

TreeEditor::Upward TreeEditor::Merge(const Siblings& siblings, uint8_t level) {
  MINISQL_ASSERT(siblings.left != siblings.right);
  path_is_current_ = false;
  MutablePage left;
  RETURN_IF_ERROR(EditNode(siblings.left, level, &left));
  MutableNode node(left.mutable_data());
  Run().Fill(node, Run().entries());
  if (level == 0) {
    PageGuard right;
    RETURN_IF_ERROR(PinNode(siblings.right, level, &right));
    node.mutable_header().next = Node(right.data()).header().next;
    right.Release();
    RETURN_IF_ERROR(LinkBack(node.header().next, siblings.left));
    RETURN_IF_ERROR(DropLeafSeparator(siblings.separator));
  }
  RETURN_IF_ERROR(buffer::FreePage(transaction_, siblings.right));
  return Splice{.index = siblings.separator, .remove = true};
}

TreeEditor::Upward TreeEditor::Borrow(const Siblings& siblings, uint8_t level, size_t cut) {
  MINISQL_ASSERT(siblings.left != siblings.right);
  if (level == 0) RETURN_IF_ERROR(DropLeafSeparator(siblings.separator));
  MutablePage left;
  MutablePage right;
  RETURN_IF_ERROR(EditNode(siblings.left, level, &left));
  RETURN_IF_ERROR(EditNode(siblings.right, level, &right));
  ASSIGN_OR_RETURN(const Entry separator, Distribute(left, right, cut));
  return Splice{.index = siblings.separator, .remove = true, .insert = separator};
}

absl::StatusOr<TreeEditor::Siblings> TreeEditor::ChooseSibling(uint8_t level, bool fuller) {
  MINISQL_ASSERT(path_.size >= 2);
  const Path::Step& step = path_.steps[path_.size - 2];
  PageGuard parent_page;
  RETURN_IF_ERROR(PinNode(step.page, level + 1, &parent_page));
  const Node parent(parent_page.data());
  std::optional<Siblings> best;
  for (const bool is_left : {true, false}) {
    const size_t separator = is_left ? step.child - size_t{1} : step.child;
    if (separator >= parent.count()) continue;
    Siblings candidate = {.separator = separator,
                          .left = parent.child(separator),
                          .right = parent.child(separator + 1)};
    candidate.other = is_left ? candidate.left : candidate.right;
    PageGuard other;
    RETURN_IF_ERROR(PinNode(candidate.other, level, &other));
    candidate.other_used = Node(other.data()).used();
    candidate.other_count = Node(other.data()).count();
    if (!best || (fuller ? candidate.other_count > best->other_count
                         : candidate.other_used < best->other_used)) {
      best = candidate;
    }
  }
  if (!best || best->left == best->right) return Damaged(step.page, "it has only one child");
  return *best;
}

absl::StatusOr<Entry> TreeEditor::Distribute(MutablePage& left, MutablePage& right, size_t cut) {
  path_is_current_ = false;
  MutableNode left_node(left.mutable_data());
  MutableNode right_node(right.mutable_data());
  EntryRun& run = Run();
  MINISQL_ASSERT(!run.Left(cut).empty() && !run.Right(cut).empty());
  run.Fill(left_node, run.Left(cut));
  run.Fill(right_node, run.Right(cut));
  const PageId right_id = right.id();
  value_buffer_ = AsValue(right_id);
  const std::string_view first_right = run.Key(run.entries()[cut]);
  if (!run.is_leaf()) {
    right_node.mutable_header().previous = minisql::Load<PageId>(run.entries()[cut].value().data());
    key_buffer_ = first_right;
    return Entry{key_buffer_, value_buffer_};
  }

  // The shortest key that is above the left leaf and not above the right one.
  const std::string_view last_left = run.Key(run.entries()[cut - 1]);
  const size_t common = CommonPrefixSize(last_left, first_right);
  if (common < rules().local_key()) {
    key_buffer_ = first_right.substr(0, common + 1);
    return Entry{key_buffer_, value_buffer_};
  }
  ASSIGN_OR_RETURN(const std::string below, ReadKey(transaction_, rules(), last_left));
  ASSIGN_OR_RETURN(std::string above, ReadKey(transaction_, rules(), first_right));
  above.resize(CommonPrefixSize(below, above) + 1);
  ASSIGN_OR_RETURN(key_buffer_, StoreKey(transaction_, rules(), above, &key_buffer_));
  return Entry{key_buffer_, value_buffer_};
}

// A separator between leaves is only a copy, and goes away. One between inner nodes moves instead.
absl::Status TreeEditor::DropLeafSeparator(size_t index) {
  MINISQL_ASSERT(path_.size >= 2);
  PageGuard page;
  RETURN_IF_ERROR(PinNode(path_.steps[path_.size - 2].page, 1, &page));
  const Node parent(page.data());
  if (index >= parent.count()) return Damaged(page.id(), "it is used twice");
  if (parent.key_size(parent.cell(index)) <= rules().local_key()) return absl::OkStatus();
  const std::optional<OverflowLink> link = KeyLink(rules(), parent.Key(index));
  page.Release();
  return FreeChain(transaction_, link);
}

absl::Status TreeEditor::LinkBack(PageId leaf, PageId previous) {
  if (leaf == kNoPage) return absl::OkStatus();
  MutablePage page;
  RETURN_IF_ERROR(EditNode(leaf, 0, &page));
  MutableNode(page.mutable_data()).mutable_header().previous = previous;
  return absl::OkStatus();
}

}  // namespace minisql::index
