#include "catalog_svc/alter/tree_builder.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/spill/sorter.h"
#include "catalog_svc/layout/entry_reader.h"

namespace minisql::catalog {
namespace {

// Sorts the entries of a new tree in `sort_bytes` of memory, and keeps the transaction alive.
class EntrySorter {
 public:
  // A sorter takes at most half of its budget, and this one shares it with nobody.
  EntrySorter(IndexTransaction& transaction, size_t sort_bytes)
      : context_{&transaction.env(), {.limit = 2 * std::min(sort_bytes, SIZE_MAX / 2)}},
        sorter_(context_, [&transaction] { return transaction.KeepAlive(); }) {}

  absl::Status Add(Entry entry) { return sorter_.Add({entry.key, entry.value}); }

  // Visits the entries in the order of their keys. It can be called only once.
  template <typename Visitor>
  absl::Status Finish(const Visitor& visit) {
    RETURN_IF_ERROR(sorter_.Finish());
    for (Record record;;) {
      ASSIGN_OR_RETURN(const bool found, sorter_.Next(&record));
      if (!found) return absl::OkStatus();
      RETURN_IF_ERROR(visit(Entry{record.key, record.payload}));
    }
  }

 private:
  SpillContext context_;
  Sorter sorter_;
};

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

  absl::Status AddAll(EntrySorter& sorter) {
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

}  // namespace

absl::Status BuildIndex(IndexTransaction& transaction, const TableLayout& table,
                        const IndexLayout& index, size_t sort_bytes) {
  EntryReader reader;
  reader.Reset(table, table.primary());
  std::vector<EntryReader::Field> fields;
  fields.reserve(index.parts.size());
  for (const KeyPart& part : index.parts) fields.push_back(reader.Want(part.column));
  std::optional<EntryReader::Field> condition;
  if (index.is_partial()) condition = reader.Want(index.condition);

  EntrySorter sorter(transaction, sort_bytes);
  std::vector<Value> row(table.width());
  Scratch encoded;
  RETURN_IF_ERROR(transaction.ForEachEntry(table.primary().tree, "", [&](Entry stored) {
    if (!reader.Read(stored)) return table.DamageError(table.primary());
    if (condition) row[index.condition] = reader.Get(*condition);
    if (!index.Holds(row)) return absl::OkStatus();
    for (size_t i = 0; i < fields.size(); ++i) row[index.parts[i].column] = reader.Get(fields[i]);
    RETURN_IF_ERROR(table.CheckSize(row));
    return sorter.Add(table.Encode(index, row, encoded));
  }));
  return Loader(transaction, table, index).AddAll(sorter);
}

absl::Status BuildTable(IndexTransaction& transaction, const TableLayout& from,
                        const TableLayout& to, uint32_t dropped_column, size_t sort_bytes) {
  const auto is_alike = [&](const KeyPart& old_part, const KeyPart& new_part) {
    return old_part.order == new_part.order &&
           from.column(old_part.column).type == to.column(new_part.column).type;
  };
  const bool same_order = from.has_row_number() == to.has_row_number() &&
                          std::ranges::equal(from.primary().parts, to.primary().parts, is_alike);
  EntrySorter sorter(transaction, sort_bytes);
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
    for (size_t i = 0; i < row.size(); ++i) RETURN_IF_ERROR(to.Convert(i, &row[i], arena));
    const uint32_t missing = to.FindMissingValue(row);
    if (missing != kNowhere) return to.MissingValueError(missing);
    RETURN_IF_ERROR(to.CheckSize(row));
    const Entry entry = to.Encode(to.primary(), row, encoded);
    return same_order ? loader.Add(entry) : sorter.Add(entry);
  }));
  return loader.AddAll(sorter);
}

}  // namespace minisql::catalog
