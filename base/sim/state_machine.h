// Drives a model from RapidCheck or from a fuzzer, so that both use one interpreter.
//
// A model has `absl::Status Start(Choices&)`, `absl::Status Step(Choices&)` and
// `absl::Status Finish()`. Each fails if the real thing and the model disagree.

#ifndef MINISQL_BASE_SIM_STATE_MACHINE_H_
#define MINISQL_BASE_SIM_STATE_MACHINE_H_

#include <cstdio>
#include <cstdlib>
#include <span>
#include <vector>

#include "base/error.h"
#include "base/sim/choices.h"

// Makes the enclosing function fail unless `condition` holds.
#define MODEL_EXPECT(condition)                                                              \
  if (condition) {                                                                           \
  } else                                                                                     \
    return ::minisql::Error(::minisql::ErrorCode::kInternal, "{}:{}: expected {}", __FILE__, \
                            __LINE__, #condition)

namespace minisql::sim {

// The choices of the start, and then of each step. RapidCheck shrinks them step by step.
using Script = std::vector<std::vector<uint8_t>>;

template <typename Model>
absl::Status RunScript(const Script& script) {
  Model model;
  for (size_t step = 0; step < script.size(); ++step) {
    Choices choices(script[step]);
    RETURN_IF_ERROR(step == 0 ? model.Start(choices) : model.Step(choices));
  }
  return script.empty() ? absl::OkStatus() : model.Finish();
}

// Aborts on a disagreement, which is how a fuzzer hears of it.
template <typename Model>
void RunFuzzInput(std::span<const uint8_t> input, size_t max_steps) {
  Choices choices(input);
  Model model;
  absl::Status status = model.Start(choices);
  for (size_t step = 0; status.ok() && step < max_steps && !choices.empty(); ++step) {
    status = model.Step(choices);
  }
  if (status.ok()) status = model.Finish();
  if (status.ok()) return;
  std::fprintf(stderr, "%s\n", status.ToString().c_str());
  std::abort();
}

}  // namespace minisql::sim

#endif  // MINISQL_BASE_SIM_STATE_MACHINE_H_
