#ifndef MINISQL_FRONTEND_QUERY_ROW_EXPRESSIONS_H_
#define MINISQL_FRONTEND_QUERY_ROW_EXPRESSIONS_H_

#include <memory>
#include <span>

#include "base/error.h"
#include "base/value.h"
#include "frontend/binder/change.h"
#include "frontend/binder/options.h"
#include "frontend/executor/context.h"
#include "frontend/query/compilation.h"

namespace minisql {

// Expressions over one row at a time: VALUES, DEFAULT, CHECK, RETURNING and an upsert's SET.
// They may have subqueries and no aggregates. Lifetimes are as for a Query.
class RowExpressions {
 public:
  // A bare column name means the first of `tables`; the others need their name, as `excluded` does.
  static absl::StatusOr<std::unique_ptr<RowExpressions>> Compile(
      std::span<const ast::Expr* const> expressions, std::span<const NamedTable> tables,
      const CompileOptions& options, Context& context);

  // For those that are part of a larger statement.
  static absl::StatusOr<std::unique_ptr<RowExpressions>> Plan(const bound::RowProgram& program,
                                                              const Compilation& compilation);

  virtual ~RowExpressions() = default;

  virtual const bound::RowProgram& program() const = 0;
  // Whether a subquery reads a table.
  virtual bool reads_tables() const = 0;

  // Starts a run. An uncorrelated subquery is evaluated once in a run, when it is first needed.
  virtual void Open(Context& context) = 0;
  // `row` has all columns of each table, one table after the other. Gives a value for each
  // expression, valid until the next call and for as long as `row` is.
  virtual absl::StatusOr<std::span<const Value>> Evaluate(std::span<const Value> row) = 0;
  virtual void Close() = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_QUERY_ROW_EXPRESSIONS_H_
