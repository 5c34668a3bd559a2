// The query engine, as statements see it: compile once, then run many times.
//
//   ASSIGN_OR_RETURN(auto query, Query::Compile(select, options, context));
//   RETURN_IF_ERROR(query->Open(context));
//   for (Batch batch; query->Next(&batch).ok() && !batch.empty();) ...
//   query->Close();

#ifndef MINISQL_FRONTEND_QUERY_QUERY_H_
#define MINISQL_FRONTEND_QUERY_QUERY_H_

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/binder/options.h"
#include "frontend/executor/batch.h"
#include "frontend/executor/context.h"
#include "frontend/query/compilation.h"

namespace minisql {

// A plan, and the operators of its one current run. It copies what it needs of the syntax tree; the
// schema must outlive it. Not thread-safe.
class Query {
 public:
  // Errors carry their Span. `context` serves to ask the catalog how large the tables of a join
  // are, and is not kept.
  static absl::StatusOr<std::unique_ptr<Query>> Compile(const ast::Select& select,
                                                        const CompileOptions& options,
                                                        Context& context);
  // For a query that is part of a larger statement. If `wanted` is not empty, only the columns that
  // it marks may be read.
  static absl::StatusOr<std::unique_ptr<Query>> Plan(const bound::Select& select,
                                                     const Compilation& compilation,
                                                     std::span<const bool> wanted = {});

  virtual ~Query() = default;

  virtual std::span<const Column> columns() const = 0;
  // As in bound::Counts.
  virtual std::span<const DataType> parameter_types() const = 0;
  // All that a run may read. A table may be there more than once.
  virtual std::span<const Table* const> tables() const = 0;

  // Starts a run, and first closes the one before. With `analyze`, operators count and time.
  virtual absl::Status Open(Context& context, bool analyze = false) = 0;
  // Gives the next rows, valid until the next call, or an empty batch at the end. Fails with
  // kSchemaChanged, before any row was read from a table, if the plan is stale. After a failure,
  // call only Close().
  virtual absl::Status Next(Batch* batch) = 0;
  // Frees the run's memory and files, and the snapshot if the query began it. Harmless if there
  // is no run. The destructor calls it too.
  virtual void Close() = 0;

  // The plan as a tree, a line for each operator. After a run with `analyze`, the lines have its
  // rows, time and calls.
  virtual std::vector<std::string> Explain() const = 0;
};

// Runs a query to its end, and closes it.
absl::Status ForEachBatch(Query& query, Context& context, bool analyze,
                          absl::FunctionRef<absl::Status(const Batch&)> visit);
absl::Status ForEachRow(Query& query, Context& context, bool analyze,
                        absl::FunctionRef<absl::Status(std::span<const Value>)> visit);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_QUERY_QUERY_H_
