#ifndef MINISQL_TESTS_CATALOG_TABLE_MODEL_H_
#define MINISQL_TESTS_CATALOG_TABLE_MODEL_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/arena.h"
#include "base/sim/state_machine.h"
#include "tests/catalog/test_catalog.h"

namespace minisql::catalog {

// Holds the catalog to a list of rows that is changed one row at a time, and searched by comparing
// values. The table's columns, key and indexes are chosen too. See state_machine.h.
class TableModel {
 public:
  absl::Status Start(sim::Choices& choices);
  absl::Status Step(sim::Choices& choices);
  absl::Status Finish();

 private:
  using Row = std::vector<Value>;
  using Key = std::vector<KeyColumn>;
  struct State {
    std::vector<Row> rows;
    int64_t sequence = 0;
  };
  enum class Outcome { kGoOn, kStop, kFail };

  absl::Status Write(sim::Choices& choices);
  Outcome WriteRow(const WriteRequest& request, const Row& given, WriteResponse& expected);
  Outcome Store(const WriteRequest& request, const std::optional<Row>& before, Row row,
                WriteResponse& expected);
  absl::Status Scan(sim::Choices& choices);
  // Adds a range to the request, and gives its rows in the order of the scan.
  std::vector<Row> AddRange(sim::Choices& choices, ScanRequest& request);
  absl::Status Alter(sim::Choices& choices);
  absl::Status MoveTransaction(sim::Choices& choices);
  absl::Status Verify(TestCatalog& catalog);

  Key OwnColumns(uint32_t index) const;
  // All rows, in the order of an index.
  std::vector<Row> Sorted(uint32_t index) const;
  bool HasDuplicates(const Key& key) const;
  void Erase(const Row& row);
  // Mostly one that a stored row has in this column.
  Value SomeValue(sim::Choices& choices, uint32_t column) const;
  uint32_t width() const { return table_.columns_size() + (table_.primary_key().empty() ? 1 : 0); }

  TestCatalog catalog_;
  Table table_;
  State state_;
  State committed_;
  Arena arena_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_TESTS_CATALOG_TABLE_MODEL_H_
