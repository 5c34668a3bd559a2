#ifndef MINISQL_BASE_SIM_PROPERTY_H_
#define MINISQL_BASE_SIM_PROPERTY_H_

#include "absl/functional/function_ref.h"
#include "base/sim/state_machine.h"

namespace minisql::sim {

// Has RapidCheck try scripts of up to `max_steps` steps, and print the smallest that fails. The
// seed and the number of scripts come from RC_PARAMS.
bool HoldsForAllScripts(size_t max_steps, absl::FunctionRef<absl::Status(const Script&)> run);

}  // namespace minisql::sim

#endif  // MINISQL_BASE_SIM_PROPERTY_H_
