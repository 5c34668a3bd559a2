// The one way of every changed row.
//
//   RowSource      VALUES, a query, or the one row of a key
//   RowPreparer    defaults and conversions; the key, if something reads it; formulas; CHECKs
//   PendingRows    holds the rows until the source has ended
//   RowWriter      the write, where the catalog tests NOT NULL and keys; nested actions; RETURNING
//
// 1. No row of a run is written before its source has been read to the end.
// 2. A stage that the plan does not need costs nothing. Rows are then encoded once, straight into
//    the request, and go to the catalog a chunk at a time.
// 3. A stage that needs what earlier writes did runs *late*: after PendingRows, on as many rows at
//    a time as are independent.
// 4. A foreign key's action is a pipeline inside the one that set it off. It runs once that has
//    written all its rows, or after each row where ChangePlan says so.
// 5. The actions of a row that is replaced run before the row that replaces it is written.
// 6. A pipeline never runs inside itself: Nesting has one for each depth.
// 7. Where triggers or conflict clauses can see one row's steps, all stages after PendingRows are
//    StepwiseWriter's.

#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_PIPELINE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_PIPELINE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "frontend/statements/change/change_plan.h"
#include "frontend/statements/change/moved_keys.h"
#include "frontend/statements/change/nesting.h"
#include "frontend/statements/change/pending_rows.h"
#include "frontend/statements/change/row_preparer.h"
#include "frontend/statements/change/row_source.h"
#include "frontend/statements/change/row_writer.h"
#include "frontend/statements/change/stepwise_writer.h"
#include "frontend/statements/change/upserter.h"

namespace minisql {

class Pipeline {
 public:
  using Part = RowWriter::Part;
  using Bind = absl::FunctionRef<absl::StatusOr<bound::Change*>(bound::ChangeBinder&)>;
  using Decode = absl::FunctionRef<absl::StatusOr<std::vector<Value>>(std::string_view)>;

  // Both must outlive it, and so must the connection's schema as it is now.
  Pipeline(Execution& execution, Nesting& nesting) : execution_(execution), nesting_(nesting) {}
  absl::Status Compile(const CompileOptions& options, Bind bind);

  const ChangePlan& plan() const { return plan_; }
  const bound::Counts& counts() const { return compilation_->counts; }

  // Runs a statement's change for each of `runs` sets of parameters. `last` is the part of its last
  // call. A failure sets Execution::resolution.
  absl::Status Run(std::span<const Value> parameters, size_t runs, Part last, bool analyze);
  // Runs a nested change, for the given rows that `decode` makes of each piece.
  absl::Status RunNested(const Pieces& given, Decode decode);

  // Where the rows come from.
  std::vector<std::string> ExplainSource() const { return source_->Explain(); }

 private:
  const bound::Change& change() const { return *plan_.change; }
  bool inserts() const { return change().kind == bound::Change::Kind::kInsert; }
  bool heeds_foreign_keys() const { return execution_.connection.settings.foreign_keys; }
  bool rereads() const { return plan_.rereading != nullptr && heeds_foreign_keys(); }
  bool checks_late() const {
    return plan_.stepwise || plan_.assigned_key || plan_.fails_in_order || rereads();
  }
  bool writes_row_by_row() const {
    return plan_.replaces_keys || plan_.fails_in_order ||
           (plan_.acts_row_by_row && heeds_foreign_keys());
  }
  // The number of a row of VALUES as an error may name it, if no row before it can have been
  // skipped.
  std::optional<uint64_t> Locatable(uint64_t row) const;

  absl::Status RunAll(std::span<const Value> parameters, size_t runs, Part last, bool analyze);
  // Whether OR ROLLBACK applies to `failure`, which a run in batches has just given.
  bool RollsBack(const absl::Status& failure);
  absl::Status Collect(bool analyze, PendingRows& pending);
  absl::Status CollectUpdate(std::span<Value> values, std::span<const Value> old,
                             PendingRows& pending);
  absl::Status WriteAll(PendingRows& pending, Part last);
  absl::Status WritePending(PendingRows& pending, Part last, bool is_late);
  // Sets all of the request but its rows.
  void Address();

  // late_stages.cc
  absl::Status WriteStepwise(PendingRows& pending, Part last);
  absl::Status WriteLate(uint64_t first_row, Part part);
  // How many of these values make the rows that may be written together.
  size_t GroupSize(std::span<const Value> rows, size_t width) const;
  // Both drop the rows that are not to be written, and give the rest.
  absl::StatusOr<std::span<Value>> AssignKeysAndCheck(std::span<Value> rows, uint64_t first_row);
  absl::StatusOr<std::span<Value>> RereadAndCheck(std::span<Value> row);
  absl::Status WriteGroup(std::span<Value> rows, uint64_t first_row, Part part);

  NodeArena arena_;
  Execution& execution_;
  Nesting& nesting_;
  std::optional<Compilation> compilation_;
  ChangePlan plan_;

  std::optional<RowSource> source_;
  std::optional<RowPreparer> preparer_;
  std::optional<RowWriter> writer_;
  // Null unless the plan needs them.
  std::unique_ptr<RowSource> rereader_;
  std::unique_ptr<Upserter> upserter_;
  std::unique_ptr<MovedKeys> moved_keys_;
  std::unique_ptr<StepwiseWriter> stepper_;
  // The generated values of the rows at hand.
  Arena generated_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_PIPELINE_H_
