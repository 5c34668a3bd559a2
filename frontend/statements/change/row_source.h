#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_SOURCE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_SOURCE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "frontend/query/query.h"
#include "frontend/query/row_expressions.h"
#include "frontend/statements/change/keyed_row.h"

namespace minisql {

// The first stage of a change: its VALUES, its one keyed row, or its query.
class RowSource {
 public:
  // For an INSERT, `values` has one for each of Change::columns. Otherwise it has the key first,
  // and `old` is the row as it is, in which only the `old_columns` mean anything. It may change
  // `values`.
  using Visitor =
      absl::FunctionRef<absl::Status(std::span<Value> values, std::span<const Value> old)>;

  // All must outlive it. `keyed_row` may be null.
  RowSource(const bound::Change& change, const KeyedRow* keyed_row,
            std::span<const uint32_t> old_columns, const Compilation& compilation);
  absl::Status Compile();

  // Visits the rows of one run. An error at a row of VALUES gets that row's place.
  absl::Status Read(bool analyze, Visitor visit);

  // Whether a run's rows are the same whatever the runs before it have written.
  bool is_independent() const {
    return change_.rows == nullptr &&
           (computed_cells_ == nullptr || !computed_cells_->reads_tables());
  }
  // Whether each of the `runs` sets of parameters gives a keyed row, and so needs no query.
  bool IsKeyedIn(std::span<const Value> parameters, size_t runs);
  // For the rows of the last Read(), as in catalog.WriteRequest.
  std::span<const uint32_t> added_columns() const {
    return took_keyed_row_ ? keyed_row_->added_columns() : std::span<const uint32_t>();
  }
  std::vector<std::string> Explain() const;

 private:
  absl::Status PlanQuery();
  absl::Status ReadQuery(bool analyze, Visitor visit);
  absl::Status ReadCells(Visitor visit);

  const bound::Change& change_;
  const KeyedRow* const keyed_row_;
  const std::span<const uint32_t> old_columns_;
  const Compilation& compilation_;
  std::unique_ptr<Query> query_;
  std::unique_ptr<RowExpressions> computed_cells_;

  bool took_keyed_row_ = false;
  std::span<Value> values_;
  std::span<Value> old_;
  Arena bytes_;
};

// The place in the text of the `row`th row of an INSERT's VALUES, or of its value for `column` if
// it gives one. The rows count on through all runs.
Span PlaceOfRow(const bound::Change& change, uint64_t row,
                std::optional<uint32_t> column = std::nullopt);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_ROW_SOURCE_H_
