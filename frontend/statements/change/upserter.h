#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_UPSERTER_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_UPSERTER_H_

#include <span>
#include <utility>
#include <vector>

#include "frontend/statements/change/row_preparer.h"
#include "frontend/statements/change/row_writer.h"
#include "frontend/statements/change/upsert_clause.h"

namespace minisql {

// Writes the rows of an INSERT that has ON CONFLICT clauses.
class Upserter {
 public:
  using Part = RowWriter::Part;

  // All must outlive it.
  Upserter(Execution& execution, const bound::Change& change, TableRules& rules,
           RowPreparer& preparer, RowWriter& writer)
      : execution_(execution),
        change_(change),
        rules_(rules),
        preparer_(preparer),
        writer_(writer) {}
  absl::Status Compile(const Compilation& compilation);

  // A run's writes go between these two.
  void Open();
  void Close();

  // `rows` are whole rows, end to end, that have passed the CHECKs.
  absl::Status Write(std::span<const Value> rows, Part part);
  // Whether the last failure was that of a DO UPDATE, to which the statement's OR does not apply.
  bool TakeFailureInUpdate() { return std::exchange(failed_in_update_, false); }

 private:
  // OR IGNORE and OR REPLACE deal with the conflicts that no clause names.
  bool has_fallback() const {
    return change_.on_conflict == ast::OnConflict::kIgnore ||
           change_.on_conflict == ast::OnConflict::kReplace;
  }
  // Inserts rows under the first clause that has room for their conflicts, and gives that clause.
  absl::StatusOr<UpsertClause*> Offer(std::span<const Value> rows, Part part);
  // DO UPDATE, for the row that the last response reported.
  absl::Status Update(UpsertClause& clause, std::span<const Value> excluded, Part part);

  Execution& execution_;
  const bound::Change& change_;
  TableRules& rules_;
  RowPreparer& preparer_;
  RowWriter& writer_;
  std::vector<UpsertClause> clauses_;
  bool failed_in_update_ = false;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_UPSERTER_H_
