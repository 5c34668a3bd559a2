// The fast path of a scan: conditions that compare stored numbers with constants, and columns that
// are copied as they are stored.
//
// Whether a row passes is something that the processor cannot guess. So this path has no branch on
// it: each row is written out, and the end of the output moves only past those that pass.

#ifndef MINISQL_CATALOG_SVC_NUMBER_FILTER_H_
#define MINISQL_CATALOG_SVC_NUMBER_FILTER_H_

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/storage_type.h"
#include "base/value.h"

namespace minisql::catalog {

class NumberFilter {
 public:
  struct Progress {
    uint64_t entries = 0;
    uint64_t rows = 0;
  };

  void Reset();

  // Bits 0, 1 and 2 of `outcomes` say whether it holds if the column is less, equal or greater.
  // Returns false if this is no condition for the fast path.
  bool AddCondition(uint32_t slot, StorageType type, uint8_t outcomes, Value constant);
  void AddColumn(uint32_t slot);

  // Reads up to `count` of a table's entries, as the index packs them, and writes the rows that
  // pass. It stops before an entry that takes more care, such as one with a NULL to compare.
  Progress Run(ByteReader& entries, uint64_t count, ByteWriter& out);

 private:
  struct Condition {
    // Sets `*holds` to false if the cell fails. Returns false if the cell is not of the type.
    bool Test(const char* cell, bool* holds) const;

    uint32_t slot;
    uint8_t outcomes;
    bool is_float;
    int64_t whole;
    double real;
  };

  std::vector<Condition> conditions_;
  std::vector<uint32_t> columns_;
  // Where each slot starts, and then where the last one ends.
  std::vector<const char*> cells_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_NUMBER_FILTER_H_
