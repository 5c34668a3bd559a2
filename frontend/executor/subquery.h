#ifndef MINISQL_FRONTEND_EXECUTOR_SUBQUERY_H_
#define MINISQL_FRONTEND_EXECUTOR_SUBQUERY_H_

#include <optional>
#include <span>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "base/spill/spool.h"
#include "frontend/binder/bound.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/key_set.h"
#include "frontend/executor/packing.h"

namespace minisql::exec {

// Runs the query of a scalar, EXISTS, IN or ANY subquery: once in a run if it is not correlated,
// and otherwise for each row.
class SubqueryRunner : public FramePart {
 public:
  SubqueryRunner(Frame& frame, const bound::Subquery& subquery, Operator* root);

  // Sets out[row] for each of `rows`, with its bytes in `arena`.
  absl::Status Evaluate(const bound::Expr& expr, std::span<const Vector> operands, Rows rows,
                        Arena& arena, Value* out);
  // The distinct rows of an IN subquery that captures nothing, converted for comparison.
  absl::StatusOr<const Spool*> Members();

  void Release() override;

 private:
  absl::Status Run(bound::Kind kind);
  absl::Status ReadExtremes();
  Value HoldsForAny(Value value, ast::BinaryOp op) const;
  absl::Status ReadFirstRow(bool wants_values);
  absl::Status ReadMembers();
  absl::StatusOr<Value> Contains(std::span<const Vector> values, Row row);
  // Whether a member would equal the row if NULL could equal anything.
  absl::StatusOr<bool> MayContain(std::span<const Vector> values, Row row);

  Frame& frame_;
  const bound::Subquery& subquery_;
  Operator* root_;
  bool ready_ = false;

  bool exists_ = false;
  std::vector<OwnedValue> first_row_;
  // For ANY. They are NULL if all rows are.
  OwnedValue least_;
  OwnedValue greatest_;

  std::span<SortKey> keys_;
  PackedRows packed_keys_;
  std::optional<KeySet> set_;
  std::optional<Spool> members_;
  bool has_null_ = false;
};

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_SUBQUERY_H_
