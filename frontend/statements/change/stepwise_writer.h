// Takes one row at a time through all its steps, in SQLite's order, since a trigger can see each:
//
//   the stored row, and SET on it     An earlier row's trigger may have changed it, or deleted it.
//   BEFORE triggers                   A key that is yet to be assigned shows as -1.
//   the key, NOT NULL, generated columns, CHECKs
//   the rows in its way               Upserts come first, and REPLACE last.
//   the write, RETURNING
//   the actions of foreign keys
//   AFTER triggers
//
// Each constraint is resolved as the statement's OR says, or else as its own ON CONFLICT does.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_STEPWISE_WRITER_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_STEPWISE_WRITER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "frontend/statements/change/change_plan.h"
#include "frontend/statements/change/row_preparer.h"
#include "frontend/statements/change/row_writer.h"
#include "frontend/statements/change/upsert_clause.h"

namespace minisql {

class StepwiseWriter {
 public:
  // All must outlive it.
  StepwiseWriter(Execution& execution, const ChangePlan& plan, RowPreparer& preparer,
                 RowWriter& writer, Nesting& nesting)
      : execution_(execution),
        plan_(plan),
        change_(*plan.change),
        table_(*change_.table),
        preparer_(preparer),
        writer_(writer),
        nesting_(nesting) {}
  absl::Status Compile(const Compilation& compilation);

  // A run's writes go between these two.
  void Open();
  void Close();

  // Copies a chunk of pending rows. Those of a view end with the view's row as it was. With
  // `ends_statement`, nothing is written after them.
  absl::Status Take(std::string_view chunk, bool ends_statement);
  // Writes all the rows that were taken, if it can tell that this is as good as one by one.
  // Otherwise it leaves them, and has changed nothing.
  absl::Status TryToInsertTogether();
  bool has_rows() const { return !waiting_.empty(); }
  absl::Status WriteNext();

 private:
  using Row = std::span<const Value>;
  using Columns = std::span<const uint32_t>;
  using Mode = ast::OnConflict;

  // One row's change. `values` is as in TriggerRows.
  struct RowChange {
    std::span<Value> before() { return std::span(values).first(values.size() / 2); }
    std::span<Value> after() { return std::span(values).last(values.size() / 2); }
    bool inserts() const { return columns.empty(); }

    const Triggers& triggers;
    Mode mode;
    Columns columns;  // Those that an update sets.
    absl::InlinedVector<Value, 16> values;
    int64_t least_row_number = 0;
  };
  struct Conflict {
    uint32_t index;
    std::vector<Value> row;
  };

  RowChange NewChange(const Triggers& triggers, Mode mode, Columns columns = {}) const {
    return {triggers, mode, columns, absl::InlinedVector<Value, 16>(2 * table_.width())};
  }

  absl::Status ChangeView(Row given);
  absl::Status Insert(Row given);
  // Makes the row that is to be inserted into what BEFORE triggers see of it.
  absl::Status ShowAsOffered(std::span<Value> row);
  absl::Status UpdateByKey(Row given);
  // Requires: before() is the stored row.
  absl::Status Update(RowChange& change, Row values);
  // Requires: before() has the key. With `replaces`, it is the whole row, and no change of the
  // statement's own.
  absl::Status Delete(RowChange& change, bool replaces);
  // Gives false if the row is to be left alone, as do the next three.
  absl::StatusOr<bool> Fire(std::span<const HeldTrigger> triggers, RowChange& change);
  // Fills in the stored row whose key `row` has.
  absl::StatusOr<bool> Read(std::span<Value> row);
  // Takes into after() what has become of the columns that an update does not set.
  absl::StatusOr<bool> Refresh(RowChange& change);
  // NOT NULL, generated columns and CHECKs.
  absl::StatusOr<bool> Admit(RowChange& change);
  absl::StatusOr<bool> RequireValues(RowChange& change, bool generated);
  absl::Status AssignKey(RowChange& change);
  // The actions and the AFTER triggers, for a row that was written.
  absl::Status Finish(RowChange& change);
  // Decodes a stored row, with bytes that last as long as the row at hand.
  absl::Status Keep(std::string_view encoded, std::span<Value> row);
  // Notes how the statement is to end for this failure.
  absl::Status Refuse(absl::Status failure, Mode mode);

  // stepwise_conflicts.cc
  // Writes an inserted or updated row, whatever is in its way, and finishes it.
  absl::Status Store(RowChange& change);
  absl::Status Send(RowChange& change, catalog::OnConflict on_conflict, Mode mode,
                    std::optional<uint32_t> blamed_index = std::nullopt);
  Mode ModeOf(const RowChange& change, uint32_t index) const;
  // In the order in which SQLite tests them.
  absl::StatusOr<std::vector<Conflict>> TakeConflicts();
  absl::Status Upsert(size_t clause, RowChange& offered, Row in_the_way);
  absl::Status Replace(RowChange& change, std::vector<Conflict> conflicts);

  // stepwise_batch.cc
  bool MayInsertTogether();
  absl::Status InsertTogether();

  Execution& execution_;
  const ChangePlan& plan_;
  const bound::Change& change_;
  const Table& table_;
  RowPreparer& preparer_;
  RowWriter& writer_;
  Nesting& nesting_;
  uint64_t stamp_ = 0;
  std::unique_ptr<RowExpressions> values_of_row_;
  std::vector<UpsertClause> clauses_;

  std::string chunk_;
  std::vector<Value> given_;
  Row waiting_;
  bool ends_statement_ = false;
  // For the rest of the run.
  bool goes_one_by_one_ = false;
  // Of the row at hand.
  Arena bytes_;
  catalog::ScanRequest scan_;
  catalog::ScanResponse scanned_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_STEPWISE_WRITER_H_
