#include "catalog_svc/write/reference_search.h"

#include <unordered_map>

#include "base/key.h"
#include "base/row_encoding.h"
#include "base/storage_type.h"
#include "catalog_svc/layout/entry_reader.h"
#include "catalog_svc/layout/key_range.h"

namespace minisql::catalog {
namespace {

// The key that the parent of `values` has. Two references are the same if these are.
std::string ParentKey(const Link& link, std::span<const Value> values) {
  std::string key;
  Arena arena;
  for (size_t i = 0; i < values.size(); ++i) {
    const KeyPart& part = link.parent_index->parts[i];
    Value value = values[link.parent_order[i]];
    // A value that the parent cannot hold stays as it is, and matches nothing.
    static_cast<void>(ConvertForStorage(link.parent->column(part.column).type, &value, arena));
    AppendKey(&key, value, part.order);
  }
  return key;
}

// Stands in for ParentKey() when the parent is gone, and its types and collations with it. Values
// that some parent would take for equal get one key. That blames no sound row, since without a
// parent there is none.
std::string KeyForAnyParent(std::span<const Value> values) {
  std::string key;
  Arena arena;
  for (Value value : values) {
    if (value.is_blob()) value = Value::Text(value.bytes());
    static_cast<void>(ConvertForStorage(StorageType::kNumeric, &value, arena));
    AppendKey(&key, value, {.nocase = true, .trims = true});
  }
  return key;
}

absl::Status SeekChildren(IndexTransaction& transaction, ReferenceGroup group, ChildVisitor visit) {
  const Link& link = *group[0].link;
  const IndexLayout& index = *link.child_index;
  KeyRange range;
  Scratch packed;
  Scratch ranges;
  EntryReader reader;
  reader.Reset(*link.child, index);
  // An entry starts with its reference's key, which tells whose it is.
  std::unordered_map<std::string, size_t> positions;
  const auto visit_entry = [&](Entry entry) {
    ByteReader in(entry.key);
    Arena arena;
    Value value;
    for (const KeyPart& part : index.own_parts().first(link.child_order.size())) {
      if (!ReadPart(in, part, arena, &value)) return link.child->DamageError(index);
    }
    const auto found = positions.find(std::string(entry.key, 0, entry.key.size() - in.size()));
    if (found == positions.end()) return link.child->DamageError(index);
    if (index.number == 0) return visit(found->second, entry.key);
    if (!reader.AppendTableKey(entry, packed.Restart())) return link.child->DamageError(index);
    ByteReader table_key(packed.view());
    return table_key.ReadString(&entry.key) ? visit(found->second, entry.key)
                                            : link.child->DamageError(index);
  };

  for (size_t position = 0; position < group.size(); ++position) {
    const std::vector<Value> values = UnpackReference(link, group[position].values);
    ByteWriter& out = packed.Restart();
    out.Byte(0);
    out.Varint(values.size());
    for (const uint32_t i : link.child_order) AppendValue(out, values[i]);
    ByteReader in(packed.view());
    if (range.Read(in, index) && positions.emplace(range.prefix(), position).second) {
      range.Append({}, /*reverse=*/false, ranges.writer());
    }
    if (!ranges.empty() && (ranges.size() >= kBatchBytes / 4 || position + 1 == group.size())) {
      RETURN_IF_ERROR(transaction.ForEachEntry(index.tree, ranges.view(), visit_entry));
      ranges.Restart();
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<Value> UnpackReference(const Link& link, std::string_view packed) {
  std::vector<Value> values(link.columns.size());
  ByteReader in(packed);
  for (Value& value : values) {
    if (!ReadValue(in, &value)) break;
  }
  return values;
}

absl::StatusOr<std::vector<bool>> FindParents(IndexTransaction& transaction, ReferenceGroup group) {
  const Link& link = *group[0].link;
  std::vector<bool> found(group.size());
  if (link.parent == nullptr) return found;
  std::string keys;
  for (const Reference& reference : group) {
    const std::string key = ParentKey(link, UnpackReference(link, reference.values));
    // No parent has the empty key.
    AppendString(&keys, key.size() <= kMaxTreeKeyBytes ? key : "");
  }
  RETURN_IF_ERROR(transaction.ForEachFound(link.parent_index->tree, keys, [&](size_t at, Entry) {
    found[at] = true;
    return absl::OkStatus();
  }));
  return found;
}

absl::Status ForEachChild(IndexTransaction& transaction, ReferenceGroup group, ChildVisitor visit) {
  const Link& link = *group[0].link;
  if (link.child_index != nullptr) return SeekChildren(transaction, group, visit);

  const auto identify = [&](std::span<const Value> values) {
    return link.parent != nullptr ? ParentKey(link, values) : KeyForAnyParent(values);
  };
  std::unordered_map<std::string, size_t> positions;
  for (size_t position = 0; position < group.size(); ++position) {
    positions.emplace(identify(UnpackReference(link, group[position].values)), position);
  }
  const TableLayout& child = *link.child;
  EntryReader reader;
  reader.Reset(child, child.primary());
  std::vector<EntryReader::Field> fields;
  for (const uint32_t column : link.columns) fields.push_back(reader.Want(column));
  std::vector<Value> values(fields.size());
  return transaction.ForEachEntry(child.primary().tree, "", [&](Entry entry) {
    if (!reader.Read(entry)) return child.DamageError(child.primary());
    for (size_t i = 0; i < fields.size(); ++i) values[i] = reader.Get(fields[i]);
    const auto found = positions.find(identify(values));
    return found == positions.end() ? absl::OkStatus() : visit(found->second, entry.key);
  });
}

}  // namespace minisql::catalog
