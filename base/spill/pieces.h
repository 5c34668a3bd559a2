#ifndef MINISQL_BASE_SPILL_PIECES_H_
#define MINISQL_BASE_SPILL_PIECES_H_

#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "base/spill/budget.h"
#include "base/spill/spool.h"

namespace minisql {

// A byte string of any length that is read back in pieces, each small enough to be decoded within
// the budget. What one Append() adds is never cut. All but the newest piece are in a Spool.
class Pieces {
 public:
  // `context` must outlive it.
  explicit Pieces(SpillContext& context) : context_(&context) {}

  bool empty() const { return newest_.empty(); }
  // If it fails, it adds nothing.
  absl::Status Append(std::string_view bytes);
  // Requires: `visit` does not change this object.
  absl::Status ForEach(absl::FunctionRef<absl::Status(std::string_view)> visit) const;
  void Clear() {
    newest_.clear();
    older_.reset();
  }

 private:
  SpillContext* context_;
  std::unique_ptr<Spool> older_;
  std::string newest_;
};

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_PIECES_H_
