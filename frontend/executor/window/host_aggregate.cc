// An aggregate of the host's over a frame. Rows are added as they enter it, and taken out as they
// leave. A frame with a gap, from EXCLUDE, is added up anew for each row.

#include <algorithm>
#include <memory>
#include <vector>

#include "frontend/executor/window/functions.h"
#include "frontend/functions/conversion.h"
#include "frontend/host/host.h"

namespace minisql::exec {
namespace {

class HostOverFrame : public WindowComputer {
 public:
  explicit HostOverFrame(const WindowInputs& inputs) : inputs_(inputs) {}

  void Reset() override { group_.reset(); }

  absl::StatusOr<Value> Compute(const WindowRow&, const FrameRanges& frame, Arena& arena) override {
    if (inputs_.call.frame.exclusion != ast::FrameExclusion::kNoOthers) {
      group_ = inputs_.call.call.host->NewGroup();
      for (const RowRange range : frame) RETURN_IF_ERROR(Pass(range, &HostGroup::Add));
      return group_->Finish(arena);
    }
    if (group_ == nullptr) {
      group_ = inputs_.call.call.host->NewGroup();
      held_ = {};
    }
    const RowRange wanted = frame[0].size() > 0 ? frame[0] : RowRange{held_.end, held_.end};
    RETURN_IF_ERROR(Pass({held_.start, std::min(held_.end, wanted.start)}, &HostGroup::Remove));
    RETURN_IF_ERROR(Pass({std::max(held_.end, wanted.start), wanted.end}, &HostGroup::Add));
    held_ = wanted;
    return group_->Current(arena);
  }

 private:
  absl::Status Pass(RowRange rows, absl::Status (HostGroup::*method)(std::span<const Value>)) {
    for (uint64_t row = rows.start; row < rows.end; ++row) {
      bytes_.Reset();
      arguments_.clear();
      for (const auto& values : inputs_.arguments) arguments_.push_back(values->Read(row, bytes_));
      if (inputs_.call.call.ends_with_filter) {
        if (!IsTrue(arguments_.back())) continue;
        arguments_.pop_back();
      }
      RETURN_IF_ERROR((*group_.*method)(arguments_));
    }
    return absl::OkStatus();
  }

  const WindowInputs inputs_;
  std::unique_ptr<HostGroup> group_;
  RowRange held_;
  std::vector<Value> arguments_;
  Arena bytes_;
};

}  // namespace

std::unique_ptr<WindowComputer> NewHostComputer(const WindowInputs& inputs) {
  return std::make_unique<HostOverFrame>(inputs);
}

}  // namespace minisql::exec
