// How a scan reads many rows of a table: a block of them at a time, and column by column.
//
// Finding a row's cells one after the other is a chain of loads, and whether the row passes is
// something that the processor cannot guess. So each step here is a short loop over the rows of the
// block, which do not depend on each other, and a test shortens a list of rows without a branch.

#ifndef MINISQL_CATALOG_SVC_SCAN_BLOCK_FILTER_H_
#define MINISQL_CATALOG_SVC_SCAN_BLOCK_FILTER_H_

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/comparator.h"
#include "catalog_svc/layout/entry_reader.h"

namespace minisql::catalog {

// A condition of a scan.
struct Test {
  [[gnu::always_inline]] bool Holds(Value column) const {
    return comparator.HoldsByOrder(column, value, [this](Value a, Value b) {
      return nocase ? CompareNoCase(a, b) : Compare(a, b);
    });
  }

  EntryReader::Field field;
  Comparator comparator;
  Value value;
  bool nocase;
};

class BlockFilter {
 public:
  // So many bytes after the entries must be readable: a short cell is read as one piece.
  static constexpr size_t kSlack = 16;

  // `reader` is of the table's own tree, and wants all the fields. The arguments must outlive
  // their use.
  void Reset(EntryReader& reader, std::span<const Test> tests,
             std::span<const EntryReader::Field> fields);

  // The most entries that one Load() takes.
  size_t max_rows() const { return stride_; }
  // Reads `count` entries, as the index packs them. Returns false if they are malformed.
  [[nodiscard]] bool Load(ByteReader& entries, size_t count);
  std::string_view last_key() const { return last_key_; }
  // Writes the fields of the rows that pass the tests, while `*row_count` is below `limit`, and
  // counts them there. Returns false if a row is damaged.
  [[nodiscard]] bool Emit(uint64_t limit, uint64_t* row_count, ByteWriter& out);

 private:
  // By row, where that slot starts, and so where the one before it ends. A row that has ended
  // early has an empty cell.
  const char** Starts(size_t slot) { return &starts_[slot * stride_]; }
  // Finds the ends of the slots below `slot_count`, for the rows that are still in play.
  bool FindCells(size_t slot_count);
  template <size_t kSlots>
  bool FindNextCells();
  Value ValueOf(EntryReader::Field field, size_t row);
  // Keeps the rows for which `holds(row)`.
  template <typename Holds>
  void Keep(Holds holds);
  void Apply(const Test& test);

  EntryReader* reader_ = nullptr;
  std::span<const Test> tests_;
  std::span<const EntryReader::Field> fields_;
  size_t stride_ = 0;

  std::vector<std::string_view> keys_;
  std::string_view last_key_;
  std::vector<const char*> starts_;
  std::vector<const char*> ends_;
  size_t found_slots_ = 0;
  // The rows that are still in play.
  std::vector<uint32_t> rows_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_SCAN_BLOCK_FILTER_H_
