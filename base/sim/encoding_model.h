#ifndef MINISQL_BASE_SIM_ENCODING_MODEL_H_
#define MINISQL_BASE_SIM_ENCODING_MODEL_H_

#include <vector>

#include "base/arena.h"
#include "base/sim/state_machine.h"
#include "base/value.h"

namespace minisql {

// Holds the row and key encodings to their contracts: each value comes back, keys compare as
// Compare() does, and any bytes give either a failure or a value. See state_machine.h.
class EncodingModel {
 public:
  absl::Status Start(sim::Choices& choices) { return Step(choices); }
  // Makes a value, often a close neighbour of the last, and tests it against all earlier ones.
  absl::Status Step(sim::Choices& choices);
  absl::Status Finish() { return absl::OkStatus(); }

 private:
  Value NewValue(sim::Choices& choices);
  Value Neighbour(sim::Choices& choices, Value value);

  std::vector<Value> values_;
  Arena arena_;
};

}  // namespace minisql

#endif  // MINISQL_BASE_SIM_ENCODING_MODEL_H_
