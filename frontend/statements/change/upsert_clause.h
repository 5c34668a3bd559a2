#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_UPSERT_CLAUSE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_UPSERT_CLAUSE_H_

#include <memory>
#include <span>
#include <vector>

#include "frontend/query/row_expressions.h"

namespace minisql {

// One ON CONFLICT clause of an INSERT, ready to run.
class UpsertClause {
 public:
  // Both must outlive the clauses.
  static absl::StatusOr<std::vector<UpsertClause>> AllOf(const bound::Change& change,
                                                         const Compilation& compilation);

  const bound::Upsert& upsert() const { return *upsert_; }
  bool updates() const { return values_ != nullptr; }

  // A run's calls of Evaluate() go between these two.
  void Open(Context& context) const;
  void Close() const;
  // Gives the new values of the row that is `in_the_way`, or none if it is to stay as it is. They
  // are valid until the next call, and for as long as the arguments are.
  absl::StatusOr<std::span<const Value>> Evaluate(std::span<const Value> in_the_way,
                                                  std::span<const Value> excluded, Arena& arena);

 private:
  UpsertClause(const Table& table, const bound::Upsert& upsert)
      : table_(&table), upsert_(&upsert) {}

  const Table* table_;
  const bound::Upsert* upsert_;
  // Null if absent.
  std::unique_ptr<RowExpressions> values_;
  std::unique_ptr<RowExpressions> where_;
  std::vector<Value> both_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_UPSERT_CLAUSE_H_
