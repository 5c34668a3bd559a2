// Plans and expressions as text, for EXPLAIN.

#ifndef MINISQL_FRONTEND_EXECUTOR_EXPLAIN_H_
#define MINISQL_FRONTEND_EXECUTOR_EXPLAIN_H_

#include <string>
#include <vector>

#include "frontend/binder/bound.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/packing.h"
#include "frontend/executor/table_reader.h"

namespace minisql::exec {

// Long expressions and lists are cut short.
std::string TextOf(const bound::Expr& expr);
std::string TextOfTerms(bound::Exprs terms);
std::string TextOf(SortKeys keys);
// "t", or "t AS alias".
std::string TextOf(const bound::Source& table);
// "t using index i (a = 1) where b > 2".
std::string TextOf(const TableAccess& access);

// The tree under `root`, and after it those of the frame's subqueries.
std::vector<std::string> Explain(const Frame& frame, const Operator& root);

}  // namespace minisql::exec

#endif  // MINISQL_FRONTEND_EXECUTOR_EXPLAIN_H_
