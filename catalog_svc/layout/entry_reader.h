#ifndef MINISQL_CATALOG_SVC_LAYOUT_ENTRY_READER_H_
#define MINISQL_CATALOG_SVC_LAYOUT_ENTRY_READER_H_

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "base/row_encoding.h"
#include "catalog_svc/layout/cell.h"
#include "catalog_svc/layout/table_layout.h"

namespace minisql::catalog {

// Reads some columns from the entries of one tree. It stops after the last one that is wanted, and
// only finds the ends of those before it.
class EntryReader {
 public:
  // Where an entry has a column.
  struct Field {
    bool in_key;
    uint32_t position;
  };

  // Wants no column yet. The arguments must outlive its use.
  void Reset(const TableLayout& table, const IndexLayout& index) {
    table_ = &table;
    index_ = &index;
    part_count_ = 0;
    slot_count_ = 0;
    if (parts_.size() < index.parts.size()) parts_.resize(index.parts.size());
    if (cells_.size() <= table.width()) cells_.resize(table.width() + 1);
  }

  // Requires: the tree is the table's own, or has the column in `part_of`.
  Field Want(uint32_t column) {
    const bool in_key = index_->part_of[column] != kNowhere;
    const uint32_t position = in_key ? index_->part_of[column] : table_->column(column).slot;
    uint32_t& count = in_key ? part_count_ : slot_count_;
    count = std::max(count, position + 1);
    return {in_key, position};
  }

  uint32_t slot_count() const { return slot_count_; }
  bool wants_key() const { return part_count_ != 0; }
  bool wants_value() const {
    return slot_count_ != 0 || (index_->unique && part_count_ > index_->own);
  }

  // Returns false if the entry is damaged. What follows is valid until the next Read().
  [[nodiscard, gnu::always_inline]] bool Read(Entry entry) {
    return (part_count_ == 0 || ReadParts(entry)) && FindCells(entry.value);
  }

  // These two require a field that is not in the key.
  Value Fill(Field field) const { return ColumnOf(field).fill; }
  StorageType TypeOf(Field field) const { return ColumnOf(field).type; }

  // Read(), for the fields that are in the key.
  [[nodiscard, gnu::always_inline]] bool ReadParts(Entry entry) {
    arena_.Reset();
    ByteReader in(entry.key);
    for (uint32_t i = 0; i < part_count_; ++i) {
      if (i == index_->own && in.empty()) in = ByteReader(entry.value);
      if (!ReadPart(in, index_->parts[i], arena_, &parts_[i])) return false;
    }
    return true;
  }

  [[gnu::always_inline]] Value Get(Field field) const {
    if (field.in_key) return parts_[field.position];
    if (field.position >= cell_count_) return Fill(field);
    ByteReader in({cells_[field.position], end_});
    Value value;
    // FindCells() has tested the tag and the size.
    static_cast<void>(ReadValue(in, &value));
    return value;
  }

  // Writes the field in the row encoding.
  [[gnu::always_inline]] void Append(Field field, ByteWriter& out) const {
    if (field.in_key || field.position >= cell_count_) {
      AppendValue(out, field.in_key ? parts_[field.position] : Fill(field));
    } else {
      out.Bytes({cells_[field.position], cells_[field.position + 1]});
    }
  }

  // Writes the table's key for an entry of an index, as a string. Returns false if it is damaged.
  [[nodiscard]] bool AppendTableKey(Entry entry, ByteWriter& out);

 private:
  const ColumnLayout& ColumnOf(Field field) const {
    return table_->column(table_->slots()[field.position]);
  }

  [[gnu::always_inline]] bool FindCells(std::string_view value) {
    end_ = value.data() + value.size();
    const char** const cells = cells_.data();
    const uint32_t wanted = slot_count_;
    uint32_t count = 0;
    for (; count < wanted && !value.empty(); ++count) {
      cells[count] = value.data();
      if (!SkipCell(value)) return false;
    }
    cells[count] = value.data();
    cell_count_ = count;
    return true;
  }

  const TableLayout* table_ = nullptr;
  const IndexLayout* index_ = nullptr;
  uint32_t part_count_ = 0;
  uint32_t slot_count_ = 0;

  std::vector<Value> parts_;
  // Where each slot starts, and then where the last one ends.
  std::vector<const char*> cells_;
  uint32_t cell_count_ = 0;
  const char* end_ = nullptr;
  std::vector<std::string_view> slices_;
  Arena arena_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_LAYOUT_ENTRY_READER_H_
