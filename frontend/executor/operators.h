// An operator for each operation of plan/plan.h, which says what each does. The frame owns them.
// The operation and the children must outlive it.

#ifndef MINISQL_FRONTEND_EXECUTOR_OPERATORS_H_
#define MINISQL_FRONTEND_EXECUTOR_OPERATORS_H_

#include <cstddef>

#include "frontend/executor/frame.h"
#include "frontend/executor/packing.h"
#include "frontend/plan/plan.h"

namespace minisql::exec {

// sources.cc

Operator* NewOperator(Frame& frame, const plan::Scan& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::SystemScan& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::GivenScan& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Values& operation, Children children);

// A common table that runs once, however often it is read.
class Materialization;
Materialization* NewMaterialization(Frame& frame, Operator* root, Slots slots);
Operator* NewOperator(Frame& frame, const plan::SharedScan& operation, Materialization* rows);

// streaming.cc: those that pass rows on as they come.

Operator* NewOperator(Frame& frame, const plan::Filter& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Project& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Derived& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Limit& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Append& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Distinct& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::SetTest& operation, Children children);

// sort.cc, aggregate.cc, window/operator.cc, hash_join.cc, lookup_join.cc and function_join.cc

Operator* NewOperator(Frame& frame, const plan::Sort& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Grouping& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Window& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::Join& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::LookupJoin& operation, Children children);
Operator* NewOperator(Frame& frame, const plan::FunctionJoin& operation, Children children);

// recursion.cc

// The rows that a recursive common table is expanding.
struct WorkingRows {
  RowBuffer* buffer = nullptr;
  size_t count = 0;
};
Operator* NewOperator(Frame& frame, const plan::WorkingScan& operation, const WorkingRows& rows);
Operator* NewOperator(Frame& frame, const plan::Recursion& operation, Children children,
                      WorkingRows& rows);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_OPERATORS_H_
