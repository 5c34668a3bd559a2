#include "catalog_svc/layout/entry_reader.h"

namespace minisql::catalog {

bool EntryReader::AppendTableKey(Entry entry, ByteWriter& out) {
  const std::vector<KeyPart>& parts = index_->parts;
  const bool follows_own_columns = parts.size() - index_->own == index_->table_key.size();
  if (follows_own_columns && !entry.value.empty()) {
    out.String(entry.value);
    return true;
  }
  arena_.Reset();
  slices_.resize(parts.size());
  ByteReader in(entry.key);
  for (size_t i = 0; i < parts.size(); ++i) {
    if (i == index_->own && in.empty()) in = ByteReader(entry.value);
    const std::string_view rest = in.rest();
    if (i == index_->own && follows_own_columns) {
      out.String(rest);
      return true;
    }
    Value value;
    if (!ReadKey(in, parts[i].order.descending, arena_, &value)) return false;
    slices_[i] = rest.substr(0, rest.size() - in.size());
  }
  size_t size = 0;
  for (const uint32_t position : index_->table_key) size += slices_[position].size();
  out.Varint(size);
  for (const uint32_t position : index_->table_key) out.Bytes(slices_[position]);
  return true;
}

}  // namespace minisql::catalog
