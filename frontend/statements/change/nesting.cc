#include "frontend/statements/change/nesting.h"

#include <vector>

#include "absl/cleanup/cleanup.h"
#include "base/call_stack.h"
#include "base/limits.h"
#include "frontend/statements/change/pipeline.h"
#include "frontend/statements/change/trigger_runner.h"

namespace minisql {
namespace {

absl::Status MalformedAction() {
  return Error(ErrorCode::kCorrupt, "the catalog's report of an action is malformed");
}

// For each parent row: the values that it gave up, and then those that its children get.
absl::StatusOr<std::vector<Value>> GivenRowsOf(const Action& action, std::string_view reported) {
  const size_t width = action.link->matches.size();
  std::vector<Value> parents;
  RETURN_IF_ERROR(DecodeValues(reported, &parents));
  const size_t stride = action.on_delete ? width : 2 * width;
  if (parents.size() % stride != 0) return MalformedAction();
  if (action.kind() == catalog::REFERENCE_ACTION_CASCADE) return parents;

  std::vector<Value> fixed;
  if (action.kind() == catalog::REFERENCE_ACTION_SET_DEFAULT)
    RETURN_IF_ERROR(DecodeValues(action.link->key->defaults(), &fixed));
  fixed.resize(width);
  std::vector<Value> rows;
  for (size_t at = 0; at < parents.size(); at += stride) {
    rows.insert(rows.end(), &parents[at], &parents[at] + width);
    rows.insert(rows.end(), fixed.begin(), fixed.end());
  }
  return rows;
}

}  // namespace

Nesting::Nesting(Execution& execution, TriggerRunner* triggers)
    : execution_(execution), triggers_(triggers) {}

Nesting::~Nesting() = default;

TriggerRunner& Nesting::triggers() {
  if (triggers_ == nullptr) {
    own_triggers_ = std::make_unique<TriggerRunner>(execution_);
    triggers_ = own_triggers_.get();
  }
  return *triggers_;
}

absl::Status Nesting::Run(uint32_t number, const Pieces& parents) {
  if (number >= actions.size()) return MalformedAction();
  // Updates could chase each other for ever.
  if (depth_ == kMaxNesting)
    return Error(ErrorCode::kLimit, "{} may go at most {} deep",
                 goes_stepwise ? "actions of foreign keys" : "ON UPDATE actions", kMaxNesting);
  RETURN_IF_ERROR(CheckStack());
  const Action& action = actions[number];
  ++depth_;
  const absl::Cleanup leave = [&] { --depth_; };
  std::unique_ptr<Pipeline>& pipeline = pipelines_[{depth_, number}];
  if (pipeline == nullptr) {
    auto made = std::make_unique<Pipeline>(execution_, *this);
    RETURN_IF_ERROR(
        made->Compile(execution_.connection.compile_options(), [&](bound::ChangeBinder& binder) {
          const ChildLink& link = *action.link;
          const bool deletes =
              action.on_delete && action.kind() == catalog::REFERENCE_ACTION_CASCADE;
          return binder.BindMatchingRows(*database, *link.child, link.matches,
                                         deletes ? std::span<const uint32_t>() : link.columns());
        }));
    pipeline = std::move(made);
  }
  return FromForeignKey(pipeline->RunNested(
      parents, [&](std::string_view piece) { return GivenRowsOf(action, piece); }));
}

}  // namespace minisql
