// The catalog's writes, scans and schema changes against a list of rows, with the checker.

#include "tests/catalog/table_model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::sim::RunFuzzInput<minisql::catalog::TableModel>({data, size}, /*max_steps=*/60);
  return 0;
}
