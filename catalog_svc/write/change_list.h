// The one place where a changed row becomes changes to all trees of its table.

#ifndef MINISQL_CATALOG_SVC_WRITE_CHANGE_LIST_H_
#define MINISQL_CATALOG_SVC_WRITE_CHANGE_LIST_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "catalog_svc/layout/table_layout.h"
#include "catalog_svc/trees/index_transaction.h"
#include "catalog_svc/write/sequence.h"

namespace minisql::catalog {

// Collects changes, for the index to apply in one call. Nothing is read to enforce a key: a new key
// is an INSERT, which the index refuses if it is there. After a failure it must be Reset().
class ChangeList {
 public:
  // The origin of a row that a foreign key's action changes.
  static constexpr size_t kFromAction = SIZE_MAX;

  void Reset(IndexTransaction& transaction);

  // Changes the stored row `before` into `after`. An empty one stands for no row. `after` must be
  // converted and checked. `origin` is kFromAction, or any number for refused_origin().
  absl::Status Add(const TableLayout& table, Row before, Row after, size_t origin = 0);

  // Gives a stored row another value. Requires: only columns that stand alone have changed.
  void AddValue(const TableLayout& table, Entry entry);
  // Deletes the row that has this key, if there is one. Requires: the table has no other index.
  void AddDeletion(const TableLayout& table, std::string_view key);

  // The table's sequence, with the rows added so far.
  absl::StatusOr<int64_t> Sequence(const TableLayout& table);

  // Applies what was added. A duplicate key fails with kConstraint.
  absl::Status Flush(CallOrder order);
  // Flush(), which also gives how many of the rows were there. Requires: all that was added came
  // from AddDeletion().
  absl::StatusOr<uint64_t> FlushDeletions(CallOrder order);

  // Nothing waits for a flush.
  bool empty() const { return rows_.empty(); }
  // It has grown to the size at which it is best flushed.
  bool full() const { return changes_.size() >= 2 * kBatchBytes; }
  size_t capacity() const { return changes_.capacity(); }
  // The origin of the row that Flush() failed on, if it was one row's fault and no action's.
  std::optional<size_t> refused_origin() const { return refused_origin_; }

 private:
  struct AddedRow {
    const TableLayout* table;
    size_t origin;
    // Where its changes end in `changes_`.
    size_t end;
  };
  struct KnownSequence {
    TableId table;
    int64_t value;
    bool changed;
  };

  void AddToIndex(const TableLayout& table, const IndexLayout& index, Row before, Row after);
  absl::StatusOr<KnownSequence*> FindSequence(const TableLayout& table);
  absl::Status ExplainRefusal();

  IndexTransaction* transaction_ = nullptr;
  Scratch changes_;
  std::vector<AddedRow> rows_;
  std::vector<KnownSequence> sequences_;
  std::optional<size_t> refused_origin_;

  Scratch old_entry_;
  Scratch new_entry_;
  SequenceReader sequence_reader_;
  index::WriteRequest request_;
  index::WriteResponse response_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_WRITE_CHANGE_LIST_H_
