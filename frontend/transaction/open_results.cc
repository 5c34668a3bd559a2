#include "frontend/transaction/open_results.h"

#include <algorithm>
#include <utility>

namespace minisql {

void OpenResults::MoveTo(const std::shared_ptr<const SharedSnapshot>& snapshot) {
  for (OpenResult* result : std::exchange(results_, {})) result->MoveTo(snapshot);
}

void OpenResults::ReadAhead(const rpc::Call& call, const Table* table) {
  const auto is_due = [&](const OpenResult* result) {
    return table == nullptr || result->DependsOn(*table);
  };
  // The search starts over each time: reading may lose the transaction, which empties the list.
  for (;;) {
    const auto due = std::find_if(results_.begin(), results_.end(), is_due);
    if (due == results_.end()) return;
    OpenResult* const result = *due;
    results_.erase(due);
    result->ReadAhead(call);
  }
}

void OpenResults::Lose() {
  for (OpenResult* result : std::exchange(results_, {})) result->Lose();
}

}  // namespace minisql
