#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_WRITER_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_WRITER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/spill/pieces.h"
#include "frontend/query/row_expressions.h"
#include "frontend/statements/change/nesting.h"
#include "frontend/statements/execution.h"

namespace minisql {

// The stages from the write on: the call to the catalog, the nested actions, and RETURNING.
class RowWriter {
 public:
  using Part = ConnectionTransaction::Part;

  // All must outlive it.
  RowWriter(Execution& execution, const bound::Change& change, const Compilation& compilation,
            Nesting& nesting)
      : execution_(execution),
        change_(change),
        compilation_(compilation),
        nesting_(nesting),
        is_nested_(nesting.depth() > 0) {}
  absl::Status Compile();

  // A run's writes go between these two.
  void Open() {
    if (returning_ != nullptr) returning_->Open(execution_.context);
  }
  void Close() {
    if (returning_ != nullptr) returning_->Close();
  }

  // The connection's request, and its response. Both are kept, so that a write allocates nothing.
  catalog::WriteRequest& request() const { return execution_.connection.write_request; }
  const catalog::WriteResponse& response() const { return execution_.connection.write_response; }
  // Sets all of the request but its rows, for a plain write of this kind.
  catalog::WriteRequest& Address(catalog::WriteKind kind, std::span<const uint32_t> columns,
                                 ast::OnConflict on_conflict) const;
  // Sends the request. With `first_row`, its rows are those of VALUES from that one on, and an
  // error gets the place of the one at fault.
  absl::Status Write(Part part, std::optional<uint64_t> first_row = std::nullopt);
  // Write(). But under REPLACE with nested actions, the request has one row, and those in its way
  // are deleted first, each with its actions. After each, `is_still_wanted` says whether to go on,
  // and may encode the row anew.
  absl::Status WriteOrReplace(
      Part part, std::optional<uint64_t> first_row,
      absl::FunctionRef<absl::StatusOr<bool>(std::string*)> is_still_wanted);
  // Runs the nested actions that the writes so far have made due. They use the request too.
  absl::Status RunDueActions() { return due_.empty() ? absl::OkStatus() : RunEachDueAction(); }
  // Those of a run that failed.
  void ForgetDueActions() { due_.clear(); }
  // Evaluates RETURNING for the rows of a response.
  absl::Status Return(std::string_view stored_rows);
  // The same for one row. It does nothing without RETURNING.
  absl::Status ReturnRow(std::span<const Value> row);
  // Deletes a row that REPLACE takes away, if it is there: it is neither counted nor returned.
  absl::Status Remove(std::span<const Value> row);

  // Whether each write gets its rows back.
  bool gets_rows() const { return returning_ != nullptr || is_watched_; }

  // As in catalog.WriteResponse.
  absl::StatusOr<std::optional<int64_t>> NextKey();

 private:
  // As catalog.DueAction, for all the writes since the action last ran.
  struct Due {
    uint32_t number;
    Pieces parents;
  };

  absl::Status Call(Part part);
  // Takes from the response what counts for a write of any kind.
  absl::Status NoteEffects();
  absl::Status TellHost();
  absl::Status DeleteRowInTheWay();
  absl::Status RunEachDueAction();

  Execution& execution_;
  const bound::Change& change_;
  const Compilation& compilation_;
  Nesting& nesting_;
  const bool is_nested_;
  // The host hears of each row.
  bool is_watched_ = false;
  std::unique_ptr<RowExpressions> returning_;
  // One for each action, in the order in which they arose.
  std::vector<Due> due_;
};

// For a WriteResponse whose report of a conflict cannot be right.
absl::Status MalformedConflict();

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_WRITER_H_
