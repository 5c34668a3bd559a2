// The pool and the log against a map of pages, on a disk that fails.

#include "buffer_svc/testing/pool_model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::sim::RunFuzzInput<minisql::buffer::PoolModel>({data, size}, /*max_steps=*/60);
  return 0;
}
