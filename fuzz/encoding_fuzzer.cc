// The row and key encodings: round trip, order, and bytes that are neither.

#include "base/sim/encoding_model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::sim::RunFuzzInput<minisql::EncodingModel>({data, size}, /*max_steps=*/20);
  return 0;
}
