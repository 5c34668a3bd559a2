#include "base/sim/property.h"

#include <rapidcheck.h>

namespace minisql::sim {

bool HoldsForAllScripts(size_t max_steps, absl::FunctionRef<absl::Status(const Script&)> run) {
  constexpr size_t kBytesPerStep = 24;
  // At the nominal size every byte is as likely as any other.
  const auto byte = rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, 256));
  const auto step =
      rc::gen::container<std::vector<uint8_t>>(kBytesPerStep, rc::gen::cast<uint8_t>(byte));
  const double scale = static_cast<double>(max_steps) / rc::kNominalSize;
  return rc::check([&] {
    const absl::Status status = run(*rc::gen::scale(scale, rc::gen::container<Script>(step)));
    if (!status.ok()) RC_FAIL(status.ToString());
  });
}

}  // namespace minisql::sim
