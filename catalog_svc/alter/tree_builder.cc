#include "catalog_svc/alter/tree_builder.h"

#include <vector>

#include "catalog_svc/alter/sorter.h"
#include "catalog_svc/layout/entry_reader.h"

namespace minisql::catalog {
namespace {

// Loads entries that come in the order of their keys.
class Loader {
 public:
  Loader(IndexTransaction& transaction, const TableLayout& table, const IndexLayout& index)
      : transaction_(transaction), table_(table), index_(index) {}

  absl::Status Add(Entry entry) {
    if (!batch_.empty() && entry.key == batch_.view().substr(last_key_start_, last_key_size_)) {
      return table_.DuplicateError(index_, entry.key);
    }
    if (batch_.size() >= kBatchBytes) RETURN_IF_ERROR(Flush());
    batch_.writer().String(entry.key);
    last_key_size_ = entry.key.size();
    last_key_start_ = batch_.size() - last_key_size_;
    batch_.writer().String(entry.value);
    return absl::OkStatus();
  }

  absl::Status Flush() {
    if (!batch_.empty()) RETURN_IF_ERROR(transaction_.Load(index_.tree, batch_.view()));
    batch_.Restart();
    return absl::OkStatus();
  }

  absl::Status AddAll(Sorter& sorter) {
    RETURN_IF_ERROR(sorter.Finish([&](Entry entry) { return Add(entry); }));
    return Flush();
  }

 private:
  IndexTransaction& transaction_;
  const TableLayout& table_;
  const IndexLayout& index_;
  Scratch batch_;
  size_t last_key_start_ = 0;
  size_t last_key_size_ = 0;
};

Sorter NewSorter(IndexTransaction& transaction, size_t sort_bytes) {
  return {transaction.env(), sort_bytes, [&transaction] { return transaction.KeepAlive(); }};
}

}  // namespace

absl::Status BuildIndex(IndexTransaction& transaction, const TableLayout& table,
                        const IndexLayout& index, size_t sort_bytes) {
  EntryReader reader;
  reader.Reset(table, table.primary());
  std::vector<EntryReader::Field> fields;
  fields.reserve(index.parts.size());
  for (const KeyPart& part : index.parts) fields.push_back(reader.Want(part.column));

  Sorter sorter = NewSorter(transaction, sort_bytes);
  std::vector<Value> row(table.width());
  Scratch encoded;
  RETURN_IF_ERROR(transaction.ForEachEntry(table.primary().tree, "", [&](Entry stored) {
    if (!reader.Read(stored)) return table.DamageError(table.primary());
    for (size_t i = 0; i < fields.size(); ++i) row[index.parts[i].column] = reader.Get(fields[i]);
    RETURN_IF_ERROR(table.CheckSize(row));
    return sorter.Add(table.Encode(index, row, encoded));
  }));
  return Loader(transaction, table, index).AddAll(sorter);
}

absl::Status BuildTable(IndexTransaction& transaction, const TableLayout& from,
                        const TableLayout& to, uint32_t dropped_column, size_t sort_bytes) {
  const bool same_order = from.has_row_number() == to.has_row_number();
  Sorter sorter = NewSorter(transaction, sort_bytes);
  Loader loader(transaction, to, to.primary());
  std::vector<Value> row;
  Arena arena;
  Scratch encoded;
  RETURN_IF_ERROR(transaction.ForEachEntry(from.primary().tree, "", [&](Entry stored) {
    arena.Reset();
    row.resize(from.width());
    RETURN_IF_ERROR(from.Decode(stored, arena, row));
    if (dropped_column != kNowhere) row.erase(row.begin() + dropped_column);
    row.resize(to.width());
    const uint32_t missing = to.FindMissingValue(row);
    if (missing != kNowhere) return to.MissingValueError(missing);
    RETURN_IF_ERROR(to.CheckSize(row));
    const Entry entry = to.Encode(to.primary(), row, encoded);
    return same_order ? loader.Add(entry) : sorter.Add(entry);
  }));
  return loader.AddAll(sorter);
}

}  // namespace minisql::catalog
