// All of the executor's calls to the catalog.

#ifndef MINISQL_FRONTEND_EXECUTOR_TABLE_READER_H_
#define MINISQL_FRONTEND_EXECUTOR_TABLE_READER_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/error.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/packing.h"
#include "frontend/executor/ranges.h"

namespace minisql::exec {

class TableReader {
 public:
  // A `lookup` seeks once for each row of a batch, and tells which row each result is for.
  TableReader(Frame& frame, const plan::Scan& scan, bool lookup, uint64_t* calls);
  ~TableReader();

  // `outer` are the rows to seek for; any one row if this is no lookup.
  absl::Status Start(Rows outer);
  // Fills buffer() and returns with how many rows; with none at the end.
  absl::StatusOr<size_t> Read();
  bool IsExhausted() const;
  void Release();

  RowBuffer& buffer() { return buffer_; }
  // For a lookup: the outer row of each row in buffer(). They never descend.
  const std::vector<Row>& outer_rows() const { return outer_rows_; }
  SlotList slots() const { return scan_.slots; }

 private:
  struct Messages;
  struct SpareMessages;

  void Prepare();
  absl::Status Fetch();
  absl::Status Decode(size_t count);

  Frame& frame_;
  const plan::Scan& scan_;
  bool lookup_;
  uint64_t* calls_;
  Evaluator evaluator_;
  RangeWriter ranges_;
  std::unique_ptr<Messages> messages_;

  std::string all_ranges_;  // If there is more than one chunk.
  size_t next_chunk_ = 0;
  size_t chunk_count_ = 0;
  std::vector<Row> range_rows_;
  size_t last_range_ = 0;
  uint64_t rows_wanted_ = 0;

  std::string_view undecoded_;
  size_t undecoded_rows_ = 0;
  RowBuffer buffer_;
  std::vector<Row> outer_rows_;
};

// Makes sure that the run has its snapshot, for a reader that cannot begin one. A run with one scan
// keeps none, unless `scan_may_follow`.
absl::Status BeginSnapshot(Frame& frame, bool scan_may_follow = false);
void EndSnapshot(Context& context);

// About how many rows the table has. It asks the catalog only now and then.
absl::StatusOr<double> EstimateRows(Context& context, uint64_t stamp, const Table& table);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_TABLE_READER_H_
