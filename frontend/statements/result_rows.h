#ifndef MINISQL_FRONTEND_STATEMENTS_RESULT_ROWS_H_
#define MINISQL_FRONTEND_STATEMENTS_RESULT_ROWS_H_

#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/spill/spool.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/context.h"
#include "frontend/schema/schema.h"

namespace minisql {

// Replaces `values` by those that `bytes` holds in the row encoding, and into which they point.
absl::Status DecodeValues(std::string_view bytes, std::vector<Value>* values);

// The reverse. It replaces `*bytes`.
void EncodeValues(std::span<const Value> values, std::string* bytes);

// The result of a statement that is no query, such as SHOW or one with RETURNING, or the rest of a
// query that was read ahead. It is complete before its first row is read, and stays within the
// memory budget.
class ResultRows {
 public:
  // `context` must outlive it.
  explicit ResultRows(Context& context) : context_(context) {}

  // The names must outlive the result.
  void SetColumns(std::initializer_list<std::string_view> names);
  void AddColumn(std::string_view name, DataType type) {
    columns_.push_back({.name = name, .data_type = type});
  }
  std::span<const Column> columns() const { return columns_; }

  absl::Status Add(std::span<const Value> row);
  absl::Status Add(std::initializer_list<Value> row) { return Add(std::span(row)); }
  // Makes the result one column of text.
  absl::Status SetLines(std::string_view column, std::span<const std::string> lines);
  // The size of all rows, encoded.
  uint64_t bytes() const { return bytes_; }

  // As Query::Next(). Requires: nothing is added afterwards.
  absl::Status Next(Batch* batch);
  void Clear();

 private:
  Context& context_;
  std::vector<Column> columns_;
  std::optional<Spool> rows_;
  uint64_t bytes_ = 0;
  std::optional<Spool::Reader> reader_;
  std::vector<Value> values_;
  std::vector<Vector> vectors_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_RESULT_ROWS_H_
