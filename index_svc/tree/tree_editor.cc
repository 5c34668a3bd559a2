// The operations on a tree. balance.cc keeps it in shape.

#include "index_svc/tree/tree_editor.h"

#include "buffer_svc/pool/free_list.h"
#include "index_svc/tree/overflow.h"
#include "index_svc/tree/walk.h"

namespace minisql::index {

using buffer::MutablePage;

absl::StatusOr<TreeInfo> TreeEditor::Create(buffer::Transaction& transaction, uint32_t max_fanout) {
  MINISQL_ASSERT(max_fanout == 0 || max_fanout >= Rules::kMinFanout);
  MutablePage root;
  RETURN_IF_ERROR(TreeEditor(transaction, {}).NewNode(0, &root));
  return TreeInfo{root.id(), max_fanout};
}

absl::Status TreeEditor::EditNode(PageId id, int level, MutablePage* page) {
  ASSIGN_OR_RETURN(*page, transaction_.Edit(id));
  return CheckNode(*page, level, kEditable);
}

absl::Status TreeEditor::NewNode(uint8_t level, MutablePage* page) {
  MINISQL_ASSERT(level < Path::kMaxHeight);
  ASSIGN_OR_RETURN(*page, buffer::AllocatePage(transaction_));
  MutableNode node(page->mutable_data());
  node.mutable_header().level = level;
  node.Fill({}, 0);
  page->set_trust(kEditable);
  return absl::OkStatus();
}

absl::Status TreeEditor::StoreEntry(std::string_view key, std::string_view value, Entry* entry) {
  *entry = {key, value};
  if (key.size() <= rules().local_key() && value.size() <= rules().max_value(key.size())) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(entry->key, StoreKey(transaction_, rules(), key, &key_buffer_));
  return StoreValue(transaction_, rules(), value, &value_buffer_, entry);
}

absl::StatusOr<bool> TreeEditor::Put(std::string_view key, std::string_view value, PutMode mode) {
  Located located;
  RETURN_IF_ERROR(Seek(key, &located));
  const auto [index, found] = located.position;
  if (mode == (found ? PutMode::kMustBeNew : PutMode::kMustExist)) return found;
  if (found) {
    RETURN_IF_ERROR(Update(std::move(located), value));
    return true;
  }
  located.leaf.Release();
  Entry entry;
  RETURN_IF_ERROR(StoreEntry(key, value, &entry));
  RETURN_IF_ERROR(Apply({.index = index, .insert = entry}));
  return false;
}

absl::Status TreeEditor::Update(Located located, std::string_view value) {
  RETURN_IF_ERROR(CheckNode(located.leaf, 0, kEditable));
  const size_t index = located.position.index;
  const Node leaf(located.leaf.data());
  const Node::Cell old = leaf.cell(index);
  if (leaf.key_size(old) > rules().local_key() + sizeof(OverflowLink)) {
    return Damaged(located.leaf.id(), "a key is too long for its tree");
  }
  // A value of the same size leaves the node as full as it was, so this needs no splice.
  if (value.size() == old.value.size() && !leaf.value_overflows(index)) {
    const size_t offset = old.value.data() - leaf.page();
    const PageId id = located.leaf.id();
    located.leaf.Release();
    ASSIGN_OR_RETURN(const MutablePage page, transaction_.Edit(id));
    MutableNode(page.mutable_data()).WriteValue(offset, value);
    return absl::OkStatus();
  }
  MINISQL_ASSERT(located.position.found && located.leaf.id() == path_.steps[path_.size - 1].page);
  // The stored key stays as it is, with its chain.
  char key[kMaxStoredKey + Node::kHeadSize];
  Entry entry = {.key = {key, leaf.CopyKey(index, old, key)}};
  const std::optional<OverflowLink> old_chain =
      leaf.value_overflows(index) ? std::optional(ValueLink(old.value)) : std::nullopt;
  located.leaf.Release();
  RETURN_IF_ERROR(FreeChain(transaction_, old_chain));
  RETURN_IF_ERROR(StoreValue(transaction_, rules(), value, &value_buffer_, &entry));
  return Apply({.index = index, .remove = true, .insert = entry});
}

absl::StatusOr<bool> TreeEditor::Delete(std::string_view key) {
  Located located;
  RETURN_IF_ERROR(Seek(key, &located));
  const auto [index, found] = located.position;
  if (!found) return false;
  RETURN_IF_ERROR(CheckNode(located.leaf, 0, kEditable));
  const Node leaf(located.leaf.data());
  std::optional<OverflowLink> key_chain;
  std::optional<OverflowLink> value_chain;
  if (key.size() > rules().local_key()) key_chain = KeyLink(rules(), leaf.Key(index));
  if (leaf.value_overflows(index)) value_chain = ValueLink(leaf.cell(index).value);
  located.leaf.Release();
  if (key_chain || value_chain) {
    RETURN_IF_ERROR(FreeChain(transaction_, key_chain));
    RETURN_IF_ERROR(FreeChain(transaction_, value_chain));
  }
  RETURN_IF_ERROR(Apply({.index = index, .remove = true}));
  return true;
}

absl::Status TreeEditor::Load(std::string_view entries) {
  std::optional<std::string_view> previous;
  MutablePage last_leaf;
  bool has_last_leaf = false;
  for (ByteReader in(entries); !in.empty();) {
    std::string_view key;
    std::string_view value;
    if (!in.ReadString(&key) || !in.ReadString(&value)) {
      return Error(ErrorCode::kInvalid, "the entries to load are malformed");
    }
    bool ascends = !previous || *previous < key;
    previous = key;
    if (!has_last_leaf) {
      Located located;
      RETURN_IF_ERROR(Seek(key, &located));
      ascends &= path_.steps[path_.size - 1].on_right_edge &&
                 located.position.index == Node(located.leaf.data()).count();
    }
    if (!ascends) return Error(ErrorCode::kInvalid, "the keys to load do not ascend");

    Entry entry;
    RETURN_IF_ERROR(StoreEntry(key, value, &entry));
    if (!has_last_leaf) RETURN_IF_ERROR(EditNode(path_.steps[path_.size - 1].page, 0, &last_leaf));
    // With a damaged free list, storing the entry may have overwritten the leaf.
    RETURN_IF_ERROR(CheckNode(last_leaf, 0, kEditable));
    MINISQL_ASSERT(path_.steps[path_.size - 1].page == last_leaf.id() &&
                   path_.steps[path_.size - 1].on_right_edge);
    MutableNode leaf(last_leaf.mutable_data());
    const size_t count = leaf.count();
    has_last_leaf = count < rules().max_count() && leaf.TryInsert(count, entry);
    if (!has_last_leaf) {
      last_leaf.Release();
      RETURN_IF_ERROR(Apply({.index = count, .insert = entry}));
    }
  }
  return absl::OkStatus();
}

absl::Status TreeEditor::Drop() {
  // Freeing a page can overwrite it, so none is freed while it may yet be read.
  std::vector<PageId> pages;
  RETURN_IF_ERROR(ForEachPage(*this, [&](PageId id, const Node*) {
    pages.push_back(id);
    return absl::OkStatus();
  }));
  // The last page freed is the first reused, and files read best in ascending order.
  std::sort(pages.rbegin(), pages.rend());
  for (const PageId id : pages) RETURN_IF_ERROR(buffer::FreePage(transaction_, id));
  return absl::OkStatus();
}

}  // namespace minisql::index
