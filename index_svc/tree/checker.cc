#include "index_svc/tree/checker.h"

#include <algorithm>

#include "buffer_svc/pool/free_list.h"
#include "index_svc/tree/overflow.h"

namespace minisql::index {

absl::Status Checker::Note(const absl::Status& status) {
  if (CodeOf(status) != ErrorCode::kCorrupt) return status;
  const std::string_view message = MessageOf(status);
  if (problems_.size() < kMaxProblems &&
      std::find(problems_.begin(), problems_.end(), message) == problems_.end()) {
    problems_.emplace_back(message);
  }
  return absl::OkStatus();
}

absl::Status Checker::Claim(PageId id) {
  if (Number(id) >= claimed_.size()) {
    return Error(ErrorCode::kCorrupt, "a link leads to page {}, beyond the end of the store", id);
  }
  if (claimed_[Number(id)]) return Damaged(id, "it is used twice");
  claimed_[Number(id)] = true;
  return absl::OkStatus();
}

absl::Status Checker::CheckChecksums() {
  for (uint32_t number = 0; number < claimed_.size(); ++number) {
    RETURN_IF_ERROR(Note(view_.Verify(PageId{number})));
  }
  return absl::OkStatus();
}

absl::StatusOr<uint32_t> Checker::CheckFreeList() {
  uint32_t count = 0;
  RETURN_IF_ERROR(Note(buffer::ForEachFreePage(view_, [&](PageId id) {
    ++count;
    return Claim(id);
  })));
  return count;
}

absl::Status Checker::CheckTree(TreeInfo info) {
  last_leaf_ = {kNoPage, kNoPage};
  RETURN_IF_ERROR(Note(CheckSubtree(Tree(view_, info), info.root, Tree::kRootLevel, {})));
  if (!last_leaf_ || last_leaf_->second == kNoPage) return absl::OkStatus();
  return Note(Damaged(last_leaf_->first, "the last leaf links to another"));
}

absl::Status Checker::CheckSubtree(const Tree& tree, PageId id, int level, Limits limits) {
  std::vector<std::string> keys;
  std::vector<PageId> children;
  {
    RETURN_IF_ERROR(Claim(id));
    buffer::PageGuard page;
    RETURN_IF_ERROR(tree.PinNode(id, level, &page));
    // Pinning tests less, and trusts an edited page without a look.
    if (!Node::IsEditable(page.data())) return Damaged(id, "it is no node of a tree");
    const Node node(page.data());
    ASSIGN_OR_RETURN(keys, CheckEntries(tree, id, node, limits));
    if (node.is_leaf()) return Note(CheckLinks(id, node));
    for (size_t i = 0; i <= node.count(); ++i) children.push_back(node.child(i));
    level = node.level() - 1;
  }
  for (size_t i = 0; i < children.size(); ++i) {
    const Limits below = {i == 0 ? limits.low : &keys[i - 1],
                          i == keys.size() ? limits.high : &keys[i]};
    const absl::Status status = CheckSubtree(tree, children[i], level, below);
    if (!status.ok()) last_leaf_.reset();
    RETURN_IF_ERROR(Note(status));
  }
  return absl::OkStatus();
}

// Returns the node's keys, whole.
absl::StatusOr<std::vector<std::string>> Checker::CheckEntries(const Tree& tree, PageId id,
                                                               const Node& node, Limits limits) {
  const Rules& rules = tree.rules();
  const auto claim_chain = [&](OverflowLink link) {
    return WalkChain(view_, link, [&](PageId page, std::string_view) { return Claim(page); });
  };
  std::vector<std::string> keys;
  size_t weight = 0;
  bool all_found = true;
  for (size_t index = 0; index < node.count(); ++index) {
    const std::string stored = node.Key(index);
    const std::string_view value = node.cell(index).value;
    weight += Node::SizeOf(stored.size(), value.size());
    if (const std::optional<OverflowLink> link = KeyLink(rules, stored)) {
      if (stored.size() != rules.local_key() + sizeof *link)
        return Damaged(id, "a key is too long");
      RETURN_IF_ERROR(claim_chain(*link));
    }
    if (value.size() > rules.max_value(stored.size())) return Damaged(id, "a value is too long");
    if (node.value_overflows(index)) RETURN_IF_ERROR(claim_chain(ValueLink(value)));
    ASSIGN_OR_RETURN(std::string key, ReadKey(view_, rules, stored));
    if (!keys.empty() && key <= keys.back()) return Damaged(id, "its keys are out of order");
    all_found &= stored.size() > rules.local_key() || node.Find(stored).found;
    keys.push_back(std::move(key));
  }

  if (!node.HintsAreRight()) return Damaged(id, "its hints do not match its keys");
  // As when the head of a short key is not padded with zeros.
  if (!all_found) return Damaged(id, "a search does not find one of its keys");
  if (!keys.empty() && ((limits.low != nullptr && keys.front() < *limits.low) ||
                        (limits.high != nullptr && keys.back() >= *limits.high))) {
    return Damaged(id, "a key lies outside the separators above it");
  }
  if (node.count() > rules.max_count()) return Damaged(id, "it exceeds the tree's fan-out");
  const bool is_full_enough =
      id == tree.root() ? node.is_leaf() || node.count() > 0
                        : rules.IsFullEnough(node.count(), node.is_leaf(), limits.high == nullptr,
                                             [&] { return weight; });
  if (!is_full_enough) return Damaged(id, "it holds less than a node must");
  return keys;
}

absl::Status Checker::CheckLinks(PageId id, const Node& leaf) {
  const auto before = std::exchange(last_leaf_, std::pair(id, leaf.header().next));
  if (!before) return absl::OkStatus();
  const auto [previous, its_next] = *before;
  if (leaf.header().previous != previous) return Damaged(id, "it links back to the wrong leaf");
  if (previous != kNoPage && its_next != id) return Damaged(previous, "it links to the wrong leaf");
  return absl::OkStatus();
}

std::vector<std::string> Checker::Finish() {
  // What lies under a damaged page was not reached, which is no news.
  if (!problems_.empty()) return std::move(problems_);
  for (uint32_t number = 0; number < claimed_.size(); ++number) {
    if (!claimed_[number])
      Note(Damaged(PageId{number}, "it is neither used nor free")).IgnoreError();
  }
  return std::move(problems_);
}

}  // namespace minisql::index
