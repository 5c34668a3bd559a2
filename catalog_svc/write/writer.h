// Answers CatalogService.Write.
//
// The rows take effect as if one after the other, but the index is called for many at a time:
//
// 1. A *group* of rows is read from the request, and what they need to know is fetched for all at
//    once: the stored rows for an update or a delete, and the keys that are taken if a conflict is
//    not simply an error.
// 2. What was fetched is out of date for a key that an earlier row of the group has written. Such
//    keys are `touched_`, and a row that meets one fetches again after a flush.

#ifndef MINISQL_CATALOG_SVC_WRITE_WRITER_H_
#define MINISQL_CATALOG_SVC_WRITE_WRITER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/hash_table.h"
#include "catalog_svc/schema/schema.h"
#include "catalog_svc/write/caller_actions.h"
#include "catalog_svc/write/change_list.h"
#include "catalog_svc/write/references.h"
#include "catalog_svc/write/row_patch.h"

namespace minisql::catalog {

// Keeps its buffers from one call to the next, so that a plain call allocates nothing.
class Writer {
 public:
  // Sets all of the response but `transaction`.
  absl::Status Run(IndexTransaction& transaction, const Schema& schema, const LinkedTable& table,
                   const WriteRequest& request, WriteResponse* response);

  // Roughly the memory that it holds.
  size_t capacity() const {
    return changes_.capacity() + got_.values().capacity() + returned_.capacity();
  }

 private:
  enum class Outcome { kWrite, kSkip, kStop };

  absl::Status CheckRequest();
  absl::Status ReadCallerActions(const Schema& schema);
  absl::Status WriteAll();
  absl::Status Finish();
  // Flushes the changes. Rows that are deleted unread are counted only here.
  absl::Status Flush(CallOrder order);
  // Sets `next_key` and `next_row_number`. Requires: the changes are flushed.
  absl::Status FindNextKey();
  // Fills `given_` with up to `max_rows` rows of the request, converted if they are to be inserted.
  absl::Status ReadGroup(size_t max_rows);
  std::span<Value> GivenRow(size_t row) {
    return std::span(given_).subspan(row * given_width_, given_width_);
  }

  absl::Status InsertGroup();
  // Sets `taken_` for each row of the group that has a unique key which is stored already.
  absl::Status ProbeGroup();
  absl::Status Generate(std::span<Value> row);
  // The value after which a generating column, or the row number, goes on.
  absl::StatusOr<int64_t> LastGenerated(uint32_t column) {
    return column == table_->sequence_column() ? changes_.Sequence(*table_) : LargestKey();
  }
  absl::StatusOr<int64_t> LargestKey();
  void ForgetLargestKey() {
    largest_.reset();
    knows_largest_ = false;
  }

  // The table's key for that row of the group, valid until the next call. No row has the empty key.
  std::string_view GivenKey(size_t row);
  // Whether the request deletes rows that nothing needs to see.
  bool deletes_unread() const;
  absl::Status ChangeGroup();
  absl::Status ChangeRow(Entry stored, Row given);
  // For a row that has replaced others, whose foreign keys' actions may change it too.
  absl::Status ChangeRowAfterActions(std::string_view key, Row given);

  // Checks the row against NOT NULL, the limits and, if `may_conflict`, the stored unique keys.
  absl::StatusOr<Outcome> Admit(Row before, Row after, bool may_conflict);
  absl::StatusOr<Outcome> ResolveConflict(const IndexLayout& index, Row before, Row after);
  // The row's key in a unique index, valid until the next call. Empty if it cannot conflict.
  std::string_view UniqueKey(const IndexLayout& index, Row row);
  absl::Status Apply(Row before, Row after);
  // For a row whose changes were added.
  absl::Status Count();

  IndexTransaction* transaction_ = nullptr;
  const LinkedTable* linked_ = nullptr;
  const TableLayout* table_ = nullptr;
  const WriteRequest* request_ = nullptr;
  WriteResponse* response_ = nullptr;
  // Null if foreign keys play no part.
  References* references_ = nullptr;
  CallerActions caller_actions_;
  ChangeList changes_;

  ByteReader unread_{{}};
  // The values of a row in the request, and in `given_`, where an insert has its row number too.
  size_t request_width_ = 0;
  size_t given_width_ = 0;
  std::vector<Value> given_;
  size_t group_size_ = 0;
  // The number in the request of the group's first row, and of the row and column at work.
  size_t group_start_ = 0;
  size_t row_number_ = 0;
  std::optional<uint32_t> column_at_fault_;
  // A conflict was reported.
  bool stopped_ = false;

  RowPatch patch_;
  std::vector<bool> taken_;
  // Hashes of keys. A collision costs only a flush.
  HashSet<size_t> touched_;
  // The largest integer key that this call has inserted or, if `knows_largest_`, that there is.
  std::optional<int64_t> largest_;
  bool knows_largest_ = false;

  Arena arena_;
  std::vector<Value> before_;
  std::vector<Value> after_;
  Scratch key_;
  Scratch keys_;
  Scratch returned_;
  index::GetRequest get_;
  index::GetResponse got_;
  index::ScanRequest scan_;
  index::ScanResponse scanned_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_WRITER_H_
