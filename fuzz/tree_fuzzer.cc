// Tree operations against std::map, with the invariant checker after each.

#include "index_svc/testing/tree_model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::sim::RunFuzzInput<minisql::index::TreeModel>({data, size}, /*max_steps=*/40);
  return 0;
}
