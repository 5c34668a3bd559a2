// Answers CatalogService.Scan.
//
// Ranges go to the index in groups. A group of whole primary keys is one Get, and any other is one
// Scan. If an index lacks a column that is needed, one more Get fetches the rows of its batch.

#ifndef MINISQL_CATALOG_SVC_SCAN_SCANNER_H_
#define MINISQL_CATALOG_SVC_SCAN_SCANNER_H_

#include <cstdint>
#include <string>
#include <vector>

#include "catalog_svc/layout/entry_reader.h"
#include "catalog_svc/layout/key_range.h"
#include "catalog_svc/layout/table_layout.h"
#include "catalog_svc/scan/block_filter.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

// Keeps its buffers from one call to the next, so that a call allocates nothing.
class Scanner {
 public:
  // Sets all of the response but `transaction`.
  absl::Status Run(IndexTransaction& transaction, const TableLayout& table,
                   const ScanRequest& request, ScanResponse* response);

  // Call this before the tables of earlier calls are destroyed.
  void ForgetTables() { planned_index_ = nullptr; }

  // Roughly the memory that it holds.
  size_t capacity() const { return got_.values().capacity() + scanned_.entries().capacity(); }

 private:
  // An entry of an index whose row is being fetched.
  struct Wanted {
    uint32_t range;
    std::string_view key;
  };

  absl::Status Plan();
  absl::Status PlanColumns();
  absl::Status PlanTests();
  absl::Status ReadResume();
  void WriteResume(std::string* resume) const;

  // Each reads one batch from the current position, and moves the position on.
  absl::Status ReadGroup(ByteWriter& out);
  absl::Status GetGroup(ByteWriter& out);
  absl::Status ScanGroup(ByteWriter& out);
  // For the entries of one range of the table's own tree. Sets `*last_key`.
  absl::Status EmitBlocks(ByteReader& entries, uint64_t count, std::string_view* last_key,
                          ByteWriter& out);
  absl::Status FetchRows(CallOrder order, ByteWriter& out, bool* stopped);

  // Gives the row if it passes the tests. Returns false if it is damaged.
  bool Emit(Entry entry, uint32_t range, ByteWriter& out);
  bool at_limit() const { return row_count_ == limit_; }
  // Moves the position to the group's `range`, and within it past `key` unless that is empty.
  void MoveTo(size_t range, std::string_view key);
  CallOrder GroupOrder() const {
    return starts_.back() == ranges_.size() ? CallOrder::kLast : CallOrder::kMoreFollow;
  }

  IndexTransaction* transaction_ = nullptr;
  const TableLayout* table_ = nullptr;
  const IndexLayout* index_ = nullptr;
  const ScanRequest* request_ = nullptr;
  std::string_view ranges_;
  uint64_t limit_ = 0;
  size_t max_bytes_ = 0;
  // How much to ask of the index next.
  size_t step_bytes_ = 0;
  // The index has every column that is needed.
  bool covered_ = false;

  EntryReader rows_;
  EntryReader index_entries_;
  std::vector<Test> tests_;
  std::vector<EntryReader::Field> fields_;
  size_t fill_bytes_ = 0;
  // What the members above are set up for, if that was without conditions.
  const IndexLayout* planned_index_ = nullptr;
  std::vector<uint32_t> planned_columns_;
  std::vector<bool> given_;
  BlockFilter filter_;

  // The position: a range's number, where it starts in `ranges_`, and the last key read from it.
  uint64_t range_number_ = 0;
  uint64_t range_start_ = 0;
  std::string last_key_;
  uint64_t row_count_ = 0;

  // Where each range of the group starts in `ranges_`, and then where the last one ends.
  std::vector<size_t> starts_;
  KeyRange range_;
  Scratch packed_;
  std::vector<Wanted> wanted_;
  index::GetRequest get_;
  index::GetResponse got_;
  index::ScanRequest scan_;
  index::ScanResponse scanned_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_SCAN_SCANNER_H_
